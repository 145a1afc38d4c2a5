"""The prior of all a family's parameters, and what it expects before any records.

Types with the same priors differ only in where the default prior of the location is centred. That only rescales
time, so they share their curves.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from relcore.arrays import Floats, hammersley
from relcore.models.posteriors.parametric.mixture import mixed_counts
from relcore.models.posteriors.parametric.parameter_prior import DEFAULT_SD, Prior
from relcore.numerics.coordinates import LOCATIONS, SEARCHED, LogDensity, Range
from relcore.numerics.families import LOCATION, SHAPE, Family, Parameter
from relcore.numerics.integration.quadrature import BULK, Quadrature, Reach, WeightedNodes

# This many evenly spread nodes give a prior band to about 1e-3.
_PRIOR_NODES = 4096
# The default prior of the location is so wide that its curves can be read off straight lines between this many points
# to each unit of log time. That adds about 1e-4 to their error.
_POINTS_IN_UNIT = 8
# A few times are worked out as they stand.
_FEW_TIMES = 8


@dataclass(frozen=True)
class JointPrior:
    """The priors that were `given`, with weak defaults on the other axes."""

    family: Family
    given: tuple[tuple[Parameter, Prior], ...]

    @classmethod
    def of(cls, family: Family, priors: Mapping[str, Prior]) -> "JointPrior":
        return cls(family, tuple((family.parameters[name], prior) for name, prior in priors.items()))

    def is_given(self, axis: int) -> bool:
        return any(parameter.axis == axis for parameter, _ in self.given)

    @property
    def bounds(self) -> dict[int, Range]:
        """By axis."""
        return SEARCHED | {parameter.axis: prior.bounds(parameter) for parameter, prior in self.given}

    def log_density(self, location: Floats, log_shape: Floats, centre: float = 0.0) -> Floats:
        """Up to a constant. `centre` is that of the default prior of the location."""
        total = np.zeros(np.broadcast(location, log_shape).shape)
        for parameter, prior in self.given:
            total += prior.log_density(parameter, parameter.own_coordinate(location, log_shape))
        for axis, distance in ((LOCATION, location - centre), (SHAPE, log_shape)):
            if not self.is_given(axis):
                total -= (distance / DEFAULT_SD[axis]) ** 2 / 2
        return total

    def quadrature(self, density: LogDensity, reach: Reach = BULK) -> Quadrature:
        """Of any density, over the coordinates that the priors allow."""
        bounds = self.bounds
        return Quadrature(density, bounds[LOCATION], bounds[SHAPE] if self.family.has_shape else None, reach)

    def counts(self, m: int, times: Floats, share: float, centre: float) -> Floats:
        """P(l of m work) as [l, time]. NaN if the prior is too wide to integrate."""
        if self.is_given(LOCATION) or len(times) <= _FEW_TIMES:
            return _counts_at(self, m, share, tuple(times.tolist()), centre).copy()
        chances = np.empty((m + 1, len(times)))
        chances[:, times <= 0] = _counts_at(self, m, share, (0.0,))
        later = np.flatnonzero(times > 0)
        # Each whole unit of log time has a table of points. A time lies some steps into its own, and a share onward.
        units, within = np.divmod((np.log(times[later]) - centre).clip(*LOCATIONS), 1)
        steps, onward = np.divmod(within * _POINTS_IN_UNIT, 1)
        for unit in np.unique(units).tolist():
            # One point to spare, since rounding can put a time at the very end of its unit.
            points = np.exp(unit + np.arange(_POINTS_IN_UNIT + 2) / _POINTS_IN_UNIT)
            table, own = _counts_at(self, m, share, tuple(points.tolist())), units == unit
            before = steps[own].astype(int)
            chances[:, later[own]] = table[:, before] * (1 - onward[own]) + table[:, before + 1] * onward[own]
        return chances


@lru_cache(maxsize=32)
def _nodes(prior: JointPrior, centre: float) -> WeightedNodes | None:
    """A weak prior spans far too many lifetimes for an even grid, so its nodes are spaced by probability."""
    quadrature = prior.quadrature(partial(prior.log_density, centre=centre))
    if quadrature.escapes():
        return None
    return WeightedNodes.equal(quadrature.grid(level=2).draw(hammersley(_PRIOR_NODES)))


@lru_cache(maxsize=256)
def _counts_at(prior: JointPrior, m: int, share: float, times: tuple[float, ...], centre: float = 0.0) -> Floats:
    nodes = _nodes(prior, centre)
    if nodes is None:
        return np.full((m + 1, len(times)), np.nan)
    return mixed_counts(prior.family, nodes, m, np.array(times), share)
