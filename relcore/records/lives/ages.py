"""A unit's age and rate of use, from times or dates, as trapezoids."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from relcore.arrays import Bools, Floats
from relcore.records.cells import dates
from relcore.records.cells.batch import Cells
from relcore.records.cells.status import EMPTY, FAILED, INTERVAL, LEFT, REMOVED, RUNNING, SUSPECTED
from relcore.records.source import TIME_COLUMNS, USAGE_COLUMNS


@dataclass
class Trapezoids:
    """One trapezoid a row. `core` is None when all are intervals; `high` is ∞ when open-ended; NaN means empty."""

    low: Floats
    high: Floats
    core: tuple[Floats, Floats] | None = None


def _first(preferred: Floats, other: Floats) -> Floats:
    return np.where(np.isnan(preferred), other, preferred)


def _trapezoids(cells: Cells, names: tuple[str, ...], about: float) -> Trapezoids:
    """From the columns for a value, its two ends and, if there are five names, its core."""
    peak_name, low_name, high_name, *core_names = names
    given = [name for name in names if cells.has(name)]
    parsed = cells.parsed(peak_name, about=about) if cells.has(peak_name) else None
    peak = parsed.value if parsed else cells.number(peak_name)
    cells.flag(np.isinf(peak), [peak_name], "it must be finite")
    low, high = cells.number(low_name), cells.number(high_name)
    if parsed and parsed.low is not None and parsed.high is not None:
        twice = ~np.isnan(parsed.low) & ~(np.isnan(low) & np.isnan(high))
        cells.flag(twice, given, "the range is given twice, as text and as two ends; keep one")
        low, high = _first(parsed.low, low), _first(parsed.high, high)
    elif given in ([], [peak_name]):
        cells.flag(peak < 0, given, "it cannot be negative")
        return Trapezoids(peak, peak)

    has_peak, has_low, has_high = peak == peak, low == low, high == high
    cells.flag(low == np.inf, [low_name], "it must be finite")
    for name, values in ((peak_name, peak), (low_name, low), (high_name, high)):
        cells.flag(values < 0, [name if cells.has(name) else peak_name], "it cannot be negative")
    ends = [low_name, high_name] if cells.has(low_name) else given
    cells.flag(low > high, ends, "the low end is above the high end; swap or correct them")
    peaked = has_peak & (has_low | has_high)
    if has_triangles := peaked.any():
        cells.flag((peak < low) | (peak > high), given, f"`{peak_name}` must lie between the two ends")
    result = Trapezoids(np.fmin(low, peak), np.fmax(high, peak))
    if (from_zero := has_high & ~has_low).any():
        result.low[from_zero] = 0
    if (open_ended := has_low & ~has_high & ~has_peak).any():
        result.high[open_ended] = np.inf
    if has_triangles:
        result.core = _first(peak, result.low), _first(peak, result.high)
    if any(map(cells.has, core_names)):
        start, end = map(cells.number, core_names)
        inside = (result.low <= start) & (start <= end) & (end <= result.high) & (result.high < np.inf)
        rule = "a trapezoid needs time_min ≤ core_min ≤ core_max ≤ time_max"
        cells.flag(~(np.isnan(start) & np.isnan(end)) & ~inside, given, rule)
        others = result.core or (result.low, result.high)
        result.core = _first(start, others[0]), _first(end, others[1])
    return result


def usage(cells: Cells, about: float) -> Trapezoids | None:
    """Operating time per unit of age, NaN where a row gives none."""
    if not any(map(cells.has, USAGE_COLUMNS)):
        return None
    rate = _trapezoids(cells, USAGE_COLUMNS, about)
    cells.flag(rate.high == np.inf, USAGE_COLUMNS, "give the rate of use as a number, or as a range with both its ends")
    return rate


def spans(cells: Cells, name: str, used: Bools, order: Callable[[], str | None]) -> dates.Spans:
    """A column of dates, with unreadable cells flagged in the rows that use it."""
    if not cells.has(name):
        return dates.Spans(cells.number(name), cells.number(name), np.zeros(len(used), bool))
    found = dates.parse(cells.frame[name], order())
    rule = "write a date between 1800 and 2199 as 2023-05-17, 2023-05, 2023-Q2 or 2023"
    cells.flag(found.unreadable & used, [name], rule)
    return found


def _from_dates(
    cells: Cells, used: Bools, status: np.ndarray, as_of: float, order: Callable[[], str | None]
) -> tuple[Floats, Floats]:
    """Ages in days. Rows that had not ended by `as_of` become running."""
    installed, ended = (spans(cells, name, used, order) for name in ("installed", "ended"))
    both = ["installed", "ended"]
    cells.flag(used & (np.floor(ended.last) < np.floor(installed.first)), both, "it ended before it was installed")
    cells.flag(used & (np.floor(installed.first) > as_of), ["installed"], "it was installed after `as_of`")
    unended = used & np.isnan(ended.first)
    has_left = np.isin(status, (FAILED, REMOVED, SUSPECTED, LEFT))
    cells.flag(unended & has_left, ["status", *both], "a unit that is not running needs its end date")
    # A snapshot vouches for a unit only up to the day of the report.
    reported = spans(cells, "reported_at", unended, order)
    seen = np.fmin(reported.first, as_of), np.fmin(reported.last, as_of)
    cells.flag(unended & np.isnan(seen[0]), both, "it has no end date; set `as_of` to the day when observation ends")
    running = unended | (used & (np.floor(ended.first) > as_of))
    status[running & (status <= EMPTY)] = RUNNING
    first, last = (
        np.where(unended, day, np.where(np.floor(end) > as_of, as_of, end))
        for day, end in zip(seen, (ended.first, ended.last), strict=True)
    )
    cells.flag(used & (np.floor(last) < np.floor(installed.first)), both, "it was reported before it was installed")
    return np.maximum(first - installed.last, 0), np.maximum(last - installed.first, 0)


def ages(
    cells: Cells, status: np.ndarray, *, about: float, as_of: float, order: Callable[[], str | None]
) -> Trapezoids:
    """The age of each row, closed and finite. `status` is settled in place to the four that a record can have."""
    age = _trapezoids(cells, TIME_COLUMNS, about)
    timeless = np.isnan(age.low)
    if timeless.any() and cells.has("installed"):
        dated = timeless & cells.names("installed").is_not_null().to_numpy()
        low, high = _from_dates(cells, dated, status, as_of, order)
        age.low, age.high = _first(age.low, low), _first(age.high, high)
        age.core = age.core and (_first(age.core[0], low), _first(age.core[1], high))
        timeless &= ~dated
    rule = "there is no time; give the age at failure, or when the unit was last seen running"
    cells.flag(timeless, [name for name in ("time", "time_min", "installed") if name in cells.frame.columns][:1], rule)

    open_ended = age.high == np.inf
    if open_ended.any():
        rule = "an open-ended time means still running; give a failure its latest possible age, or correct the status"
        cells.flag(open_ended & (status == FAILED), ["status", *TIME_COLUMNS[:3]], rule)
        status[open_ended & ((status == INTERVAL) | (status == EMPTY))] = RUNNING
        age.high = np.where(open_ended, age.core[0] if age.core else age.low, age.high)
        age.core = age.core and (age.core[0], np.minimum(age.core[1], age.high))
    if (status > SUSPECTED).any():
        left = status == LEFT
        age.low = np.where(left, 0, age.low)
        age.core = age.core and (np.where(left, 0, age.core[0]), age.core[1])
        status[left | (status == INTERVAL)] = FAILED
    return age
