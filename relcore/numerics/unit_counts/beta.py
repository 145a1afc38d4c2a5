"""Units whose chance of working is a Beta variable, or a product of independent ones. Either parameter may be 0."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, ndtr, ndtri

from relcore.arrays import Floats, Ints, distinct_pairs, exp_or_zero, log_choose, safe_log

# Stands in for a parameter of 0, which scipy's Beta functions refuse.
LEAST_PARAMETER = 1e-9
# scipy's inverse is slow, and then NaN, when both parameters are huge. Scaled down to this, a Beta keeps its mean, and
# its standard deviation is under 4e-6.
_MOST_INVERTED = 1e10
# A matched Beta keeps a + b above 0, even where rounding gives it more spread than any Beta has.
_LEAST_TOTAL = 1e-12
# A chance of working below this is taken as certain failure, as matching would divide by it.
_LEAST_MEAN = 1e-200
# Quantiles are tabulated at these normal scores: 15 to a standard deviation, out to tails of 5e-6.
_SCORES = np.linspace(-4.4, 4.4, 133)
# Their indices, shrunk by a hair so that the last score still has a next one to interpolate towards.
_SCORE_INDICES = np.arange(len(_SCORES)) * (1 - 1e-12)


class Beta(NamedTuple):
    """Many Beta(a, b) at once."""

    a: Floats
    b: Floats

    @property
    def mean(self) -> Floats:
        return self.a / (self.a + self.b)


def common_shape(factors: Sequence[Beta]) -> tuple[int, ...]:
    """The shape that all their parameters broadcast to."""
    return np.broadcast_shapes(*(parameter.shape for factor in factors for parameter in factor))


def product_counts(m: int, factors: Sequence[Beta]) -> Floats:
    """P(l of m work) along a new first axis, when the chance of working is the product of the factors.

    The units that get past the first factor are Beta-binomial, and each further factor thins them out.
    """
    shape = common_shape(factors)
    if m == 1:
        return _one_unit(factors, shape)
    chances = _beta_binomial(m, _flat(factors[0], shape))
    return thinned_counts(chances.reshape(m + 1, *shape), factors[1:])


def thinned_counts(chances: Floats, factors: Iterable[Beta]) -> Floats:
    """P(l work) along the first axis, once the units that work by `chances` have met each of the factors as well."""
    columns = chances.reshape(len(chances), -1).copy()
    for factor in factors:
        a, b = _flat(factor, chances.shape[1:])
        can_fail = np.flatnonzero(b > 0)
        if not can_fail.size:
            continue
        if (b[can_fail] == 1).all():
            columns[:, can_fail] = _thin_by_one_failure(columns[:, can_fail], a[can_fail])
        else:
            columns[:, can_fail] = _thin(columns[:, can_fail], a[can_fail], b[can_fail])
    return columns.reshape(chances.shape)


def _flat(factor: Beta, shape: tuple[int, ...]) -> Beta:
    return Beta(np.broadcast_to(factor.a, shape).ravel(), np.broadcast_to(factor.b, shape).ravel())


def _one_unit(factors: Sequence[Beta], shape: tuple[int, ...]) -> Floats:
    """Only the means matter. The chance of failing has a sum of its own, so that a small one keeps its digits."""
    works, fails = np.ones(shape), np.zeros(shape)
    for a, b in factors:
        fails = fails + works * (b / (a + b))
        works = works * (a / (a + b))
    return np.stack([fails, works])


def _beta_binomial(m: int, factor: Beta) -> Floats:
    """P(l) = C(m, l)·rising(a, l)·rising(b, m − l) / rising(a + b, m), as [l, Beta]."""
    a, b = factor
    return exp_or_zero(
        log_choose(m)[:, None] + _log_rising(a, m) + np.flipud(_log_rising(b, m)) - _log_rising(a + b, m)[m]
    )


def _log_rising(start: Floats, m: int) -> Floats:
    """log of start·(start + 1)·…, with 0 to m terms."""
    log_terms = safe_log(start + np.arange(m)[:, None])
    return np.concatenate([np.zeros((1, len(start))), np.cumsum(log_terms, axis=0)])


def _thin(chances: Floats, a: Floats, b: Floats) -> Floats:
    """P(l work) as [l, Beta], once each working unit has gone on working with one shared Beta(a, b) chance.

    This is Pólya's urn: if k of n units have lasted, the next lasts with chance (a + k) / (a + b + n). `urn[k]` is the
    chance that k of the first n last, and it counts with the chance that n were working.
    """
    urn = np.zeros_like(chances)
    urn[0] = 1
    thinned = np.zeros_like(chances)
    thinned[0] = chances[0]
    for n in range(len(chances) - 1):
        lasted = np.arange(n + 1.0)[:, None]
        before = urn[: n + 1] / (a + b + n)
        urn[: n + 1] = before * (b + (n - lasted))
        urn[1 : n + 2] += before * (a + lasted)
        thinned[: n + 2] += urn[: n + 2] * chances[n + 1]
    return thinned


def _thin_by_one_failure(chances: Floats, a: Floats) -> Floats:
    """`_thin` for b = 1, in one pass: with n units left, one more of them fails with the chance n / (a + n)."""
    thinned = chances.copy()
    for n in range(len(chances) - 1, 0, -1):
        share = thinned[n] / (a + n)
        thinned[n - 1] += share * n
        thinned[n] = share * a
    return thinned


def matched(log_mean: Floats, log_spread: Floats) -> Beta:
    """The Beta with this log E[p] and this log(E[p²] / E[p]²). Beta(1, 0) surely works, and Beta(0, 1) surely fails."""
    works, fails = np.exp(log_mean), -np.expm1(log_mean)
    with np.errstate(all="ignore"):
        total = np.maximum(fails / (works * np.expm1(log_spread)) - 1, _LEAST_TOTAL)
    certain = (works < _LEAST_MEAN) | (fails <= 0)
    outcome = np.where(fails <= 0, 1.0, 0.0)
    return Beta(np.where(certain, outcome, works * total), np.where(certain, 1 - outcome, fails * total))


def quantiles(a: Floats, b: Floats, probability: Floats) -> Floats:
    """Of Beta(a, b), for arguments that broadcast together."""
    excess = np.maximum(np.minimum(a, b) / _MOST_INVERTED, 1)
    proper = betaincinv(np.maximum(a / excess, LEAST_PARAMETER), np.maximum(b / excess, LEAST_PARAMETER), probability)
    return np.select([a <= 0, b <= 0], [0.0, 1.0], proper)


class _QuantileTable:
    """Betas by time. Inverting a Beta is slow, so each distinct one is tabulated once, and draws are interpolated."""

    def __init__(self, a: Floats, b: Floats) -> None:
        a, b, self._row_of_time = distinct_pairs(a, b)
        self._rows = quantiles(a[:, None], b[:, None], ndtr(_SCORES))

    def draw(self, times: Ints, uniforms: Floats) -> Floats:
        rows = self._rows[self._row_of_time[times]]
        place = np.interp(ndtri(uniforms), _SCORES, _SCORE_INDICES)
        node = place.astype(int)
        return rows[:, node] + np.diff(rows)[:, node] * (place - node)


class ProductDraws:
    """Draws of a product of independent Betas, each given as [candidate prior, time]."""

    def __init__(self, factors: Sequence[Beta]) -> None:
        # A factor with b = 0 throughout is 1, and would waste a dimension of the uniforms.
        self._factors = [factor for factor in factors if (factor.b > 0).any()]
        if not self._factors:
            self._factors = [factors[0]]
        self._tables: dict[int, list[_QuantileTable]] = {}
        self.candidates = len(self._factors[0].a)
        self.dimensions = len(self._factors)

    def draw(self, candidate: int, times: Ints, uniforms: Floats) -> Floats:
        """As [time, draw]. `times` are indices, and `uniforms` is [factor, draw]."""
        if candidate not in self._tables:
            self._tables[candidate] = [_QuantileTable(a[candidate], b[candidate]) for a, b in self._factors]
        works = np.ones((len(times), uniforms.shape[1]))
        for table, own_uniforms in zip(self._tables[candidate], uniforms, strict=True):
            works *= table.draw(times, own_uniforms)
        return works
