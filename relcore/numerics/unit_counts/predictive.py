"""How many of m units work when each survives with p = exp(−x) and x = s·Gamma(a).

The moments of p are E[p^k] = (1 + k·s)^−a, and P(l) is an alternating sum of them (Walter and Coolen, equation 16).
That sum is used only where its rounding error is provably small. Elsewhere binomials are mixed over the gamma density,
which has positive terms only. Probabilities keep about eight digits down to 1e-90.
"""

import math
from functools import cache

import numpy as np

from relcore.arrays import Bools, Floats, exp_or_zero
from relcore.numerics.unit_counts.gamma_lattice import mixed_counts

# With more units than this the alternating sum is seldom accurate enough to be worth trying.
_MOST_ALTERNATING = 4
# The relative error of each of its terms: about two roundings.
_TERM_ERROR = 4e-16
# The error that is accepted in a sum: this share of its value, or an amount too small to matter.
_RELATIVE_ERROR = 2e-9
_NEGLIGIBLE_ERROR = 1e-120
# s is capped at exp(650), or 2e282, so that m·s and a·s stay finite.
_MOST_LOG_S = 650


def gamma_counts(m: int, a: Floats, log_s: Floats) -> Floats:
    """P(l of m work) along a new first axis, for arrays that broadcast together. log s may be −∞."""
    s = exp_or_zero(np.minimum(log_s, _MOST_LOG_S))
    log_all_work = -a * np.log1p(m * s)
    if m == 1:
        return np.stack([-np.expm1(log_all_work), exp_or_zero(log_all_work)])
    shape = log_all_work.shape
    a, s = np.broadcast_to(a, shape).ravel(), np.broadcast_to(s, shape).ravel()
    if m <= _MOST_ALTERNATING:
        chances, accurate = counts_from_moments(-a * np.log1p(np.arange(m + 1.0)[:, None] * s))
    else:
        # Where s is 0, nothing fails.
        chances, accurate = np.zeros((m + 1, len(s))), s == 0
    rest = np.flatnonzero(~accurate)
    if rest.size:
        chances[:, rest] = mixed_counts(m, a[rest], s[rest])
    chances[m] = exp_or_zero(log_all_work).ravel()
    return np.maximum(chances, 0).reshape(m + 1, *shape)


@cache
def _coefficients(m: int) -> Floats:
    """[l, k]: the multiple of E[p^k] in P(l) = C(m, l)·E[p^l·(1 − p)^(m − l)]."""
    coefficients = np.zeros((m + 1, m + 1))
    for working in range(m + 1):
        for j in range(m - working + 1):
            coefficients[working, working + j] = (-1) ** j * math.comb(m, working) * math.comb(m - working, j)
    return coefficients


def counts_from_moments(log_moments: Floats) -> tuple[Floats, Bools]:
    """From log E[p^k] as [k, row]: P(l) as [l, row], good for l < m only, and whether each row is accurate."""
    m = len(log_moments) - 1
    # The signs of each sum cancel a constant, so moments near 1 can be taken less 1, which keeps their digits.
    near_one = log_moments[m] > -1
    moments = np.where(near_one, np.expm1(log_moments), exp_or_zero(log_moments))
    chances = _coefficients(m) @ moments
    error = (np.abs(_coefficients(m)) @ np.abs(moments)) * _TERM_ERROR
    accepted = chances * _RELATIVE_ERROR + _NEGLIGIBLE_ERROR
    return chances, (error[:m] <= accepted[:m]).all(axis=0)
