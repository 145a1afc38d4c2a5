"""The priors that a system with tests of its own can choose between, and samples of its posterior under a choice.

For one choice, Sobol points from the types' Betas are weighted by the tests when their effective sample size is large.
When the tests are surprising it is not, and the particle sampler takes over. Everything is seeded.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from relcore.arrays import ALMOST_ONE, TINY, Floats
from relcore.bounds.credible.simulation import uniforms
from relcore.bounds.tested.clouds import Cloud, TypeBetas, disagreement, effective_size, normalised
from relcore.bounds.tested.mission import MissionSystem
from relcore.bounds.tested.particles import LEAST_START, ParticleSampler
from relcore.memo import memo
from relcore.numerics.unit_counts.beta import quantiles

# The sizes of a full sample, by each of the two methods.
_POINTS = 2**16
_PARTICLES = 2**13
# A pilot only ranks choices, so it is smaller.
_PILOT_POINTS = 2**13
_PILOT_PARTICLES = 2**10
# Weighted points serve if this share of them are effective, and no Beta has a parameter so far under `LEAST_START`
# that its tail lies beyond them.
_EFFECTIVE_SHARE = 0.2
_PILOT_EFFECTIVE_SHARE = 0.05
_LEAST_WEIGHTED_PARAMETER = 0.2
# Runs of the particle sampler: enough for their spread to give an error, and a limit on the time taken.
_FEWEST_RUNS = 3
_MOST_RUNS = 12


class Option(NamedTuple):
    """An uncertain type's Beta(a, b), after its own tests. For a `known` type, its chances of working and failing."""

    a: float
    b: float


# An option for each uncertain type, then for each `known` one, and last for each common cause whose share is a range:
# that share, and the rest.
Choice = tuple[Option, ...]


class Figures(NamedTuple):
    """Of the system's reliability: the posterior mean, and the two credible limits."""

    mean: float
    lower: float
    upper: float

    @classmethod
    def of(cls, cloud: Cloud, tail: float) -> "Figures":
        return cls(cloud.mean(), cloud.quantile(tail), cloud.quantile(1 - tail))


class ChoiceSampler:
    """Each choice is sampled once, whichever cuts and sides ask for it."""

    def __init__(self, system: MissionSystem, tail: float) -> None:
        self._system = system
        self._tail = tail
        self._uncertain = len(system.uncertain)

    @memo
    def pilot(self, choice: Choice) -> Figures:
        """Rough figures."""
        system, betas = self._held(choice), self.betas(choice)
        odds = np.array([self._odds(index, choice[index], _PILOT_POINTS) for index in range(self._uncertain)])
        judged = system.judge(odds)
        weights = normalised(judged.log_likelihood)
        if effective_size(weights) < _PILOT_EFFECTIVE_SHARE * _PILOT_POINTS:
            cloud = ParticleSampler(system, betas, 0, _PILOT_PARTICLES).cloud()
        else:
            cloud = Cloud.of(odds, judged.works, weights)
        return Figures.of(cloud, self._tail)

    @memo
    def clouds(self, choice: Choice) -> Sequence[Cloud]:
        """Independent samples: enough for their figures to agree."""
        system, betas = self._held(choice), self.betas(choice)
        weighted = self._weighted_points(system, betas)
        if weighted is not None:
            return [weighted]
        clouds = [ParticleSampler(system, betas, seed, _PARTICLES).cloud() for seed in range(_FEWEST_RUNS)]
        while len(clouds) < _MOST_RUNS and disagreement(clouds, self._tail) > 1:
            clouds.append(ParticleSampler(system, betas, len(clouds), _PARTICLES).cloud())
        return clouds

    def betas(self, choice: Choice) -> TypeBetas:
        a, b = np.transpose(choice[: self._uncertain])
        return TypeBetas(a, b)

    def _held(self, choice: Choice) -> MissionSystem:
        held = iter(choice[self._uncertain :])
        chances = {name: next(held) for name in self._system.known}
        return self._system.holding(chances, {name: next(held).a for name in self._system.vague_shares})

    def _weighted_points(self, system: MissionSystem, betas: TypeBetas) -> Cloud | None:
        """Importance sampling from the types' Betas, or None where it cannot be trusted."""
        if min(betas.a.min(), betas.b.min()) < _LEAST_WEIGHTED_PARAMETER:
            return None
        start = betas.clipped(LEAST_START)
        odds = np.array(
            [self._odds(index, Option(*own), _POINTS) for index, own in enumerate(zip(*start, strict=True))]
        )
        judged = system.judge(odds)
        weights = normalised(judged.log_likelihood + betas.over(start).log_density(odds))
        if effective_size(weights) < _EFFECTIVE_SHARE * _POINTS:
            return None
        return Cloud.of(odds, judged.works, weights)

    @memo
    def _odds(self, index: int, option: Option, size: int) -> Floats:
        """Evenly spread log odds of one type. Inverting a Beta is slow, and many choices share an option."""
        points = quantiles(np.array(option.a), np.array(option.b), uniforms(self._uncertain, size)[index])
        return logit(points.clip(TINY, ALMOST_ONE))
