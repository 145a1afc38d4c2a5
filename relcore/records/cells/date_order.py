"""Whether a table writes the day or the month first, judged from all its dates."""

import threading
from typing import NamedTuple

import polars as pl

from relcore.errors import InputError
from relcore.records.cells.dates import UNORDERED
from relcore.records.cells.text import text_cells
from relcore.records.parts import Parts
from relcore.records.raw_table import ROW

_REMEDY = 'Set date_order = "dmy" or "mdy" for this source.'


class DateOrder:
    """The order of one table's dates. It is looked for only once a batch needs it, since unused dates are no fault."""

    def __init__(self, frame: pl.LazyFrame, columns: list[str], given: str | None, parts: Parts | None = None) -> None:
        self._frame, self._columns, self._given, self._parts = frame, columns, given, parts
        self._lock = threading.Lock()
        self._is_settled = False
        self._shown_by: dict[int, str] = {}  # The files of a bundle whose own dates show an order.
        self.used: str | None = None  # What `settle` gave, if it was called.

    def settle(self) -> str | None:
        """`dmy` or `mdy`, or None if none was given and no date depends on it."""
        with self._lock:
            if not self._is_settled:
                self.used = self._given or self._found()
                self._is_settled = True
        return self.used

    def used_in(self, file: int) -> str | None:
        """For the file with this index. A table that is no bundle has only one."""
        return self._shown_by.get(file) if self._parts and not self._given else self.used

    def _found(self) -> str | None:
        cells = text_cells(self._frame, self._columns, ROW)
        if cells is None:
            return None
        # A quick look at how each cell starts spares most tables the patterns.
        candidates = cells.filter(pl.col("cell").str.contains(r"^\s*\d\d?[-/.]"))
        if self._parts:
            return self._found_in_bundle(self._parts, candidates.collect())
        seen = _examples(candidates.with_columns(file=0))
        return _order_of(seen[0]) if seen else None

    def _found_in_bundle(self, parts: Parts, cells: pl.DataFrame) -> str | None:
        """The commonest order. No file may borrow it: each must show it, or have no date that depends on it."""
        unclear = []
        for file, seen in _examples(cells.with_columns(file=parts.indices(cells[ROW])).lazy()).items():
            try:
                if order := _order_of(seen):
                    self._shown_by[file] = order
            except InputError:
                unclear.append(file)
        usual = max(("dmy", "mdy"), key=list(self._shown_by.values()).count)
        parts.set_apart(unclear + [file for file, order in self._shown_by.items() if order != usual])
        return usual if self._shown_by else None


class _DateExamples(NamedTuple):
    """The first date of each kind in the table, or None if it has none."""

    day_first: str | None  # 13/04/2024
    month_first: str | None  # 04/13/2024
    either_way: str | None  # 03/04/2024
    short_year: str | None  # 13/04/24


def _order_of(seen: _DateExamples) -> str | None:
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


def _examples(cells: pl.LazyFrame) -> dict[int, _DateExamples]:
    """For each `file` that has such a date."""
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
    # A day or month of 0 stands for no date.
    candidates = cells.unique(["file", "cell"], maintain_order=True).filter((first > 0) & (second > 0))
    examples = candidates.group_by("file").agg(
        cell.filter(kinds[kind]).first().alias(kind) for kind in _DateExamples._fields
    )
    return {file: _DateExamples(*seen) for file, *seen in examples.collect().iter_rows()}
