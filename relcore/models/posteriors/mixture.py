"""A posterior over a family's parameters, held as weighted nodes."""

import numpy as np

from relcore.arrays import Floats, Ints, chunks, hammersley, survivors
from relcore.models.base import Ageing, Case, Estimate, Posterior, Sampler
from relcore.numerics.families import Family

# Locations, log shapes and weights.
Nodes = tuple[Floats, Floats, Floats]


class Mixture(Posterior):
    wants_credible = True
    tail_floor = 1e-8
    _family: Family
    _names: list[str]
    _mle: tuple[float, float] | None = None

    def _nodes(self, m: int) -> Nodes:
        raise NotImplementedError

    def _draw(self, uniforms: Floats) -> tuple[Floats, Floats]:
        raise NotImplementedError

    def _mixed(self, nodes: Nodes, m: int, times: Floats) -> Floats:
        """Units share the parameters, so the binomial is averaged, not the probability."""
        location, shape, weights = nodes
        parts = chunks(len(weights), 2e5 / len(times) / (m + 1))
        chances = sum(survivors(m, self._family.hazard(times, location[p], shape[p])) @ weights[p] for p in parts)
        return chances / np.sum(chances, axis=0)

    def _typical(self, oldest: float) -> float:
        location, shape = self._draw(np.full((2, 1), 0.5))
        times = np.exp(np.clip(location + np.linspace(-10, 15, 251), -600, 600))
        median = times[(self._family.hazard(times, location, shape)[:, 0] > 0.7).argmax()]
        return max(oldest, min(2 * median, 5 * oldest or np.inf))

    def sampler(self, times: Floats, case: Case) -> Sampler:
        drawn: dict[int, tuple[Floats, Floats]] = {}

        def draw(_: int, which: Ints, uniforms: Floats) -> Floats:
            if uniforms.size not in drawn:
                drawn[uniforms.size] = self._draw(uniforms)
            return np.exp(-np.minimum(self._family.hazard(times[which], *drawn[uniforms.size]), 600))

        return Sampler(1, 1 + self._family.has_shape, draw)

    def ageing(self, m: int, case: Case) -> list[Ageing]:
        location, shape, weights = self._nodes(m)

        def hazard(age: Floats, horizon: Floats) -> Floats:
            before, after = (self._family.hazard(t, location, shape) for t in (age, age + horizon))
            return np.maximum(after - before, 0)

        return [Ageing(weights[None] / weights.sum(), hazard, monotone=self._family.name != "lognormal")]

    def parameters(self, level: float) -> list[Estimate]:
        rows, nodes, drawn = [], self._nodes(1), self._draw(hammersley(2**15))
        for name, parameter in self._family.parameters.items():
            if name != "precision" or name in self._names:
                mean = parameter.value(nodes[parameter.axis]) @ nodes[2]
                low, high = np.quantile(parameter.value(drawn[parameter.axis]), [(1 - level) / 2, (1 + level) / 2])
                mle = parameter.value(self._mle[parameter.axis]) if self._mle else None
                rows.append(Estimate(parameter=name, mle=mle, mean=mean, lower=low, upper=high))
        return rows
