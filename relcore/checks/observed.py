"""What one type's records say with no model.

A vague failure lies somewhere in its widest cut, and a unit that has not failed counts up to the middle of its range.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from relcore.arrays import TINY, Floats, Ints, compacted, safe_log
from relcore.numerics.turnbull.estimate import Steps, estimates
from relcore.numerics.turnbull.steps import Counts, Lives, Windows, from_each_on
from relcore.records.ages.bins import bin_of, from_zero, upper_edge
from relcore.records.ages.marks import ENTERED, joined
from relcore.records.ages.summary import Ages
from relcore.records.cells.status import FAILED
from relcore.records.evidence import Evidence

# The rounds of the estimate end at a change this small. Binned ages are not known well enough to go as far.
_TOLERANCE, _BINNED_TOLERANCE = 1e-9, 2e-5
# The mean of equal ages may lie above them by this share, from rounding.
_ROUNDING = 1e-10
# A bin is like its neighbour up to this many times the failures. It may be twice as wide.
_LIKE_NEIGHBOUR = 3


class Observed(NamedTuple):
    """At each time. All but `at_risk` are NaN past the oldest record."""

    at_risk: Floats
    reliability: Floats
    lower: Floats
    upper: Floats


def observed(samples: Sequence[Evidence], times: Floats, *, level: float) -> list[Observed]:
    """The curve of each. Many small samples are far quicker together than one by one."""
    # Those within a factor of four in their marks go together, so that little of an array is padding.
    classes = defaultdict(list)
    for index, each in enumerate(samples):
        marks = len(each.ages.points.kind) + len(each.ages.ranges.kind)
        classes[each.ages.binned, marks.bit_length() // 2].append(index)
    found: dict[int, Observed] = {}
    for (binned, _), alike in classes.items():
        curves = _side_by_side([samples[index] for index in alike], times, level, binned=binned)
        found.update(zip(alike, map(Observed, *curves), strict=True))
    return [found[index] for index in range(len(samples))]


def _side_by_side(samples: Sequence[Evidence], times: Floats, level: float, *, binned: bool) -> Observed:
    """With arrays as [sample, time]."""
    lives = _lives([each.ages for each in samples])
    if binned:
        lives = _tied_within_bins(lives)
        steps = _spread_over_bins(estimates(lives, _BINNED_TOLERANCE))
        just_before, just_after = times * (1 - _ROUNDING), times * (1 + _ROUNDING)
    else:
        steps, just_before, just_after = estimates(lives, _TOLERANCE), times, times
    at_risk = _at_risk(lives, steps, just_before)

    # Inside a step the records cannot say where the curve falls. It is drawn straight, and the limits allow for any.
    passed = np.array([ends.searchsorted(just_after, "right") for ends in steps.end])
    begun = np.maximum([starts.searchsorted(just_before) for starts in steps.start], passed)
    start, end = (np.take_along_axis(ages, passed, axis=1) for ages in (steps.start, steps.end))
    before, after = _after(passed, steps.survival, 1), _after(begun, steps.survival, 1)
    inside = np.nonzero(begun > passed)
    reliability = before.copy()
    reliability[inside] += (times - start)[inside] / (end[inside] - start[inside]) * (after - before)[inside]

    lower, _ = _limits(steps, begun, level)
    # At 0 the last upper limit stands.
    _, upper = _limits(steps, np.minimum(passed, np.count_nonzero(steps.survival, axis=1)[:, None]), level)
    # With no failure yet, the limit is the chance at which that would be as rare as the tail.
    none_failed = ((1 - level) / 2) ** (1 / np.maximum(at_risk, TINY))
    lower = np.where((lower == 1) & (times > 0), none_failed, lower)
    is_unseen = times > np.array([each.oldest for each in samples])[:, None]
    return Observed(at_risk, *(np.where(is_unseen, np.nan, curve) for curve in (reliability, lower, upper)))


def _after(steps: Ints, values: Floats, at_first: float) -> Floats:
    """In each row, the value after so many steps."""
    return np.where(steps > 0, np.take_along_axis(values, steps - 1, axis=1), at_first)


def _at_risk(lives: Lives, steps: Steps, times: Floats) -> Floats:
    """The units that end at each time or later, less those that enter then or later."""
    in_order, position = np.unique(times, return_inverse=True)
    width = len(in_order) + 1

    def from_times(counts: Counts) -> Floats:
        cells = counts.sample * width + in_order.searchsorted(counts.age, "right")
        by_cell = np.bincount(cells, counts.units, lives.samples * width).astype(float)
        return from_each_on(by_cell.reshape(-1, width))[:, position + 1]

    ended = np.array([ends.searchsorted(times) for ends in steps.end])
    failing = np.take_along_axis(from_each_on(steps.failures), ended, axis=1)
    return (failing + from_times(lives.censored) - from_times(lives.entries)).clip(0)


def _lives(samples: Sequence[Ages]) -> Lives:
    points, ranges = joined(*(ages.points for ages in samples)), joined(*(ages.ranges for ages in samples))
    sizes = [len(ages.points.kind) for ages in samples] + [len(ages.ranges.kind) for ages in samples]
    sample = np.tile(np.arange(len(samples)), 2).repeat(sizes)
    kind, units = np.concatenate([points.kind, ranges.kind]), np.concatenate([points.units, ranges.units])
    low, middle, high = (np.concatenate([points.age, age]) for age in (ranges.low, ranges.middle, ranges.high))
    failed, entered = np.flatnonzero(kind == FAILED), np.flatnonzero(kind == ENTERED)
    censored = np.flatnonzero((kind != FAILED) & (kind != ENTERED))
    return Lives(
        len(samples),
        Windows(sample[failed], low[failed], high[failed], units[failed]),
        Counts(sample[censored], middle[censored], units[censored]),
        # A vague rate of use makes a range of the entry age. Only its early end is surely before the failure.
        Counts(sample[entered], low[entered], units[entered]),
    )


def _tied_within_bins(lives: Lives) -> Lives:
    """The order within a bin is lost, so all its ages are moved to the mean age of its failures, if it has any."""
    samples, failures, censored, entries = lives
    marks = [(failures.sample, failures.high), (failures.sample, failures.low), censored[:2], entries[:2]]
    sample, age = map(np.concatenate, zip(*marks, strict=True))
    bins, cell = compacted(from_zero(bin_of(age * (1 - _ROUNDING))) * samples + sample)
    of_failures = cell[: len(failures.units)]
    failed = np.bincount(of_failures, failures.units, len(bins))
    mean_ages = np.bincount(of_failures, failures.units * failures.high, len(bins)) / np.maximum(failed, TINY)
    tied = np.where(failed[cell] > 0, mean_ages[cell], age)
    high, low, left, entered = np.split(tied, np.cumsum([len(ages) for _, ages in marks[:-1]]))
    return Lives(
        samples, failures._replace(low=low, high=high), censored._replace(age=left), entries._replace(age=entered)
    )


def _spread_over_bins(steps: Steps) -> Steps:
    """A bin with about as many failures as its neighbours has them spread out. Any other has them at one age."""
    bins = bin_of(steps.end * (1 - _ROUNDING))
    adjacent, earlier, later = np.diff(bins) == 1, steps.failures[:, :-1], steps.failures[:, 1:]
    like_previous, like_next = np.zeros((2, *bins.shape), bool)
    like_previous[:, 1:] = adjacent & (_LIKE_NEIGHBOUR * earlier >= later)
    like_next[:, :-1] = adjacent & (_LIKE_NEIGHBOUR * later >= earlier)
    is_spread = (steps.start == steps.end) & like_previous & like_next
    start, end = steps.start.copy(), steps.end.copy()
    start[is_spread], end[is_spread] = upper_edge(bins[is_spread] - 1), upper_edge(bins[is_spread])
    return steps._replace(start=start, end=end)


def _limits(steps: Steps, taken: Ints, level: float) -> tuple[Floats, Floats]:
    """After so many steps, by the normal approximation to log(−log S)."""
    survival, variance = _after(taken, steps.survival, 1), _after(taken, steps.variance, 0)
    hazard = -safe_log(survival)
    is_inside = (survival > 0) & (hazard > 0)
    log_factor = ndtri((1 + level) / 2) * np.sqrt(variance) / np.where(is_inside, hazard, np.inf)
    factor = np.exp(log_factor.clip(max=-np.log(_ROUNDING)))
    return survival**factor, survival ** (1 / factor)
