"""Mirror a run into PostgreSQL. Tables are refilled in one transaction and never dropped, so views survive."""

import os
from typing import Any

import polars as pl

from pipelines.errors import RunError, extra
from pipelines.outputs.store import Run
from pipelines.project import Postgres
from relcore.errors import InputError
from relcore.tables import TABLES

_TYPES = {"String": "text", "Float64": "double precision", "Int64": "bigint", "Boolean": "boolean"}
_SPECIAL = {
    ("signatures", "working"): "jsonb",
    ("manifest", "manifest"): "jsonb",
    ("manifest", "created_at"): "timestamptz",
}


def _tables(run: Run) -> dict[str, pl.DataFrame]:
    """The result tables, all signatures in one long table, and the manifest as one row."""
    signatures = [pl.DataFrame(schema={"system": pl.String, "working": pl.String, "probability": pl.Float64})]
    for name, system in run.manifest.systems.items():
        if system.signature:
            table = run.table(system.signature.removesuffix(".parquet"))
            working = table[:, :-1].to_struct().struct.json_encode() if table.width > 1 else pl.Series(["{}"])
            signatures.append(pl.DataFrame({"system": name, "working": working, "probability": table["probability"]}))
    manifest = {key: [getattr(run.manifest, key)] for key in ("run_id", "created_at", "format_version")}
    return {name: run.table(name) for name in TABLES} | {
        "signatures": pl.concat(signatures),
        "manifest": pl.DataFrame(manifest | {"manifest": [run.manifest.to_json()]}),
    }


class PostgresMirror:
    """Made before the run, so that a missing extra or address is reported before any work is done."""

    def __init__(self, options: Postgres) -> None:
        self._psycopg, self._options = extra("psycopg", "postgres"), options
        if not os.environ.get(options.url_env):
            raise InputError(f"[postgres]: set the environment variable {options.url_env} to the database's address")

    def _name(self, *parts: str) -> Any:
        if long := [part for part in parts if len(part.encode()) > 63]:
            raise InputError(f"[postgres]: the name {long[0]!r} is longer than the 63 bytes that PostgreSQL keeps")
        return self._psycopg.sql.Identifier(*parts)

    def _replace(self, cursor: Any, name: str, table: pl.DataFrame) -> None:
        sql, schema = self._psycopg.sql.SQL, self._options.schema_name
        target = self._name(schema, name)
        cursor.execute(
            "select column_name from information_schema.columns where table_schema = %s and table_name = %s",
            (schema, name),
        )
        if not (present := {row[0] for row in cursor.fetchall()}):
            cursor.execute(sql("create table {} ()").format(target))
        for column, dtype in table.schema.items():
            if column not in present:
                kind = sql(_SPECIAL.get((name, column), _TYPES[str(dtype)]))
                cursor.execute(sql("alter table {} add column {} {}").format(target, self._name(column), kind))
        # Unlike TRUNCATE, this lets dashboards go on reading the previous run until the commit.
        cursor.execute(sql("delete from {}").format(target))
        columns = sql(", ").join(map(self._name, table.columns))
        with cursor.copy(sql("copy {} ({}) from stdin with (format csv)").format(target, columns)) as copy:
            for part in table.iter_slices(100_000):
                copy.write(part.write_csv(include_header=False, quote_style="non_numeric"))

    def __call__(self, run: Run) -> None:
        psycopg, variable, schema = self._psycopg, self._options.url_env, self._options.schema_name
        tables = _tables(run)
        try:
            connection = psycopg.connect(os.environ[variable], connect_timeout=20, client_encoding="utf8")
        except psycopg.Error as error:
            # The driver's own message quotes the address.
            causes = ("password authentication failed", "Connection refused", "does not exist", "timeout", "resolve")
            cause = next((f" ({cause})" for cause in causes if cause in str(error)), "")
            raise RunError(
                f"PostgreSQL cannot be reached at the address in {variable}{cause}. Nothing was published."
            ) from None
        try:
            with connection, connection.cursor() as cursor:
                cursor.execute("select pg_advisory_xact_lock(hashtext(%s))", (f"relbands {schema}",))
                if not cursor.execute("select 1 from pg_namespace where nspname = %s", (schema,)).fetchone():
                    cursor.execute(psycopg.sql.SQL("create schema {}").format(self._name(schema)))
                for name, table in tables.items():
                    self._replace(cursor, name, table)
        except psycopg.Error as error:
            cause = error.diag.message_primary or "the connection was lost"
            raise RunError(f"PostgreSQL refused the tables: {cause}. Nothing was published.") from None
