"""What became of the units that were running on a past day."""

from typing import NamedTuple

import numpy as np
import polars as pl

from relcore.arrays import Bools, Floats, Ints
from relcore.forecasts.running import Running
from relcore.records.cells.status import FAILED, RUNNING, SUSPECTED
from relcore.records.lives.sample import Sample
from relcore.records.lives.times.wound_back import OUTCOME
from relcore.records.modes import UNSTATED, stated_modes

# A failure on a horizon's last day is within it, whatever the rounding of days into another unit.
_ROUNDING = 1e-9


class Happened(NamedTuple):
    """Failures by horizon. Vague dates and suspected failures leave the truth anywhere from `fewest` to `most`."""

    failures: Ints
    fewest: Ints
    most: Ints


class OneMode(NamedTuple):
    """A type's `modes`, and the `place` among them of the one whose failures are counted."""

    modes: tuple[str, ...]
    place: int


class Sequel:
    """`lives` were wound back to `day`, and the records go on to the day `end`. `horizons` rise."""

    def __init__(
        self, lives: pl.DataFrame, day: float, end: float, horizons: Floats, mode: OneMode | None = None
    ) -> None:
        running = lives.filter(pl.col("status") == RUNNING)
        self._sample, self._horizons = Sample(running), horizons
        self._outcome = running[OUTCOME].to_numpy()
        # Whether a unit's failure would be one of those counted. One of no stated mode may be.
        self._counts = self._may_count = np.ones(running.height, bool)
        if mode and len(mode.modes) > 1:
            stated = stated_modes(running, mode.modes)
            self._counts, self._may_count = stated == mode.place, np.isin(stated, (mode.place, UNSTATED))
        # Operating time in a day.
        self._pace = running["per_day"].to_numpy()
        if "usage_low" in running.columns:
            self._pace = self._pace * running["usage_low"].fill_null(1).to_numpy()
        self._may_have_ended = np.floor(running["first"].to_numpy()) <= day
        self._soonest, self._latest = ((running[name].to_numpy() - day) * self._pace for name in ("first", "last"))
        # A failure does not end the watch: to forecast a unit only up to its own failure would tell the forecast of it.
        self._until = np.where(self._outcome == FAILED, (end - day) * self._pace, self._latest)

    @property
    def units(self) -> int:
        return round(self._sample.count.sum())

    @property
    def days(self) -> Floats:
        """How long each horizon takes a typical unit."""
        in_use = self._pace[self._pace > 0]
        return self._horizons / (np.median(in_use) if in_use.size else 1)

    def running(self) -> Running:
        """The units that were watched for any time after the day. Ages from dates are the same in every cut."""
        ages = self._sample.with_date_densities().cut(0)
        until = np.where(self._until < self._horizons[-1], self._until, np.inf)
        units = pl.DataFrame({"least": ages.low, "greatest": ages.high, "units": self._sample.count, "until": until})
        watched = units.filter(self._until > 0, pl.col("units") > 0)
        classes = watched.group_by("least", "greatest", "until").sum().sort(pl.all())
        return Running(*(classes[name].to_numpy() for name in Running._fields))

    def observed(self) -> Happened:
        failed = (self._outcome == FAILED) & (self._until > 0)
        return Happened(
            failures=self._within(self._latest, failed & self._counts),
            fewest=self._within(self._latest, failed & self._counts & ~self._may_have_ended),
            most=self._within(self._soonest, (failed | (self._outcome == SUSPECTED)) & self._may_count),
        )

    def _within(self, times: Floats, rows: Bools) -> Ints:
        """The units of these rows whose time lies within each horizon."""
        first_horizon = np.searchsorted(self._horizons * (1 + _ROUNDING), times[rows])
        units = np.bincount(first_horizon, self._sample.count[rows], minlength=len(self._horizons) + 1)
        return units.cumsum()[:-1].round().astype(np.int64)
