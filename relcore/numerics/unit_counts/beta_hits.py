"""How many of m units work, when their shared chance is a product of any number of Beta(a, 1), each with a ≥ m.

With H = −log of that chance, the units take a Poisson(m·H) number of *hits*. Each strikes one of the m at random, and a
unit works if it is never struck. A factor Beta(a, 1) adds an exponential of rate a to H, and so a geometric number of
hits, with the ratio x = m / (a + m). The sum of these follows from Panjer's recursion,

    P(0) = Π (1 − x),    n·P(n) = Σ_k (Σ x^k)·P(n − k).

Every term is positive, so that the smallest chance keeps its digits. But the recursion is long, so a few units first
try the alternating sum over the moments E[p^k] = Π a / (a + k), which is kept wherever its rounding is small.
"""

import math

import numpy as np

from relcore.arrays import Floats, exp_or_zero
from relcore.numerics.unit_counts.predictive import counts_from_moments

# With more units than this the alternating sum is seldom accurate at every time, and the recursion is run anyway.
_MOST_BY_MOMENTS = 6
# After m·(log m + 40) hits, the chance that any unit has been missed is under exp(−40) = 4e-18.
_SURE_HITS_PER_UNIT = 40
# Hits are followed to this many standard deviations above their mean.
_DEVIATIONS = 8
# P(0) may underflow, so the recursion starts from 1, and is scaled down whenever it passes this.
_MOST_UNSCALED = 1e100


def counts_after_hits(m: int, a: Floats, failures: Floats) -> Floats:
    """P(l work) as [l, prior, time], for failures[time, level] factors with each a[prior, level]."""
    # Most times have the factors of the time before.
    is_new = np.append(True, (failures[1:] != failures[:-1]).any(axis=1))
    counts = _by_moments if m <= _MOST_BY_MOMENTS else _by_recursion
    return counts(m, a, failures[is_new])[..., np.cumsum(is_new) - 1]


def _by_moments(m: int, a: Floats, failures: Floats) -> Floats:
    """Times at which they lose too many digits go to the recursion."""
    log_moments = -np.log1p(np.arange(m + 1.0)[:, None, None] / a) @ failures.T
    chances, accurate = counts_from_moments(log_moments.reshape(m + 1, -1))
    chances = np.maximum(chances, 0).reshape(log_moments.shape)
    chances[m] = exp_or_zero(log_moments[m])
    rest = np.flatnonzero(~accurate.reshape(len(a), -1).all(axis=0))
    if rest.size:
        chances[..., rest] = _by_recursion(m, a, failures[rest])
    return chances


def _by_recursion(m: int, a: Floats, failures: Floats) -> Floats:
    ratio = m / (a + m)
    log_no_hit = np.log1p(-ratio) @ failures.T
    power = np.ones_like(ratio)
    power_sums = np.empty((_hits_to_strike_all(m), *log_no_hit.shape))
    for row in power_sums:
        power *= ratio
        row[:] = power @ failures.T

    # With x ≤ 1/2, the variance of a geometric number is at most twice its mean.
    mean = power_sums.sum(axis=0)
    needed = len(power_sums) + mean + _DEVIATIONS * np.sqrt(2 * mean)
    most = math.ceil(min(needed.max(), m * (math.log(m) + _SURE_HITS_PER_UNIT)))
    hits = _hit_chances(log_no_hit, power_sums, most)
    chances = np.tensordot(_missed(m, most), hits, axes=(0, 0))
    # Where the hits were cut short, those that are left out strike every unit.
    chances[0] += np.where(needed > most, np.maximum(1 - hits.sum(axis=0), 0), 0)
    return chances


def _hits_to_strike_all(m: int) -> int:
    """More than one factor is likely to need. At x = 1/2 that is 1.39·m on average, give or take 0.8·√m.

    The last 24 let the geometric tail die away for a small m.
    """
    return math.ceil(1.4 * m + 6 * math.sqrt(m)) + 24


def _hit_chances(log_no_hit: Floats, power_sums: Floats, most: int) -> Floats:
    """P(n hits) for n = 0 … most, along a new first axis."""
    scaled = np.zeros((most + 1, *log_no_hit.shape))
    scaled[0] = 1
    log_scale = log_no_hit.copy()
    for n in range(1, most + 1):
        terms = min(n, len(power_sums))
        scaled[n] = np.einsum("kpt,kpt->pt", power_sums[:terms], np.flipud(scaled[n - terms : n])) / n
        large = scaled[n] > _MOST_UNSCALED
        if large.any():
            log_scale[large] += np.log(scaled[n, large])
            scaled[: n + 1, large] /= scaled[n, large]
    return scaled * exp_or_zero(log_scale)


def _missed(m: int, most: int) -> Floats:
    """[n, l]: the chance that n hits miss just l of the m units."""
    strikes_another = np.arange(m + 1) / m
    missed = np.zeros((most + 1, m + 1))
    missed[0, m] = 1
    for n in range(most):
        missed[n + 1] = missed[n] * (1 - strikes_another)
        missed[n + 1, :-1] += (missed[n] * strikes_another)[1:]
    return missed
