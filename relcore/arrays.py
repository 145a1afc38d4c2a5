"""Array aliases and the few numerical helpers that every layer needs."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

TINY = 1e-300

# glibc gives every freed array of a megabyte or so back to the kernel and faults it in again, which can double the
# time of array code, until it has once seen a large block freed. This block is never touched, so it costs nothing.
np.empty(31 * 2**20, np.uint8)


def safe_log(values: Floats) -> Floats:
    """A logarithm that stays finite at 0, so that 0·log 0 is 0."""
    return np.log(np.maximum(values, TINY))


@lru_cache(maxsize=256)
def log_choose(m: int) -> Floats:
    """log C(m, l) for l = 0 … m."""
    factorials = np.array([math.lgamma(k + 1) for k in range(m + 1)])
    return factorials[m] - factorials - factorials[::-1]


def hypergeometric(one: int, other: int) -> Floats:
    """[i, j]: given that i + j of one + other units work, the chance that i of them are among the first."""
    together = np.add.outer(np.arange(one + 1), np.arange(other + 1))
    return np.exp(np.add.outer(log_choose(one), log_choose(other)) - log_choose(one + other)[together])


def exp_or_zero(exponent: Floats) -> Floats:
    """exp, with 0 in place of results near the subnormal range, where it is many times slower."""
    result = np.exp(np.maximum(exponent, -680.0))
    result *= exponent > -680
    return result


def binomial(m: int, works: Floats, fails: Floats) -> Floats:
    """P(l of m units work) along a new first axis. Both chances are given so that the small one keeps its digits."""
    if m == 1:
        return np.stack([fails, works])
    working = np.arange(m + 1.0)
    logs = np.stack([safe_log(works), safe_log(fails), np.ones_like(works)]).reshape(3, -1)
    exponent = np.stack([working, m - working, log_choose(m)], axis=1) @ logs
    return exp_or_zero(exponent).reshape(m + 1, *works.shape)


def survivors(m: int, hazard: Floats) -> Floats:
    """P(l of m units work) for units that each met the cumulative `hazard`."""
    return binomial(m, np.exp(-hazard), -np.expm1(-hazard))


def hammersley(size: int) -> Floats:
    """Evenly spread points of the unit square as [2, point]. `size` is a power of 2."""
    index = np.arange(size)
    mirrored = sum((index >> bit & 1) * (size >> bit + 1) for bit in range(size.bit_length()))
    return (np.array([index, mirrored]) + 0.5) / size


def compacted(labels: Ints) -> tuple[Ints, Ints]:
    """The distinct labels, and each label's index among them. Small labels need no sort."""
    if not labels.size or labels.max() > 4 * len(labels) + 100_000:
        return np.unique(labels, return_inverse=True)
    present = np.bincount(labels) > 0
    return np.flatnonzero(present), (np.cumsum(present) - 1).take(labels)


def chunks(total: int, size: float) -> list[slice]:
    """Slices of at most `size` (and at least one) that cover `total` items."""
    step = max(1, int(size))
    return [slice(start, min(start + step, total)) for start in range(0, total, step)]
