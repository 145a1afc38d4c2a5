"""The likelihood of exact, censored, fuzzy, grouped and late-entry records under a parametric family.

An interval contributes F(high) − F(low), a fuzzy time the average of that over α, a running unit S at its early end,
and late entry divides by S(entry). A suspected failure with belief e counts as e failures and 1 − e running units.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relcore.arrays import SAFE_EXPONENT, Bools, Floats, chunks, safe_log
from relcore.errors import InputError
from relcore.numerics.condense import Terms, condensed
from relcore.numerics.families import Family

# The average over α is Gauss-Legendre quadrature, moved from −1 … 1 to 0 … 1.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
ALPHAS = (_NODES + 1) / 2
_ALPHA_WEIGHTS = _WEIGHTS / 2

# A range narrower than this share of its age counts as exact, since F(high) − F(low) would lose half its digits.
_EXACT_WITHIN = 1e-7
# The spread sets the width of the cells that records are merged in, which must be neither 0 nor coarse.
_LEAST_SPREAD, _MOST_SPREAD = 1e-3, 1.0
# Where log S is closer to 0 than this it is about to underflow, and only log F still tells two ages apart.
_LOG_SURVIVAL_LOST = -1e-200
# Numbers in each array of one batch: half a megabyte, which stays in the processor's cache.
_BATCH = 60_000


@dataclass(frozen=True, kw_only=True)
class Lifetimes:
    """Records as arrays. Each stands for `count` units with an age from `low` to `high`, in the widest cut."""

    low: Floats
    high: Floats
    # The age from which it was watched. None if all are 0.
    entry: Floats | None
    count: Floats
    # 1 for a failure, and 0 for a unit that has not failed.
    belief: Floats
    # Whether its range depends on α.
    fuzzy: Bools
    # The ends of the fuzzy records alone, at each of `ALPHAS`.
    fuzzy_lows: list[Floats]
    fuzzy_highs: list[Floats]


class _RangeTerms(NamedTuple):
    """The log ends of ranges of age as [cut, term], and the number of units behind each term."""

    log_low: Floats
    log_high: Floats
    weights: Floats

    @classmethod
    def of(cls, terms: Terms) -> "_RangeTerms":
        """From terms whose ages are all the low ends and then all the high ends."""
        log_low, log_high = np.split(terms.log_ages, 2)
        return cls(log_low, log_high, terms.weights)


class _TermsByKind(NamedTuple):
    exact: Terms
    running: Terms
    entries: Terms
    intervals: _RangeTerms
    fuzzy_failed: _RangeTerms
    fuzzy_running: Terms

    @property
    def size(self) -> int:
        """How many ages there are in all."""
        single = sum(terms.log_ages.size for terms in (self.exact, self.running, self.entries, self.fuzzy_running))
        return single + 2 * (self.intervals.log_low.size + self.fuzzy_failed.log_low.size)


def _spread(ages: Floats, failed: Floats, family: Family) -> float:
    """The standard deviation of the failures' log ages, within limits."""
    rows = np.flatnonzero(failed)
    if len(rows) <= 1 or not family.has_shape:
        return _MOST_SPREAD
    variance = np.cov(safe_log(ages[rows]), aweights=failed[rows], ddof=0)
    return float(np.clip(np.sqrt(variance), _LEAST_SPREAD, _MOST_SPREAD))


def _terms_by_kind(lives: Lifetimes, middle: Floats, failed: Floats, spread: float) -> _TermsByKind:
    """`failed` is each record's number of failures. A record's weight is 0 in the kinds that it is not of."""
    low, high, fuzzy = lives.low, lives.high, lives.fuzzy
    exact = high - low <= _EXACT_WITHIN * high
    running = lives.count - failed
    entry = np.zeros(len(low))
    if lives.entry is not None:
        entry = lives.entry
        # A unit last seen at its entry says nothing, and its two terms would cancel only up to rounding.
        running = np.where(fuzzy | (low > entry), running, 0)
    # A fuzzy age is straight in α, so two records that agree in the widest and the narrowest cut agree in all.
    cuts = len(ALPHAS)
    low_corners = [0, cuts - 1]
    high_corners = [2 * cuts - 1, cuts]
    fuzzy_ends = lives.fuzzy_lows + lives.fuzzy_highs
    fuzzy_failed = condensed(fuzzy_ends, np.where(exact, 0, failed)[fuzzy], spread, low_corners + high_corners)
    return _TermsByKind(
        exact=condensed([middle], np.where(exact, failed, 0), spread),
        running=condensed([low], np.where(~fuzzy & (low > 0), running, 0), spread),
        entries=condensed([entry], np.where(entry > 0, failed + running, 0), spread),
        intervals=_RangeTerms.of(condensed([low, high], np.where(~exact & ~fuzzy, failed, 0), spread, [0, 1])),
        fuzzy_failed=_RangeTerms.of(fuzzy_failed),
        fuzzy_running=condensed(lives.fuzzy_lows, running[fuzzy], spread, low_corners),
    )


def _log_difference(larger: Floats, smaller: Floats) -> Floats:
    """log(exp(larger) − exp(smaller))."""
    return larger + safe_log(-np.expm1(np.minimum(smaller - larger, 0)))


def _log_mean_over_alpha(logs: Floats) -> Floats:
    """From log chances as [point, cut, term] to the log of their average as [point, term]."""
    top = logs.max(axis=1)
    relative = np.exp(np.maximum(logs - top[:, None], -SAFE_EXPONENT))
    return top + np.log(np.einsum("pct,c->pt", relative, _ALPHA_WEIGHTS))


class Likelihood:
    """Call it with a location and a log shape.

    `reference` is the mean life if the failure rate were constant: a time that scales with the records' unit.
    """

    def __init__(self, family: Family, lives: Lifetimes) -> None:
        failed = lives.count * lives.belief
        if family.has_shape and failed[lives.high == 0].any():
            raise InputError(
                f"a failure at age 0 has no {family.name} likelihood. Write it as a range, such as <1, or leave "
                "out units that never worked."
            )
        middle = (lives.low + lives.high) / 2
        watched = middle if lives.entry is None else middle - lives.entry
        self.family = family
        self.failures = float(failed.sum())
        self.reference = float(lives.count @ watched) / max(self.failures, 1)
        self._terms = _terms_by_kind(lives, middle, failed, _spread(middle, failed, family))
        self._points_per_batch = _BATCH / (1 + self._terms.size)

    def __call__(self, location: Floats, log_shape: Floats) -> Floats:
        """The log likelihood, up to a constant, at coordinates that broadcast together."""
        location, log_shape = np.broadcast_arrays(location, log_shape)
        locations, log_shapes = location.reshape(-1, 1, 1), log_shape.reshape(-1, 1, 1)
        batches = chunks(location.size, self._points_per_batch)
        sums = [self._sum(locations[batch], log_shapes[batch]) for batch in batches]
        return np.concatenate(sums).reshape(location.shape)

    def _sum(self, location: Floats, log_shape: Floats) -> Floats:
        """Arrays here are [point, cut, term]. Terms that are not fuzzy have a single cut."""
        family = self.family
        exact, running, entries, intervals, fuzzy_failed, fuzzy_running = self._terms
        total = np.zeros(len(location))
        if exact.weights.size:
            total += family.log_density(exact.log_ages - location, log_shape)[:, 0] @ exact.weights
        if running.weights.size:
            total += family.log_survival(running.log_ages - location, log_shape)[:, 0] @ running.weights
        if entries.weights.size:
            total -= family.log_survival(entries.log_ages - location, log_shape)[:, 0] @ entries.weights
        if intervals.weights.size:
            total += self._log_within(intervals, location, log_shape)[:, 0] @ intervals.weights
        if fuzzy_failed.weights.size:
            by_cut = self._log_within(fuzzy_failed, location, log_shape)
            total += _log_mean_over_alpha(by_cut) @ fuzzy_failed.weights
        if fuzzy_running.weights.size:
            by_cut = family.log_survival(fuzzy_running.log_ages - location, log_shape)
            total += _log_mean_over_alpha(by_cut) @ fuzzy_running.weights
        return total

    def _log_within(self, ranges: _RangeTerms, location: Floats, log_shape: Floats) -> Floats:
        """log(F(high) − F(low)), from whichever tail keeps its digits."""
        family = self.family
        low, high = ranges.log_low - location, ranges.log_high - location
        past_low, past_high = family.log_survival(low, log_shape), family.log_survival(high, log_shape)
        result = _log_difference(past_low, past_high)
        early = past_high > _LOG_SURVIVAL_LOST
        if early.any():
            log_shape = np.broadcast_to(log_shape, early.shape)[early]
            by_low, by_high = family.log_failure(low[early], log_shape), family.log_failure(high[early], log_shape)
            result[early] = _log_difference(by_high, by_low)
        return result
