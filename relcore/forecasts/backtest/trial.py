"""One type's forecast from one past date, and how it turned out."""

import datetime
from dataclasses import dataclass

import numpy as np

from relcore.arrays import Bools, Floats
from relcore.bounds.bands import Band
from relcore.forecasts.backtest.sequel import Happened, Sequel
from relcore.forecasts.bounds import FailureCounts, Forecast
from relcore.models.base import Posterior
from relcore.settings import USUAL_LEVEL, Settings

# A count this near to its limits tells nothing against the model. A vast fleet's limits are narrower than the error
# of taking whole days for ages, or of not knowing when a unit that failed would have been removed.
_TOO_SMALL_TO_MATTER = 0.02


@dataclass(frozen=True)
class Trial:
    """By horizon: its length in `days`, whether it `missed` the limits, and whether it missed them `by_far`.

    A miss is one in the widest cut, under every reading of what was observed, and by enough to matter.
    """

    date: datetime.date
    running: int
    forecast: FailureCounts
    observed: Happened
    days: Floats
    missed: Bools
    by_far: Bools

    @property
    def inside(self) -> Bools:
        """As [cut, horizon]."""
        limits, failures = self.forecast.limits, self.observed.failures
        return (limits.lower <= failures) & (failures <= limits.upper)

    @property
    def is_unclear(self) -> bool:
        """Whether a count is outside the limits in some readings only."""
        failures = self.observed.failures
        as_counted = Happened(failures, fewest=failures, most=failures)
        return bool((_outside(as_counted, self.forecast.limits) & ~self.missed).any())


def level_of(settings: Settings) -> float:
    return settings.credible or USUAL_LEVEL


def tried(date: datetime.date, posterior: Posterior, sequel: Sequel, settings: Settings, *, rare: float) -> Trial:
    """A miss is by far if a right model would give one as wide with no more than the chance `rare`."""
    horizons, alphas = np.array(settings.horizons), settings.alphas
    running, observed = [sequel.running()] * len(alphas), sequel.observed()
    forecast = Forecast(posterior, running, horizons, alphas, level_of(settings)).failures()
    missed = by_far = _outside(observed, forecast.limits)
    if missed.any():
        far_limits = Forecast(posterior, running[:1], horizons, alphas[:1], 1 - rare).failures().limits
        by_far = missed & _outside(observed, far_limits)
    return Trial(date, sequel.units, forecast, observed, sequel.days, missed, by_far)


def _outside(observed: Happened, limits: Band) -> Bools:
    lowest, highest = limits.lower[0] * (1 - _TOO_SMALL_TO_MATTER), limits.upper[0] * (1 + _TOO_SMALL_TO_MATTER)
    return (observed.most < lowest) | (observed.fewest > highest)
