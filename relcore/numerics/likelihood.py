"""The likelihood of exact, censored, fuzzy, grouped and late-entry records under a parametric family.

A failure in a range of age contributes F(high) − F(low), and a running unit the average of S over its range. A fuzzy
age contributes the average of those over α. Late entry divides by S(entry), averaged likewise where a vague rate of use
makes a range of it. A suspected failure with belief e counts as e failures and 1 − e running units.

An age between two vague dates has a trapezoid for its density. That is a stack of ranges, like the cuts of a fuzzy age,
in which each range is as likely as it is wide. F(high) − F(low) grows with the width already; an average of S does not,
so it is weighted by the width.
"""

from copy import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relcore.arrays import Bools, Floats, chunks, safe_log
from relcore.errors import InputError
from relcore.numerics.averages import Averages, averages, log_average
from relcore.numerics.condense import Terms, condensed
from relcore.numerics.families import Family, Laws, Members

# The average over α is Gauss-Legendre quadrature, moved from −1 … 1 to 0 … 1.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
ALPHAS = (_NODES + 1) / 2
ALPHA_WEIGHTS = _WEIGHTS / 2

# A range narrower than this share of its age counts as exact, since F(high) − F(low) would lose half its digits.
_EXACT_WITHIN = 1e-7
# The spread sets the width of the cells that records are merged in, which must be neither 0 nor coarse.
_LEAST_SPREAD, _MOST_SPREAD = 1e-3, 1.0
# An average of S costs several ages, so its records are merged in cells this many times as wide. That biases a shape by
# under 1e-4 of itself.
_WIDER_CELLS = 6
# Where log S is closer to 0 than this it is about to underflow, and only log F still tells two ages apart.
_LOG_SURVIVAL_LOST = -1e-200
# Numbers in each array of one batch: half a megabyte, which stays in the processor's cache.
_BATCH = 60_000


class AgeRanges(NamedTuple):
    """A range for each record: in the widest cut, and for the `sloped` records alone at each of `ALPHAS`."""

    low: Floats
    high: Floats
    sloped: Bools
    lows: list[Floats]
    highs: list[Floats]

    @property
    def middle(self) -> Floats:
        return (self.low + self.high) / 2

    @property
    def exact(self) -> Bools:
        return self.high - self.low <= _EXACT_WITHIN * self.high


class Entries(NamedTuple):
    """The ages from which units were watched, and how many units each stands for."""

    age: AgeRanges
    units: Floats


@dataclass(frozen=True, kw_only=True)
class Lifetimes:
    """Records as arrays. Each stands for `count` units."""

    age: AgeRanges
    # None if all were watched from age 0.
    entries: Entries | None
    count: Floats
    # 1 for a failure, and 0 for a unit that has not failed.
    belief: Floats
    # Whether the slopes of its age are those of a density, and not of a fuzzy number.
    has_density: Bools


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


class _SurvivalTerms(NamedTuple):
    """Ages that units are known to have reached."""

    exact: Terms
    ranges: list[Averages]

    @property
    def size(self) -> int:
        return self.exact.log_ages.size + sum(terms.log_ages.size for terms in self.ranges)


class _TermsByKind(NamedTuple):
    exact: Terms
    intervals: _RangeTerms
    sloped: _RangeTerms
    running: _SurvivalTerms
    entries: _SurvivalTerms | None

    @property
    def size(self) -> int:
        """How many ages there are in all."""
        failures = self.exact.log_ages.size + 2 * (self.intervals.log_low.size + self.sloped.log_low.size)
        return failures + self.running.size + (self.entries.size if self.entries else 0)


def _spread(ages: Floats, failed: Floats, family: Family) -> float:
    """The standard deviation of the failures' log ages, within limits."""
    rows = np.flatnonzero(failed)
    if len(rows) <= 1 or not family.has_shape:
        return _MOST_SPREAD
    variance = np.cov(safe_log(ages[rows]), aweights=failed[rows], ddof=0)
    return float(np.clip(np.sqrt(variance), _LEAST_SPREAD, _MOST_SPREAD))


def _exact_terms(ages: AgeRanges, units: Floats, spread: float) -> Terms:
    """Here and below, `units` is the weight of each record, of which only those of one kind are taken."""
    return condensed([ages.middle], np.where(ages.exact, units, 0), spread)


def _interval_terms(ages: AgeRanges, units: Floats, spread: float) -> _RangeTerms:
    weights = np.where(ages.exact | ages.sloped, 0, units)
    return _RangeTerms.of(condensed([ages.low, ages.high], weights, spread, [0, 1]))


def _sloped_terms(ages: AgeRanges, units: Floats, spread: float) -> _RangeTerms:
    # Slopes are straight in α, so two records that agree in the widest and the narrowest cut agree in all.
    cuts = len(ALPHAS)
    corners = [0, cuts - 1, 2 * cuts - 1, cuts]
    weights = np.where(ages.exact, 0, units)[ages.sloped]
    return _RangeTerms.of(condensed(ages.lows + ages.highs, weights, spread, corners))


def _averaged(ranges: _RangeTerms, cut_weights: Floats, spread: float, *, by_width: bool = False) -> list[Averages]:
    low, high = np.exp(ranges.log_low), np.exp(ranges.log_high)
    shares = np.broadcast_to(cut_weights[:, None], low.shape)
    if by_width:
        shares = shares * np.maximum(high - low, _EXACT_WITHIN * high)
    return averages(low, high, shares / shares.sum(axis=0), ranges.weights, spread)


def _survival_terms(ages: AgeRanges, units: Floats, has_density: Bools, spread: float) -> _SurvivalTerms:
    units = np.where(ages.high > 0, units, 0)
    coarse = spread * _WIDER_CELLS
    fuzzy = _sloped_terms(ages, np.where(has_density, 0, units), coarse)
    dated = _sloped_terms(ages, np.where(has_density, units, 0), coarse)
    ranges = _averaged(_interval_terms(ages, units, coarse), np.ones(1), spread)
    ranges += _averaged(fuzzy, ALPHA_WEIGHTS, spread)
    ranges += _averaged(dated, ALPHA_WEIGHTS, spread, by_width=True)
    return _SurvivalTerms(_exact_terms(ages, units, spread), ranges)


def _terms_by_kind(lives: Lifetimes, failed: Floats, spread: float) -> _TermsByKind:
    """`failed` is each record's number of failures."""
    running = lives.count - failed
    entries = None
    if lives.entries is not None:
        age, units = lives.entries
        entries = _survival_terms(age, units, np.zeros(len(units), bool), spread)
    return _TermsByKind(
        exact=_exact_terms(lives.age, failed, spread),
        intervals=_interval_terms(lives.age, failed, spread),
        sloped=_sloped_terms(lives.age, failed, spread),
        running=_survival_terms(lives.age, running, lives.has_density, spread),
        entries=entries,
    )


def _log_difference(larger: Floats, smaller: Floats) -> Floats:
    """log(exp(larger) − exp(smaller))."""
    return larger + safe_log(-np.expm1(np.minimum(smaller - larger, 0)))


class Likelihood:
    """Call it with a location and a log shape.

    `reference` is the mean life if the failure rate were constant: a time that scales with the records' unit.
    """

    def __init__(self, family: Family, lives: Lifetimes) -> None:
        failed = lives.count * lives.belief
        if family.has_shape and failed[lives.age.high == 0].any():
            raise InputError(
                f"a failure at age 0 has no {family.name} likelihood. Write it as a range, such as <1, or leave "
                "out units that never worked."
            )
        middle = lives.age.middle
        watched = float(lives.count @ middle)
        if lives.entries is not None:
            watched = max(watched - float(lives.entries.units @ lives.entries.age.middle), 0)
        self.family = family
        self.failures = float(failed.sum())
        self.reference = watched / max(self.failures, 1)
        self._terms = _terms_by_kind(lives, failed, _spread(middle, failed, family))
        self._points_per_batch = _BATCH / (1 + self._terms.size)

    def of_family(self, family: Family) -> "Likelihood":
        """Of the same records."""
        other = copy(self)
        other.family = family
        return other

    @property
    def is_exact(self) -> bool:
        """Whether no age is vague."""
        _, intervals, sloped, running, entries = self._terms
        return not (intervals.weights.size or sloped.weights.size or running.ranges or (entries and entries.ranges))

    @property
    def constant(self) -> float:
        """What turns the log likelihood into that of the ages in their own unit, and not of their logarithms."""
        exact = self._terms.exact
        return -float(exact.log_ages[0] @ exact.weights)

    def __call__(self, location: Floats, log_shape: Floats) -> Floats:
        """The log likelihood, less `constant`, at coordinates that broadcast together."""
        location, log_shape = np.broadcast_arrays(location, log_shape)
        locations, log_shapes = location.reshape(-1, 1, 1), log_shape.reshape(-1, 1, 1)
        batches = chunks(location.size, self._points_per_batch)
        sums = [self.under(Members(self.family, locations[batch], log_shapes[batch])) for batch in batches]
        return np.concatenate(sums).reshape(location.shape)

    def under(self, laws: Laws) -> Floats:
        """The log likelihood of each law. Arrays here are [law, cut, term]; terms that are not sloped have one cut."""
        exact, intervals, sloped, running, entries = self._terms
        total = _log_survival(running, laws)
        if entries:
            total -= _log_survival(entries, laws)
        if exact.weights.size:
            total += laws.log_density(exact.log_ages)[:, 0] @ exact.weights
        if intervals.weights.size:
            total += log_within(laws, intervals.log_low, intervals.log_high)[:, 0] @ intervals.weights
        if sloped.weights.size:
            by_cut = log_within(laws, sloped.log_low, sloped.log_high)
            total += log_average(by_cut, ALPHA_WEIGHTS[:, None]) @ sloped.weights
        return total


def _log_survival(terms: _SurvivalTerms, laws: Laws) -> Floats:
    """The log of the chance that all these units reach their ages."""
    total = np.zeros(len(laws))
    if terms.exact.weights.size:
        total += laws.log_survival(terms.exact.log_ages)[:, 0] @ terms.exact.weights
    for ranges in terms.ranges:
        total += log_average(laws.log_survival(ranges.log_ages), ranges.shares) @ ranges.weights
    return total


def log_within(laws: Laws, log_low: Floats, log_high: Floats) -> Floats:
    """log(F(high) − F(low)), from whichever tail keeps its digits."""
    past_low, past_high = laws.log_survival(log_low), laws.log_survival(log_high)
    result = _log_difference(past_low, past_high)
    early = past_high > _LOG_SURVIVAL_LOST
    if early.any():
        from_failure = _log_difference(laws.log_failure(log_high), laws.log_failure(log_low))
        return np.where(early, from_failure, result)
    return result
