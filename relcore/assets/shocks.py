"""A common cause among running units. They differ in age, so the shock is a share of the least of their hazards.

Each unit keeps the rest of its hazard to itself. An older unit makes for a greater shock, and so leaves the others less
of their own. Where ages are ranges, a bound therefore takes the shock at its own end of them and relieves the units by
the shock at the other end, which errs wide. With two units the relief never outweighs the shock, and there is no need.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relcore.arrays import Floats
from relcore.models.ageing import Ageing, AgeRanges, extreme_hazard

# With up to this many units of the type, no system gains by a greater hazard in one of them.
MOST_MONOTONE_UNITS = 2


class Shock(NamedTuple):
    """The least hazard of a type's running units, [column, node], at the ages that suit a bound and at the opposite."""

    least: Floats
    opposite: Floats
    share: float = 0

    @classmethod
    def among(cls, units: Sequence[AgeRanges], ageing: Ageing, horizons: Floats, upper: bool) -> "Shock":
        least = _least_hazard(units, ageing, horizons, upper)
        is_vague = np.any([ages.least != ages.greatest for ages in units], axis=0)
        if len(units) <= MOST_MONOTONE_UNITS or not is_vague.any():
            return cls(least, least)
        if ageing.over_ages:
            # Such a model bounds a range of ages on its own side alone, so the other side is taken as far as it can be.
            return cls(least, np.where(is_vague[:, None], np.inf if upper else 0, least))
        return cls(least, _least_hazard(units, ageing, horizons, not upper))

    @property
    def hazard(self) -> Floats:
        return self.share * self.least

    def left_of(self, hazard: Floats) -> Floats:
        """What one unit keeps of its whole hazard."""
        return hazard - self.share * np.minimum(self.opposite, hazard)


def _least_hazard(units: Sequence[AgeRanges], ageing: Ageing, horizons: Floats, upper: bool) -> Floats:
    """It is 0 where all are down."""
    least = np.full((len(horizons), 1), np.inf)
    for ages in units:
        hazard = extreme_hazard(ageing, ages.new_if_down(), horizons, upper)
        least = np.where(ages.down[:, None], least, np.minimum(least, hazard))
    return np.where(np.isinf(least), 0, least)
