"""The logarithm of a Gamma(a) variable.

Its density is smooth and dies away on both sides, so the trapezoid rule (even steps, equal weights) converges on it
geometrically. At an offset u from the mode, log a, the log density has fallen by a·(exp(u) − 1 − u).
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammainccinv, gammaincinv, gammaln, ndtr, ndtri

from relcore.arrays import SAFE_EXPONENT, Floats, exp_or_zero

# Past this a, Stirling's series is right to 3e-12, and the exact formula is a difference of large numbers.
_STIRLING_FROM = 1e3
# `shared_nodes` covers each density until it has fallen to exp(−19), or 6e-9, of its top.
_DEPTH = 19
# It goes no further left than exp(−45), or 3e-20, of the mode. Such a rate is as good as 0, and a small a would
# otherwise need thousands of nodes.
_FURTHEST_LEFT = -45
# With m units the integrand is about 1/√(a + m) wide. Its step is 1/√(a + m + 3), which stays fine when both are small.
_STEP_MARGIN = 3
# Quantiles are interpolated between these normal scores, which leave out 1e-12 at each end, to seven digits. That pays
# from this many on. For a smaller a, they come too near 0.
_SCORES = np.linspace(-7.04, 7.04, 129)
_FEWEST_TO_INTERPOLATE = 500
_LEAST_A_TO_INTERPOLATE = 0.5


class Offsets(NamedTuple):
    """From the mode: `left` is negative, and `right` positive."""

    left: Floats
    right: Floats


def reach(a: Floats, depth: float) -> Offsets:
    """How far from its mode the density has surely fallen to exp(−depth) of its top."""
    excess = depth / a + np.sqrt(2 * depth / a)
    return Offsets(-excess, np.log1p(excess))


def log_density(a: Floats, offset: Floats) -> Floats:
    """At `offset` from the mode, without cancellation for large a."""
    stirling = 0.5 * np.log(a / (2 * np.pi)) - 1 / (12 * a)
    at_mode = np.where(a > _STIRLING_FROM, stirling, a * np.log(a) - a - gammaln(a))
    return a * (offset - np.expm1(np.minimum(offset, SAFE_EXPONENT))) + at_mode


def gamma_quantiles(a: float, levels: Floats) -> Floats:
    """Of Gamma(a). Each costs a search, but its logarithm is a smooth function of the level's normal score."""
    scores = ndtri(levels)
    if len(levels) < _FEWEST_TO_INTERPOLATE or a < _LEAST_A_TO_INTERPOLATE or np.abs(scores).max() > _SCORES[-1]:
        return gammaincinv(a, levels)
    lower, upper = _SCORES[_SCORES < 0], _SCORES[_SCORES >= 0]
    logs = np.log(np.append(gammaincinv(a, ndtr(lower)), gammainccinv(a, ndtr(-upper))))
    # The slope is the ratio of the two densities, here for one step of the scores.
    step = _SCORES[1] - _SCORES[0]
    slopes = step * np.exp(-(_SCORES**2) / 2 - log_density(np.array(a), logs - np.log(a))) / np.sqrt(2 * np.pi)
    return np.exp(_hermite(logs, slopes, (scores - _SCORES[0]) / step))


def _hermite(values: Floats, slopes: Floats, places: Floats) -> Floats:
    """The cubics that have these values and slopes at 0, 1, 2 …"""
    rises = np.diff(values)
    cubic = slopes[:-1] + slopes[1:] - 2 * rises
    square = rises - slopes[:-1] - cubic
    node = places.astype(int).clip(max=len(rises) - 1)
    past = places - node
    return values[node] + past * (slopes[node] + past * (square[node] + past * cubic[node]))


def shared_nodes(m: int, a: Floats, log_b: Floats) -> tuple[Floats, Floats]:
    """One set of log rates for several Gamma(a, b), and their weights as [gamma, node], fine enough for m units.

    Each gamma's window is taken from one lattice. Those far apart leave gaps between them.
    """
    modes = np.log(a) - log_b
    left, right = reach(a, _DEPTH)
    step = 1 / np.sqrt(a.max() + m + _STEP_MARGIN)
    first = (modes + np.maximum(left, _FURTHEST_LEFT)) // step
    last = (modes + right) // step + 1
    windows = [np.arange(start, end + 1) for start, end in zip(first, last, strict=True)]
    log_rates = step * np.unique(np.concatenate(windows))
    weights = step * exp_or_zero(log_density(a[:, None], log_rates - modes[:, None]))
    # What was cut off on the left goes to the lowest rate.
    cut_off = np.maximum(1 - weights.sum(axis=1), 0)
    weights[:, 0] += np.where(left < _FURTHEST_LEFT, cut_off, 0)
    return log_rates, weights / weights.sum(axis=1, keepdims=True)
