"""Units whose chance of working is a Beta variable, or a product of independent ones. Either parameter may be 0."""

from collections.abc import Sequence

import numpy as np
from scipy.special import betainc, betaincinv, ndtr, ndtri

from relcore.arrays import Floats, Ints, exp_or_zero, log_choose, safe_log
from relcore.models.base import Sampler

Beta = tuple[Floats, Floats]

_HERMITE = np.polynomial.hermite_e.hermegauss(20)
_SCORES = np.linspace(-4.4, 4.4, 133)


def _rising(start: Floats, m: int) -> Floats:
    """log of start·(start + 1)·…, with 0 to m terms."""
    return np.concatenate([np.zeros((1, len(start))), np.cumsum(safe_log(start + np.arange(m)[:, None]), axis=0)])


def _thin(chances: Floats, a: Floats, b: Floats) -> Floats:
    """Each working unit goes on working with one shared Beta(a, b) chance: a Pólya urn, drawn once for each."""
    thinned, urn = np.zeros_like(chances), np.zeros_like(chances)
    thinned[0], urn[0] = chances[0], 1
    for drawn in range(len(chances) - 1):
        good, before = np.arange(drawn + 1.0)[:, None], urn[: drawn + 1] / (a + b + drawn)
        urn[: drawn + 1] = before * (b + (drawn - good))
        urn[1 : drawn + 2] += before * (a + good)
        thinned[: drawn + 2] += urn[: drawn + 2] * chances[drawn + 1]
    return thinned


def product_counts(m: int, factors: Sequence[Beta]) -> Floats:
    """P(l of m work) along a new first axis, when the chance of working is the product of the factors."""
    shape = np.broadcast_shapes(*(part.shape for factor in factors for part in factor))
    if m == 1:
        works, fails = np.ones(shape), np.zeros(shape)
        for a, b in factors:
            works, fails = works * (a / (a + b)), fails + works * (b / (a + b))
        return np.stack([fails, works])
    (a, b), *others = ([np.broadcast_to(part, shape).ravel() for part in factor] for factor in factors)
    chances = exp_or_zero(log_choose(m)[:, None] + _rising(a, m) + _rising(b, m)[::-1] - _rising(a + b, m)[m])
    for a, b in others:
        if (rows := np.flatnonzero(b > 0)).size:
            chances[:, rows] = _thin(chances[:, rows], a[rows], b[rows])
    return chances.reshape(m + 1, *shape)


def matched(log_mean: Floats, log_spread: Floats) -> Beta:
    """The Beta with this log E[p] and this log(E[p²] / E[p]²)."""
    mean, deficit = np.exp(log_mean), -np.expm1(log_mean)
    with np.errstate(all="ignore"):
        total = np.maximum(deficit / (mean * np.expm1(log_spread)) - 1, 1e-12)
    certain = (mean < 1e-200) | (deficit <= 0)
    return np.where(certain, deficit <= 0, mean * total), np.where(certain, deficit > 0, deficit * total)


def quantile(a: Floats, b: Floats, probability: Floats) -> Floats:
    return np.where((a > 0) & (b > 0), betaincinv(np.maximum(a, 1e-9), np.maximum(b, 1e-9), probability), a > 0)


def product_sampler(factors: Sequence[Beta]) -> Sampler:
    """For factors given as [candidate, time]. Quantiles are tabulated once for each distinct Beta."""
    factors = [(a, b) for a, b in factors if (b > 0).any()] or factors[:1]
    tables: dict[tuple[int, int], tuple[Floats, np.ndarray]] = {}

    def draw(candidate: int, which: Ints, uniforms: Floats) -> Floats:
        works = np.ones((len(which), uniforms.shape[1]))
        for index, ((a, b), uniform) in enumerate(zip(factors, uniforms, strict=True)):
            if (index, candidate) not in tables:
                distinct, places = np.unique(a[candidate] + 1j * b[candidate], return_inverse=True)
                tables[index, candidate] = (
                    quantile(distinct.real[:, None], distinct.imag[:, None], ndtr(_SCORES)),
                    places,
                )
            table, places = tables[index, candidate]
            place = np.interp(ndtri(uniform), _SCORES, np.arange(len(_SCORES)) * (1 - 1e-12))
            rows, node = table[places[which]], place.astype(int)
            works *= rows[:, node] + np.diff(rows)[:, node] * (place - node)
        return works

    return Sampler(len(factors[0][0]), len(factors), draw)


def at_most(successes: Floats, trials: Floats, a: Floats, b: Floats) -> Floats:
    """The Beta-binomial's P(X ≤ successes), for real counts of any size.

    It is P(p < Y) with p ~ Beta(a, b) and Y ~ Beta(successes + 1, trials − successes), integrated over the narrower.
    """
    successes, trials, a, b = (part[..., None] for part in np.broadcast_arrays(successes, trials, a, b))
    c, d = successes + 1, np.maximum(trials - successes, 1e-9)
    own, other = np.maximum(a, 1e-9), np.maximum(b, 1e-9)
    prior_is_narrower = 1 / own + 1 / other < 1 / c + 1 / d
    # P(p < Y) is also P(1 − Y < 1 − p).
    first, second = np.where(prior_is_narrower, [[other, own], [d, c]], [[c, d], [own, other]])
    distinct, places = np.unique((first[0] + 1j * first[1])[..., 0], return_inverse=True)
    quantiles = betaincinv(distinct.real[:, None], distinct.imag[:, None], ndtr(_HERMITE[0]))
    chance = betainc(*second, quantiles[places]) @ _HERMITE[1] / _HERMITE[1].sum()
    return np.where((successes >= trials - 1e-9) | (a == 0), 1, np.where(b == 0, 0, chance[..., None]))[..., 0]


def conflict(
    fewest: tuple[Floats, Floats], most: tuple[Floats, Floats], strength: Floats, survival: tuple[Floats, Floats]
) -> tuple[np.ndarray, Floats]:
    """The flag and the largest two-sided tail probability, by time.

    `fewest` and `most` are (survivors, units) under the two extreme readings; `strength` is [node, time].
    """
    (low, high), (few, among), (many, of) = survival, fewest, most
    flag = (few > high * among * (1 + 1e-12)) | (many < low * of * (1 - 1e-12))
    tail = np.ones(strength.shape)
    for survivors, units, guess in ((many, of, low), (among - few, among, 1 - high)):
        # The two tails add up to 1 or more, so where one is under a half the other need not be known.
        if (rows := np.flatnonzero((guess > 0) & (survivors < units) & (tail.max(axis=0) >= 1))).size:
            n, y = strength[:, rows], guess[rows]
            tail[:, rows] = np.minimum(tail[:, rows], 2 * at_most(survivors[rows], units[rows], n * y, n * (1 - y)))
    return flag, tail.max(axis=0)
