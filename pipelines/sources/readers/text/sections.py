"""A text file as sections of whole lines, any of which can be read without those before it."""

import os
import weakref
from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np
import polars as pl

from pipelines.sources.readers.text.encoding import blocks
from relcore.records import BATCH_ROWS, ROW

# A section ends at about a batch of rows, or at this size if they are wide.
_MOST_BYTES = 2**24


class Lines(NamedTuple):
    """Whole lines, of which even the last has its end."""

    text: bytes
    first: int  # The number of the first.
    height: int

    def after(self, line: int) -> "Lines":
        skipped = min(line + 1 - self.first, self.height)
        if skipped <= 0:
            return self
        return Lines(self.text.split(b"\n", skipped)[-1], self.first + skipped, self.height - skipped)

    def scan(self) -> pl.LazyFrame:
        """ROW and `line`. A blank line goes first, lest polars take the first letters for the mark of a packed file."""
        return pl.scan_lines(b"\n" + self.text, row_index_name=ROW, row_index_offset=self.first - 1).slice(1)


class _Border(NamedTuple):
    """How much of the file lies before it."""

    size: int
    lines: int


class Sections:
    """It has its own handle, so the file may be closed."""

    def __init__(self, file: IO[bytes]) -> None:
        self._borders = _borders(file)
        self._file = os.fdopen(os.dup(file.fileno()), "rb", buffering=0)
        weakref.finalize(self, self._file.close)

    def __iter__(self) -> Iterator[Lines]:
        return map(self._read, self._borders, self._borders[1:])

    def last(self, most: int) -> Lines:
        """The last lines of the last section."""
        text, first, height = self._read(*self._borders[-2:])
        if height <= most:
            return Lines(text, first, height)
        return Lines(b"\n".join(text.rsplit(b"\n", most + 1)[1:]), first + height - most, most)

    def _read(self, start: _Border, stop: _Border) -> Lines:
        # The two handles share their place in the file, and the other may count on it.
        place = self._file.tell()
        self._file.seek(start.size)
        text = self._file.read(stop.size - start.size)
        self._file.seek(place)
        if text.endswith(b"\n"):
            return Lines(text, start.lines + 1, stop.lines - start.lines)
        return Lines(text + b"\n", start.lines + 1, stop.lines - start.lines + 1)


def _borders(file: IO[bytes]) -> list[_Border]:
    """From the file's start to its end."""
    end = _Border(0, 0)
    borders = [end]
    is_line_end = True
    for block in blocks(file):
        start, lines = borders[-1], int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
        is_full = end.size - start.size >= _MOST_BYTES or end.lines + lines - start.lines > BATCH_ROWS
        if is_full and is_line_end and end != start:
            borders.append(end)
        end, is_line_end = _Border(end.size + len(block), end.lines + lines), block.endswith(b"\n")
    return [*borders, end]
