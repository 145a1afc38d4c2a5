"""A posterior over a family's parameters, held as weighted nodes."""

import numpy as np

from relcore.arrays import SAFE_EXPONENT, Floats, Ints, chunks, hammersley
from relcore.models.ageing import Ageing, DrawnLaw, LawSampler
from relcore.models.base import Case, Estimate, Posterior, Sampler
from relcore.numerics.coordinates import Coordinates
from relcore.numerics.families import Family
from relcore.numerics.integration.quadrature import WeightedNodes
from relcore.numerics.likelihood.maximum import Peak
from relcore.numerics.unit_counts.shocks import shocked_survivors

# Numbers in each array of one batch: under two megabytes, which stays in the processor's cache.
_BATCH = 200_000
# The median life is sought at these log times from the location, as the first with a hazard above about log 2.
_MEDIAN_OFFSETS = np.linspace(-10, 15, 251)
_MEDIAN_HAZARD = 0.7
# The typical life is twice the median, but no more than five times the oldest record, past which it is guesswork.
_MEDIANS = 2
_MOST_TIMES_OLDEST = 5
# Evenly spread draws behind the limits of a parameter. A tail of 2.5 % holds some 800 of them.
_LIMIT_DRAWS = 2**15
# Those behind the limits of a count, whose level they give to about 0.003.
_COUNT_DRAWS = 2**9
# These hazards need special functions, and were measured to take so many times as long as a Weibull's.
_EFFORTS = {"lognormal": 3, "gamma": 9}


def mixed_counts(family: Family, nodes: WeightedNodes, m: int, times: Floats, share: float) -> Floats:
    """P(l of m work) as [l, time]. Units share the parameters, so the binomial is averaged, not the probability."""
    chances = np.zeros((m + 1, len(times)))
    for batch in chunks(len(nodes.weights), _BATCH / len(times) / (m + 1)):
        hazard = family.hazard(times, nodes.location[batch], nodes.log_shape[batch])
        chances += shocked_survivors(m, hazard, share) @ nodes.weights[batch]
    return chances / chances.sum(axis=0)


class Mixture(Posterior):
    """`names` has the parameter that was given, or is usual, for each axis of the family."""

    has_one_curve = True
    wants_credible = True
    tail_floor = 1e-8

    def __init__(self, subject: str, family: Family, names: list[str]) -> None:
        super().__init__(subject)
        self._family = family
        self._names = names
        self._mle: Peak | None = None

    def _nodes(self, m: int) -> WeightedNodes:
        """Fine enough for m units."""
        raise NotImplementedError

    def _draw(self, uniforms: Floats) -> Coordinates:
        """From `uniforms` as [dimension, draw]."""
        raise NotImplementedError

    def counts(self, m: int, times: Floats, case: Case) -> Floats:
        return self.shocked_counts(m, times, case, share=0)

    def _mixed(self, nodes: WeightedNodes, m: int, times: Floats, share: float = 0) -> Floats:
        return mixed_counts(self._family, nodes, m, times, share)

    def _typical_life(self, oldest: float) -> float:
        location, log_shape = self._draw(np.full((2, 1), 0.5))
        times = np.exp(np.clip(location + _MEDIAN_OFFSETS, -SAFE_EXPONENT, SAFE_EXPONENT))
        past_median = self._family.hazard(times, location, log_shape)[:, 0] > _MEDIAN_HAZARD
        life = _MEDIANS * times[past_median.argmax()]
        if oldest:
            life = min(life, _MOST_TIMES_OLDEST * oldest)
        return max(oldest, life)

    def sampler(self, times: Floats, case: Case) -> Sampler:
        drawn: dict[bytes, Coordinates] = {}

        def draw(candidate: int, which: Ints, uniforms: Floats) -> Floats:
            key = uniforms.tobytes()
            if key not in drawn:
                drawn[key] = self._draw(uniforms)
            location, log_shape = drawn[key]
            return np.exp(-np.minimum(self._family.hazard(times[which], location, log_shape), SAFE_EXPONENT))

        return Sampler(candidates=1, dimensions=len(self._family.axes), draw=draw)

    def ageing(self, m: int, case: Case) -> list[Ageing]:
        return [self._ageing(self._nodes(m))]

    def laws(self, case: Case, failures: float) -> list[Ageing]:
        """A large count is all but a function of the parameters, whose quantiles need nodes of equal weight."""
        return [self._ageing(WeightedNodes.equal(self._draw(hammersley(_COUNT_DRAWS))) if failures else self._nodes(1))]

    def law_sampler(self, case: Case) -> LawSampler:
        def draw(candidate: int, uniforms: Floats) -> DrawnLaw:
            return DrawnLaw(self._ageing(WeightedNodes.equal(self._draw(uniforms))))

        effort = _EFFORTS.get(self._family.name, 1)
        return LawSampler(candidates=1, dimensions=len(self._family.axes), draw=draw, effort=effort)

    def _ageing(self, nodes: WeightedNodes) -> Ageing:
        location, log_shape, weights = nodes

        def hazard(age: Floats, horizon: Floats) -> Floats:
            # A forecast asks about each age at many horizons.
            ages, places = np.unique(age, return_inverse=True)
            before = self._family.hazard(ages, location, log_shape)[places]
            after = self._family.hazard(age + horizon, location, log_shape)
            return np.maximum(after - before, 0)

        return Ageing(weights[None] / weights.sum(), hazard, monotone=self._family.has_monotone_rate)

    def _quantiles(self, levels: Floats) -> dict[str, Floats]:
        """Of each parameter on its own, at two levels that lie evenly about 1/2."""
        drawn = self._draw(hammersley(_LIMIT_DRAWS))
        return {name: np.quantile(each.value_at(*drawn), levels) for name, each in self._family.parameters.items()}

    def parameters(self, level: float) -> list[Estimate]:
        nodes = self._nodes(1)
        limits = self._quantiles(np.array([(1 - level) / 2, (1 + level) / 2]))
        estimates = []
        for name, parameter in self._family.parameters.items():
            # `precision` only restates `sigma`, so it is shown only to those who gave it.
            if name == "precision" and name not in self._names:
                continue
            mle = parameter.value_at(self._mle.location, self._mle.log_shape) if self._mle else None
            mean = float(parameter.value_at(nodes.location, nodes.log_shape) @ nodes.weights)
            lower, upper = limits[name]
            estimates.append(Estimate(parameter=name, mle=mle, mean=mean, lower=lower, upper=upper))
        return estimates
