"""When each life began and ended, which is kept only if the records are to be wound back to past days.

The `CALENDAR` columns are day numbers, but for `per_day`. A life began between `began_first` and `began_last`, and
ended, or was last seen running, between `first` and `last`. The records tell of it from the day `known`. Its age grows
by `per_day` each day, before any rate of use. `known` is NaN where the dates do not give the life's age on every day.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from relcore.arrays import Bools, Floats
from relcore.errors import InputError
from relcore.records.cells import units
from relcore.records.cells.batch import Cells
from relcore.records.cells.date_order import DateOrder
from relcore.records.cells.dates import Spans
from relcore.records.cells.status import RUNNING
from relcore.records.lives.entries import LEFT_OUT, MAY_BE_LEFT_OUT, tagged
from relcore.records.lives.placeholders import is_epoch
from relcore.records.lives.sample import SAMPLE_COLUMNS, key_columns
from relcore.records.lives.times.dated import no_later_than, read_dates
from relcore.records.source import DATE_COLUMNS, MODE

CALENDAR = ("began_first", "began_last", "first", "last", "known", "per_day")
# A `time` this near to the days between its dates is those days. Some people count both the first and the last.
_DAYS_APART = 1.001


@dataclass(frozen=True)
class Calendar:
    """How the dates of plain records are read. `as_of` is a day number, or NaN."""

    as_of: float
    time_unit: str | None
    order: DateOrder

    def applied(
        self, lives: pl.DataFrame, cells: Cells, *, from_dates: Bools, found_failed: Bools, has_rate: Bools
    ) -> pl.DataFrame:
        """`lives` has a row for each of `cells`. Those that were `found_failed` did so on any day up to their end."""
        if not cells.has("installed") or not self._has_order():
            return lives
        unchecked = np.zeros(lives.height, bool)
        began, ended, reported = (read_dates(cells, name, unchecked, self.order) for name in DATE_COLUMNS)
        first, last = self._ends(began, ended, reported, is_running=lives["status"].to_numpy() == RUNNING)
        # A rate of use is per day, so its rows keep their days.
        per_day = np.where(has_rate, 1.0, units.factor("days", units.spelt(self.time_unit or "days")) or np.nan)

        # Any other `time`, such as hours of use, could be wound back only by its share of days that were yet to come.
        least, greatest = np.where(found_failed, 0, np.maximum(first - began.last, 0)), last - began.first
        low, high = lives["low"].to_numpy() / per_day, lives["high"].to_numpy() / per_day
        counts_days = from_dates | (np.maximum(abs(low - least), abs(high - greatest)) <= _DAYS_APART)
        return lives.with_columns(
            began_first=began.first,
            began_last=began.last,
            first=np.where(found_failed, began.first, first),
            last=last,
            known=np.where(counts_days, began.last, np.nan),
            per_day=per_day,
        )

    def _has_order(self) -> bool:
        """Rows with a `time` have their ages even if day and month cannot be told apart."""
        try:
            self.order.settle()
        except InputError:
            return False
        return True

    def _ends(self, began: Spans, ended: Spans, reported: Spans, *, is_running: Bools) -> tuple[Floats, Floats]:
        """The first and last day of each row's end, or else of its report or `as_of`, if it is running."""
        has_end = ~np.isnan(ended.first) & ~(is_epoch(ended.first) & (ended.last < began.first))

        def day(of_end: Floats, of_report: Floats) -> Floats:
            unended = np.where(is_running, np.fmin(of_report, self.as_of), np.nan)
            return np.where(has_end, no_later_than(self.as_of, of_end), unended)

        return day(ended.first, reported.first), day(ended.last, reported.last)


def dated_lives(lives: pl.DataFrame) -> pl.DataFrame:
    """Those that the models see and that can be wound back, with no more columns than that takes."""
    if "known" not in lives.columns:
        return pl.DataFrame()
    wanted = [name for name in (*SAMPLE_COLUMNS, MODE, MAY_BE_LEFT_OUT, *CALENDAR) if name in lives.columns]
    kept = lives.filter(pl.col("known").is_not_nan(), ~tagged(lives, LEFT_OUT))
    return kept.select(pl.col(key_columns(lives)).cast(pl.String), *wanted)
