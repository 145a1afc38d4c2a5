"""Credible limits for the median and the B10 life.

Every drawn curve falls with time, so a B10 life is at most t just when the reliability at t is at most 0.9. A quantile
of that life is therefore the time at which the same quantile of the reliability crosses 0.9, and likewise for 0.5.

Each time on a credible curve costs a simulation. So the crossings are sought on a *rough* curve, from a small sample.
One large sample at each crossing then says how far off the rough curve is there, and the search is made again for a
reliability that allows for it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relcore.arrays import Floats
from relcore.bounds.bands import BandFinder, evaluator_for, sides
from relcore.bounds.credible.limits import credible_limits
from relcore.bounds.lives.life import AT_MEDIAN_AND_B10, LifeBounds, nested_lives, typical_life
from relcore.models.base import Case, Posteriors
from relcore.structures.evaluators import Evaluator
from relcore.structures.structure import Structure

_TARGETS = np.array(AT_MEDIAN_AND_B10)
# Standard errors of a quarter of a percent in the cumulative hazard, and so in the life at a constant rate.
_STANDARD_ERRORS = 0.0025 * -_TARGETS * np.log(_TARGETS)
# Powers of 10 around the typical life. The far ones are tried only if the near ones do not hold both crossings.
_NEAR_DECADES = np.arange(-2.0, 2.0)
_FAR_DECADES = np.array([-30.0, -12.0, -5.0, 3.0, 12.0, 60.0])
# A span that holds a crossing is cut into this many parts a round, until its ends are within this ratio.
_PARTS = 3
_CLOSE_ENOUGH = 1.002


class LifeQuantiles(NamedTuple):
    """NaN stands where the curve cannot tell."""

    median: float = np.nan
    b10: float = np.nan


class LifeLimits(NamedTuple):
    """For one cut. `notes` say why a figure is infinite or missing."""

    lower: LifeQuantiles = LifeQuantiles()
    upper: LifeQuantiles = LifeQuantiles()
    notes: Sequence[str] = ()


def life_limits(
    structure: Structure, posteriors: Posteriors, alphas: Sequence[float], level: float, bounds: Sequence[LifeBounds]
) -> list[LifeLimits]:
    """For each cut. Where no parameter is uncertain, the limits are the `bounds`."""
    evaluator = evaluator_for(structure, posteriors)
    if all(posteriors[name].certain for name in evaluator.sizes):
        return [
            LifeLimits(LifeQuantiles(low.median, low.b10), LifeQuantiles(high.median, high.b10))
            for low, high, _ in bounds
        ]

    latest: dict[bool, _CredibleCrossings] = {}  # Of each side.
    found = []
    for case in sides(alphas):
        if case.upper not in latest or not latest[case.upper].serves(case, evaluator):
            latest[case.upper] = _CredibleCrossings(structure, posteriors, case, level)
        found.append(latest[case.upper])
    lower, upper = nested_lives(np.array([each.lives for each in found]))
    notes = [low.notes + high.notes for low, high in zip(found[0::2], found[1::2], strict=True)]
    return [
        LifeLimits(LifeQuantiles(*lower[cut]), LifeQuantiles(*upper[cut]), notes[cut]) for cut in range(len(alphas))
    ]


class _CredibleCrossings:
    """Where one case's credible curve falls to each of the targets: its `lives`, and `notes` on them."""

    def __init__(self, structure: Structure, posteriors: Posteriors, case: Case, level: float) -> None:
        self._structure = structure
        self._posteriors = posteriors
        self._case = case
        self._level = level
        self._typical_life = typical_life(posteriors)
        # The rough curve, at every time that has been tried.
        self._rough: dict[float, float] = {}

        self.lives = self._corrected(self._search(_TARGETS))
        self.notes = []
        if np.isinf(self.lives).any():
            side = "upper" if case.upper else "lower"
            self.notes.append(f"the {side} credible curve never falls below {min(self._rough.values()):.3g}")
            if not case.upper:
                # The model stops there, which is no proof that units last for ever.
                self.lives[np.isinf(self.lives)] = np.nan

    def serves(self, case: Case, evaluator: Evaluator) -> bool:
        """Whether another case has the same posteriors at all the times tried, and so would have the same search."""
        finder = BandFinder(np.array(sorted(self._rough)), [self._case, case])
        return bool(finder.first_alike(evaluator, self._posteriors)[1] == 0)

    def _curve(self, times: Floats, standard_error: float) -> Floats:
        limits = credible_limits(self._structure, self._posteriors, times, self._case, self._level, standard_error)
        return limits.upper if self._case.upper else limits.lower

    def _try(self, times: Floats) -> None:
        new = sorted(set(times.tolist()) - self._rough.keys())
        if new:
            self._rough.update(zip(new, self._curve(np.array(new), np.inf).tolist(), strict=True))

    def _spans(self, targets: Floats) -> tuple[Floats, Floats]:
        """For each target, the times tried just before and after the curve reaches it, with 0 or infinity for none."""
        times = sorted(self._rough)
        # The pilot may choose another prior at another time, which can make the curve rise by a hair.
        falling = np.minimum.accumulate([self._rough[time] for time in times])
        still_above = (falling > targets[:, None]).sum(axis=1)
        ends = np.array([0, *times, np.inf])
        return ends[still_above], ends[still_above + 1]

    def _search(self, targets: Floats) -> Floats:
        """The first time at which the rough curve is down to each target."""
        for decades in (_NEAR_DECADES, _FAR_DECADES):
            self._try(self._typical_life * 10**decades)
            before, after = self._spans(targets)
            is_held = (before > 0) & (after < np.inf)
            if is_held.all():
                break
        while (is_wide := is_held & (after > before * _CLOSE_ENOUGH)).any():
            self._try(np.geomspace(before[is_wide], after[is_wide], _PARTS + 1)[1:-1].ravel())
            before, after = self._spans(targets)
        return np.where(before > 0, after, 0.0)

    def _corrected(self, lives: Floats) -> Floats:
        targets = _TARGETS.copy()
        for index in np.flatnonzero((lives > 0) & (lives < np.inf)):
            [exact] = self._curve(lives[[index]], _STANDARD_ERRORS[index])
            targets[index] += self._rough[lives[index]] - exact
        return self._search(targets)
