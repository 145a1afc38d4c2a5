"""Ages in days, from the dates on which units were installed and ended.

A date may be known only to the month or the year, so each is a span of days, and each age an interval. Dates are
compared by their whole days, because one may have a time of day and the other none.
"""

import numpy as np

from relcore.arrays import Bools, Floats
from relcore.records.cells import dates
from relcore.records.cells.batch import Cells
from relcore.records.cells.date_order import DateOrder
from relcore.records.cells.status import FAILED, LEFT, REMOVED, RUNNING, SUSPECTED, UNKNOWN, Statuses

_BOTH_DATES = ["installed", "ended"]


def read_dates(cells: Cells, name: str, used: Bools, order: DateOrder) -> dates.Spans:
    """A column of dates, with unreadable cells flagged in the rows that use it."""
    if not cells.has(name):
        nothing = cells.number(name)
        return dates.Spans(nothing, nothing, unreadable=np.zeros(len(used), bool))
    spans = dates.parse(cells.frame[name], order.settle())
    rule = "write a date between 1800 and 2199 as 2023-05-17, 2023-05, 2023-Q2 or 2023"
    cells.flag(spans.unreadable & used, [name], rule)
    return spans


def ages_from_dates(
    cells: Cells, used: Bools, status: Statuses, *, as_of: float, order: DateOrder
) -> tuple[Floats, Floats]:
    """The least and greatest age of the `used` rows. Those that had not ended by `as_of` become running, in place.

    `as_of` is a day number, or NaN if there is none.
    """
    installed = read_dates(cells, "installed", used, order)
    ended = read_dates(cells, "ended", used, order)
    install_day = np.floor(installed.first)
    cells.flag(used & (np.floor(ended.last) < install_day), _BOTH_DATES, "it ended before it was installed")
    cells.flag(used & (install_day > as_of), ["installed"], "it was installed after `as_of`")

    unended = used & np.isnan(ended.first)
    has_stopped = np.isin(status, (FAILED, REMOVED, SUSPECTED, LEFT))
    cells.flag(unended & has_stopped, ["status", *_BOTH_DATES], "a unit that is not running needs its end date")
    # A snapshot vouches for a unit only up to the day of the report.
    reported = read_dates(cells, "reported_at", unended, order)
    earliest_end = np.where(unended, np.fmin(reported.first, as_of), _no_later_than(as_of, ended.first))
    latest_end = np.where(unended, np.fmin(reported.last, as_of), _no_later_than(as_of, ended.last))
    rule = "it has no end date; set `as_of` to the day when observation ends"
    cells.flag(unended & np.isnan(earliest_end), _BOTH_DATES, rule)
    cells.flag(used & (np.floor(latest_end) < install_day), _BOTH_DATES, "it was reported before it was installed")

    ended_later = used & (np.floor(ended.first) > as_of)
    status[(unended | ended_later) & (status != UNKNOWN)] = RUNNING
    return np.maximum(earliest_end - installed.last, 0), np.maximum(latest_end - installed.first, 0)


def _no_later_than(as_of: float, days: Floats) -> Floats:
    """`days`, with those after `as_of` brought back to it. A time on that very day is kept."""
    return np.where(np.floor(days) > as_of, as_of, days)
