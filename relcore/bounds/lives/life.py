"""Bounds on mean, median and B10 life, from the lower and the upper curve. The study's time grid plays no part.

Each curve is first scanned over many decades around a typical life. The mean is the area under it. The median and the
B10 life are the times at which it falls to 0.5 and to 0.9.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from relcore.arrays import Bools, Floats
from relcore.bounds.bands import Band, BandFinder, by_cut, by_side, evaluator_for, sides
from relcore.bounds.lives.mean_life import Curve, mean_life
from relcore.models.base import Case, Posteriors
from relcore.structures.evaluators import Evaluator
from relcore.structures.structure import Structure

# Powers of 10 around the typical life: eight to a decade where most curves fall, and one to a decade in the tails.
DECADES = np.concatenate([np.arange(-30, -6), np.arange(-6, 4, 0.125), np.arange(4, 61)])
# The reliabilities at the median and at the B10 life.
AT_MEDIAN_AND_B10 = (0.5, 0.9)
# A crossing is closed in on by a factor of 64 a round, since many times cost little more than one, to eight digits.
_BRACKET_POINTS = 65
_CROSSING_PRECISION = 1e-8
# A crossing before this time is at 0: going on would run out of floats.
_EARLIEST = 1e-280
# A curve that keeps more than this share of its value over the last decade has levelled off.
_LEVELLED = 0.5


class Life(NamedTuple):
    """NaN stands where the curve cannot tell."""

    mean: float
    median: float
    b10: float


class LifeBounds(NamedTuple):
    """For one cut. `notes` say why a figure is infinite or missing."""

    lower: Life
    upper: Life
    notes: list[str]


def life_bounds(structure: Structure, posteriors: Posteriors, alphas: Sequence[float]) -> list[LifeBounds]:
    evaluator = evaluator_for(structure, posteriors)
    floor = max(posterior.tail_floor for posterior in posteriors.values())
    times = np.concatenate([[0], typical_life(posteriors) * 10.0**DECADES])

    lives = []
    notes: list[list[str]] = []
    for alpha in alphas:
        notes.append([])
        for case in sides([alpha]):
            life, remarks = _life(partial(_reliability, evaluator, posteriors, case), times, floor, upper=case.upper)
            lives.append(life)
            notes[-1] += remarks

    lower, upper = nested_lives(np.array(lives))
    return [LifeBounds(Life(*lower[cut]), Life(*upper[cut]), notes[cut]) for cut in range(len(alphas))]


def nested_lives(by_case: Floats) -> Band:
    """As `by_cut`. That spreads a NaN to its neighbours, which here keep their own figures."""
    own, nested = by_side(by_case), by_cut(by_case)
    lower = np.where(np.isnan(nested.lower), own.lower, nested.lower)
    upper = np.where(np.isnan(nested.upper), own.upper, nested.upper)
    return Band(lower, upper)


def typical_life(posteriors: Posteriors) -> float:
    """That of the shortest-lived type."""
    return min((posterior.typical_life for posterior in posteriors.values() if posterior.typical_life), default=1.0)


def _reliability(evaluator: Evaluator, posteriors: Posteriors, case: Case, times: Floats) -> Floats:
    distinct, places = np.unique(times, return_inverse=True)
    return BandFinder(distinct, [case]).band(evaluator, posteriors).works[0, places]


def _life(curve: Curve, times: Floats, floor: float, *, upper: bool) -> tuple[Life, list[str]]:
    """The figures of one curve, and notes on those that are infinite or missing. The first of `times` is 0."""
    values = curve(times)
    crossings = _Crossings(curve, times, values, AT_MEDIAN_AND_B10)
    mean = mean_life(crossings.narrowing_curve, times[1:], values[1:], floor)
    life = Life(mean, *crossings.found())
    side = "upper" if upper else "lower"
    notes = []
    if np.isnan(life.mean):
        notes.append(f"the {side} mean rests on parameter values that the records all but rule out")
    if not np.isinf(life).any():
        return life, notes
    if values[-1] > _LEVELLED * values[-2]:
        notes.append(f"the {side} curve never falls below {values[-1]:.3g}")
        if not upper:
            # A lower curve that levels off does so because the model stops there, not because units last for ever.
            life = Life(*np.where(np.isinf(life), np.nan, life))
    else:
        notes.append(f"the {side} curve falls too slowly to have a finite mean")
    return life, notes


class _Bracket(NamedTuple):
    """The curve is above `level` at `start`, and down to it at `stop`."""

    level: float
    start: float
    stop: float

    @classmethod
    def among(cls, level: float, times: Floats, reached: Bools) -> "_Bracket":
        first = int(reached.argmax())
        if not reached[first]:
            return cls(level, np.inf, np.inf)
        return cls(level, float(times[max(first - 1, 0)]), float(times[first]))

    @property
    def is_open(self) -> bool:
        return self.stop > _EARLIEST and self.start < self.stop * (1 - _CROSSING_PRECISION)

    @property
    def points(self) -> Floats:
        return np.linspace(self.start, self.stop, _BRACKET_POINTS)

    def narrowed(self, inside: Floats) -> "_Bracket":
        """From the curve at the points between the two ends."""
        return self.among(self.level, self.points, np.concatenate([[False], inside <= self.level, [True]]))


class _Crossings:
    """The first times at which a curve is down to some levels. The spans that hold them are scanned ever more finely.

    Each call of the curve has a large fixed cost, so the scans go along with the calls that others make.
    """

    def __init__(self, curve: Curve, times: Floats, values: Floats, levels: Sequence[float]) -> None:
        self._curve = curve
        self._brackets = [_Bracket.among(level, times, values <= level) for level in levels]

    def narrowing_curve(self, times: Floats) -> Floats:
        """The curve at these times. Each open bracket is narrowed as well."""
        still_open = [index for index, bracket in enumerate(self._brackets) if bracket.is_open]
        values = self._curve(np.concatenate([times, *(self._brackets[index].points[1:-1] for index in still_open)]))
        for index, inside in zip(still_open, values[len(times) :].reshape(-1, _BRACKET_POINTS - 2), strict=True):
            self._brackets[index] = self._brackets[index].narrowed(inside)
        return values[: len(times)]

    def found(self) -> list[float]:
        while any(bracket.is_open for bracket in self._brackets):
            self.narrowing_curve(np.empty(0))
        return [bracket.stop if bracket.stop > _EARLIEST else 0.0 for bracket in self._brackets]
