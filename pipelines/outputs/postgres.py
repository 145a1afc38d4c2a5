"""Mirror a run into PostgreSQL. Tables are refilled in one transaction and never dropped, so views survive.

This module needs the postgres extra.
"""

import os
from collections.abc import Iterable

import polars as pl
import psycopg
from psycopg.sql import SQL, Identifier

from pipelines.errors import RunError
from pipelines.outputs.store import Run
from pipelines.project import Postgres
from pipelines.sources.database_errors import CONNECT_SECONDS, connection_cause
from relcore.errors import InputError
from relcore.names import listed
from relcore.settings import RESERVED_NAMES
from relcore.tables import TABLES

_TYPES = {
    "String": SQL("text"),
    "Float64": SQL("double precision"),
    "Int64": SQL("bigint"),
    "Boolean": SQL("boolean"),
    "Date": SQL("date"),
}
# Columns that are text in a frame, and something better in the database.
_SPECIAL_TYPES = {
    ("signatures", "working"): SQL("jsonb"),
    ("manifest", "manifest"): SQL("jsonb"),
    ("manifest", "created_at"): SQL("timestamptz"),
}
# These names have been relbands' in its schema from the first release. A user may have taken any that came later.
_FIRST_TABLES = """
    bands component_bands statistics posteriors parameters mission asset_bands life redundancy importance rejected
    signatures manifest
""".split()  # noqa: SIM905
# PostgreSQL silently shortens longer names.
_LONGEST_NAME = 63
# Rows are sent as CSV, some ten megabytes at a time.
_COPY_ROWS = 100_000


def _signatures(run: Run) -> pl.DataFrame:
    """All signatures in one long table. `working` is JSON: how many units of each type work."""
    frames = [pl.DataFrame(schema={"system": pl.String, "working": pl.String, "probability": pl.Float64})]
    for name, system in run.manifest.systems.items():
        if system.signature:
            table = run.read(system.signature)
            counts = table.drop("probability")
            working = counts.to_struct().struct.json_encode() if counts.width else pl.Series(["{}"])
            frames.append(pl.DataFrame({"system": name, "working": working, "probability": table["probability"]}))
    return pl.concat(frames)


def _tables(run: Run) -> dict[str, pl.DataFrame]:
    """The result tables, the signatures, and the manifest as one row."""
    manifest = {
        "run_id": run.manifest.run_id,
        "created_at": run.manifest.created_at,
        "format_version": run.manifest.format_version,
        "manifest": run.manifest.to_json(),
    }
    results = {name: run.table(name) for name in TABLES}
    return results | {"signatures": _signatures(run), "manifest": pl.DataFrame([manifest])}


def _name(*parts: str) -> Identifier:
    for part in parts:
        if len(part.encode()) > _LONGEST_NAME:
            raise InputError(
                f"[postgres]: the name {part!r} is longer than the {_LONGEST_NAME} bytes that PostgreSQL keeps"
            )
    return Identifier(*parts)


def _refuse_tables_of_others(cursor: psycopg.Cursor, schema: str, names: Iterable[str]) -> None:
    """A table is relbands' own if the manifest in the schema lists it."""
    cursor.execute(
        "select relname from pg_class c join pg_namespace n on n.oid = c.relnamespace where nspname = %s", (schema,)
    )
    present = {row[0] for row in cursor.fetchall()}
    ours = set(_FIRST_TABLES)
    if "manifest" in present:
        written = SQL("select jsonb_object_keys(to_jsonb(m) -> 'manifest' -> 'tables') from {} m")
        ours.update(row[0] for row in cursor.execute(written.format(_name(schema, "manifest"))))
    if taken := [name for name in names if name in present and name not in ours]:
        raise RunError(
            f"the PostgreSQL schema {schema!r} already has {listed(taken)}, which relbands has no record of making and "
            "would empty. Rename what is there, or choose another `schema` in [postgres]. Nothing was published."
        )


def _provide_columns(cursor: psycopg.Cursor, schema: str, name: str, table: pl.DataFrame) -> None:
    """Create the table if it is missing, and add the columns that it lacks."""
    target = _name(schema, name)
    cursor.execute(
        "select column_name, data_type from information_schema.columns where table_schema = %s and table_name = %s",
        (schema, name),
    )
    present: dict[str, str] = dict(cursor.fetchall())
    # Under one of these names, a `by` column and a column of results may take each other's place from run to run.
    shared = set(TABLES[name].schema) - set(RESERVED_NAMES) if name in TABLES and TABLES[name].grouped else set()
    if not present:
        cursor.execute(SQL("create table {} ()").format(target))
    for column, dtype in table.schema.items():
        kind = _SPECIAL_TYPES.get((name, column), _TYPES[str(dtype)])
        if column not in present:
            cursor.execute(SQL("alter table {} add column {} {}").format(target, _name(column), kind))
        elif column in shared and (present[column] == "text") != (dtype == pl.String):
            _change_type(cursor, target, column, kind)


def _change_type(cursor: psycopg.Cursor, target: Identifier, column: str, kind: SQL) -> None:
    try:
        cursor.execute(SQL("alter table {} alter column {} type {} using null").format(target, _name(column), kind))
    except psycopg.errors.FeatureNotSupported:
        raise RunError(
            f"the change of `by` gives the column {column!r} of {target.as_string()} another meaning and type, and a "
            "view uses it. Drop the view, and make it again after the run. Nothing was published."
        ) from None


def _refill(cursor: psycopg.Cursor, target: Identifier, table: pl.DataFrame) -> None:
    # Unlike TRUNCATE, this lets dashboards go on reading the previous run until the commit.
    cursor.execute(SQL("delete from {}").format(target))
    columns = SQL(", ").join(map(_name, table.columns))
    with cursor.copy(SQL("copy {} ({}) from stdin with (format csv)").format(target, columns)) as copy:
        for rows in table.iter_slices(_COPY_ROWS):
            copy.write(rows.write_csv(include_header=False, quote_style="non_numeric"))


class PostgresMirror:
    """Made before the run, so that a missing address is reported before any work is done."""

    def __init__(self, options: Postgres) -> None:
        self._variable = options.url_env
        self._schema = options.schema_name
        if not os.environ.get(self._variable):
            raise InputError(f"[postgres]: set the environment variable {self._variable} to the database's address")

    def _connect(self) -> psycopg.Connection:
        try:
            return psycopg.connect(os.environ[self._variable], connect_timeout=CONNECT_SECONDS, client_encoding="utf8")
        except psycopg.Error as error:
            cause = connection_cause(error)
            raise RunError(
                f"PostgreSQL cannot be reached at the address in {self._variable}{cause}. Nothing was published."
            ) from None

    def __call__(self, run: Run) -> None:
        schema, tables = self._schema, _tables(run)
        try:
            with self._connect() as connection, connection.cursor() as cursor:
                cursor.execute("select pg_advisory_xact_lock(hashtext(%s))", (f"relbands {schema}",))
                if not cursor.execute("select 1 from pg_namespace where nspname = %s", (schema,)).fetchone():
                    cursor.execute(SQL("create schema {}").format(_name(schema)))
                _refuse_tables_of_others(cursor, schema, tables)
                for name, table in tables.items():
                    _provide_columns(cursor, schema, name, table)
                    _refill(cursor, _name(schema, name), table)
        except psycopg.Error as error:
            cause = error.diag.message_primary or "the connection was lost"
            raise RunError(f"PostgreSQL refused the tables: {cause}. Nothing was published.") from None
