"""How many of m units work when a `share` of their hazard is a shock that strikes them all at once.

Given one unit's chance p of working, all are spared with p^share, and each then lasts with p^(1 − share). Where p is a
product of independent factors, each factor has a shock of its own, and a unit works if it passes them all.
Counts are along the first axis. Sums have positive terms, so that a small chance keeps its digits.
"""

import math
from collections.abc import Iterable

import numpy as np

from relcore.arrays import Floats, chunks, distinct_pairs, exp_or_zero, safe_log, survivors
from relcore.numerics.unit_counts.beta import Beta, product_counts, thinned_counts
from relcore.numerics.unit_counts.beta_hits import counts_after_hits
from relcore.numerics.unit_counts.competing import outlasting_both
from relcore.numerics.unit_counts.predictive import gamma_counts

# Stands in for 1 − share = 0 in a divisor.
_LEAST_OWN_SHARE = 1e-100
# A Beta's log odds have a bell's middle and exponential tails. Past so many standard deviations and so many lengths of
# the tail, the density is under 1e-14 of its top.
_DEVIATIONS = 8
_TAIL_LENGTHS = 30
# The trapezoid rule is good to ten digits with steps of this share of a standard deviation, and of at most this length.
_STEP_IN_DEVIATIONS = 0.6
_LONGEST_STEP = 0.35
# Numbers in each array of one batch, which then stays in the processor's cache.
_BATCH = 200_000


def after_shock(if_spared: Floats, shock: Floats) -> Floats:
    """The counts in all, from those of units that are spared a shock with this cumulative hazard."""
    chances = if_spared * np.exp(-shock)
    chances[0] -= np.expm1(-shock)
    return chances


def shocked_survivors(m: int, hazard: Floats, share: float | Floats) -> Floats:
    """For units that each met this cumulative `hazard` in all."""
    if not np.any(share):
        return survivors(m, hazard)
    finite = np.minimum(hazard, np.finfo(float).max)
    return after_shock(survivors(m, (1 - share) * finite), share * finite)


def hazard_of(works: Floats, fails: Floats) -> Floats:
    """−log(works), from whichever chance has the digits."""
    return np.where(fails < works, -np.log1p(-np.minimum(fails, 0.5)), -safe_log(works))


def shocked_gamma_counts(m: int, a: Floats, log_s: Floats, share: float) -> Floats:
    """For a hazard s·Gamma(a). Given that the shock spared them, it is Gamma(a) still, times s / (1 + share·s)."""
    if not share:
        return gamma_counts(m, a, log_s)
    log_shrinkage = np.logaddexp(0, math.log(share) + log_s)
    own_log_s = math.log(max(1 - share, _LEAST_OWN_SHARE)) + log_s - log_shrinkage
    return after_shock(gamma_counts(m, a, own_log_s), a * log_shrinkage)


def shocked_hits(m: int, a: Floats, failures: Floats, share: float) -> Floats:
    """As `counts_after_hits`."""
    return after_shock(counts_after_hits(m, _if_spared(a, share), failures), np.log1p(share / a) @ failures.T)


def _if_spared(a: Floats, share: float) -> Floats:
    """Given that the shock spared them, a factor Beta(a, 1) leaves each unit a Beta(this, 1) chance."""
    return (a + share) / max(1 - share, _LEAST_OWN_SHARE)


def shocked_product_counts(m: int, factor: Beta, share: float) -> Floats:
    """For a chance of working that is one Beta."""
    if not share:
        return product_counts(m, [factor])
    all_work = np.zeros((m + 1, *np.broadcast_shapes(factor.a.shape, factor.b.shape)))
    all_work[m] = 1
    return shocked_thinning(all_work, [factor], share)


def shocked_thinning(chances: Floats, factors: Iterable[Beta], share: float) -> Floats:
    """As `thinned_counts`."""
    columns = chances.reshape(len(chances), -1).copy()
    for factor in factors:
        a, b = (np.broadcast_to(parameter, chances.shape[1:]).ravel() for parameter in factor)
        single = (b == 1) & (a > 0)
        if single.any():
            if_spared = thinned_counts(columns[:, single], [Beta(_if_spared(a[single], share), b[single])])
            columns[:, single] = after_shock(if_spared, np.log1p(share / a[single]))
        other = (b > 0) & ~single
        if other.any():
            distinct_a, distinct_b, places = distinct_pairs(a[other], b[other])
            passing = _beta_counts(len(chances) - 1, distinct_a, distinct_b, share)
            columns[:, other] = outlasting_both(columns[:, other], passing[:, places])
    return columns.reshape(chances.shape)


def _beta_counts(m: int, a: Floats, b: Floats, share: float) -> Floats:
    """[l, Beta], by the trapezoid rule over the log odds of failing.

    A parameter below 1 gives a tail that is too long to follow. Only "none work" or "all work" has any chance out
    there, and that one follows from the others, since a unit alone works with a / (a + b).
    """
    lowest, highest, nodes = _span(m, a, b)
    chances = np.empty((m + 1, len(a)))
    for part in chunks(len(a), _BATCH / nodes / (m + 1)):
        log_odds = np.linspace(lowest[part], highest[part], nodes)
        hazard, log_fails = np.logaddexp(0, log_odds), -np.logaddexp(0, -log_odds)
        # Beta(a + 1, b + 1) has short tails, so its weights add up. Over p·(1 − p) they are in proportion to ours.
        log_weights = (b[part] + 1) * log_fails - (a[part] + 1) * hazard
        weights = exp_or_zero(log_weights - log_weights.max(axis=0))
        weights *= np.exp(hazard - log_fails) / weights.sum(axis=0)
        chances[:, part] = np.einsum("lnc,nc->lc", shocked_survivors(m, hazard, share), weights)
    works, fails = a / (a + b), b / (a + b)
    chances *= works * fails * (a + b) / (a + b + 1)
    share_working = np.arange(1, m) / m
    chances[0] = np.where(a < 1, fails - np.flip(share_working) @ chances[1:m], chances[0])
    chances[m] = np.where(b < 1, works - share_working @ chances[1:m], chances[m])
    return chances.clip(0)


def _span(m: int, a: Floats, b: Floats) -> tuple[Floats, Floats, int]:
    """The ends of the log odds, and how many nodes they need. A count adds up to m to a or to b."""
    least_a, least_b = np.where(a < 1, a + 1, a), np.where(b < 1, b + 1, b)
    deviations = _DEVIATIONS * np.sqrt(1 / least_a + 1 / least_b)
    lowest = np.log(least_b / (least_a + m)) - deviations - _TAIL_LENGTHS / least_b
    highest = np.log((least_b + m) / least_a) + deviations + _TAIL_LENGTHS / least_a
    step = np.minimum(_STEP_IN_DEVIATIONS * np.sqrt(1 / (least_a + m) + 1 / (least_b + m)), _LONGEST_STEP)
    return lowest, highest, math.ceil(((highest - lowest) / step).max()) + 1
