"""`since` applied to a batch of plain records: which lives are left out, and at what age the others enter."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from relcore.arrays import Bools, Floats
from relcore.records.cells.batch import Cells
from relcore.records.cells.date_order import DateOrder
from relcore.records.cells.dates import Spans
from relcore.records.cells.status import FAILED, RUNNING, SUSPECTED, Statuses
from relcore.records.lives.entries import LEFT_OUT, MAY_BE_LEFT_OUT, Entries, entering_no_sooner, with_tag
from relcore.records.lives.placeholders import check_install_dates, is_epoch
from relcore.records.lives.times.ages import RowAges
from relcore.records.lives.times.dated import no_later_than, read_dates
from relcore.records.lives.times.scale import AgeScale
from relcore.records.lives.times.since import ended_before, entries_in_days, may_have_ended_before
from relcore.records.lives.times.trapezoids import Trapezoids
from relcore.records.source import DATE_COLUMNS

_IN_PROPORTION = "it was installed before `since`, so it enters late, at the same share of its time as of its days"
_NO_START = "its age on the day of `since` may be anything up to its time. Give `installed` or `entry` to narrow that"
_NO_END = (
    "it was installed before `since`, and its age on that day may be anything up to its time. Give `entry`, or else "
    "`ended` or, for running units, `as_of`"
)
_UNDATED = "it has no dates, so `since` was not applied and it counts as watched from new. Give `installed` or `entry`"
_EITHER_SIDE = "it may have failed before `since` or after, so it counts as a suspected failure"


@dataclass(frozen=True)
class RecordedSince:
    """The days are day numbers, and `as_of` is NaN if there is none."""

    since: float
    as_of: float
    order: DateOrder

    def applied(
        self, lives: pl.DataFrame, cells: Cells, ages: RowAges, scale: AgeScale, found_failed: Bools
    ) -> pl.DataFrame:
        """`lives` has a row for each of `cells`. Those that were `found_failed` did so at any time up to their end."""
        if not set(DATE_COLUMNS) & set(cells.frame.columns):
            return lives
        status = lives["status"].to_numpy()
        timed = ~ages.from_dates
        installed = read_dates(cells, "installed", timed, self.order)
        check_install_dates(cells, installed, timed)
        ended = self._ends(cells, timed, installed, status)
        left_out = ended_before(ended, self.since)

        untold = _with_untold_entry(cells, timed & ~left_out, installed, ended, self.since)
        entries = self._timed_entries(ages.age, installed, ended, untold, found_failed)
        cells.doubt(
            timed & ~left_out & (installed.first < self.since) & ~np.isnan(ended.last), ["installed"], _IN_PROPORTION
        )
        if ages.from_dates.any() and cells.has("installed"):
            days, per_day = entries_in_days(installed, self.since), scale.per_day(ages.from_dates)
            dated = Entries(days.low * per_day, days.high * per_day, days.slides)
            entries = Entries._make(np.where(timed, *pair) for pair in zip(entries, dated, strict=True))
        entries.low[left_out] = entries.high[left_out] = np.nan

        has_no_day = (found_failed & (entries.high > 0)) | (untold & np.isnan(ended.last))
        either_side = np.isin(status, (FAILED, SUSPECTED)) & (may_have_ended_before(ended, self.since) | has_no_day)
        cells.doubt(either_side, ["status", *DATE_COLUMNS], _EITHER_SIDE)
        lives = with_tag(with_tag(lives, LEFT_OUT, left_out), MAY_BE_LEFT_OUT, either_side)
        return entering_no_sooner(lives, entries)

    def _ends(self, cells: Cells, timed: Bools, installed: Spans, status: Statuses) -> Spans:
        """The day to which each row's age runs: its end, or else its report, or else `as_of` if it is running."""
        ended, reported = (read_dates(cells, name, timed, self.order) for name in ("ended", "reported_at"))
        stands_for_none = is_epoch(ended.first) & ~(ended.last >= installed.first)
        has_end = ~np.isnan(ended.first) & ~stands_for_none
        otherwise = np.where(status == RUNNING, self.as_of, np.nan)

        def day(of_end: Floats, of_report: Floats) -> Floats:
            unended = np.where(np.isnan(of_report), otherwise, of_report)
            return np.where(has_end, no_later_than(self.as_of, of_end), unended)

        first, last = day(ended.first, reported.first), day(ended.last, reported.last)
        is_backwards = np.floor(last) < np.floor(installed.first)
        cells.flag(timed & is_backwards, DATE_COLUMNS, "it ended, or was reported, before it was installed")
        return Spans(first, last, ended.unreadable)

    def _timed_entries(
        self, age: Trapezoids, installed: Spans, ended: Spans, untold: Bools, found_failed: Bools
    ) -> Entries:
        """If a unit was used evenly, its age on the day was the same share of its time as of its days."""
        least = np.where(untold, 0, _share_before(self.since, installed.last, ended.last))
        most = np.where(untold, 1, _share_before(self.since, installed.first, ended.first))
        # The end of a unit that was found failed is the day of the finding, when its age was the whole of its time.
        youngest = np.where(found_failed, age.high, age.low)
        # A fuzzy age narrows from cut to cut, and its entry does not.
        is_interval = True if age.core is None else (age.core.low == age.low) & (age.core.high == age.high)
        return Entries(youngest * least, age.high * most, slides=(least == most) & is_interval)


def _share_before(day: float, start: Floats, end: Floats) -> Floats:
    """The share of each life that lies before the day. It is NaN where a missing date leaves that open."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(start >= day, 0, (day - start) / (np.maximum(end, day) - start))


def _with_untold_entry(cells: Cells, timed: Bools, installed: Spans, ended: Spans, since: float) -> Bools:
    """The `timed` rows with one date of the two that their age on the day needs, and no `entry` to stand in for it."""
    asking = timed & cells.names("entry").is_null().to_numpy()
    has_start, has_end = ~np.isnan(installed.first), ~np.isnan(ended.last)
    no_end = asking & (installed.first < since) & ~has_end
    cells.doubt(no_end, ["installed"], _NO_END)
    if {"unit", "reported_at"} <= set(cells.frame.columns):
        return no_end  # A unit's other reports tell its age on the day.
    has_own_end = has_end & (cells.names("ended").is_not_null() | cells.names("reported_at").is_not_null()).to_numpy()
    no_start = asking & ~has_start & has_own_end
    cells.doubt(no_start, DATE_COLUMNS, _NO_START)
    cells.doubt(asking & ~has_start & ~has_own_end, DATE_COLUMNS, _UNDATED)
    return no_end | no_start
