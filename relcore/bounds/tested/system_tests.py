"""Pass/fail tests of a whole system weight the joint posterior of its types by Rˣ(1 − R)ⁿ⁻ˣ (Botts, section 3.2.2).

The tests tie the types together: the more one is trusted, the more another takes the blame for a failure. So an extreme
can lie anywhere in a type's set, even at the other end of its guess. Sampling is dear, and the search has two stages:

1. A *scan* ranks coarse choices by small samples. Each type in turn takes its best, until none gains.
2. A *climb* samples the best of them fully, and reweights that sample to see what the priors nearby would give. The
   most promising is sampled next, until nothing nearby is better.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import log_expit

from relcore.arrays import Floats
from relcore.bounds.bands import BandFinder, evaluator_for
from relcore.bounds.tested.choices import Choice, ChoiceSampler, Figures, Option
from relcore.bounds.tested.clouds import Cloud, disagreement, effective_size, normalised
from relcore.bounds.tested.mission import MissionSystem
from relcore.cuts import Imprecise
from relcore.errors import InputError
from relcore.memo import memo
from relcore.models.base import Case, Posterior, Posteriors
from relcore.models.posteriors.beta import BetaPosterior
from relcore.records.side_tables import Score
from relcore.structures.structure import Structure

# A Beta parameter of 0 is a limit; this stands in for it.
_NEARLY_ZERO = 1e-3
# The scan takes both ends of a guess, at strengths that differ by no more than this ratio.
_SCAN_RATIO = 3
# A `known` type cannot be reweighted, so the scan alone places it, at this many values.
_KNOWN_VALUES = 9
# The climb tries these steps, as shares of an axis. The shortest stays within reach of a narrow Beta's sample.
_STEPS = (1 / 256, 1 / 64, 1 / 16, 1 / 4, 1)
# A reweighted sample is believed if this share of its effective draws remain, and acted on for this much gain.
_BELIEVED_SHARE = 0.1
_LEAST_GAIN = 1e-4
# The scan is rough, so choices that come this close to its best are climbed from too, up to this many in all.
_SCAN_MARGIN = 0.006
_MOST_CLIMBS = 3


class TestedBound(NamedTuple):
    """The extreme mean and the extreme quantile. `error` is the standard error over the one aimed for."""

    mean: float
    limit: float
    error: float


class _Spot(NamedTuple):
    """A place in one type's set, from 0 to 1 along each axis. With a `beta_prior` the axes are b and a."""

    strength: float
    guess: float

    def nearby(self) -> Iterator["_Spot"]:
        for step, sign in product(_STEPS, (-1, 1)):
            yield _Spot(min(max(self.strength + sign * step, 0), 1), self.guess)
            yield _Spot(self.strength, min(max(self.guess + sign * step, 0), 1))


# A spot for each type, in the order of a `Choice`.
_Spots = tuple[_Spot, ...]


class _Goal(NamedTuple):
    """One side's mean or credible limit. Its score is higher the further out it lies."""

    upper: bool
    mean: bool
    tail: float

    def signed(self, value: float) -> float:
        return value if self.upper else -value

    def rough_score(self, figures: Figures) -> float:
        limit = figures.upper if self.upper else figures.lower
        return self.signed(figures.mean if self.mean else limit)

    def score(self, cloud: Cloud) -> float:
        level = 1 - self.tail if self.upper else self.tail
        return self.signed(cloud.mean() if self.mean else cloud.quantile(level))


class TestedSystem:
    __test__ = False

    def __init__(self, structure: Structure, posteriors: Posteriors, tests: Score, level: float) -> None:
        self._system_for = partial(MissionSystem, structure, posteriors, tests=tests)
        self._tail = (1 - level) / 2
        system = self._system_for(Case(alpha=0, upper=False))
        self._types: list[Posterior | Imprecise] = [
            *system.uncertain.values(),
            *system.known.values(),
            *system.vague_shares.values(),
        ]
        self._structure = structure
        self._posteriors = posteriors
        self._sampler = ChoiceSampler(system, self._tail)
        self._bounds: dict[tuple[Choice, bool], TestedBound] = {}

    def bound(self, case: Case) -> TestedBound:
        system = self._system_for(case)
        _check_possible(system, case.upper)
        if not system.uncertain:
            # The tests have nothing to inform.
            evaluator = evaluator_for(self._structure, self._posteriors)
            works = BandFinder(np.zeros(1), [case]).band(evaluator, self._posteriors).works.item()
            return TestedBound(works, works, 0)
        # Cuts whose sets have the same corners have the same sets.
        sets = [_TypeOptions(posterior, case.alpha) for posterior in self._types]
        key = (tuple(corner for own in sets for corner in own.corners()), case.upper)
        if key not in self._bounds:
            mean = _Climber(self._sampler, sets, _Goal(case.upper, mean=True, tail=self._tail))
            limit = _Climber(self._sampler, sets, _Goal(case.upper, mean=False, tail=self._tail))
            self._bounds[key] = TestedBound(mean.extreme(), limit.extreme(), max(mean.error, limit.error))
        return self._bounds[key]


def _check_possible(system: MissionSystem, upper: bool) -> None:
    """With each uncertain type at even odds, only the `known` ones can rule an outcome out."""
    works, fails = system.chances(np.zeros((len(system.uncertain), 1)))
    if upper and system.successes and not works.item():
        raise InputError("it passed a test, but with its `known` parts it can never work")
    if not upper and system.failures and not fails.item():
        raise InputError("it failed a test, but with its `known` parts it can never fail")


class _TypeOptions:
    """One cut of one type's set, or of the share of a common cause, which is placed as a `known` type is."""

    def __init__(self, posterior: Posterior | Imprecise, alpha: float) -> None:
        self._posterior = posterior
        self._alpha = alpha
        self.uncertain = isinstance(posterior, BetaPosterior)

    @memo
    def at(self, spot: _Spot) -> Option:
        if isinstance(self._posterior, BetaPosterior):
            a, b = self._posterior.beta_within(self._alpha, spot.strength, spot.guess)
            return Option(max(a, _NEARLY_ZERO), max(b, _NEARLY_ZERO))
        if isinstance(self._posterior, Imprecise):
            share = self._posterior.at(self._alpha, spot.guess)
            return Option(share, 1 - share)
        case = Case(self._alpha, upper=False, prior_at=spot.guess)
        fails, works = self._posterior.counts(1, np.zeros(1), case).ravel()
        return Option(works, fails)

    def corners(self) -> list[Option]:
        return [self.at(_Spot(strength, guess)) for strength, guess in product((0, 1), repeat=2)]

    def coarse(self) -> list[_Spot]:
        if not self.uncertain:
            return [_Spot(0, guess) for guess in np.linspace(0, 1, _KNOWN_VALUES)]
        totals = [a + b for a, b in self.corners()]
        steps = max(1, math.ceil(math.log(max(totals) / min(totals), _SCAN_RATIO)))
        return [_Spot(step / steps, guess) for step in range(steps + 1) for guess in (0, 1)]


class _Climber:
    """The search for one goal. `error` is the worst of its full samples' standard errors, over the one aimed for."""

    def __init__(self, sampler: ChoiceSampler, sets: list[_TypeOptions], goal: _Goal) -> None:
        self._sampler = sampler
        self._sets = sets
        self._goal = goal
        self._scanned: dict[_Spots, float] = {}
        self._scores: dict[Choice, float] = {}
        self.error = 0.0

    def extreme(self) -> float:
        for strength in (0, 1):
            self._scan((_Spot(strength, float(self._goal.upper)),) * len(self._sets))
        ranked = sorted(self._scanned, key=self._scanned.__getitem__, reverse=True)
        starts = [spots for spots in ranked if self._scanned[spots] > self._scanned[ranked[0]] - _SCAN_MARGIN]
        for _ in range(_MOST_CLIMBS):
            if starts:
                starts = self._climb(starts[0], rivals=starts[1:])
        return self._goal.signed(max(self._scores.values()))

    def _choice(self, spots: _Spots) -> Choice:
        return tuple(own.at(spot) for own, spot in zip(self._sets, spots, strict=True))

    def _rough_score(self, spots: _Spots) -> float:
        self._scanned[spots] = self._goal.rough_score(self._sampler.pilot(self._choice(spots)))
        return self._scanned[spots]

    def _scan(self, spots: _Spots) -> None:
        before = None
        while spots != before:
            before = spots
            for index, own in enumerate(self._sets):
                best = max((_moved(spots, index, spot) for spot in own.coarse()), key=self._rough_score)
                if self._rough_score(best) > self._rough_score(spots) + _LEAST_GAIN:
                    spots = best

    def _climb(self, spots: _Spots, rivals: list[_Spots]) -> list[_Spots]:
        """Returns the rivals that no sample on the way could judge."""
        while self._choice(spots) not in self._scores:
            choice = self._choice(spots)
            clouds = self._sampler.clouds(choice)
            self.error = max(self.error, disagreement(clouds, self._goal.tail))
            reweighting = _Reweighting(Cloud.pooled(clouds), choice, self._goal)
            self._scores[choice] = reweighting.score(choice)
            scores = {each: reweighting.score(self._choice(each)) for each in [spots, *rivals]}
            rivals = [each for each in rivals if scores[each] == -np.inf]
            best = max(scores, key=scores.__getitem__)
            if scores[best] > scores[spots] + _LEAST_GAIN:
                spots = best
            spots = self._most_promising(spots, reweighting)
        return rivals

    def _most_promising(self, spots: _Spots, reweighting: "_Reweighting") -> _Spots:
        def score(each: _Spots) -> float:
            return reweighting.score(self._choice(each))

        before = None
        while spots != before:
            before = spots
            for index in range(len(spots)):
                best = max((_moved(spots, index, spot) for spot in spots[index].nearby()), key=score)
                if score(best) > score(spots) + _LEAST_GAIN:
                    spots = best
        return spots


def _moved(spots: _Spots, index: int, spot: _Spot) -> _Spots:
    return (*spots[:index], spot, *spots[index + 1 :])


class _Reweighting:
    """What other choices would score, from a cloud that was drawn under one."""

    def __init__(self, cloud: Cloud, choice: Choice, goal: _Goal) -> None:
        self._cloud = cloud
        self._choice = choice
        self._goal = goal
        self._log_weights: Floats = np.log(cloud.weights)
        self._log_works, self._log_fails = log_expit(cloud.odds), log_expit(-cloud.odds)
        self._fewest_effective = _BELIEVED_SHARE * effective_size(cloud.weights)

    @memo
    def score(self, choice: Choice) -> float:
        """−∞ where the cloud cannot tell."""
        uncertain = len(self._cloud.odds)
        if choice[uncertain:] != self._choice[uncertain:]:
            return -np.inf
        more_a, more_b = np.subtract(choice, self._choice)[:uncertain].T
        weights = normalised(self._log_weights + more_a @ self._log_works + more_b @ self._log_fails)
        if effective_size(weights) < self._fewest_effective:
            return -np.inf
        return self._goal.score(replace(self._cloud, weights=weights))
