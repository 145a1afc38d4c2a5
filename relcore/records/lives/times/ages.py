"""Each unit's age, from times or dates, as a trapezoid."""

from typing import NamedTuple

import numpy as np

from relcore.arrays import Bools
from relcore.records.cells.batch import Cells
from relcore.records.cells.date_order import DateOrder
from relcore.records.cells.status import EMPTY, FAILED, INTERVAL, LEFT, RECORD_STATUSES, RUNNING, Statuses
from relcore.records.lives.times.dated import ages_from_dates, apply_as_of
from relcore.records.lives.times.scale import AgeScale
from relcore.records.lives.times.trapezoids import CoreEnds, TrapezoidColumns, Trapezoids, read_trapezoids

_TIME = TrapezoidColumns(peak="time", low="time_min", high="time_max", core=("core_min", "core_max"))


class RowAges(NamedTuple):
    """Each row's age, and the density of those that come from vague dates, if there are any."""

    age: Trapezoids
    density: Trapezoids | None
    from_dates: Bools  # The rows that have no time of their own.


def read_ages(
    cells: Cells, scale: AgeScale, status: Statuses, *, about: float, as_of: float, order: DateOrder
) -> RowAges:
    """The age of each row, closed and finite. `status` is settled in place to the four that a record can have."""
    age = read_trapezoids(cells, scale, _TIME, about)
    timeless = np.isnan(age.low)
    timed = ~timeless
    density = None
    if timeless.any() and cells.has("installed"):
        dated = timeless & cells.names("installed").is_not_null().to_numpy()
        low, high, density = ages_from_dates(cells, dated, status, as_of=as_of, order=order)
        per_day = scale.per_day(dated)
        age.fill_gaps(low * per_day, high * per_day)
        if density is not None:
            density.multiply(per_day, per_day)
        timeless &= ~dated
    _flag_timeless(cells, timeless)
    _close_open_ends(cells, age, status)
    _settle_censored_failures(age, status)
    if not np.isnan(as_of):
        apply_as_of(cells, timed, age, status, as_of=as_of, order=order)
    return RowAges(age, density, from_dates=~timed)


def _flag_timeless(cells: Cells, timeless: Bools) -> None:
    """The fault names the first column in which the table could have given an age."""
    present = [name for name in ("time", "time_min", "time_max", "installed") if name in cells.frame.columns]
    rule = "there is no time; give the age at failure, or when the unit was last seen running"
    cells.flag(timeless, present[:1], rule)


def _close_open_ends(cells: Cells, age: Trapezoids, status: Statuses) -> None:
    """A time such as ">950" is that of a unit that was last seen running at 950."""
    open_ended = age.high == np.inf
    if not open_ended.any():
        return
    rule = "an open-ended time means still running; give a failure its latest possible age, or correct the status"
    cells.flag(open_ended & (status == FAILED), ["status", _TIME.peak, _TIME.low, _TIME.high], rule)
    status[open_ended & ((status == INTERVAL) | (status == EMPTY))] = RUNNING
    if age.core is None:
        age.high = np.where(open_ended, age.low, age.high)
    else:
        age.high = np.where(open_ended, age.core.low, age.high)
        age.core = CoreEnds(age.core.low, np.minimum(age.core.high, age.high))


def _settle_censored_failures(age: Trapezoids, status: Statuses) -> None:
    """Left- and interval-censored rows are failures, and a left-censored one may have failed at any age from 0."""
    if (status < RECORD_STATUSES).all():
        return
    is_left = status == LEFT
    age.low = np.where(is_left, 0, age.low)
    if age.core is not None:
        age.core = CoreEnds(np.where(is_left, 0, age.core.low), age.core.high)
    status[is_left | (status == INTERVAL)] = FAILED
