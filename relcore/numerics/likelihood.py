"""The likelihood of exact, censored, fuzzy, grouped and late-entry records under a parametric family.

A failure in a range of age contributes F(high) − F(low), and a running unit the average of S over its range. A fuzzy
age contributes the average of those over α. Late entry divides by S(entry), averaged likewise where a vague rate of use
makes a range of it. A suspected failure with belief e counts as e failures and 1 − e running units.

An age between two vague dates has a trapezoid for its density. That is a stack of ranges, like the cuts of a fuzzy age,
in which each range is as likely as it is wide. F(high) − F(low) grows with the width already; an average of S does not,
so it is weighted by the width.
"""

from copy import copy

import numpy as np

from relcore.arrays import Floats, chunks, safe_log
from relcore.errors import InputError
from relcore.numerics.averages import log_average
from relcore.numerics.condense import Merging
from relcore.numerics.families import Family, Laws, Members
from relcore.numerics.lifetimes import ALPHA_WEIGHTS, FailureAges, Lifetimes, log_edges_of
from relcore.numerics.terms import SurvivalTerms, TermsByKind

# The spread sets the width of the cells that records are merged in, which must be neither 0 nor coarse.
_LEAST_SPREAD, _MOST_SPREAD = 1e-3, 1.0
# A rough likelihood has cells so many times as wide.
_ROUGH_CELLS = 3
# Where log S is closer to 0 than this it is about to underflow, and only log F still tells two ages apart.
_LOG_SURVIVAL_LOST = -1e-200
# An average over a range of entry ages gives its earliest at least about exp(−this) of the weight.
_SLACK_OF_VAGUE_ENTRY = 15.0
# Numbers in each array of one batch: half a megabyte, which stays in the processor's cache.
_BATCH = 60_000


def _log_difference(larger: Floats, smaller: Floats) -> Floats:
    """log(exp(larger) − exp(smaller))."""
    return larger + safe_log(-np.expm1(np.minimum(smaller - larger, 0)))


class Likelihood:
    """Call it with a location and a log shape.

    `reference` is the mean life if the failure rate were constant: a time that scales with the records' unit. A
    `rough` likelihood has fewer terms, and hazards that are good to a few parts in 10,000.
    """

    def __init__(self, family: Family, lives: Lifetimes, *, rough: bool = False) -> None:
        failed = lives.count * lives.belief
        rows = np.flatnonzero(failed > 0)
        low, high, failed = lives.age.low[rows], lives.age.high[rows], failed[rows]
        if family.has_shape and not high.all():
            raise InputError(
                f"a failure at age 0 has no {family.name} likelihood. Write it as a range, such as <1, or leave "
                "out units that never worked."
            )
        watched = float(lives.count @ lives.age.middle)
        if lives.entries is not None:
            watched = max(watched - float(lives.entries.units @ lives.entries.age.middle), 0)
        self.family = family
        self.failures = float(failed.sum())
        self.reference = watched / max(self.failures, 1)
        self.failure_ages = ages = FailureAges.of(low, high, failed)
        spread = _MOST_SPREAD
        if family.has_shape and len(rows) > 1:
            spread = min(max(ages.spread, _LEAST_SPREAD), _MOST_SPREAD)
        merging = Merging(spread, log_edges_of(ages.edges))
        self.terms = TermsByKind.of(lives, merging._replace(widened=_ROUGH_CELLS) if rough else merging)
        self._points_per_batch = _BATCH / (1 + self.terms.size)

    def of_family(self, family: Family) -> "Likelihood":
        """Of the same records."""
        other = copy(self)
        other.family = family
        return other

    @property
    def is_exact(self) -> bool:
        """Whether no age is vague."""
        _, intervals, sloped, running, entries = self.terms
        return not (intervals.weights.size or sloped.weights.size or running.ranges or (entries and entries.ranges))

    @property
    def constant(self) -> float:
        """What turns the log likelihood into that of the ages in their own unit, and not of their logarithms."""
        exact, intervals, sloped, _, _ = self.terms
        return intervals.lost + sloped.lost - float(exact.log_ages[0] @ exact.weights)

    def __call__(self, location: Floats, log_shape: Floats) -> Floats:
        """The log likelihood, less `constant`, at coordinates that broadcast together."""
        if location.shape != log_shape.shape:
            location, log_shape = np.broadcast_arrays(location, log_shape)
        locations, log_shapes = location.reshape(-1, 1, 1), log_shape.reshape(-1, 1, 1)
        batches = chunks(location.size, self._points_per_batch)
        sums = [self.under(Members(self.family, locations[batch], log_shapes[batch])) for batch in batches]
        return np.concatenate(sums).reshape(location.shape)

    def under(self, laws: Laws) -> Floats:
        """The log likelihood of each law. Arrays here are [law, cut, term]; terms that are not sloped have one cut."""
        exact, intervals, sloped, running, entries = self.terms
        total = _log_survival(running, laws)
        if intervals.weights.size:
            total += log_within(laws, intervals.log_low, intervals.log_high)[:, 0] @ intervals.weights
        if sloped.weights.size:
            by_cut = log_within(laws, sloped.log_low, sloped.log_high)
            total += log_average(by_cut, ALPHA_WEIGHTS[:, None]) @ sloped.weights
        if entries:
            total -= _log_survival(entries, laws)
            total -= 2 * self._impossible_gain(total, laws, entries)
        if exact.weights.size:
            total += laws.log_density(exact.log_ages)[:, 0] @ exact.weights
        return total

    def _impossible_gain(self, log_chance: Floats, laws: Laws, entries: SurvivalTerms) -> Floats:
        """How far the log chance of lasting from the entries to the ends lies above 0, which only merging can cause.

        Entries and ends are merged apart, so the oldest entry may pass the oldest end. Under an absurdly steep law the
        likelihood would then soar. `log_chance` lacks the exact failures.
        """
        exact = self.terms.exact
        lasting = log_chance + laws.log_survival(exact.log_ages)[:, 0] @ exact.weights
        slack = _SLACK_OF_VAGUE_ENTRY * sum(ranges.weights.sum() for ranges in entries.ranges)
        return np.maximum(lasting - slack, 0)


def _log_survival(terms: SurvivalTerms, laws: Laws) -> Floats:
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
