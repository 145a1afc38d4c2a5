"""Pass/fail tests of a whole system weight the joint posterior of its types by Rˣ(1 − R)ⁿ⁻ˣ (Botts, section 3.2.2).

For one prior of each type, Sobol points from the types' Betas are weighted directly when their effective sample size is
large. When the tests are surprising it is not, and the particle sampler takes over. Everything is seeded.

Sampling is too dear to try every prior of the sets. So a sample is reweighted to estimate what each type's other priors
would give, and the most promising choice is sampled next.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, log_expit, logit

from relcore.arrays import ALMOST_ONE, TINY
from relcore.bounds.clouds import Cloud, TypeBetas, disagreement, effective_size, normalised
from relcore.bounds.credible import uniforms
from relcore.bounds.mission import MissionSystem
from relcore.bounds.particles import LEAST_START, ParticleSampler
from relcore.errors import InputError
from relcore.models.base import Case, Posteriors, thinned
from relcore.models.posteriors.beta import BetaPosterior
from relcore.records.side_tables import Score
from relcore.structures.structure import Structure

_POINTS = 2**16
# Weighted points serve if this many of them are effective, and no Beta has a parameter so far under `LEAST_START`
# that its tail lies beyond them.
_FEWEST_EFFECTIVE_POINTS = _POINTS / 5
_LEAST_WEIGHTED_PARAMETER = 0.2
# Runs of the particle sampler: enough for their spread to give an error, and a limit on the time taken.
_FEWEST_RUNS = 3
_MOST_RUNS = 12

# A Beta parameter of 0 is a limit; this stands in for it.
_NEARLY_ZERO = 1e-3
# To save time, about one in this many of a type's strengths is an option, and this many choices are sampled at most.
_STRENGTH_SPACING = 3
_MOST_CHOICES = 4
# A reweighted sample is believed if this many draws are effective, and acted on if it promises this much gain.
_FEWEST_EFFECTIVE_DRAWS = 500
_LEAST_GAIN = 1e-4


class _BetaOption(NamedTuple):
    """One of a type's priors, updated by the type's own tests."""

    a: float
    b: float


# An option for each uncertain type.
_Choice = tuple[_BetaOption, ...]
# A number read from a sample, such as its mean.
_Figure = Callable[[Cloud], float]


class TestedBound(NamedTuple):
    """The extreme mean and the extreme quantile. `error` is the standard error over the one aimed for."""

    mean: float
    limit: float
    error: float


class _ExtremeFigure(NamedTuple):
    value: float
    error: float


class TestedSystem:
    __test__ = False

    def __init__(self, structure: Structure, posteriors: Posteriors, case: Case, tests: Score) -> None:
        self._system = MissionSystem(structure, posteriors, case, tests)
        self._options = [_options(posterior, case) for posterior in self._system.uncertain.values()]
        self._samples: dict[_Choice, list[Cloud]] = {}

    def bound(self, level: float, *, upper: bool) -> TestedBound:
        self._check_possible(upper)
        if not self._system.uncertain:
            works = self._system.chances(np.empty((0, 1))).works.item()
            return TestedBound(works, works, 0)
        tail = (1 - level) / 2
        quantile = partial(Cloud.quantile, level=1 - tail if upper else tail)
        mean = self._extreme(Cloud.mean, tail, upper)
        limit = self._extreme(quantile, tail, upper)
        return TestedBound(mean.value, limit.value, max(mean.error, limit.error))

    def _check_possible(self, upper: bool) -> None:
        """With each uncertain type at even odds, only the `known` ones can rule an outcome out."""
        system = self._system
        works, fails = system.chances(np.zeros((len(system.uncertain), 1)))
        if upper and system.successes and not works.item():
            raise InputError("it passed a test, but with its `known` parts it can never work")
        if not upper and system.failures and not fails.item():
            raise InputError("it failed a test, but with its `known` parts it can never fail")

    def _extreme(self, figure: _Figure, tail: float, upper: bool) -> _ExtremeFigure:
        """Go from one choice of priors to the next most promising, until one comes round again."""
        sign = 1 if upper else -1

        def score(cloud: Cloud) -> float:
            return sign * figure(cloud)

        choice = tuple(options[0] for options in self._options)
        scores: dict[_Choice, float] = {}
        error = 0.0
        while choice not in scores and len(scores) < _MOST_CHOICES:
            if choice not in self._samples:
                self._samples[choice] = _sample(self._system, choice, tail)
            clouds = self._samples[choice]
            error = max(error, disagreement(clouds, tail))
            cloud = Cloud.pooled(clouds)
            scores[choice] = score(cloud)
            choice = tuple(
                _most_promising(cloud, index, choice[index], options, score)
                for index, options in enumerate(self._options)
            )
        return _ExtremeFigure(sign * max(scores.values()), error)


def _options(posterior: BetaPosterior, case: Case) -> list[_BetaOption]:
    """A type's priors, beginning with the weakest at the bound's own end."""
    options = []
    for end in (case.upper, not case.upper):
        a, b = posterior.betas(case._replace(upper=end))
        for node in thinned(len(a), _STRENGTH_SPACING):
            options.append(_BetaOption(max(a[node], _NEARLY_ZERO), max(b[node], _NEARLY_ZERO)))
    return options


def _most_promising(
    cloud: Cloud, index: int, current: _BetaOption, options: Sequence[_BetaOption], score: _Figure
) -> _BetaOption:
    """The option of type `index` with the highest score, judged by reweighting a cloud drawn under `current`."""
    log_works, log_fails = log_expit(cloud.odds[index]), log_expit(-cloud.odds[index])
    log_weights = np.log(cloud.weights)
    scores = []
    for option in options:
        log_ratio = (option.a - current.a) * log_works + (option.b - current.b) * log_fails
        weights = normalised(log_weights + log_ratio)
        if effective_size(weights) > _FEWEST_EFFECTIVE_DRAWS:
            scores.append(score(replace(cloud, weights=weights)))
        else:
            scores.append(-np.inf)
    if max(scores) > score(cloud) + _LEAST_GAIN:
        return options[int(np.argmax(scores))]
    return current


def _sample(system: MissionSystem, choice: _Choice, tail: float) -> list[Cloud]:
    """Independent samples of the posterior for one choice of priors: enough for their figures to agree."""
    betas = TypeBetas(np.array([option.a for option in choice]), np.array([option.b for option in choice]))
    weighted = _weighted_points(system, betas)
    if weighted is not None:
        return [weighted]
    clouds = [ParticleSampler(system, betas, seed).cloud() for seed in range(_FEWEST_RUNS)]
    while len(clouds) < _MOST_RUNS and disagreement(clouds, tail) > 1:
        clouds.append(ParticleSampler(system, betas, seed=len(clouds)).cloud())
    return clouds


def _weighted_points(system: MissionSystem, betas: TypeBetas) -> Cloud | None:
    """Importance sampling from the types' Betas, or None where it cannot be trusted."""
    if min(betas.a.min(), betas.b.min()) < _LEAST_WEIGHTED_PARAMETER:
        return None
    start = betas.clipped(LEAST_START)
    points = betaincinv(start.a[:, None], start.b[:, None], uniforms(len(start.a), _POINTS))
    odds = logit(points.clip(TINY, ALMOST_ONE))
    judged = system.judge(odds)
    weights = normalised(judged.log_likelihood + betas.over(start).log_density(odds))
    if effective_size(weights) < _FEWEST_EFFECTIVE_POINTS:
        return None
    return Cloud.of(odds, judged.works, weights)
