"""The hazard that lies ahead of a running unit whose age is a range."""

from typing import NamedTuple

import numpy as np

from relcore.arrays import SAFE_EXPONENT, Bools, Floats, Ints
from relcore.models.base import Ageing
from relcore.numerics.extremes.line_search import least_between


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
    extreme, sign = (np.minimum, 1) if upper else (np.maximum, -1)
    weights = ageing.weights.mean(axis=0)
    found = ageing.hazard(ages.least, horizons)

    def signed_chance_of_failing(age: Floats) -> Floats:
        hazard = ageing.hazard(age, horizons)
        extreme(found, hazard, out=found)
        return sign * (-np.expm1(-hazard) @ weights)

    least_between(signed_chance_of_failing, ages.least, ages.greatest)
    return found
