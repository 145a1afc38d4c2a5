"""Refuse a workbook that would not fit in memory, before it is opened."""

import re
import zipfile

from relcore.errors import TooLargeError

# A workbook cannot be streamed: the file, its unpacked parts and then every cell of a sheet are held in memory.
MOST_BYTES = 200 * 2**20
MOST_UNPACKED = 2**30
MOST_CELLS = 30_000_000
_ADVICE = "Save the records as CSV or Parquet, which have no limit."

# In a sheet's XML, the tag <c r="B7"> opens a cell that has content. One that only has a format ends in "/>".
_COLUMN_OF_CELL = rb'c r="([A-Z]+)\d+"(?:[^>]*[^/])?>'
_ROW_OF_CELL = rb'<(?:\w+:)?c [^>]*?\br="[A-Z]+(\d+)"[^>]*[^/]>|<(?:\w+:)?c r="[A-Z]+(\d+)">'
# Rows are written in order, so the last one is looked for near the end.
_TAIL_BYTES = 200_000


def check_size(size: int) -> None:
    if size > MOST_BYTES:
        raise TooLargeError(f"it has {size:,} bytes, and a workbook may have {MOST_BYTES:,}. {_ADVICE}")


def check_cells(sheet: str, cells: int) -> None:
    """For a sheet that is open, since only .xlsx can be measured beforehand."""
    if cells > MOST_CELLS:
        raise TooLargeError(f"the sheet {sheet!r} has more than {MOST_CELLS:,} cells. {_ADVICE}")


def check_unpacked(archive: zipfile.ZipFile) -> None:
    size = sum(member.file_size for member in archive.infolist())
    if size > MOST_UNPACKED:
        raise TooLargeError(f"it unpacks to {size:,} bytes, and the limit is {MOST_UNPACKED:,}. {_ADVICE}")


def check_extent(sheet: bytes) -> None:
    """A sheet is read as one rectangle, so a stray value far away would take all the memory there is."""
    width = max(map(_column_number, set(re.findall(_COLUMN_OF_CELL, sheet))), default=0)
    # The row is in the first group of the pattern if more attributes follow it, and in the second if none do.
    rows = [int(first or second) for first, second in re.findall(_ROW_OF_CELL, sheet[-_TAIL_BYTES:])]
    height = max(rows, default=0)
    if width * height > MOST_CELLS:
        raise TooLargeError(
            f"a sheet has values in {height:,} rows and {width:,} columns, and the limit is {MOST_CELLS:,} cells. "
            f"Clear any stray cells. {_ADVICE}"
        )


def _column_number(letters: bytes) -> int:
    """A is 1, Z is 26 and AA is 27."""
    number = 0
    for letter in letters:
        number = 26 * number + (letter - ord("A") + 1)
    return number
