"""Text that has been unpacked, decoded or split goes to a temporary file, so that its size costs no memory."""

import tempfile
from collections.abc import Iterable, Sequence
from typing import IO

import polars as pl

from relcore.records import ROW

# ASCII's unit separator stands between cells, and its record separator for a line break within one.
BREAK, _NEW_LINE = "\x1f", "\x1e"


def temporary_file() -> IO[bytes]:
    """It has no name, and so is gone once it is closed and no frame reads it, however the process ends."""
    return tempfile.TemporaryFile(prefix="relbands-")


def scan(file: IO[bytes]) -> pl.LazyFrame:
    """ROW and `line`. The frame has its own handle, so the file may be closed."""
    file.flush()
    file.seek(0)
    return pl.scan_lines(file, row_index_name=ROW, row_index_offset=1)


def spooled(rows: Iterable[tuple[int, Sequence[str]]]) -> tuple[pl.LazyFrame, pl.Expr]:
    """Numbered rows as ROW and `line`, and the expression that gives a line's cells."""
    with temporary_file() as file:
        for number, cells in rows:
            line = BREAK.join([cell.replace(BREAK, " ") for cell in cells]).replace("\n", _NEW_LINE)
            file.write(f"{number}{BREAK}{line}\n".encode(errors="replace"))
        parts = pl.col("line").str.splitn(BREAK, 2).struct
        lines = scan(file).select(parts[0].cast(pl.UInt32).alias(ROW), line=parts[1])
    return lines, pl.col("line").str.replace_all(_NEW_LINE, "\n", literal=True).str.split(BREAK)
