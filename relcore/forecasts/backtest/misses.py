"""Which misses chance cannot explain.

A right model misses 90 % limits up to one time in ten, so a miss alone is no news. Two things are: a miss by far, and
too many misses. Each test gets half of the chance of a false alarm, and shares it out among all its uses in the run.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from scipy.special import bdtrc

from relcore.forecasts.backtest.trial import Trial, level_of
from relcore.notices import Kind, warn
from relcore.settings import Settings

# About the most often that a run gets any warning, if all its models are right.
_FALSE_ALARMS = 0.01
# Forecasts count as independent if their periods overlap by no more than this share, as calendar months may.
_OVERLAP = 0.1

_ADVICE = (
    "Chance does not explain that, so do not plan on its forecast. Look at the fit of its model and its prior, and "
    "for a change over the years or between batches, which `since` or `by` can set apart."
)


@dataclass(frozen=True)
class MissJudge:
    """Of a backtest of this many `types`, counting each group's apart."""

    settings: Settings
    types: int

    @property
    def _horizons(self) -> tuple[float, ...]:
        return self.settings.horizons or ()

    @property
    def _rare_series(self) -> float:
        return _FALSE_ALARMS / 2 / (self.types * len(self._horizons))

    @property
    def rare_miss(self) -> float:
        return self._rare_series / len(self.settings.backtest)

    def warn_of_misses(self, subject: str, trials: Sequence[Trial]) -> None:
        """Once at most. The `trials` are in the order of their dates."""
        suspects = [
            (trial, horizon) for horizon in range(len(self._horizons)) for trial in self._unexplained(trials, horizon)
        ]
        if not suspects:
            return
        worst, horizon = max(suspects, key=lambda suspect: _excess(*suspect))
        misses = sum(not trial.inside[0, horizon] for trial in trials)
        lower, upper = (limit[0, horizon] for limit in worst.forecast.limits)
        text = (
            f"in the backtest, its forecast for the horizon {self._horizons[horizon]:g} missed on {misses} of "
            f"{len(trials)} dates. After {worst.date} it had {worst.observed.failures[horizon]:,} failures, against "
            f"limits of {lower:,.0f} to {upper:,.0f}. {_ADVICE}"
        )
        warn(Kind.MISS, subject, text)

    def _unexplained(self, trials: Sequence[Trial], horizon: int) -> list[Trial]:
        apart = _apart(trials, horizon)
        misses = sum(trial.missed[horizon] for trial in apart)
        too_many = misses and bdtrc(misses - 1, len(apart), 1 - level_of(self.settings)) < self._rare_series
        return [trial for trial in trials if (trial.missed if too_many else trial.by_far)[horizon]]


def _apart(trials: Sequence[Trial], horizon: int) -> list[Trial]:
    """Those whose periods follow one another. Periods that overlap share their failures, and miss together."""
    kept: list[Trial] = []
    for trial in trials:
        if not kept or (trial.date - kept[-1].date).days >= (1 - _OVERLAP) * kept[-1].days[horizon]:
            kept.append(trial)
    return kept


def _excess(trial: Trial, horizon: int) -> float:
    """How far outside the limits the count fell, in their widths."""
    lower, upper = (limit[0, horizon] for limit in trial.forecast.limits)
    failures = trial.observed.failures[horizon]
    return float(max(lower - failures, failures - upper) / (upper - lower + 1))
