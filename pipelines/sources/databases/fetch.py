"""Run a query once, and keep its rows in a temporary file, which can then be scanned as often as need be.

A database's address is a secret. It is handled only here and in each database's own module, and no error quotes it.
"""

import os
import re
import tempfile
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Protocol

import pyarrow as pa

from pipelines.errors import RunError, extra
from pipelines.sources.databases.sqlite import SqliteDatabase
from relcore.errors import InputError, located

# SQLAlchemy adds its driver to the scheme, as in postgresql+psycopg://.
_URL = re.compile(r"(?P<scheme>\w+)(\+\w+)?://(?P<rest>.*)", re.DOTALL)
# libpq's other form, such as "host=db dbname=fleet".
_KEYWORDS = re.compile(r"(^|\s)(host|hostaddr|dbname|service)\s*=")


class Database(Protocol):
    def batches(self, query: str) -> Generator[pa.RecordBatch]:
        """All the rows or an error, and at least one batch, so that even no rows have headers. Nothing is written."""


def database_in(variable: str, folder: Path) -> Database:
    """The database whose address is in this environment variable. A relative path starts from `folder`."""
    address = os.environ.get(variable, "").strip()
    if not address:
        raise InputError(f"set the environment variable {variable} to the database's address.")
    url = _URL.fullmatch(address)
    if url is None and _KEYWORDS.search(address):
        return _postgres(address)
    if url and url["scheme"].lower() in ("postgres", "postgresql"):
        return _postgres(f"postgresql://{url['rest']}")
    if url and url["scheme"].lower() in ("sqlite", "sqlite3"):
        return SqliteDatabase(url["rest"], folder)
    raise InputError(
        f"the address in {variable} must be like postgresql://user:password@host/database or sqlite:///fleet.db. "
        "From any other database, export the rows as Parquet or CSV."
    )


def _postgres(address: str) -> Database:
    with located("PostgreSQL"):
        extra("psycopg", "postgres")
        extra("adbc_driver_postgresql", "postgres")
    from pipelines.sources.databases.postgres import PostgresDatabase

    return PostgresDatabase(address)


@contextmanager
def fetched(database: Database, query: str, name: str) -> Iterator[Path]:
    """The query's rows, as an Arrow file that lasts until the block ends. Errors call the query `name`."""
    with tempfile.TemporaryDirectory(prefix="relbands-") as folder:
        path = Path(folder) / "rows.arrows"
        try:
            with located(name), closing(database.batches(query)) as batches:
                _write(batches, path)
        except RunError as error:
            raise RunError(f"{name}: {error}") from None
        except OSError as error:
            raise RunError(
                f"{name}: its rows cannot be kept in the temporary folder ({error}). Set TMPDIR to one with room."
            ) from None
        yield path


def _write(batches: Iterator[pa.RecordBatch], path: Path) -> None:
    first = next(batches)
    options = pa.ipc.IpcWriteOptions(compression="lz4")
    with pa.OSFile(str(path), "wb") as file, pa.ipc.new_stream(file, first.schema, options=options) as writer:
        writer.write_batch(first)
        for batch in batches:
            writer.write_batch(batch)
