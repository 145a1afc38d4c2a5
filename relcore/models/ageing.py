"""The hazard that lies ahead of a running unit whose age is a range."""

from typing import NamedTuple

import numpy as np

from relcore.arrays import SAFE_EXPONENT, Bools, Floats, Ints
from relcore.models.base import Ageing
from relcore.numerics.line_search import least_between


class AgeRanges(NamedTuple):
    """The least and the greatest age that each unit may have."""

    least: Floats
    greatest: Floats

    @property
    def down(self) -> Bools:
        return self.least < 0

    def at(self, index: Ints | Bools | tuple[Ints, int]) -> "AgeRanges":
        return AgeRanges(self.least[index], self.greatest[index])


def extreme_hazard(ageing: Ageing, ages: AgeRanges, horizons: Floats, upper: bool) -> Floats:
    """The hazard over each horizon, as [column, node]: at the best age of the range if `upper`, else at the worst."""
    hazard = ageing.hazard(ages.least, horizons)
    vague = np.flatnonzero(ages.least != ages.greatest)
    if vague.size:
        if ageing.over_ages:
            hazard[vague] = ageing.over_ages(*ages.at(vague), horizons[vague])
        elif ageing.monotone:
            extreme = np.minimum if upper else np.maximum
            hazard[vague] = extreme(hazard[vague], ageing.hazard(ages.greatest[vague], horizons[vague]))
        else:
            hazard[vague] = _searched_hazard(ageing, ages.at(vague), horizons[vague], upper)
    return np.minimum(hazard, SAFE_EXPONENT)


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
