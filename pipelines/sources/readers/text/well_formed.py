"""Polars' own CSV reader, which splits lines and parses numbers in one pass, for lines where it cannot go wrong.

It gives the cells that `splitting.py` would, or gives up: at a row that is too long, a repeated header, or a
byte-order mark. Numbers are given up first, for text, at any cell that is not a plain number.
"""

import codecs
from collections.abc import Collection
from dataclasses import dataclass
from enum import Enum, auto

import polars as pl

from pipelines.sources.readers.text.sections import Lines
from relcore.records import ROW, raw_column

# A line with no such character is blank.
FILLING = r'[^\s,;|"]'


class Quotes(Enum):
    """What a file's quotation marks do, if each opens or closes a cell of one line."""

    ABSENT = auto()
    NEEDLESS = auto()  # No cell holds a separator or a quotation mark.
    NEEDED = auto()


@dataclass(frozen=True)
class WellFormed:
    """How the lines below a header are written."""

    header: bytes  # Its whole line.
    width: int
    separator: str
    quotes: Quotes
    is_padded: bool

    def split(self, lines: Lines, numbers: Collection[str]) -> pl.LazyFrame | None:
        """ROW and the raw columns of the rows that are not blank. None if that takes more care."""
        text = lines.text
        if self.header in text or (not text.isascii() and codecs.BOM_UTF8 in text):
            return None
        if self.quotes is Quotes.NEEDLESS:
            text = text.translate(None, b'"')
        cells = self._cells(text, numbers)
        if cells is None and numbers:
            cells = self._cells(text, ())
        if cells is None or cells.height != lines.height:
            return None
        rows = _without_blank_rows(cells.with_row_index(ROW, offset=lines.first)).lazy()
        if not self.is_padded and self.quotes is not Quotes.NEEDED:
            return rows
        trimmed = pl.col(pl.String).str.strip_chars()
        return rows.with_columns(trimmed).with_columns(pl.when(pl.col(pl.String) != "").then(pl.col(pl.String)))

    def _cells(self, text: bytes, numbers: Collection[str]) -> pl.DataFrame | None:
        """All columns are read, or polars would not notice a row that is too long."""
        schema = {name: pl.Float64 if name in numbers else pl.String for name in map(raw_column, range(self.width))}
        header = self.separator.join(schema).encode() + b"\n"
        quote = '"' if self.quotes is Quotes.NEEDED else None
        try:
            cells = pl.read_csv(header + text, schema=schema, separator=self.separator, quote_char=quote)
        except pl.exceptions.PolarsError:
            return None
        # As a float, the word "nan" would pass for an empty cell.
        return None if any(column.is_nan().any() for column in cells if column.dtype.is_float()) else cells


def _without_blank_rows(rows: pl.DataFrame) -> pl.DataFrame:
    """Numbers are the quicker to look at, and leave few rows in question."""
    numbers = [column.name for column in rows if column.dtype.is_float()]
    blank = rows.filter(pl.col(name).is_null() for name in numbers) if numbers else rows
    for name in (column.name for column in rows if column.dtype == pl.String):
        if not blank.height:
            break
        blank = blank.filter(~blank[name].str.contains(FILLING).fill_null(False))
    return rows.filter(~pl.col(ROW).is_in(blank[ROW].implode())) if blank.height else rows
