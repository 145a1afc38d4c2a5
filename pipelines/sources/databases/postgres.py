"""Queries of PostgreSQL, which ADBC streams as Arrow batches.

The driver hands some types over as bare bytes or cents, and turns an infinite date into one long past. So the server
first describes the query without running it, and is then asked for each column in a type that arrives unharmed.

This module needs the postgres extra.
"""

import re
from collections.abc import Generator

import pyarrow as pa
from adbc_driver_postgresql import StatementOptions, dbapi
from psycopg import ProgrammingError
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from pipelines.errors import RunError
from pipelines.sources.databases.connecting import CONNECT_SECONDS, connection_cause
from relcore.errors import InputError
from relcore.records import NUMERIC_CELL

_SECRET_PARTS = ("password", "user", "host", "hostaddr", "dbname")
# libpq puts two spaces after the severity, as in "ERROR:  division by zero". Once rows flow, this text is all there is.
_SERVERS_SENTENCE = re.compile(r"\w:  (.+)")
# Some hundred thousand rows of a few columns.
_BATCH_BYTES = 4 * 2**20
# The classes of SQLSTATE that blame the query: unsupported, cardinality, data, a write, schema, syntax or rights.
_QUERY_FAULTS = ("0A", "21", "22", "25", "3F", "42")

_UNHARMED = ("bool", "int2", "int4", "int8", "float4", "float8")
# ±infinity become the first and last dates that a file could hold, and mean what those do.
_FINITE = "case when {0} > '9999-12-31' then '9999-12-31' when {0} < '0001-01-01' then '0001-01-01' else {0} end"
# A whole number keeps every digit, as it may be a serial number. Others are marked, so no decimal mark changes them.
_EXACT = "case when {0} = trunc({0}) then trunc({0})::text else rtrim({0}::text, '0') || '" + NUMERIC_CELL + "' end"
_CONVERSIONS = {
    "date": _FINITE,
    "timestamp": _FINITE,
    # As the clocks of the session's zone showed it, like the times in a file.
    "timestamptz": _FINITE.format("{0}::timestamp"),
    # The driver overflows at 292 years' worth of hours.
    "interval": "justify_hours({0})",
    "numeric": _EXACT,
    "money": "{0}::numeric::float8",
}

_TOKEN = re.compile(
    r"""
    (?P<idle> ; | --[^\n]* | /\*.*?\*/ )
    | [eE]'(?: \\. | '' | [^'\\] )*' | '[^']*' | "[^"]*" | (?P<tag>\$\w*\$).*?(?P=tag)
    | \w[\w$]* | \S
    """,
    re.VERBOSE | re.DOTALL,
)


class PostgresDatabase:
    def __init__(self, address: str) -> None:
        try:
            self._parts = conninfo_to_dict(address)
        except (ProgrammingError, UnicodeError):
            raise InputError(
                "its address is not one that PostgreSQL takes. Check any options after the ?, and in a password "
                "write % as %25, @ as %40, / as %2F and a space as %20."
            ) from None

    def batches(self, query: str) -> Generator[pa.RecordBatch]:
        try:
            with self._connect() as connection, connection.cursor() as cursor:
                yield from _batches(cursor, _without_ending(query))
        except (dbapi.Error, pa.ArrowException, OSError) as error:
            raise self._explained(error) from None

    def _connect(self) -> dbapi.Connection:
        parts = {"connect_timeout": CONNECT_SECONDS} | self._parts | {"client_encoding": "utf8"}
        try:
            return dbapi.connect(make_conninfo("", **parts))
        except dbapi.Error as error:
            raise RunError(f"PostgreSQL cannot be reached at its address{connection_cause(error)}.") from None

    def _explained(self, error: Exception) -> Exception:
        """Only the server's own sentence is shown, and even that may name the user or the database."""
        sentence = _SERVERS_SENTENCE.search(str(error))
        cause = sentence[1] if sentence else "the connection was lost"
        for part in _SECRET_PARTS:
            if secret := self._parts.get(part):
                cause = re.sub(rf"(?<!\w){re.escape(str(secret))}(?!\w)", "…", cause)
        if (getattr(error, "sqlstate", None) or "").startswith(_QUERY_FAULTS):
            return InputError(f"PostgreSQL refused it: {cause}. It must be one SELECT, which only reads.")
        return RunError(f"PostgreSQL did not send all its rows: {cause}.")


def _batches(cursor: dbapi.Cursor, query: str) -> Generator[pa.RecordBatch]:
    cursor.execute("set transaction read only")
    described = cursor.adbc_execute_schema(query) if query else pa.schema([])
    if not described.names:
        raise InputError("it gives no table. Write one SELECT.")
    cursor.adbc_statement.set_options(**{StatementOptions.BATCH_SIZE_HINT_BYTES.value: str(_BATCH_BYTES)})
    cursor.execute(_converted(query, described))
    with cursor.fetch_record_batch() as reader:
        yield pa.RecordBatch.from_pylist([], reader.schema).rename_columns(described.names)
        for batch in reader:
            yield batch.rename_columns(described.names)


def _without_ending(query: str) -> str:
    """Without the semicolon and comments at its end, so that it can stand in brackets."""
    ends = [token.end() for token in _TOKEN.finditer(query) if not token["idle"]]
    return query[: max(ends, default=0)]


def _converted(query: str, described: pa.Schema) -> str:
    """The query inside one that converts its columns. They go by number, since their names may repeat."""
    names = [f"c{index}" for index in range(len(described))]
    columns = []
    for name, field in zip(names, described, strict=True):
        kind = field.metadata[b"POSTGRESQL:type"].decode()
        columns.append(name if kind in _UNHARMED else _CONVERSIONS.get(kind, "{0}::text").format(name))
    return f"select {', '.join(columns)} from (\n{query}\n) as records ({', '.join(names)})"
