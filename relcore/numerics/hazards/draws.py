"""Evenly spread draws of the hazard −log B of Beta factors, singly and as a running sum.

For Beta(a, 1) that hazard is exponential. For other factors, and for products, it is taken as the gamma variable with
the same E[B] and E[B²]. A factor's *mean hazard* is −log E[B], and its *second hazard* is −log(E[B²] / E[B]), which is
the mean hazard of Beta(a + 1, b). Both add over a product.
"""

from functools import cache

import numpy as np
from scipy.special import gammaincinv

from relcore.arrays import SAFE_EXPONENT, TINY, Floats, Ints, running_sum

# Over n draws, n − 1 variables can be uncorrelated. One is for a single factor, and the rest for a running sum.
_NOT_FOR_BLOCKS = 2
# Any fixed seed would do.
_SEED = 0
# Gamma shapes are rounded to this many in each doubling, which moves a spread by 1 % at most, so quantiles can be kept.
_SHAPES_IN_DOUBLING = 16
# A smaller shape has all its weight in the last draw.
_LEAST_SHAPE = 1e-4
# Stands in for a = 0, so that a hazard is finite.
_LEAST_A = 1e-30
# A gamma hazard whose mean hazard is x times its shape has a second hazard of log(2 − exp(−x)) times it. The second
# falls short of the first by a share that rises with x, and so x is read from a table.
_PER_SHAPE = np.geomspace(1e-13, 1e6, 4000)
_SHORTFALLS = 1 - np.log1p(-np.expm1(-_PER_SHAPE)) / _PER_SHAPE


def mean_hazard(a: Floats, b: Floats) -> Floats:
    return np.log1p(b / np.maximum(a, _LEAST_A))


def factor_draws(a: Floats, b: Floats, draws: int) -> Floats:
    """Of each Beta(a, b), as [factor, draw]. They rise and fall together, and apart from any `Paths`."""
    scales, quantiles = _gamma_quantiles(mean_hazard(a, b), mean_hazard(a + 1, b), draws)
    return scales[:, None] * quantiles


class Paths:
    """Draws of the running sum over a row of independent factors, each `repeats` times Beta(a, b).

    They are read by a clock: the running sum of the mean hazards. Beta(a, b + c) is Beta(a + c, b) times Beta(a, c), so
    large factors are split, and small ones merged, into blocks of equal failures. Within a block, a path is straight.
    """

    def __init__(self, a: Floats, b: Floats, repeats: Floats, draws: int) -> None:
        mean_hazards, second_hazards = _hazards_by_block(a, b, repeats, blocks=draws - _NOT_FOR_BLOCKS)
        scales, quantiles = _gamma_quantiles(mean_hazards, second_hazards, draws)
        # Each block takes its quantiles in an order of its own, so that the blocks are all but independent.
        rises = scales[:, None] * np.take_along_axis(quantiles, _ranks(draws)[: len(scales)], axis=1)
        self._clock = running_sum(mean_hazards)
        # A last block of nothing holds the end of the clock.
        self._rises = np.vstack([np.minimum(rises, SAFE_EXPONENT), np.zeros(draws)])
        self._sums = np.vstack([np.zeros(draws), np.cumsum(self._rises[:-1], axis=0)])

    def at(self, clock: Floats) -> Floats:
        """As [reading of the clock, draw]."""
        distinct, index = np.unique(clock, return_inverse=True)
        share, block = np.modf(np.interp(distinct, self._clock, np.arange(len(self._clock))))
        whole = block.astype(int)
        return (self._sums[whole] + share[:, None] * self._rises[whole])[index]


def _hazards_by_block(a: Floats, b: Floats, repeats: Floats, blocks: int) -> tuple[Floats, Floats]:
    """The mean and the second hazard of each of up to so many blocks.

    The failures are counted along the row. Each *piece* is those that lie in one factor and in one block.
    """
    factor_edges = running_sum(b * repeats)
    if len(b) < blocks / 2:
        # With room to spare, no block spans two factors.
        block_edges = np.union1d(np.linspace(0, factor_edges[-1], blocks - len(b)).round(), factor_edges)
    else:
        block_edges = np.unique(np.linspace(0, factor_edges[-1], blocks + 1).round())
    edges = np.union1d(block_edges, factor_edges)
    starts, stops = edges[:-1], edges[1:]
    factor = np.searchsorted(factor_edges, starts, "right") - 1
    block = np.searchsorted(block_edges, starts, "right") - 1

    # A piece of a repeated factor is some of its copies. In a piece of any other, the later failures still survive.
    is_repeated, failures = repeats[factor] > 1, stops - starts
    own_a = a[factor] + np.where(is_repeated, 0, factor_edges[factor + 1] - stops)
    own_b = np.where(is_repeated, 1, failures)
    copies = np.where(is_repeated, failures, 1)
    mean_hazards = np.bincount(block, copies * mean_hazard(own_a, own_b)).astype(float)
    second_hazards = np.bincount(block, copies * mean_hazard(own_a + 1, own_b)).astype(float)
    return mean_hazards, second_hazards


def _gamma_quantiles(mean_hazards: Floats, second_hazards: Floats, draws: int) -> tuple[Floats, Floats]:
    """The scale of each gamma variable, and its rising quantiles at scale 1 as [variable, draw]."""
    shortfalls = 1 - second_hazards / np.maximum(mean_hazards, TINY)
    shapes = mean_hazards / np.interp(shortfalls, _SHORTFALLS, _PER_SHAPE)
    levels = np.round(np.log2(np.maximum(shapes, _LEAST_SHAPE)) * _SHAPES_IN_DOUBLING).astype(int)
    distinct, index = np.unique(levels, return_inverse=True)
    quantiles = np.array([_quantiles(level, draws) for level in distinct.tolist()]).reshape(-1, draws)
    rounded = 2 ** (levels / _SHAPES_IN_DOUBLING)
    return np.expm1(np.minimum(mean_hazards / rounded, SAFE_EXPONENT / 2)), quantiles[index]


@cache
def _quantiles(level: int, draws: int) -> Floats:
    """At the middles of equal shares. The last also stands for the far tail, and is set so that the mean is right."""
    shape = 2 ** (level / _SHAPES_IN_DOUBLING)
    quantiles = gammaincinv(shape, (np.arange(draws) + 0.5) / draws)
    quantiles[-1] += draws * shape - quantiles.sum()
    return quantiles


@cache
def _ranks(draws: int) -> Ints:
    """A Latin hypercube as [dimension, draw], whose dimensions hardly correlate with each other or with the order."""
    scores = np.random.default_rng(_SEED).standard_normal((draws, draws))
    # The columns after these two are made orthogonal to a constant, and to a single factor's rising draws.
    scores[:, 0], scores[:, 1] = 1, _quantiles(_SHAPES_IN_DOUBLING, draws)
    orthogonal, _ = np.linalg.qr(scores)
    return orthogonal.T[_NOT_FOR_BLOCKS:].argsort(axis=1).argsort(axis=1)
