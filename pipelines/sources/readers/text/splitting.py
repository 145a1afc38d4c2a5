"""Expressions that split lines into cells, and that find the rows whose cells do not lie under their headers."""

import re
from typing import NamedTuple

import polars as pl

from pipelines.sources.readers.header import SEARCHED_ROWS
from pipelines.sources.readers.text.dialect import QUOTED_CELL, SPACED_CELL, Dialect
from pipelines.sources.readers.text.spool import BREAK
from pipelines.sources.readers.text.text_file import TextFile
from pipelines.sources.readers.text.well_formed import FILLING, Quotes
from relcore.errors import TooLargeError
from relcore.records import (
    FAULT,
    ROW,
    raw_column,
)

# Each column costs an expression, used or not. This is more columns than an Excel sheet can have.
MOST_COLUMNS = 20_000


class Splitter(NamedTuple):
    cells: pl.Expr  # The list of a `line`'s cells.
    still_quoted: bool  # Whether cells have kept their quotation marks.
    is_padded: bool = True  # Whether white space may stand around a cell.
    quotes: Quotes | None = None  # None unless the file is written as CSV should be.


def filled_lines(lines: pl.LazyFrame, *, comments: bool) -> pl.LazyFrame:
    """ROW and `line`, for the lines that hold more than separators."""
    line = pl.col("line")
    lines = lines.with_columns(line.str.strip_prefix("\ufeff")).filter(line.str.contains(FILLING))
    if comments:
        lines = lines.filter(~line.str.starts_with("#"))
    return lines


def head_of(lines: pl.LazyFrame) -> dict[int, str]:
    """The lines among which the header is looked for, by their numbers."""
    return dict(lines.head(SEARCHED_ROWS).collect().rows())


def find_splitter(lines: pl.LazyFrame, text: TextFile, dialect: Dialect) -> Splitter | None:
    """The quickest way to split lines that their quotation marks allow. None if a cell may run over several."""
    line, separator = pl.col("line"), dialect.separator
    if separator in SPACED_CELL:
        cells = line.str.extract_all(SPACED_CELL[separator])
        return Splitter(cells, still_quoted=text.has_quotes)
    is_padded = bool(text.spaces - {separator})
    if not text.has_quotes:
        return Splitter(line.str.split(separator), still_quoted=False, is_padded=is_padded, quotes=Quotes.ABSENT)

    mark = re.escape(separator)
    # Most quotation marks protect nothing, and taking them out is quicker than parsing them.
    simple_cell = rf'(?:"[^"{mark}]*"|[^"{mark}]*)'
    if _all_lines_are(lines, simple_cell, mark):
        cells = line.str.replace_all('"', "", literal=True).str.split(separator)
        return Splitter(cells, still_quoted=False, is_padded=is_padded, quotes=Quotes.NEEDLESS)

    # A cell is quoted, or starts with something else (as in 5" pipe), or is blank.
    closed_cell = rf'(?: *{QUOTED_CELL} *| *[^" {mark}][^{mark}]*| *)'
    broken = (line + separator).str.replace_all(rf"({closed_cell}){mark}", "${1}" + BREAK)
    cells = broken.str.strip_suffix(BREAK).str.split(BREAK)
    # As programs write a cell: with no stray quotation mark, and no space on either side of one that encloses it.
    tidy_cell = rf'(?:"(?:(?:[^"\s]|"")(?:(?:[^"]|"")*(?:[^"\s]|""))?)?"|[^"{mark}]*)'
    if _all_lines_are(lines, tidy_cell, mark):
        return Splitter(cells, still_quoted=True, quotes=Quotes.NEEDED)
    return Splitter(cells, still_quoted=True) if _all_lines_are(lines, closed_cell, mark) else None


def _all_lines_are(lines: pl.LazyFrame, cell: str, mark: str) -> bool:
    """Whether every line is made of the pattern `cell`, with the pattern `mark` between one and the next."""
    is_such_cells = pl.col("line").str.contains(rf"^(?:{cell}{mark})*{cell}$")
    # Most files that have another kind of line have it early.
    return all(some.select(is_such_cells.all()).collect().item() for some in (lines.head(SEARCHED_ROWS), lines))


def raw_columns(dialect: Dialect, width: int, splitter: Splitter) -> list[pl.Expr]:
    """All the columns of a `RawTable`, from ROW and the list of `cells`."""
    return [
        pl.col(ROW),
        _fault(dialect, width).alias(FAULT),
        *cell_columns(width, quoted=splitter.still_quoted, padded=splitter.is_padded),
    ]


def check_width(columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise TooLargeError(f"it has {columns:,} columns, and the limit is {MOST_COLUMNS:,}")


def cell_columns(width: int, *, quoted: bool, padded: bool = True) -> list[pl.Expr]:
    """Those that lie under headers."""
    return [_cell(index, quoted=quoted, padded=padded) for index in range(width)]


def _untrimmed(index: int) -> pl.Expr:
    return pl.col("cells").list.get(index, null_on_oob=True)


def _trimmed(index: int) -> pl.Expr:
    return _untrimmed(index).str.strip_chars()


def _cell(index: int, *, quoted: bool, padded: bool) -> pl.Expr:
    """The column with this index, null where it is empty or the row is too short."""
    text = _trimmed(index) if padded else _untrimmed(index)
    if quoted:
        inner = text.str.strip_prefix('"').str.strip_suffix('"').str.replace_all('""', '"', literal=True)
        text = pl.when(text.str.starts_with('"')).then(inner).otherwise(text)
    return pl.when(text != "").then(text).alias(raw_column(index))


def _fault(dialect: Dialect, width: int) -> pl.Expr:
    """Why a row's cells may not lie under their headers, or null."""
    cells, separator = pl.col("cells"), dialect.separator
    if separator in SPACED_CELL:
        reason = f"with spaces between cells, every row needs all {width} of them; write NA in the empty ones"
        return pl.when(cells.list.len() != width).then(pl.lit(reason))
    spilt = cells.list.slice(width).list.join("").str.strip_chars() != ""
    if separator == ",":
        # An unquoted decimal comma pushes the last cell out, and that one may well be empty. So a row is too long
        # even by empty cells, unless most rows have those.
        if dialect.usual_width > width:
            spilt |= cells.list.len() > dialect.usual_width
        else:
            spilt = cells.list.len() > width
    # A value that falls between two headers has slipped.
    for index in dialect.spacers:
        spilt |= _trimmed(index).fill_null("") != ""
    reason = f"the row has more cells than the header has names; put text or numbers that hold {separator!r} in quotes"
    return pl.when(spilt).then(pl.lit(reason))
