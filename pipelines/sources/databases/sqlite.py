"""Queries of a SQLite file.

In SQLite each cell has a type of its own. ADBC's driver fails if a column's type changes after the first batch, and
rounds numbers to seven digits if it changes to text within it. So Python's own driver reads the cells, and all of them
become text that means the same, as those of a workbook's mixed column do.
"""

import sqlite3
from collections.abc import Generator, Sequence
from contextlib import closing
from pathlib import Path
from types import NoneType
from urllib.parse import unquote

import pyarrow as pa

from pipelines.errors import RunError
from relcore.errors import InputError
from relcore.records import texts

# As Python's objects, this many cells take some tens of megabytes.
_BATCH_CELLS = 400_000
# How long to wait for a program that is writing to the file.
LOCK_SECONDS = 20
# Faults that are neither the query's nor the file's.
_PASSING = ("SQLITE_BUSY", "SQLITE_LOCKED", "SQLITE_IOERR", "SQLITE_FULL", "SQLITE_NOMEM")
_NO_FILE = (
    "there is no SQLite file at its address. "
    "sqlite:///fleet.db is in the project's folder, and sqlite:////data/fleet.db, with four slashes, is absolute."
)


class SqliteDatabase:
    def __init__(self, place: str, folder: Path) -> None:
        """`place` is what follows sqlite://. It may be written plainly, or as a URL with escapes and options."""
        if not place.startswith("/"):
            raise InputError(_NO_FILE)
        spellings = place[1:], unquote(place[1:].partition("?")[0])
        try:
            found = [path for each in spellings if (path := folder / Path(each).expanduser()).is_file()]
        except (OSError, RuntimeError):
            raise InputError("the folder of its SQLite file cannot be read. Check its permissions.") from None
        if not found:
            raise InputError(_NO_FILE)
        self._path = found[0]

    def batches(self, query: str) -> Generator[pa.RecordBatch]:
        try:
            with closing(sqlite3.connect(f"{self._path.as_uri()}?mode=ro", LOCK_SECONDS, uri=True)) as connection:
                # Even where the file is read-only, ATTACH and VACUUM INTO could write others.
                connection.setlimit(sqlite3.SQLITE_LIMIT_ATTACHED, 0)
                yield from _batches(connection.execute(query))
        except sqlite3.Error as error:
            raise _explained(error) from None


def _batches(cursor: sqlite3.Cursor) -> Generator[pa.RecordBatch]:
    if cursor.description is None:
        raise InputError("it gives no table. Write one SELECT.")
    schema = pa.schema([(column[0], pa.large_string()) for column in cursor.description])
    yield pa.RecordBatch.from_pylist([], schema)
    while rows := cursor.fetchmany(_BATCH_CELLS // len(schema)):
        yield pa.record_batch([_as_text(cells) for cells in zip(*rows, strict=True)], schema)


def _as_text(cells: Sequence[object]) -> pa.Array:
    """Arrow itself converts plain text and whole numbers, many times faster."""
    kinds = set(map(type, cells)) - {NoneType}
    column = pa.array(cells) if kinds in ({str}, {int}) else texts(cells).to_arrow()
    return column.cast(pa.large_string())


def _explained(error: sqlite3.Error) -> Exception:
    """SQLite's messages never name the file."""
    code = getattr(error, "sqlite_errorname", "")
    if code.startswith(_PASSING):
        return RunError(f"the SQLite file could not be read ({error}). Try again.")
    if code.startswith(("SQLITE_NOTADB", "SQLITE_CORRUPT", "SQLITE_CANTOPEN")):
        return InputError(f"the SQLite file cannot be read ({error}). Check the address, and the file's permissions.")
    return InputError(f"SQLite refused it: {str(error).rstrip('.')}. It must be one SELECT, which only reads.")
