"""How surprising the survivors of a test are, under a Beta prior on the chance of working."""

from typing import NamedTuple

import numpy as np
from scipy.special import betainc, betaincinv, ndtr

from relcore.arrays import Floats, distinct_pairs
from relcore.numerics.unit_counts.beta import LEAST_PARAMETER, Beta

# Gauss-Hermite quadrature over a normal score. The integrand is smooth, so 20 nodes serve.
_SCORES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(20)
# Counts of units need not be whole. Two that differ by less than this are equal but for rounding.
COUNT_ROUNDING = 1e-9


class CompleteTest(NamedTuple):
    """Of `units` that were all watched up to a time, `survivors` lasted. Both are by time."""

    survivors: Floats
    units: Floats


def at_most(successes: Floats, trials: Floats, prior: Beta) -> Floats:
    """The Beta-binomial's P(X ≤ successes), for real counts of any size.

    It is P(p < Y), where p has the prior and Y ~ Beta(successes + 1, trials − successes). That is the mean of p's
    distribution function over Y or, as it is also P(1 − Y < 1 − p), the mean of that of 1 − Y over 1 − p. The mean is
    taken over the narrower of the two, across which the other's distribution function is smooth.
    """
    successes, trials, a, b = np.broadcast_arrays(successes, trials, prior.a, prior.b)
    p = Beta(np.maximum(a, LEAST_PARAMETER), np.maximum(b, LEAST_PARAMETER))
    y = Beta(successes + 1, np.maximum(trials - successes, LEAST_PARAMETER))
    # 1/a + 1/b is about the variance of a Beta's log odds.
    prior_is_narrower = 1 / p.a + 1 / p.b < 1 / y.a + 1 / y.b
    # One less a Beta(a, b) is a Beta(b, a).
    narrow = Beta(np.where(prior_is_narrower, p.b, y.a), np.where(prior_is_narrower, p.a, y.b))
    wide = Beta(np.where(prior_is_narrower, y.b, p.a), np.where(prior_is_narrower, y.a, p.b))
    certain = (successes >= trials - COUNT_ROUNDING) | (a == 0)
    return np.select([certain, b == 0], [1.0, 0.0], _chance_below(wide, narrow))


def _chance_below(wide: Beta, narrow: Beta) -> Floats:
    """P(wide < narrow)."""
    a, b, places = distinct_pairs(narrow.a, narrow.b)
    quantiles = betaincinv(a[:, None], b[:, None], ndtr(_SCORES))
    return betainc(wide.a[..., None], wide.b[..., None], quantiles[places]) @ _WEIGHTS / _WEIGHTS.sum()


def two_sided_tail(worst: CompleteTest, best: CompleteTest, strength: Floats, low: Floats, high: Floats) -> Floats:
    """The largest two-sided tail probability over a set of priors, by time.

    `worst` and `best` are the two extreme readings of the records. The priors' guesses run from `low` to `high`, and
    their `strength` is [node, time]. Even the best reading may have too few survivors for the low guess, or even the
    worst too few failures for the high one.
    """
    tail = np.ones(strength.shape)
    _lower_to_tail(tail, best.survivors, best.units, strength, low)
    _lower_to_tail(tail, worst.units - worst.survivors, worst.units, strength, 1 - high)
    return tail.max(axis=0)


def _lower_to_tail(tail: Floats, seen: Floats, units: Floats, strength: Floats, guess: Floats) -> None:
    """Bring `tail` down, in place, to twice the chance of so few `seen` when each unit has the chance `guess`."""
    # The two tails add up to 1 or more, so where one is under a half the other need not be known.
    times = np.flatnonzero((guess > 0) & (seen < units) & (tail.max(axis=0) >= 1))
    if times.size:
        prior = Beta(strength[:, times] * guess[times], strength[:, times] * (1 - guess[times]))
        tail[:, times] = np.minimum(tail[:, times], 2 * at_most(seen[times], units[times], prior))
