"""Canonical records as arrays, and their α-cuts."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from relcore.arrays import Bools, Floats
from relcore.cuts import cut
from relcore.records.cells.status import FAILED
from relcore.records.source import is_by_column


class _CornerColumns(NamedTuple):
    """The names of the columns that hold a trapezoid."""

    low: str
    core_low: str
    core_high: str
    high: str


class _CornerValues(NamedTuple):
    """A trapezoid for each row."""

    low: Floats
    core_low: Floats
    core_high: Floats
    high: Floats


_AGE = _CornerColumns("low", "core_low", "core_high", "high")
_USAGE = _CornerColumns("usage_low", "usage_core_low", "usage_core_high", "usage_high")
_DATED = _CornerColumns("dated_low", "dated_core_low", "dated_core_high", "dated_high")
SAMPLE_COLUMNS = ("status", *_AGE, *_USAGE, *_DATED, "count", "entry", "entry_low", "entry_slides", "belief")


def key_columns(frame: pl.DataFrame) -> list[str]:
    """The `by` columns and the component type."""
    return [name for name in frame.columns if is_by_column(name)] + ["component_type"]


class Cut(NamedTuple):
    """Operating time at one α. Each end of the age has its entry age; None means 0."""

    low: Floats
    high: Floats
    entry_low: Floats | None
    entry_high: Floats | None

    def middle(self) -> tuple[Floats, Floats | None]:
        """The age and the entry age of each record, if it were exact at the middle of the cut."""
        age = (self.low + self.high) / 2
        if self.entry_low is None or self.entry_high is None:
            return age, None
        return age, (self.entry_low + self.entry_high) / 2


@dataclass(frozen=True)
class Sample:
    """Records as arrays. `belief` is 1 for a failure and 0 for a unit that has not failed."""

    frame: pl.DataFrame

    def __len__(self) -> int:
        return self.frame.height

    def _column(self, name: str, default: Floats | float) -> Floats:
        """A column with `default` in its gaps, or all through if there is no such column."""
        if name not in self.frame.columns:
            return default if isinstance(default, np.ndarray) else np.full(len(self), default)
        column = self.frame[name]
        if not column.has_nulls():
            return column.to_numpy()
        return np.where(column.is_null().to_numpy(), default, column.to_numpy())

    def has(self, name: str) -> bool:
        """Whether any record has a value in this column."""
        return name in self.frame.columns and self.frame[name].null_count() < len(self)

    def _corners(self, names: _CornerColumns) -> _CornerValues:
        """A missing core spans the whole interval. Only a rate of use can lack its ends, and it is then 1."""
        low, high = self._column(names.low, 1.0), self._column(names.high, 1.0)
        return _CornerValues(low, self._column(names.core_low, low), self._column(names.core_high, high), high)

    def entry_range(self, default: float = 0.0) -> tuple[Floats, Floats]:
        """The earliest and the latest age at entry, before any rate of use."""
        latest = self._column("entry", default)
        return self._column("entry_low", latest), latest

    @property
    def count(self) -> Floats:
        return self._column("count", 1.0)

    @property
    def belief(self) -> Floats:
        return self._column("belief", (self.frame["status"].to_numpy() == FAILED).astype(float))

    @property
    def fuzzy(self) -> Bools:
        """The rows whose operating time depends on α."""
        sloped = np.zeros(len(self), bool)
        for names in (_AGE, _USAGE):
            if self.has(names.core_low):
                low, core_low, core_high, high = self._corners(names)
                sloped |= (low != core_low) | (high != core_high)
        return sloped

    @property
    def intricate(self) -> Bools:
        """The rows that marks of age cannot stand for in a model.

        A sloped age has too many corners to be binned finely. An entry that is vague, or that is the record's very
        end, must stay tied to that end.
        """
        rows = self.fuzzy
        if self.has(_DATED.low):
            rows |= self.frame[_DATED.low].is_not_null().to_numpy()
        if self.has("entry"):
            _, high, earliest, latest = self.cut(0)
            rows |= (earliest != latest) | ((high == latest) & (high > 0))
        return rows

    def where(self, rows: Bools) -> "Sample":
        return self if rows.all() else Sample(self.frame.filter(rows))

    def with_date_densities(self) -> "Sample":
        """The same records, with each age from vague dates replaced by the trapezoid that is its density."""
        if not self.has(_DATED.low):
            return self
        pairs = zip(_DATED, self._corners(_AGE), strict=True)
        low, core_low, core_high, high = (self._column(name, own) for name, own in pairs)
        # If entry cuts off the whole top of a density, what is left of its slope is a triangle.
        is_dated = self.frame[_DATED.low].is_not_null().to_numpy()
        core_high = np.where(is_dated, np.maximum(core_high, self.entry_range()[0]), core_high)
        return Sample(self.frame.with_columns(low=low, core_low=core_low, core_high=core_high, high=high))

    def at_entry(self) -> "Sample":
        """The same records, each at the age from which it was watched."""
        earliest, latest = self.entry_range()
        return Sample(self.frame.drop(*_AGE, *_DATED, strict=False).with_columns(low=earliest, high=latest))

    def cut(self, alpha: float) -> Cut:
        """Age times rate of use, with the earliest and the latest entry."""
        return self._in_use(self._ages(alpha), alpha)

    def stretches(self, alpha: float, *, hazard_falls: Bools | bool) -> Cut:
        """The stretches of operating time, from entry to end, that hold the least and the greatest hazard.

        For an exact entry they are those of `cut`. A vague one makes the shortest stretch begin latest, and the longest
        earliest. A stretch that slides along with its entry holds more the later it lies, unless the hazard falls.
        """
        if not self.has("entry_low"):
            return self.cut(alpha)
        low, high, _, _ = self._ages(alpha)
        earliest, latest = self.entry_range()
        slides = self.frame["entry_slides"].fill_null(False).to_numpy()
        longest = high - np.where(slides, latest, earliest)
        shortest = np.clip(low - np.where(slides, earliest, latest), 0, longest)
        later_is_more = slides & ~np.asarray(hazard_falls)
        of_least, of_greatest = np.where(later_is_more, earliest, latest), np.where(later_is_more, latest, earliest)
        return self._in_use(Cut(of_least + shortest, of_greatest + longest, of_least, of_greatest), alpha)

    def _ages(self, alpha: float) -> Cut:
        # Intervals are the same in every cut, and the cut at 0 takes no arithmetic.
        low, high = cut(*self._corners(_AGE), alpha=alpha if self.has("core_low") else 0)
        if not self.has("entry"):
            return Cut(low, high, None, None)
        earliest, latest = self.entry_range()
        return Cut(np.maximum(low, earliest), np.maximum(high, latest), earliest, latest)

    def _in_use(self, ages: Cut, alpha: float) -> Cut:
        """Times the rate of use. Cut first, then multiply: a product of trapezoids is no trapezoid."""
        if not self.has("usage_low"):
            return ages
        slow, fast = cut(*self._corners(_USAGE), alpha=alpha)
        if ages.entry_low is None or ages.entry_high is None:
            return Cut(ages.low * slow, ages.high * fast, None, None)
        return Cut(ages.low * slow, ages.high * fast, ages.entry_low * slow, ages.entry_high * fast)


NO_RECORDS = Sample(pl.DataFrame(schema={"status": pl.UInt8, "low": pl.Float64, "high": pl.Float64}))
