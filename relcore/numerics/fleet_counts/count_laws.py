"""The distribution of a number of failures at each node of a quadrature, and the quantiles of their mixture.

Given its parameters, a fleet's count is a sum of independent terms. For a few units its distribution is built up
exactly. For more, it is taken as the shifted binomial with the same first three cumulants, or the shifted negative
binomial if the count is more skewed than a Poisson one. That is exact for units that are alike, and for rare failures.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, ndtr

from relcore.arrays import Floats, Ints

# From counts by horizon, to the chance of at most so many as [horizon, node].
AtMost = Callable[[Floats], Floats]

# A variance under this is a count that is certain.
_LEAST_VARIANCE = 1e-12
# The dispersion is kept this far from 1, where the law is Poisson's, and from 0, where every trial succeeds.
_DISPERSION_MARGIN = 1e-7
# From this variance on, the first term of Edgeworth's series is within 1e-4 of the law, and many times quicker.
_NEARLY_NORMAL_VARIANCE = 400
# A chance that equals the level in exact arithmetic counts as reaching it.
_ROUNDING = 1e-10


class Cumulants(NamedTuple):
    """Of a count, each as [horizon, node]. Those of independent counts add."""

    mean: Floats
    variance: Floats
    third: Floats

    @classmethod
    def of_trials(cls, chances: Floats, units: Floats) -> "Cumulants":
        """`chances` is [class, horizon, node], and `units` is by class."""
        variances = chances * (1 - chances)
        return cls._summed(units, chances, variances, variances * (1 - 2 * chances))

    @classmethod
    def of_moments(cls, first: Floats, second: Floats, third: Floats, units: Floats) -> "Cumulants":
        """From each class's E[N], E[N(N − 1)] and E[N(N − 1)(N − 2)], as [class, horizon, node]."""
        square, cube = second + first, third + 3 * second + first
        return cls._summed(units, first, square - first**2, cube - 3 * first * square + 2 * first**3)

    @classmethod
    def joined(cls, parts: Sequence["Cumulants"]) -> "Cumulants":
        """The horizons of each part in turn."""
        return cls._make(np.concatenate(pieces) for pieces in zip(*parts, strict=True))

    @classmethod
    def _summed(cls, units: Floats, *by_class: Floats) -> "Cumulants":
        return cls(*(np.tensordot(units, each, axes=1) for each in by_class))

    def plus(self, other: "Cumulants") -> "Cumulants":
        return Cumulants(self.mean + other.mean, self.variance + other.variance, self.third + other.third)

    def times(self, factor: Floats) -> "Cumulants":
        """Those of `factor` times as many units, by horizon."""
        return Cumulants(*(each * factor[:, None] for each in self))

    def at_most(self, counts: Floats) -> Floats:
        variance = np.maximum(self.variance, _LEAST_VARIANCE)
        above_mean = counts[:, None] - self.mean
        skew = self.third / variance
        chances = _nearly_normal(above_mean, variance, skew)
        is_narrow = variance < _NEARLY_NORMAL_VARIANCE
        if is_narrow.any():
            chances[is_narrow] = _shifted_binomial(above_mean[is_narrow], variance[is_narrow], skew[is_narrow])
        return chances


def _nearly_normal(above_mean: Floats, variance: Floats, skew: Floats) -> Floats:
    """Each whole count stands for all up to halfway to the next."""
    spread = np.sqrt(variance)
    score = (above_mean + 0.5) / spread
    density = np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
    return (ndtr(score) - density * (score**2 - 1) * skew / spread / 6).clip(0, 1)


def _shifted_binomial(above_mean: Floats, variance: Floats, skew: Floats) -> Floats:
    """A binomial or negative binomial count with variance / mean = v has third cumulant / variance = 2v − 1.

    That gives v, then its mean, and so the shift. Its tails are incomplete Beta functions, which need no whole numbers.
    """
    dispersion = np.maximum((1 + skew) / 2, _DISPERSION_MARGIN)
    is_binomial = dispersion < 1
    gap = np.maximum(np.abs(1 - dispersion), _DISPERSION_MARGIN)
    mean = variance / dispersion
    count, size = above_mean + mean, mean / gap
    first = np.where(is_binomial, size - count, size)
    chances = betainc(first, count + 1, np.where(is_binomial, 1 - gap, 1 / (1 + gap)))
    return np.select([count <= -1, first <= 0], [0.0, 1.0], chances)


def exactly(chances: Floats, units: Ints) -> AtMost:
    """For a few units. `chances` is [class, horizon, node]."""
    total = int(units.sum())
    of_count = np.zeros((total + 1, *chances.shape[1:]))
    of_count[0] = 1
    for taken, fails in enumerate(chances.repeat(units, axis=0), start=1):
        one_more = of_count[:taken] * fails
        of_count[:taken] -= one_more
        of_count[1 : taken + 1] += one_more
    table = np.cumsum(of_count, axis=0)
    return lambda counts: table[counts.astype(int).clip(max=total), np.arange(len(counts))]


def extreme_quantile(at_most: AtMost, cumulants: Cumulants, weights: Floats, level: float, *, highest: bool) -> Floats:
    """By horizon, the highest or lowest quantile among the mixtures, whose `weights` are [mixture, node].

    Cantelli's inequality brackets every mixture's quantile, and the bracket is halved until it is one whole number.
    """
    mean = cumulants.mean @ weights.T
    square = (cumulants.variance + cumulants.mean**2) @ weights.T
    spread = np.sqrt(np.maximum(square - mean**2, 0))
    too_few = np.maximum(np.floor((mean - spread * np.sqrt((1 - level) / level)).min(axis=1)) - 2, -1)
    enough = np.ceil((mean + spread * np.sqrt(level / (1 - level))).max(axis=1)) + 1
    # A count too large for floats to tell from its neighbours is found only to rounding.
    while (is_open := enough - too_few > np.maximum(1, _ROUNDING * enough)).any():
        middle = np.where(is_open, (too_few + enough) // 2, enough)
        reached = at_most(middle) @ weights.T >= level - _ROUNDING
        is_enough = reached.all(axis=1) if highest else reached.any(axis=1)
        too_few = np.where(is_open & ~is_enough, middle, too_few)
        enough = np.where(is_enough, middle, enough)
    return enough
