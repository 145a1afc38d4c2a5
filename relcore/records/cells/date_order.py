"""Whether a table writes the day or the month first, judged from all its dates."""

import threading
from typing import NamedTuple

import polars as pl

from relcore.errors import InputError
from relcore.records.cells.dates import UNORDERED
from relcore.records.cells.text import text_cells

_REMEDY = 'Set date_order = "dmy" or "mdy" for this source.'


class DateOrder:
    """The order of one table's dates. It is looked for only once a batch needs it, since unused dates are no fault."""

    def __init__(self, frame: pl.LazyFrame, columns: list[str], given: str | None) -> None:
        self._frame, self._columns, self._given = frame, columns, given
        self._lock = threading.Lock()
        self._is_settled = False
        self.used: str | None = None  # What `settle` gave, if it was called.

    def settle(self) -> str | None:
        """`dmy` or `mdy`, or None if none was given and no date depends on it."""
        with self._lock:
            if not self._is_settled:
                self.used = self._given or _order_in(self._frame, self._columns)
                self._is_settled = True
        return self.used


class _DateExamples(NamedTuple):
    """The first date of each kind in the table, or None if it has none."""

    day_first: str | None  # 13/04/2024
    month_first: str | None  # 04/13/2024
    either_way: str | None  # 03/04/2024
    short_year: str | None  # 13/04/24


def _order_in(frame: pl.LazyFrame, columns: list[str]) -> str | None:
    cells = text_cells(frame, columns)
    if cells is None:
        return None
    seen = _examples(cells)
    if seen.short_year:
        raise InputError(
            f"the date {seen.short_year!r} has a two-digit year and can be read in several ways. {_REMEDY}"
        )
    if seen.day_first and seen.month_first:
        raise InputError(
            f"{seen.day_first!r} has the day first and {seen.month_first!r} the month first. "
            f"Correct one of them. {_REMEDY}"
        )
    if seen.day_first:
        return "dmy"
    if seen.month_first:
        return "mdy"
    if seen.either_way:
        raise InputError(f"the date {seen.either_way!r} can be read with the day or the month first. {_REMEDY}")
    return None


def _examples(cells: pl.LazyFrame) -> _DateExamples:
    cell = pl.col("cell").str.strip_chars()
    first = cell.str.extract(UNORDERED, 1).cast(pl.Int8)
    second = cell.str.extract(UNORDERED, 2).cast(pl.Int8)
    year = cell.str.extract(UNORDERED, 3)
    kinds = {
        "day_first": (first > 12) & (first <= 31) & (second <= 12),
        "month_first": (second > 12) & (second <= 31) & (first <= 12),
        "either_way": (first != second) & (first <= 12) & (second <= 12),
        "short_year": year.str.len_bytes() == 2,
    }
    # A quick look at how each cell starts spares most tables the patterns above.
    candidates = cells.filter(pl.col("cell").str.contains(r"^\s*\d\d?[-/.]")).unique("cell", maintain_order=True)
    # A day or month of 0 stands for no date.
    candidates = candidates.filter((first > 0) & (second > 0))
    examples = candidates.select(cell.filter(is_of_kind).first().alias(kind) for kind, is_of_kind in kinds.items())
    return _DateExamples(**examples.collect().row(0, named=True))
