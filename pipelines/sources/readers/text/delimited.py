"""CSV and other text tables. Every cell stays text, and every row keeps its line number.

The first lines show the dialect. The quotation marks of all lines then decide how they are split: by an expression, or
by the standard library if a cell may run over several lines. A well-formed file can also be read in sections.
"""

import csv
import itertools
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import polars as pl

from pipelines.sources.readers.header import Expected
from pipelines.sources.readers.text.dialect import Dialect, find_dialect
from pipelines.sources.readers.text.sections import Lines, Sections
from pipelines.sources.readers.text.splitting import (
    Splitter,
    check_width,
    filled_lines,
    find_splitter,
    head_of,
    raw_columns,
)
from pipelines.sources.readers.text.spool import spooled
from pipelines.sources.readers.text.strays import warn_of_split_numbers
from pipelines.sources.readers.text.text_file import TextFile
from pipelines.sources.readers.text.well_formed import Quotes, WellFormed
from relcore.errors import InputError
from relcore.records import LAST_ROWS, ROW, Piece, Pieces, RawTable, without_margins

# A table's last rows are first looked for in so many lines.
_LAST_LINES = 1000


@dataclass(frozen=True)
class _Body:
    """A table's lines from its header on, as ROW and `line`, and how they are split."""

    dialect: Dialect
    headers: list[str]
    splitter: Splitter
    lines: pl.LazyFrame
    last_lines: pl.LazyFrame  # A quick way to the end of `lines`.

    @property
    def separator(self) -> str | None:
        """A table of one column shows none, though a comma would have split it."""
        is_shown = len(self.headers) > 1 or self.dialect.separator == ","
        return self.dialect.separator if is_shown else None

    def split(self, lines: pl.LazyFrame) -> pl.LazyFrame:
        """ROW and the list of `cells`, for those of these lines that lie below the header."""
        return self._below_header(lines).select(ROW, cells=self.splitter.cells)

    def rows(self, lines: pl.LazyFrame) -> pl.LazyFrame:
        """The same in the columns of a `RawTable`."""
        return self.split(lines).select(self._columns)

    def last_rows(self) -> pl.LazyFrame:
        """They are among the last lines, unless the file ends in a great many blank ones."""

        def found() -> pl.DataFrame:
            tail = self._below_header(self.last_lines).collect().tail(LAST_ROWS)
            return tail if tail.height == LAST_ROWS else self._below_header(self.lines).tail(LAST_ROWS).collect()

        return self.rows(pl.defer(found, schema=self.lines.collect_schema()))

    @cached_property
    def _columns(self) -> list[pl.Expr]:
        return raw_columns(self.dialect, len(self.headers), self.splitter)

    def _below_header(self, lines: pl.LazyFrame) -> pl.LazyFrame:
        return lines.filter(pl.col(ROW) > self.dialect.last_header_line)


def read(text: TextFile, name: str, expected: Expected, *, comments: bool) -> RawTable:
    """`comments` skips lines that start with #."""
    filled = filled_lines(text.scan(), comments=comments)
    head = head_of(filled)
    dialect = find_dialect(head, expected)
    check_width(len(dialect.headers))
    header = head[dialect.header_line]

    lines = _from_header_on(filled, dialect, header)
    pieces = None
    if splitter := find_splitter(lines, text, dialect):
        sections = Sections(text.content)
        last_lines = filled_lines(sections.last(_LAST_LINES).scan(), comments=comments)
        body = _Body(dialect, dialect.headers, splitter, lines, _from_header_on(last_lines, dialect, header))
        pieces = None if comments else _pieces(sections, body, header)
    else:
        body = _body_across_lines(text, dialect)

    if dialect.separator == ",":
        warn_of_split_numbers(name, body.headers, body.split(body.lines))
    has_only_points = _has_only_points(text, body)
    frame = body.rows(body.lines)
    table = RawTable(name, body.headers, frame, body.separator, has_only_points=has_only_points, pieces=pieces)
    return without_margins(table, end=body.last_rows())


def _from_header_on(lines: pl.LazyFrame, dialect: Dialect, header: str) -> pl.LazyFrame:
    """Exports that were joined end to end repeat their header, which is kept only once."""
    is_repeat = (pl.col(ROW) > dialect.header_line) & (pl.col("line") == header)
    return lines.filter((pl.col(ROW) >= dialect.header_line) & ~is_repeat)


def _has_only_points(text: TextFile, body: _Body) -> bool:
    """Where commas part the cells and no quotation marks protect one, no cell has a comma."""
    has_bare_cells = body.splitter.quotes in (Quotes.ABSENT, Quotes.NEEDLESS)
    return body.separator == "," and has_bare_cells and not text.may_have_second_points()


def _pieces(sections: Sections, body: _Body, header: str) -> Pieces | None:
    """None unless the file is well formed. A line that needs care slows only its own section."""
    dialect, splitter = body.dialect, body.splitter
    if splitter.quotes is None or dialect.spacers:
        return None
    form = WellFormed(header.encode(), len(body.headers), dialect.separator, splitter.quotes, splitter.is_padded)

    def split(lines: Lines, numbers: Collection[str]) -> pl.LazyFrame:
        rows = form.split(lines, numbers)
        if rows is not None:
            return rows
        return body.rows(_from_header_on(filled_lines(lines.scan(), comments=False), dialect, header))

    def cut(_wanted: list[str]) -> Iterator[Piece]:
        return (partial(split, lines.after(dialect.last_header_line)) for lines in sections)

    return Pieces(cut)


def _body_across_lines(text: TextFile, dialect: Dialect) -> _Body:
    lines, cells = spooled(_across_lines(text, dialect))
    headers = dialect.headers
    if dialect.is_plain:
        # A quoted header may run over several lines, of which the dialect saw one.
        headers = [header.strip() for header in lines.head(1).select(cells).collect().item()]
    return _Body(dialect, headers, Splitter(cells, still_quoted=False), lines, lines.tail(_LAST_LINES))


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
