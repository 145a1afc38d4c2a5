"""The search for the priors that give a tested system its extreme mean, or its extreme credible limit.

The tests tie the types together: the more one is trusted, the more another takes the blame for a failure. So an extreme
can lie anywhere in a type's set, even at the other end of its guess. Sampling is dear, and the search has two stages:

1. A *scan* ranks coarse choices by small samples. Each type in turn takes its best, until none gains.
2. A *climb* samples the best of them fully, and reweights that sample to see what the priors nearby would give. The
   most promising is sampled next, until nothing nearby is better.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import log_expit

from relcore.arrays import Floats
from relcore.bounds.tested.choices import Choice, ChoiceSampler, Figures
from relcore.bounds.tested.clouds import Cloud, disagreement, effective_size, normalised
from relcore.bounds.tested.spots import Spot, TypeOptions
from relcore.memo import memo

# A reweighted sample is believed if this share of its effective draws remain, and acted on for this much gain.
_BELIEVED_SHARE = 0.1
_LEAST_GAIN = 1e-4
# The scan is rough, so choices that come this close to its best are climbed from too, up to this many in all.
_SCAN_MARGIN = 0.006
_MOST_CLIMBS = 3


# A spot for each type, in the order of a `Choice`.
_Spots = tuple[Spot, ...]


class Target(NamedTuple):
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


class Climber:
    """The search for one target. `error` is the worst of its full samples' standard errors, over the one aimed for."""

    def __init__(self, sampler: ChoiceSampler, sets: list[TypeOptions], target: Target) -> None:
        self._sampler = sampler
        self._sets = sets
        self._target = target
        self._scanned: dict[_Spots, float] = {}
        self._scores: dict[Choice, float] = {}
        self.error = 0.0

    def extreme(self) -> float:
        for strength in (0, 1):
            self._scan((Spot(strength, float(self._target.upper)),) * len(self._sets))
        ranked = sorted(self._scanned, key=self._scanned.__getitem__, reverse=True)
        starts = [spots for spots in ranked if self._scanned[spots] > self._scanned[ranked[0]] - _SCAN_MARGIN]
        for _ in range(_MOST_CLIMBS):
            if starts:
                starts = self._climb(starts[0], rivals=starts[1:])
        return self._target.signed(max(self._scores.values()))

    def _choice(self, spots: _Spots) -> Choice:
        return tuple(own.at(spot) for own, spot in zip(self._sets, spots, strict=True))

    def _rough_score(self, spots: _Spots) -> float:
        self._scanned[spots] = self._target.rough_score(self._sampler.pilot(self._choice(spots)))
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
            self.error = max(self.error, disagreement(clouds, self._target.tail))
            reweighting = _Reweighting(Cloud.pooled(clouds), choice, self._target)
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


def _moved(spots: _Spots, index: int, spot: Spot) -> _Spots:
    return (*spots[:index], spot, *spots[index + 1 :])


class _Reweighting:
    """What other choices would score, from a cloud that was drawn under one."""

    def __init__(self, cloud: Cloud, choice: Choice, target: Target) -> None:
        self._cloud = cloud
        self._choice = choice
        self._target = target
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
        return self._target.score(replace(self._cloud, weights=weights))
