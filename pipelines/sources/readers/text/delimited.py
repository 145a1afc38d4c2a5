"""CSV and other text tables. Every cell stays text, and every row keeps its line number."""

import csv
import itertools
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import polars as pl

from pipelines.sources.readers.header import SEARCHED_ROWS, Expected
from pipelines.sources.readers.text.dialect import QUOTED_CELL, SPACED_CELL, Dialect, find_dialect
from pipelines.sources.readers.text.sections import Lines, Sections
from pipelines.sources.readers.text.spool import BREAK, spooled
from pipelines.sources.readers.text.strays import warn_of_split_numbers
from pipelines.sources.readers.text.text_file import TextFile
from pipelines.sources.readers.text.well_formed import FILLING, Quotes, WellFormed
from relcore.errors import InputError, TooLargeError
from relcore.records import (
    FAULT,
    LAST_ROWS,
    ROW,
    Piece,
    Pieces,
    RawTable,
    raw_column,
    without_margins,
)

# Each column costs an expression, used or not. This is more columns than an Excel sheet can have.
MOST_COLUMNS = 20_000
# A table's last rows are first looked for in so many lines.
_LAST_LINES = 1000


class Splitter(NamedTuple):
    cells: pl.Expr  # The list of a `line`'s cells.
    still_quoted: bool  # Whether cells have kept their quotation marks.
    is_padded: bool = True  # Whether white space may stand around a cell.
    quotes: Quotes | None = None  # None unless the file is written as CSV should be.


def read(text: TextFile, name: str, expected: Expected, *, comments: bool) -> RawTable:
    """`comments` skips lines that start with #."""
    lines = filled_lines(text.scan(), comments=comments)
    head: dict[int, str] = dict(lines.head(SEARCHED_ROWS).collect().rows())
    dialect = find_dialect(head, expected)
    check_width(len(dialect.headers))

    # Exports that were joined end to end repeat their header.
    repeats_header = (pl.col(ROW) > dialect.header_line) & (pl.col("line") == head[dialect.header_line])
    in_table = (pl.col(ROW) >= dialect.header_line) & ~repeats_header
    lines = lines.filter(in_table)
    splitter, headers = find_splitter(lines, text, dialect), dialect.headers
    sections = Sections(text.content)
    last_lines = filled_lines(sections.last(_LAST_LINES).scan(), comments=comments).filter(in_table)
    if splitter is None:
        lines, cells = spooled(_across_lines(text, dialect))
        last_lines = lines.tail(_LAST_LINES)
        splitter = Splitter(cells, still_quoted=False)
        if dialect.is_plain:
            # A quoted header may run over several lines, of which the dialect saw one.
            headers = [header.strip() for header in lines.head(1).select(cells).collect().item()]

    is_row = pl.col(ROW) > dialect.last_header_line
    lines = lines.filter(is_row)
    rows, last_rows = (
        part.select(ROW, cells=splitter.cells) for part in (lines, _tail(lines, last_lines.filter(is_row)))
    )
    width = len(headers)
    if dialect.separator == ",":
        warn_of_split_numbers(name, headers, rows)
    columns = raw_columns(dialect, width, splitter)
    # A table of one column shows no separator.
    separator = dialect.separator if width > 1 or dialect.separator == "," else None
    has_bare_cells = splitter.quotes in (Quotes.ABSENT, Quotes.NEEDLESS)
    has_only_points = separator == "," and has_bare_cells and not text.may_have_second_points()
    table = RawTable(name, headers, rows.select(columns), separator, has_only_points=has_only_points)
    has_gaps = dialect.separator == "\t" and bool(_gaps(dialect.headers))
    if splitter.quotes and not comments and not has_gaps:
        form = WellFormed(
            head[dialect.header_line].encode(), width, dialect.separator, splitter.quotes, splitter.is_padded
        )

        def split_with_care(part: Lines) -> pl.LazyFrame:
            filled = filled_lines(part.scan(), comments=False).filter(in_table)
            return filled.select(ROW, cells=splitter.cells).select(columns)

        table = replace(table, pieces=_pieces(sections, dialect, form, split_with_care))
    return without_margins(table, end=last_rows.select(columns))


def _pieces(
    sections: Sections, dialect: Dialect, form: WellFormed, split_with_care: Callable[[Lines], pl.LazyFrame]
) -> Pieces:
    """A line that needs care slows only its own section."""

    def split(lines: Lines, numbers: Collection[str]) -> pl.LazyFrame:
        rows = form.split(lines, numbers)
        return split_with_care(lines) if rows is None else rows

    def cut(_wanted: list[str]) -> Iterator[Piece]:
        return (partial(split, lines.after(dialect.last_header_line)) for lines in sections)

    return Pieces(cut)


def _tail(lines: pl.LazyFrame, last_lines: pl.LazyFrame) -> pl.LazyFrame:
    """The last rows. They are among the file's last lines, unless it ends in a great many blank ones."""

    def found() -> pl.DataFrame:
        tail = last_lines.collect().tail(LAST_ROWS)
        return tail if tail.height == LAST_ROWS else lines.tail(LAST_ROWS).collect()

    return pl.defer(found, schema=lines.collect_schema())


def raw_columns(dialect: Dialect, width: int, splitter: Splitter) -> list[pl.Expr]:
    return [
        pl.col(ROW),
        _fault(dialect, width).alias(FAULT),
        *cell_columns(width, quoted=splitter.still_quoted, padded=splitter.is_padded),
    ]


def check_width(columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise TooLargeError(f"it has {columns:,} columns, and the limit is {MOST_COLUMNS:,}")


def cell_columns(width: int, *, quoted: bool, padded: bool = True) -> list[pl.Expr]:
    """A `RawTable`'s columns, from the list of `cells`."""
    return [_cell(index, quoted=quoted, padded=padded) for index in range(width)]


def filled_lines(lines: pl.LazyFrame, *, comments: bool) -> pl.LazyFrame:
    """ROW and `line`, for the lines that hold more than separators."""
    line = pl.col("line")
    lines = lines.with_columns(line.str.strip_prefix("\ufeff")).filter(line.str.contains(FILLING))
    if comments:
        lines = lines.filter(~line.str.starts_with("#"))
    return lines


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


def _across_lines(text: TextFile, dialect: Dialect) -> Iterator[tuple[int, list[str]]]:
    """Numbered rows by the standard library's parser, for the rare file with line breaks inside quoted cells."""
    lines = itertools.islice(text.lines(), dialect.header_line - 1, None)
    reader = csv.reader(lines, delimiter=dialect.separator, skipinitialspace=True, strict=True)
    header: list[str] = []
    number = dialect.header_line  # Of the line on which the next row starts.
    try:
        for row in reader:
            if header and _swallows_rows(row, dialect.separator, width=len(header)):
                raise csv.Error("the cell swallows what look like whole rows")
            if row != header and "".join(row).strip():
                yield number, row
            header = header or row
            number = dialect.header_line + reader.line_num
    except csv.Error as error:
        raise InputError(
            f'row {number}: a quotation mark is not closed ({error}). Close it, or write it as "".'
        ) from None


def _swallows_rows(row: list[str], separator: str, *, width: int) -> bool:
    """Whether a cell holds a line break and a row's worth of separators. Any note may hold a single one."""
    enough = max(2, width - 1)
    return any("\n" in cell and cell.count(separator) >= enough for cell in row)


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
        # An unquoted decimal comma pushes the last cell out, and that one may well be empty.
        is_long = cells.list.len() > max(width, dialect.usual_width)
        spilt = spilt | is_long if dialect.usual_width > width else is_long
    if separator == "\t":
        # Where extra tabs line up the headers, a value that falls between two of them has slipped.
        for index in _gaps(dialect.headers):
            spilt |= _trimmed(index).fill_null("") != ""
    reason = f"the row has more cells than the header has names; put text or numbers that hold {separator!r} in quotes"
    return pl.when(spilt).then(pl.lit(reason))


def _gaps(headers: list[str]) -> list[int]:
    """The indices of the empty headers that lie between named ones."""
    named = [index for index, header in enumerate(headers) if header]
    return [index for index in range(named[0], named[-1]) if not headers[index]]
