"""Which decimal mark a table uses, judged from all the numbers that it holds as text."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar, cast

import numpy as np
import polars as pl

from relcore.errors import InputError
from relcore.notices import Kind, warn
from relcore.records.cells.numbers import as_number, split_forms
from relcore.records.cells.text import NUMERIC_CELL, text_cells
from relcore.records.parts import Parts
from relcore.records.pieces import Piece
from relcore.records.raw_table import ROW, RawTable, raw_column
from relcore.threads import in_threads

Result = TypeVar("Result")

# A number such as 1.234 or 1,234, whose one mark may be a decimal mark or a thousands separator.
_EITHER_WAY = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
# A number whose mark can only be a decimal mark.
_ONLY_ONE_WAY = r"^[0-9]+MARK(?:[0-9]{1,2}|[0-9]{4,})$"
# A comma, or a second point in a number: without either, a comma-separated file can only have decimal points.
_HINT_OF_COMMA = r",|\.\d+\."
# Digits, with or without a decimal mark.
_PLAIN = r"^[0-9]+(?:MARK[0-9]+)?$"
# So many rows nearly always show the mark.
_FIRST_ROWS = 1000
_REMEDY = 'Say which is the decimal mark with decimal = "." or decimal = ",".'


@dataclass(frozen=True)
class _DecimalMark:
    """`guessed_for` is a number such as 1,234, if only the separator between cells speaks for the mark."""

    mark: str
    guessed_for: str | None = None

    def warn_if_guessed(self, table: RawTable) -> None:
        if self.guessed_for is None:
            return
        number = self.guessed_for.replace(",", "." if self.mark == "," else "")
        text = f"{self.guessed_for!r} was read as {number}, as is usual with {table.separator!r} between cells."
        warn(Kind.READING, table.name, f"{text} {_REMEDY}")


class _NumberExamples(NamedTuple):
    """One number of each kind from the table, or None if it has none."""

    needs_point: str | None  # 2.5
    needs_comma: str | None  # 2,5
    unclear_point: str | None  # 1.234
    unclear_comma: str | None  # 1,234
    markless: str | None  # 12, or a spreadsheet's numeric cell


def decimal_mark(table: RawTable, places: Iterable[int]) -> str:
    """The decimal mark that the text in the columns at these places uses. A guess gets a warning."""
    columns = [raw_column(place) for place in sorted(set(places))]
    cells = text_cells(table.frame, columns)
    if cells is None or table.has_only_points:
        return "."
    if table.separator == "," and not _has_hint_of_comma(table, columns):
        return "."
    found = _settle(_examples(_telling_cells(table, columns)), table.separator)
    if table.parts:
        _set_apart_unsure_files(table.parts, table.frame, columns, found.mark)
    found.warn_if_guessed(table)
    return found.mark


def _has_hint_of_comma(table: RawTable, columns: list[str]) -> bool:
    def has_hint(cells: pl.LazyFrame) -> bool:
        return bool(cells.select(pl.col("cell").str.contains(_HINT_OF_COMMA).any()).collect().item())

    return any(_over_cells(has_hint, table, columns, mark="."))


def _telling_cells(table: RawTable, columns: list[str]) -> pl.LazyFrame:
    """All cells, unless the first rows show the mark. Later numbers that plainly have it can then tell nothing new."""
    cells = cast(pl.LazyFrame, text_cells(table.frame, columns)).drop_nulls()
    first_rows = table.frame.select(columns).head(_FIRST_ROWS).collect()
    first = cast(pl.LazyFrame, text_cells(first_rows.lazy(), columns)).drop_nulls()
    if first_rows.height < _FIRST_ROWS:
        return first
    seen = _examples(first)
    if not seen.needs_point and not seen.needs_comma:
        return cells
    mark = "." if seen.needs_point else ","
    is_plain = pl.col("cell").str.contains(_PLAIN.replace("MARK", re.escape(mark)))
    others = _over_cells(lambda some: some.filter(~is_plain).unique().collect(), table, columns, mark=mark)
    return pl.concat([first, *(each.lazy() for each in others)])


def _over_cells(
    function: Callable[[pl.LazyFrame], Result], table: RawTable, columns: list[str], *, mark: str
) -> Iterator[Result]:
    """For the text cells of each piece. Those that a reader can parse with this mark may be left out."""

    def of_piece(piece: Piece) -> Result:
        cells = text_cells(piece(columns if mark == "." else ()), columns)
        return function(pl.LazyFrame(schema={"cell": pl.String}) if cells is None else cells)

    return in_threads(of_piece, table.pieces.having(columns) if table.pieces else [lambda _numbers: table.frame])


def _set_apart_unsure_files(parts: Parts, frame: pl.LazyFrame, columns: list[str], mark: str) -> None:
    """Each file of a bundle must show the mark itself. One with no mark at all is taken to have points."""
    cells = cast(pl.LazyFrame, text_cells(frame, columns, ROW))

    def files_with(pattern: str) -> set[int]:
        rows = cells.filter(pl.col("cell").str.contains(pattern)).select(ROW).collect()
        return set(np.unique(parts.indices(rows[ROW])).tolist())

    in_question = files_with("[.,]") if mark == "." else set(range(len(parts.names)))
    parts.set_apart(in_question - files_with(_ONLY_ONE_WAY.replace("MARK", re.escape(mark))))


def _examples(cells: pl.LazyFrame) -> _NumberExamples:
    token = pl.col("cell")
    is_plain = token.cast(pl.Float64, strict=False).is_not_null()
    in_vague_times = split_forms(cells.filter(~is_plain)).select("a", "b").unpivot(value_name="cell").select("cell")
    tokens = pl.concat([cells.filter(is_plain), in_vague_times])

    with_point, with_comma = as_number(token, "."), as_number(token, ",")
    is_unclear = token.str.contains(_EITHER_WAY)
    kinds = {
        "needs_point": with_point.is_not_null() & with_comma.is_null(),
        "needs_comma": with_comma.is_not_null() & with_point.is_null(),
        "unclear_point": is_unclear & token.str.contains(".", literal=True),
        "unclear_comma": is_unclear & token.str.contains(",", literal=True),
        "markless": token.str.contains(rf"^\d\d+$|{NUMERIC_CELL}$"),
    }
    examples = tokens.select(pl.when(is_of_kind).then(token).min().alias(kind) for kind, is_of_kind in kinds.items())
    return _NumberExamples(**examples.collect().row(0, named=True))


def _settle(seen: _NumberExamples, separator: str | None) -> _DecimalMark:
    if seen.needs_point and seen.needs_comma:
        raise InputError(
            f"{seen.needs_point!r} has a decimal point and {seen.needs_comma!r} a decimal comma. {_REMEDY}"
        )
    if seen.needs_point:
        return _DecimalMark(".")
    if seen.needs_comma:
        return _DecimalMark(",")
    if seen.unclear_comma and not seen.unclear_point:
        if separator == ",":
            return _DecimalMark(".", guessed_for=seen.unclear_comma)
        if separator == ";":
            return _DecimalMark(",", guessed_for=seen.unclear_comma)
    # 1.234 may be a whole number where semicolons hint at decimal commas, or where it stands beside whole numbers.
    point_is_doubtful = separator == ";" or (separator != "," and seen.markless is not None)
    unclear = seen.unclear_comma
    if unclear is None and point_is_doubtful:
        unclear = seen.unclear_point
    if unclear:
        raise InputError(f"{unclear!r} may hold a decimal mark or a thousands separator. {_REMEDY}")
    return _DecimalMark(".")
