"""Quantiles of a simulated reliability, each from as many draws as it needs.

A first sample gives the quantiles, and how steeply they change with their level. Where that makes a quantile's
estimated standard error too large, a larger sample replaces it.
"""

from collections.abc import Callable, Collection

import numpy as np

from relcore.arrays import Floats, Ints
from relcore.bounds.bands import Band

# The sides of a band, as whether each is the upper.
BOTH_SIDES = (False, True)

# Numbers of draws are powers of 2, at which Sobol points are evenly spread.
_FIRST_DRAWS = 2**11
_MOST_DRAWS = 2**17
# A first sample suits this tail. A thinner one takes more, to keep as many draws beyond the limit, up to a point.
_USUAL_TAIL = 0.05
_MOST_TAIL_DOUBLINGS = 3
# A quantile's slope is measured between the levels this share of the tail to either side.
_SLOPE_STEP = 0.25
# A limit on the memory for the points.
_MOST_COORDINATES = 2e7

# From some columns, a number of draws and some levels, to the quantiles of reliability as [level, column].
Quantiles = Callable[[Ints, int, Floats], Floats]


def quantiles_of(works: Floats, levels: Floats) -> Floats:
    """From reliabilities as [column, draw] to their quantiles as [level, column]."""
    size = works.shape[1]
    # The k-th draw in order, counted from 0, stands for the level (k + ½) / size.
    rank = (levels * size - 0.5).clip(0, size - 1)
    ordered = np.sort(works)
    low, high = ordered[:, np.floor(rank).astype(int)], ordered[:, np.ceil(rank).astype(int)]
    return (low + (high - low) * (rank % 1)).T


def settled_limits(
    quantiles: Quantiles,
    columns: Ints,
    dimensions: int,
    tail: float,
    standard_error: float,
    *,
    held: int = 0,
    sides: Collection[bool] = BOTH_SIDES,
) -> Band:
    """The quantiles that leave `tail` below and above, each column from as many draws as it needs.

    `held` is how many numbers are kept for each draw, if that is more than its dimensions. It limits the draws.
    Only the limits on `sides`, which are True for the upper, are held to the standard error.
    """
    levels = np.array([tail, 1 - tail])
    if not dimensions:
        return Band(*quantiles(columns, 1, levels).clip(0, 1))
    first_size = draws_for_tail(_FIRST_DRAWS, tail)
    step = tail * _SLOPE_STEP
    with_neighbours = np.concatenate([levels, levels - step, levels + step])
    found, below, above = np.split(quantiles(columns, first_size, with_neighbours), 3)
    slope = (above - below)[np.isin(BOTH_SIDES, list(sides))].max(axis=0) / (2 * step)
    sizes = _draws_needed(slope / standard_error, tail, dimensions, _MOST_COORDINATES / max(dimensions, held))
    for size in np.unique(sizes[sizes > first_size]).tolist():
        found[:, sizes == size] = quantiles(columns[sizes == size], size, levels)
    return Band(*found.clip(0, 1))


def draws_for_tail(draws: int, tail: float) -> int:
    doublings = round(np.log2(_USUAL_TAIL / tail))
    return draws * 2 ** min(max(doublings, 0), _MOST_TAIL_DOUBLINGS)


def _draws_needed(slope: Floats, tail: float, dimensions: int, most: float) -> Ints:
    """For each column, the power of 2 that brings the quantile's standard error down to 1, in the slope's units.

    That error is the slope times the error in the share of points beyond the quantile. For one point the latter is
    about √tail, and for n evenly spread points in d dimensions it falls as n^−(1/2 + 1/2d).
    """
    shortfall = np.maximum(slope * np.sqrt(tail), 1)
    doublings = np.log2(shortfall) / (0.5 + 0.5 / dimensions)
    most_doublings = np.log2(min(_MOST_DRAWS, most))
    return 2 ** np.ceil(doublings.clip(0, most_doublings)).astype(int)
