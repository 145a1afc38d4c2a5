"""A vague quantity for each row, from the columns that can give it.

A value alone is exact, and two ends are an interval. A value between ends is the peak of a triangle, and a core
between ends makes a trapezoid. A high end alone starts at 0, and a low end alone is open-ended.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from relcore.arrays import Floats
from relcore.records.cells.batch import Cells
from relcore.records.cells.numbers import Parsed

# Some programs write this for a high end that is open.
_OPEN_END = -1


class ColumnReader(Protocol):
    def parsed(self, name: str, *, about: float | None = None) -> Parsed: ...


class CoreEnds(NamedTuple):
    """The part of each trapezoid that is fully possible."""

    low: Floats
    high: Floats


@dataclass
class Trapezoids:
    """One trapezoid a row. `core` is None when all are intervals; `high` is ∞ when open-ended; NaN means empty."""

    low: Floats
    high: Floats
    core: CoreEnds | None = None

    def corners(self) -> dict[str, Floats]:
        """Under the names that canonical records use."""
        corners = {"low": self.low, "high": self.high}
        if self.core is not None:
            corners |= {"core_low": self.core.low, "core_high": self.core.high}
        return corners

    def fill_gaps(self, low: Floats, high: Floats) -> None:
        """Give the empty rows these intervals."""
        self.low, self.high = _filled(self.low, low), _filled(self.high, high)
        if self.core is not None:
            self.core = CoreEnds(_filled(self.core.low, low), _filled(self.core.high, high))

    def multiply(self, least: Floats, most: Floats) -> None:
        """Multiply each row by a factor that lies between these two."""
        self.low, self.high = self.low * least, self.high * most
        if self.core is not None:
            self.core = CoreEnds(self.core.low * least, self.core.high * most)


class TrapezoidColumns(NamedTuple):
    """Our names for the columns of one quantity."""

    peak: str
    low: str
    high: str
    core: tuple[str, ...] = ()  # The two ends of the core, if the quantity can have one.

    def given(self, cells: Cells) -> list[str]:
        """Those that hold anything in this batch."""
        return [name for name in (self.peak, self.low, self.high, *self.core) if cells.has(name)]


def read_trapezoids(cells: Cells, reader: ColumnReader, names: TrapezoidColumns, about: float) -> Trapezoids:
    """Rows that make no trapezoid are flagged. `about` is the relative half-width of "about 600"."""
    given = names.given(cells)
    parsed = reader.parsed(names.peak, about=about)
    peak = parsed.value
    cells.flag(np.isinf(peak), [names.peak], "it must be finite")
    low, high = reader.parsed(names.low).value, reader.parsed(names.high).value
    if names.low in given and names.high in given:
        high = np.where((high == _OPEN_END) & ~np.isnan(low), np.inf, high)
    if parsed.low is not None and parsed.high is not None:
        # Text such as 450-500 in the value's column gives the ends too.
        twice = ~np.isnan(parsed.low) & ~(np.isnan(low) & np.isnan(high))
        cells.flag(twice, given, "the range is given twice, as text and as two ends; keep one")
        low, high = _filled(parsed.low, low), _filled(parsed.high, high)
    elif given in ([], [names.peak]):
        cells.flag(peak < 0, given, "it cannot be negative")
        return Trapezoids(peak, peak)

    _check_ends(cells, names, given, peak=peak, low=low, high=high)
    trapezoids = _from_peak_and_ends(peak, low, high)
    if trapezoids.core is not None:
        cells.flag((peak < low) | (peak > high), given, f"`{names.peak}` must lie between the two ends")
    if any(name in given for name in names.core):
        trapezoids.core = _read_core(cells, reader, names, given, trapezoids)
    return trapezoids


def _filled(values: Floats, fallback: Floats) -> Floats:
    """`values`, with `fallback` in its gaps."""
    return np.where(np.isnan(values), fallback, values)


def _check_ends(
    cells: Cells, names: TrapezoidColumns, given: list[str], *, peak: Floats, low: Floats, high: Floats
) -> None:
    cells.flag(low == np.inf, [names.low], "it must be finite")
    for name, values in ((names.peak, peak), (names.low, low), (names.high, high)):
        # An end with no column of its own came from text in the value's column.
        cells.flag(values < 0, [name if name in given else names.peak], "it cannot be negative")
    ends = [names.low, names.high] if names.low in given else given
    cells.flag(low > high, ends, "the low end is above the high end; swap or correct them")


def _from_peak_and_ends(peak: Floats, low: Floats, high: Floats) -> Trapezoids:
    has_peak, has_low, has_high = ~np.isnan(peak), ~np.isnan(low), ~np.isnan(high)
    # fmin and fmax pass over NaN, so the peak stands in for a missing end.
    trapezoids = Trapezoids(np.fmin(low, peak), np.fmax(high, peak))
    trapezoids.low[has_high & ~has_low] = 0
    trapezoids.high[has_low & ~has_high & ~has_peak] = np.inf
    is_triangle = has_peak & (has_low | has_high)
    if is_triangle.any():
        trapezoids.core = CoreEnds(_filled(peak, trapezoids.low), _filled(peak, trapezoids.high))
    return trapezoids


def _read_core(
    cells: Cells, reader: ColumnReader, names: TrapezoidColumns, given: list[str], outer: Trapezoids
) -> CoreEnds:
    """The core from its own columns. Rows that leave them empty keep the one they have in `outer`."""
    start_name, end_name = names.core
    start, end = reader.parsed(start_name).value, reader.parsed(end_name).value
    has_core = ~(np.isnan(start) & np.isnan(end))
    in_order = (outer.low <= start) & (start <= end) & (end <= outer.high) & (outer.high < np.inf)
    cells.flag(has_core & ~in_order, given, "a trapezoid needs time_min ≤ core_min ≤ core_max ≤ time_max")
    fallback = outer.core or CoreEnds(outer.low, outer.high)
    return CoreEnds(_filled(start, fallback.low), _filled(end, fallback.high))
