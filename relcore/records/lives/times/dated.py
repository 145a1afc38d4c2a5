"""Ages in days, from the dates on which units were installed and ended.

A date may be known only to the month or the year, so each is a span of days, and each age an interval. Dates are
compared by their whole days, because one may have a time of day and the other none.
"""

import datetime
from typing import NamedTuple

import numpy as np
import polars as pl

from relcore.arrays import Bools, Floats
from relcore.errors import InputError
from relcore.records.cells import dates
from relcore.records.cells.batch import Cells
from relcore.records.cells.date_order import DateOrder
from relcore.records.cells.status import FAILED, LEFT, REMOVED, RUNNING, SUSPECTED, UNKNOWN, Statuses
from relcore.records.lives.placeholders import check_install_dates, is_epoch
from relcore.records.lives.times.trapezoids import CoreEnds, Trapezoids
from relcore.records.source import DATE_COLUMNS

_BOTH_DATES = ["installed", "ended"]
# Day numbers stand for the middle of a day, so a month reaches this far beyond its first and its last.
_HALF_A_DAY = 0.5


class DatedAges(NamedTuple):
    """The least and greatest age of each row, and the density of those with a vague date, if there are any."""

    low: Floats
    high: Floats
    density: Trapezoids | None

    def columns(self, per_day: Floats | float) -> list[pl.Series]:
        """As canonical records have them, for ages that grow by `per_day` each day."""
        days = {"low": self.low, "high": self.high}
        if self.density is not None:
            days |= {f"dated_{corner}": values for corner, values in self.density.corners().items()}
        return [pl.Series(name, age * per_day, nan_to_null=True) for name, age in days.items()]


def read_dates(cells: Cells, name: str, used: Bools, order: DateOrder) -> dates.Spans:
    """A column of dates, with unreadable cells flagged in the rows that use it."""
    if not cells.has(name):
        nothing = cells.number(name)
        return dates.Spans(nothing, nothing, unreadable=np.zeros(len(used), bool))
    spans = dates.parse(cells.frame[name], order.settle())
    rule = "write a date that exists, between 1800 and 2199, such as 2023-05-17, 2023-05, 2023-Q2 or 2023"
    cells.flag(spans.unreadable & used, [name], rule)
    is_early = np.zeros(len(used), bool)
    for rows in cells.file_slices:
        is_early[rows] = dates.has_only_early_serials(cells.frame[name][rows], spans.last[rows])
    text = "numbers were read as a spreadsheet's days since 1900, but R and SAS count from 1970 and 1960"
    cells.doubt(is_early & used & ~np.isnan(spans.first), [name], f"{text}. Write dates as 2023-05-17 to be sure")
    return spans


def ages_from_dates(cells: Cells, used: Bools, status: Statuses, *, as_of: float, order: DateOrder) -> DatedAges:
    """The ages of the `used` rows. Those that had not ended by `as_of` become running, in place.

    `as_of` is a day number, or NaN if there is none.
    """
    installed = read_dates(cells, "installed", used, order)
    install_day = np.floor(installed.first)
    cells.flag(used & np.isnan(install_day), ["installed"], "this stands for no date; give the real one, or a `time`")
    check_install_dates(cells, installed, used)
    ended = _true_ends(cells, used, read_dates(cells, "ended", used, order), install_day, as_of)
    cells.flag(used & (np.floor(ended.last) < install_day), _BOTH_DATES, "it ended before it was installed")
    cells.flag(used & (install_day > as_of), ["installed"], "it was installed after `as_of`")

    unended = used & np.isnan(ended.first)
    has_stopped = np.isin(status, (FAILED, REMOVED, SUSPECTED, LEFT))
    cells.flag(unended & has_stopped, ["status", *_BOTH_DATES], "a unit that is not running needs its end date")
    # A snapshot vouches for a unit only up to the day of the report.
    reported = read_dates(cells, "reported_at", unended, order)
    earliest_end = np.where(unended, np.fmin(reported.first, as_of), no_later_than(as_of, ended.first))
    latest_end = np.where(unended, np.fmin(reported.last, as_of), no_later_than(as_of, ended.last))
    rule = "it has no end date; set `as_of` to the day when observation ends"
    cells.flag(unended & np.isnan(earliest_end), _BOTH_DATES, rule)
    cells.flag(used & (np.floor(latest_end) < install_day), _BOTH_DATES, "it was reported before it was installed")

    ended_later = used & (np.floor(ended.first) > as_of)
    text = (
        "it was found failed after `as_of`, and counts as running on that day, though it may have failed by then. Move "
        "`as_of`, or make the row `suspected`, with no dates and its age on that day as `time_max`"
    )
    cells.doubt(ended_later & (status == LEFT), ["status", "ended"], text)
    status[(unended | ended_later) & (status != UNKNOWN)] = RUNNING
    return ages_between(installed, dates.Spans(earliest_end, latest_end, ended.unreadable), status, used)


def ages_between(installed: dates.Spans, ended: dates.Spans, status: Statuses, used: Bools) -> DatedAges:
    """The ages in days of lives with both their dates. Only the `used` rows get a density."""
    low, high = np.maximum(ended.first - installed.last, 0), np.maximum(ended.last - installed.first, 0)
    density = _density(installed, ended, used & (low < high), found_failed=status == LEFT)
    # A failure on the day of installation is less than a day old.
    high[(high == 0) & (status != RUNNING) & (status != REMOVED)] = 1
    return DatedAges(low, high, density)


def _whole_days(spans: dates.Spans, rows: Bools) -> tuple[Floats, Floats]:
    """Where each span begins and ends, and NaN outside `rows`. A single day stays a point."""
    margin = np.where(spans.first < spans.last, _HALF_A_DAY, 0)
    margin[~rows] = np.nan
    return spans.first - margin, spans.last + margin


def _density(installed: dates.Spans, ended: dates.Spans, rows: Bools, *, found_failed: Bools) -> Trapezoids | None:
    """The density of the age in `rows`, if each date is uniform over its span.

    The difference of two uniforms is a trapezoid, whose slopes are as long as the shorter span. It is cut at 0.
    """
    if not rows.any():
        return None
    first_start, last_start = _whole_days(installed, rows)
    first_end, last_end = _whole_days(ended, rows)
    low, high = first_end - last_start, last_end - first_start
    slope = np.minimum(last_start - first_start, last_end - first_end)
    core_low, core_high = low + slope, high - slope
    # A unit that was found failed did so at any age before. The chance that it was found later than a given age falls
    # from 1 to 0 across the trapezoid, which is taken as a straight line between the middles of its slopes.
    found = rows & found_failed
    core_high[found] = (low + slope / 2)[found]
    high[found] = (high - slope / 2)[found]
    low[found] = core_low[found] = 0
    low, core_low, core_high, high = np.maximum([low, core_low, core_high, high], 0)
    return Trapezoids(low, high, CoreEnds(core_low, core_high))


def _true_ends(cells: Cells, used: Bools, ended: dates.Spans, install_day: Floats, as_of: float) -> dates.Spans:
    """Without the epochs that stand for no end. A day in the future may stand for none too, but `as_of` settles it."""
    if np.isnan(as_of):
        # Somewhere it is tomorrow already.
        is_future = np.floor(ended.first) > dates.day_number(datetime.datetime.now(datetime.UTC).date()) + 1
        text = "it lies in the future, and was taken as it stands. Set `as_of` to the day when observation ends"
        cells.doubt(used & is_future, ["ended"], text)
    is_no_end = is_epoch(ended.first) & (np.floor(ended.last) < install_day)
    first, last = np.where(is_no_end, np.nan, ended.first), np.where(is_no_end, np.nan, ended.last)
    return dates.Spans(first, last, ended.unreadable)


def apply_as_of(
    cells: Cells, used: Bools, age: Trapezoids, status: Statuses, *, as_of: float, order: DateOrder
) -> None:
    """Apply `as_of`, in place, to the `used` rows, whose ages were given as times.

    A unit that ended later was running on that day. If it was used evenly, its age then was the same share of its
    time as of its days. Dates that cannot be read are no fault here, since the row has its age without them.
    """
    if not any(_may_pass(cells, name, as_of) for name in DATE_COLUMNS):
        return
    try:
        order.settle()
    except InputError as error:
        cells.doubt(used, DATE_COLUMNS, f"`as_of` was not applied, since {error}".rstrip("."))
        return
    unchecked = np.zeros(len(used), bool)
    installed, ended, reported = (read_dates(cells, name, unchecked, order) for name in DATE_COLUMNS)
    cells.flag(used & (np.floor(installed.first) > as_of), ["installed"], "it was installed after `as_of`")
    text = "it was reported after `as_of` and has no end date, so it counts as reported. Leave out later reports"
    cells.doubt(used & np.isnan(ended.first) & (np.floor(reported.first) > as_of), ["reported_at"], text)

    is_late = used & (np.floor(ended.first) > as_of) & ~cells.bad
    has_start = is_late & ~np.isnan(installed.first)
    least, most = np.where(is_late, 0.0, 1.0), np.ones(len(used))
    earliest, latest = installed.first[has_start], np.minimum(installed.last[has_start], as_of)
    least[has_start] = (as_of - latest) / (ended.last[has_start] - latest)
    # A snapshot keeps its high end, or its age could fall below that of an earlier report.
    if not {"unit", "reported_at"} <= set(cells.frame.columns):
        most[has_start] = np.maximum(as_of - earliest, 0) / (ended.first[has_start] - earliest)
    age.multiply(least, most)
    status[is_late & (status != UNKNOWN)] = RUNNING
    text = "it ended after `as_of`, so it counts as running"
    cells.doubt(has_start, ["ended"], f"{text}, with its time cut in proportion to its days")
    cells.doubt(is_late & ~has_start, ["ended"], f"{text}, at any age up to its time. Give `installed` to narrow that")


def _may_pass(cells: Cells, name: str, as_of: float) -> bool:
    """Whether any date lies after `as_of` in either order of day and month. If none does, the order is not needed."""
    if not cells.has(name):
        return False
    column = cells.frame[name]
    if column.dtype.is_temporal():
        return bool((np.floor(dates.parse(column, None).first) > as_of).any())
    distinct = column.unique()
    return any((np.floor(dates.parse(distinct, order).first) > as_of).any() for order in ("dmy", "mdy"))


def no_later_than(as_of: float, days: Floats) -> Floats:
    """`days`, with those after `as_of` brought back to it. A time on that very day is kept."""
    return np.where(np.floor(days) > as_of, as_of, days)
