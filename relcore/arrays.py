"""Array aliases, the limits of floating point, and the few numerical helpers that every layer needs."""

import math
from functools import lru_cache
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer]
Bools = NDArray[np.bool_]
# One number or an array of them, for a function that gives back what it was given.
Numbers = TypeVar("Numbers", float, Floats)

# Floats run from about 1e-308 to 1e308, which is exp(−708) to exp(709). Below that range they are "subnormal": they
# lose digits, and arithmetic on them is many times slower.

# Stands in for 0 in a logarithm or a divisor.
TINY = 1e-300
# Stands in for 1 where 1 − p must not be 0: the last float below 1.
ALMOST_ONE = 1 - 1e-16
# exp of anything lower is close to the subnormal range, and counts as 0.
EXP_UNDERFLOW = -680.0
# exp of anything higher is close to infinity.
EXP_OVERFLOW = 700.0
# exp(±600) is about 1e±260: as good as infinite or 0, with room left to be multiplied by ordinary numbers.
SAFE_EXPONENT = 600.0
# Ages within this share of each other differ only by rounding: one may be the mean of a million equal ages.
AGE_ROUNDING = 1e-10

# For up to this many units, to multiply chances is several times quicker than to add their logarithms.
_FEW_UNITS = 8
# Labels are counted in a table, with no sort, while it has at most this many cells for each label, plus the spare.
_CELLS_PER_LABEL = 4
_SPARE_CELLS = 100_000

# glibc gives every freed array of a megabyte or so back to the kernel and faults it in again, which can double the
# time of array code, until it has once seen a large block freed (of under 32 MiB). This block is never touched, so it
# costs nothing.
np.empty(31 * 2**20, np.uint8)


def safe_log(values: Floats) -> Floats:
    """A logarithm that stays finite at 0, so that 0·log 0 is 0."""
    return np.log(np.maximum(values, TINY))


def exp_or_zero(exponent: Floats) -> Floats:
    """exp, with 0 in place of results near the subnormal range, where it is many times slower."""
    result = np.exp(np.maximum(exponent, EXP_UNDERFLOW))
    # Multiplying by the mask zeroes them in place, and leaves NaN as it is.
    result *= exponent > EXP_UNDERFLOW
    return result


@lru_cache(maxsize=256)
def log_choose(m: int) -> Floats:
    """log C(m, l) for l = 0 … m."""
    log_factorials = np.array([math.lgamma(k + 1) for k in range(m + 1)])
    return log_factorials[m] - log_factorials - np.flip(log_factorials)


def hypergeometric(one: int, other: int) -> Floats:
    """[i, j]: given that i + j of one + other units work, the chance that i of them are among the first.

    That is C(one, i)·C(other, j) / C(one + other, i + j).
    """
    together = np.add.outer(np.arange(one + 1), np.arange(other + 1))
    return np.exp(np.add.outer(log_choose(one), log_choose(other)) - log_choose(one + other)[together])


def binomial(m: int, works: Floats, fails: Floats) -> Floats:
    """P(l of m units work) along a new first axis. Both chances are given so that the small one keeps its digits."""
    if m == 1:
        return np.stack([fails, works])
    if m <= _FEW_UNITS:
        return _binomial_by_products(m, works, fails)
    # log P(l) = l·log(works) + (m − l)·log(fails) + log C(m, l)·1, for every l and chance in one matrix product.
    working = np.arange(m + 1.0)
    multiples = np.stack([working, m - working, log_choose(m)], axis=1)
    logs = np.stack([safe_log(works), safe_log(fails), np.ones_like(works)]).reshape(3, -1)
    return exp_or_zero(multiples @ logs).reshape(m + 1, *works.shape)


def _binomial_by_products(m: int, works: Floats, fails: Floats) -> Floats:
    """First works^l from l = 0 up, and then C(m, l)·fails^(m − l) from l = m down, each from the one before."""
    chances = np.empty((m + 1, *works.shape))
    chances[0] = 1
    for working in range(1, m + 1):
        np.multiply(chances[working - 1], works, out=chances[working, ...])
    of_failures = np.ones(fails.shape)
    for failed in range(1, m + 1):
        of_failures *= fails
        of_failures *= (m - failed + 1) / failed
        chances[m - failed] *= of_failures
    return chances


def survivors(m: int, hazard: Floats) -> Floats:
    """P(l of m units work) for units that each met the cumulative `hazard`."""
    return binomial(m, np.exp(-hazard), -np.expm1(-hazard))


def hammersley(size: int) -> Floats:
    """Evenly spread points of the unit square as [2, point]. `size` is a power of 2.

    Point i lies in column i, and in the row whose binary digits are those of i read backwards.
    """
    columns = np.arange(size)
    rows = np.zeros_like(columns)
    for bit in range(size.bit_length()):
        digit = (columns >> bit) & 1
        rows += digit * (size >> (bit + 1))
    return (np.array([columns, rows]) + 0.5) / size


def compacted(labels: Ints) -> tuple[Ints, Ints]:
    """The distinct labels, and each label's index among them. Small labels need no sort."""
    if not labels.size or labels.max() > _CELLS_PER_LABEL * len(labels) + _SPARE_CELLS:
        return np.unique(labels, return_inverse=True)
    present = np.bincount(labels) > 0
    index_of_label = np.cumsum(present) - 1
    return np.flatnonzero(present), index_of_label.take(labels)


class DistinctPairs(NamedTuple):
    """The two halves of each distinct pair, and the place of every given pair among them."""

    first: Floats
    second: Floats
    places: Ints


def distinct_pairs(first: Floats, second: Floats) -> DistinctPairs:
    """The pairs (first[i], second[i]) without repeats, in rising order.

    >>> distinct_pairs(np.array([2.0, 1.0, 2.0]), np.array([5.0, 7.0, 5.0]))
    DistinctPairs(first=array([1., 2.]), second=array([7., 5.]), places=array([1, 0, 1]))
    """
    # A complex number holds a pair in one value, and numpy sorts those much faster than rows.
    distinct, places = np.unique(first + 1j * second, return_inverse=True)
    return DistinctPairs(distinct.real, distinct.imag, places)


def running_sum(values: Floats) -> Floats:
    """Along the last axis, the sum before each value, and that of all."""
    sums = np.zeros((*values.shape[:-1], values.shape[-1] + 1))
    np.cumsum(values, axis=-1, out=sums[..., 1:])
    return sums


def sum_from_each(values: Floats) -> Floats:
    """Along the last axis, the sum of each value and all later ones, and at last the sum of none."""
    return np.flip(running_sum(np.flip(values, axis=-1)), axis=-1)


def totals(cells: Ints, values: Floats, shape: tuple[int, ...]) -> Floats:
    """A table with the sum of the values in each of its cells, which are counted through the rows.

    >>> totals(np.array([3, 0, 3]), np.array([1.0, 2.0, 4.0]), (2, 2))
    array([[2., 0.],
           [0., 5.]])
    """
    return np.bincount(cells, values, math.prod(shape)).astype(float, copy=False).reshape(shape)


def chunks(total: int, size: float) -> list[slice]:
    """Slices of at most `size` (and at least one) that cover `total` items."""
    step = max(1, int(size))
    return [slice(start, min(start + step, total)) for start in range(0, total, step)]
