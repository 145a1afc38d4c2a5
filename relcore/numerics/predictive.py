"""How many of m units work when each survives with exp(−x) and x = s·Gamma(a).

The closed form (Walter and Coolen, equation 16) is an alternating sum. It is used only where its rounding error is
provably small; elsewhere binomials are mixed over the gamma density by the trapezoid rule in log x, which has positive
terms only and converges geometrically. Probabilities keep about eight digits down to 1e-90.
"""

import math
from functools import cache

import numpy as np

from relcore.arrays import Bools, Floats, chunks, exp_or_zero, survivors
from relcore.numerics.log_gamma import log_density, reach


@cache
def _differences(m: int) -> Floats:
    return np.array(
        [
            [(-1) ** (k - n) * math.comb(m, n) * math.comb(m - n, k - n) if k >= n else 0 for k in range(m + 1)]
            for n in range(m + 1)
        ],
        float,
    )


def _alternating(m: int, a: Floats, s: Floats) -> tuple[Floats, Bools]:
    exponent = -a * np.log1p(np.arange(m + 1.0)[:, None] * s)
    # The signs of each sum cancel a constant, so moments near 1 can be taken less 1, which keeps their digits.
    moments = np.where(exponent[m] > -1, np.expm1(exponent), exp_or_zero(exponent))
    chances, error = _differences(m) @ moments, np.abs(_differences(m)) @ np.abs(moments)
    return chances, (error[:m] * 4e-16 <= chances[:m] * 2e-9 + 1e-120).all(axis=0)


def _on_lattice(m: int, a: Floats, mode: Floats, start: Floats, step: float, nodes: int) -> Floats:
    """Rows whose windows begin close together share their binomials."""
    starts, shared = np.unique(np.floor(start / (step * nodes / 4)), return_inverse=True)
    # Measured back from a window's end, the log density of every row is a sum of the same three functions.
    back = step * np.arange(-nodes - nodes // 4, 1)
    ends = step * starts * nodes / 4 - back[0]
    offset = ends[shared] - mode
    if back[0] > -4:
        curve, constant = np.expm1(back), log_density(a, offset)
    else:
        curve, constant = np.exp(back), log_density(a, 0 * a) + a * (1 + offset)
    terms = np.stack([a, -a * np.exp(np.minimum(offset, 600)), constant + np.log(step)], axis=1)
    weights = terms @ np.stack([back, curve, np.ones(len(back))])
    np.exp(np.maximum(weights, -300, out=weights), out=weights)
    hazard = np.exp(np.minimum(ends[:, None] + back, 690))
    if m <= 16 and len(starts) > 40:
        return np.einsum("lrn,rn->lr", survivors(m, hazard)[:, shared], weights)
    chances = np.empty((m + 1, len(a)))
    for part in chunks(len(starts), 1e5 / hazard[0].size / m):
        for index, binomials in enumerate(survivors(m, hazard[part]).swapaxes(0, 1), start=part.start):
            rows = np.flatnonzero(shared == index)
            chances[:, rows] = binomials @ weights[rows].T
    return chances


def _mixed(m: int, a: Floats, s: Floats) -> Floats:
    # The window covers the density tilted towards one failure among survivors, and towards m failures.
    left, right = reach(a, 230)
    left = np.maximum(left, np.log1p(1 / a) - np.log1p(m * s) + reach(a + 1, 21)[0])
    right = np.minimum(right, np.log1p(m / a) + reach(a + m, 21)[1])
    fineness = np.ceil(np.log2(a + m + 4))
    step = 1.0 / 2 ** (fineness / 2)
    length = np.ceil(2 * np.log2((right - left) / step + 2))
    mode, kinds = np.log(a * s), fineness * 100 + length
    chances = np.empty((m + 1, len(a)))
    for kind in np.unique(kinds):
        alike = np.flatnonzero(kinds == kind)
        nodes = 4 * math.ceil(2 ** (length[alike[0]] / 2) / 4)
        for part in chunks(len(alike), 1.5e5 / nodes):
            rows = alike[part]
            chances[:, rows] = _on_lattice(m, a[rows], mode[rows], mode[rows] + left[rows], step[rows[0]], nodes)
    return chances


def gamma_counts(m: int, a: Floats, log_s: Floats) -> Floats:
    """P(l of m work) along a new first axis, for arrays that broadcast together. log s may be −∞."""
    s = exp_or_zero(np.minimum(log_s, 650))
    exponent = -a * np.log1p(m * s)
    if m == 1:
        return np.stack([-np.expm1(exponent), exp_or_zero(exponent)])
    a, s = (np.broadcast_to(values, exponent.shape).ravel() for values in (a, s))
    chances, settled = _alternating(m, a, s) if m <= 4 else (np.zeros((m + 1, len(s))), s == 0)
    if (rest := np.flatnonzero(~settled)).size:
        chances[:, rest] = _mixed(m, a[rest], s[rest])
    chances[m] = exp_or_zero(exponent).ravel()
    return np.maximum(chances, 0).reshape(m + 1, *exponent.shape)
