"""The likelihood of exact, censored, fuzzy, grouped and late-entry records under a parametric family.

A failure in a range of age contributes F(high) − F(low), and a running unit the average of S over its range. A fuzzy
age contributes the average of those over α. Late entry divides by S(entry), averaged likewise where a vague rate of use
makes a range of it. A suspected failure with belief e counts as e failures and 1 − e running units.

An age between two vague dates has a trapezoid for its density. That is a stack of ranges, like the cuts of a fuzzy age,
in which each range is as likely as it is wide. F(high) − F(low) grows with the width already; an average of S does not,
so it is weighted by the width.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from itertools import accumulate, pairwise

import numpy as np

from relcore.arrays import Floats, chunks, safe_log
from relcore.errors import InputError
from relcore.numerics.families import Family, Laws, Members
from relcore.numerics.likelihood.averages import log_average
from relcore.numerics.likelihood.condense import Merging
from relcore.numerics.likelihood.lifetimes import ALPHA_WEIGHTS, FailureSummary, Lifetimes, log_edges_of
from relcore.numerics.likelihood.terms import SurvivalTerms, TermsByKind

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


class _Gathered:
    """Arrays of log ages as [cut, term], in one row. For a few records, a law's call costs the same as for one."""

    def __init__(self, arrays: Sequence[Floats]) -> None:
        self._log_ages = np.concatenate(arrays, axis=None)[None]
        bounds = pairwise(accumulate((each.size for each in arrays), initial=0))
        self._pieces = [(slice(*ends), each.shape) for ends, each in zip(bounds, arrays, strict=True)]

    def log_survivals(self, laws: Laws) -> Iterator[Floats]:
        """For each array in turn, as [law, cut, term]."""
        logs = laws.log_survival(self._log_ages)
        return (logs[:, 0, own].reshape(len(logs), *shape) for own, shape in self._pieces)


class Likelihood:
    """Call it with a location and a log shape.

    `reference` is the mean life if the failure rate were constant: a time that scales with the records' unit. A
    `rough` likelihood has fewer terms, and hazards that are good to a few parts in 10,000. Its top is sought
    no more closely than that.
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
        self.is_rough = rough
        self.failures = float(failed.sum())
        self.reference = watched / max(self.failures, 1)
        self.failure_ages = ages = FailureSummary.of(low, high, failed)
        spread = _MOST_SPREAD
        if family.has_shape and len(rows) > 1:
            spread = min(max(ages.spread, _LEAST_SPREAD), _MOST_SPREAD)
        merging = Merging(spread, log_edges_of(ages.edges))
        self.terms = TermsByKind.of(lives, merging._replace(widened=_ROUGH_CELLS) if rough else merging)
        self._points_per_batch = _BATCH / (1 + self.terms.size)
        self._reached = self.terms.reached()
        self._windows = [each for each in (self.terms.intervals, self.terms.sloped) if each.weights.size]
        # In the order in which `under` takes them.
        self._gathered = _Gathered(
            [
                self._reached.exact.log_ages,
                *(ranges.log_ages for ranges in self._reached.ranges),
                *(ends for windows in self._windows for ends in (windows.log_low, windows.log_high)),
            ]
        )

    def of_family(self, family: Family) -> "Likelihood":
        """Of the same records."""
        if family is self.family:
            return self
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
        if location.size <= self._points_per_batch:
            return self.under(Members(self.family, locations, log_shapes)).reshape(location.shape)
        batches = chunks(location.size, self._points_per_batch)
        sums = [self.under(Members(self.family, locations[batch], log_shapes[batch])) for batch in batches]
        return np.concatenate(sums).reshape(location.shape)

    def under(self, laws: Laws) -> Floats:
        """The log likelihood of each law. Arrays here are [law, cut, term]; terms that are not sloped have one cut."""
        exact, entries = self.terms.exact, self.terms.entries
        past = self._gathered.log_survivals(laws)
        total = next(past)[:, 0] @ self._reached.exact.weights
        for ranges in self._reached.ranges:
            total += log_average(next(past), ranges.shares) @ ranges.weights
        for log_low, log_high, weights, _ in self._windows:
            by_cut = _log_fall(laws, (log_low, log_high), (next(past), next(past)))
            total += (by_cut[:, 0] if len(log_low) == 1 else log_average(by_cut, ALPHA_WEIGHTS[:, None])) @ weights
        if entries:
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


def log_within(laws: Laws, log_low: Floats, log_high: Floats) -> Floats:
    """log(F(high) − F(low))."""
    return _log_fall(laws, (log_low, log_high), (laws.log_survival(log_low), laws.log_survival(log_high)))


def _log_fall(laws: Laws, log_ages: tuple[Floats, Floats], log_survivals: tuple[Floats, Floats]) -> Floats:
    """The log of how far S falls from the low ages to the high ones, from whichever tail keeps its digits."""
    (log_low, log_high), (past_low, past_high) = log_ages, log_survivals
    result = _log_difference(past_low, past_high)
    early = past_high > _LOG_SURVIVAL_LOST
    if early.any():
        from_failure = _log_difference(laws.log_failure(log_high), laws.log_failure(log_low))
        return np.where(early, from_failure, result)
    return result
