"""Which decimal mark a table uses, judged from all the numbers that it holds as text."""

import re
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np
import polars as pl

from relcore.errors import InputError
from relcore.notices import Kind, warn
from relcore.records.cells.numbers import as_number, split_forms
from relcore.records.cells.text import NUMERIC_CELL, text_cells
from relcore.records.parts import Parts
from relcore.records.source import ROW, RawTable

# A number such as 1.234 or 1,234, whose one mark may be a decimal mark or a thousands separator.
_EITHER_WAY = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
# A number whose mark can only be a decimal mark.
_ONLY_ONE_WAY = r"^[0-9]+MARK(?:[0-9]{1,2}|[0-9]{4,})$"
# A comma, or a second point in a number: without either, a comma-separated file can only have decimal points.
_HINT_OF_COMMA = r",|\.\d+\."
_REMEDY = 'Say which is the decimal mark with decimal = "." or decimal = ",".'


@dataclass(frozen=True)
class DecimalMark:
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


def decimal_mark(table: RawTable, frame: pl.LazyFrame, columns: list[str]) -> DecimalMark:
    """The decimal mark that the text in these columns uses. `frame` has the table's columns under our names."""
    cells = text_cells(frame, columns)
    if cells is None or table.has_only_points:
        return DecimalMark(".")
    cells = cells.drop_nulls()
    if table.separator == "," and not cells.select(pl.col("cell").str.contains(_HINT_OF_COMMA).any()).collect().item():
        return DecimalMark(".")
    found = _settle(_examples(cells), table.separator)
    if table.parts:
        _set_apart_unsure_files(table.parts, frame, columns, found.mark)
    return found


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


def _settle(seen: _NumberExamples, separator: str | None) -> DecimalMark:
    if seen.needs_point and seen.needs_comma:
        raise InputError(
            f"{seen.needs_point!r} has a decimal point and {seen.needs_comma!r} a decimal comma. {_REMEDY}"
        )
    if seen.needs_point:
        return DecimalMark(".")
    if seen.needs_comma:
        return DecimalMark(",")
    if seen.unclear_comma and not seen.unclear_point:
        if separator == ",":
            return DecimalMark(".", guessed_for=seen.unclear_comma)
        if separator == ";":
            return DecimalMark(",", guessed_for=seen.unclear_comma)
    # 1.234 may be a whole number where semicolons hint at decimal commas, or where it stands beside whole numbers.
    point_is_doubtful = separator == ";" or (separator != "," and seen.markless is not None)
    unclear = seen.unclear_comma
    if unclear is None and point_is_doubtful:
        unclear = seen.unclear_point
    if unclear:
        raise InputError(f"{unclear!r} may hold a decimal mark or a thousands separator. {_REMEDY}")
    return DecimalMark(".")
