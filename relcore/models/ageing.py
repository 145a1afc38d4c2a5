"""The hazard that lies ahead of a running unit, whose age may be a range."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relcore.arrays import SAFE_EXPONENT, Bools, Floats, Ints
from relcore.numerics.extremes.line_search import greatest_between, least_between


@dataclass(frozen=True)
class Ageing:
    """Quadrature over a type's parameters, for units that are already running. `weights` is [prior, node].

    `hazard(age, horizon)` is the hazard that a unit of each age meets over its horizon, as [column, node]. If it is
    `monotone` in the age, the extremes over a range of ages lie at its ends. If it is `smooth`, units of nearly equal
    age can be merged. A hazard that comes in steps bounds itself over a range of ages, on the side of its own case,
    with `over_ages(least, greatest, horizon)`. One made of several modes does so on either side, with
    `over_modes(least, greatest, horizon, upper)`.
    """

    weights: Floats
    hazard: Callable[[Floats, Floats], Floats]
    monotone: bool = True
    smooth: bool = True
    over_ages: Callable[[Floats, Floats, Floats], Floats] | None = None
    over_modes: Callable[[Floats, Floats, Floats, bool], Floats] | None = None


class DrawnLaw(NamedTuple):
    """Which of the nodes of an `Ageing` each draw takes. By default, each takes its own."""

    ageing: Ageing
    nodes: Ints | slice = slice(None)

    def of_draws(self, by_node: Floats) -> Floats:
        """From [column, node] to [column, draw]."""
        return by_node[:, self.nodes]


@dataclass(frozen=True)
class LawSampler:
    """As `Sampler`, for running units: `draw(candidate, uniforms)` is the law that they share in each draw.

    `effort` is about how long its hazard takes to work out, where a Weibull's takes 1. If the candidates are the
    nodes of a grid, row by row, `grid` is its shape.
    """

    candidates: int
    dimensions: int
    draw: Callable[[int, Floats], DrawnLaw]
    effort: float = 1
    grid: tuple[int, int] | None = None


class AgeRanges(NamedTuple):
    """The least and the greatest age that each unit may have."""

    least: Floats
    greatest: Floats

    @property
    def down(self) -> Bools:
        return self.least < 0

    def new_if_down(self) -> "AgeRanges":
        """Ages at which a hazard can be worked out for every position."""
        return AgeRanges(np.maximum(self.least, 0), np.maximum(self.greatest, 0))

    def at(self, index: Ints | Bools | tuple[Ints, int]) -> "AgeRanges":
        return AgeRanges(self.least[index], self.greatest[index])


def extreme_hazard(ageing: Ageing, ages: AgeRanges, horizons: Floats, upper: bool) -> Floats:
    """The hazard over each horizon, as [column, node]: at the best age of the range if `upper`, else at the worst."""
    is_exact = ages.least == ages.greatest
    if is_exact.all():
        return np.minimum(ageing.hazard(ages.least, horizons), SAFE_EXPONENT)
    hazard = np.empty((len(horizons), ageing.weights.shape[1]))
    hazard[~is_exact] = _over_range(ageing, ages.at(~is_exact), horizons[~is_exact], upper)
    if is_exact.any():
        hazard[is_exact] = ageing.hazard(ages.least[is_exact], horizons[is_exact])
    return np.minimum(hazard, SAFE_EXPONENT, out=hazard)


def _over_range(ageing: Ageing, ages: AgeRanges, horizons: Floats, upper: bool) -> Floats:
    if ageing.over_modes:
        return ageing.over_modes(*ages, horizons, upper)
    if ageing.over_ages:
        return ageing.over_ages(*ages, horizons)
    if ageing.monotone:
        extreme = np.minimum if upper else np.maximum
        return extreme(ageing.hazard(ages.least, horizons), ageing.hazard(ages.greatest, horizons))
    return _searched_hazard(ageing, ages, horizons, upper)


def _searched_hazard(ageing: Ageing, ages: AgeRanges, horizons: Floats, upper: bool) -> Floats:
    """For a hazard that rises and falls: seek the age at which a unit is least or most likely to fail.

    Each node keeps its own extreme among the ages that were tried, which errs wide where there are several nodes.
    """
    extreme, extreme_between = (np.minimum, least_between) if upper else (np.maximum, greatest_between)
    weights = ageing.weights.mean(axis=0)
    found = ageing.hazard(ages.least, horizons)

    def chance_of_failing(age: Floats) -> Floats:
        hazard = ageing.hazard(age, horizons)
        extreme(found, hazard, out=found)
        return -np.expm1(-hazard) @ weights

    extreme_between(chance_of_failing, ages.least, ages.greatest)
    return found
