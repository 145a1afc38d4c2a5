"""What one type's records say with no model.

A vague failure lies somewhere in its widest cut, and a unit that has not failed counts up to the middle of its range.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from relcore.arrays import AGE_ROUNDING, TINY, Floats, compacted
from relcore.numerics.turnbull.estimate import Curves, estimates
from relcore.numerics.turnbull.reading import Observed, at_times
from relcore.numerics.turnbull.samples import AtAges, Failures, Samples
from relcore.records.ages.bins import bin_of, from_zero, upper_edge
from relcore.records.ages.marks import ENTERED, joined
from relcore.records.ages.summary import Ages
from relcore.records.cells.status import FAILED
from relcore.records.evidence import Evidence

# The rounds of the estimate end at a change this small. Binned ages are not known well enough to go as far.
_TOLERANCE, _BINNED_TOLERANCE = 1e-9, 2e-5
# A bin is like its neighbour up to this many times the failures. It may be twice as wide.
_LIKE_NEIGHBOUR = 3


def observed(every: Sequence[Evidence], times: Floats, *, level: float) -> list[Observed]:
    """The curve of each. All but `at_risk` are NaN past its oldest record."""
    # Many small samples are far quicker together than one by one. Those within a factor of four in their marks go
    # together, so that little of an array is padding.
    classes = defaultdict(list)
    for index, each in enumerate(every):
        marks = len(each.ages.points.kind) + len(each.ages.ranges.kind)
        classes[each.ages.binned, marks.bit_length() // 2].append(index)
    found: dict[int, Observed] = {}
    for (binned, _), indices in classes.items():
        together = _observed_together([every[index] for index in indices], times, level, binned=binned)
        found.update(zip(indices, map(Observed, *together), strict=True))
    return [found[index] for index in range(len(every))]


def _observed_together(alike: Sequence[Evidence], times: Floats, level: float, *, binned: bool) -> Observed:
    """With arrays as [sample, time]."""
    samples = _samples([each.ages for each in alike])
    if binned:
        samples = _tied_within_bins(samples)
        curves = _spread_over_bins(estimates(samples, _BINNED_TOLERANCE))
    else:
        curves = estimates(samples, _TOLERANCE)
    at_risk, *chances = at_times(samples, curves, times, level=level, rounding=AGE_ROUNDING if binned else 0)
    is_unseen = times > np.array([each.oldest for each in alike])[:, None]
    return Observed(at_risk, *(np.where(is_unseen, np.nan, each) for each in chances))


def _samples(alike: Sequence[Ages]) -> Samples:
    """The points of all the samples come first, and then their ranges."""
    points, ranges = joined(*(ages.points for ages in alike)), joined(*(ages.ranges for ages in alike))
    sizes = [len(ages.points.kind) for ages in alike] + [len(ages.ranges.kind) for ages in alike]
    sample = np.tile(np.arange(len(alike)), 2).repeat(sizes)
    kind, units = np.concatenate([points.kind, ranges.kind]), np.concatenate([points.units, ranges.units])
    low, middle, high = (np.concatenate([points.age, age]) for age in (ranges.low, ranges.middle, ranges.high))
    failed, entered = np.flatnonzero(kind == FAILED), np.flatnonzero(kind == ENTERED)
    censored = np.flatnonzero((kind != FAILED) & (kind != ENTERED))
    return Samples(
        size=len(alike),
        failures=Failures(sample[failed], low[failed], high[failed], units[failed]),
        censored=AtAges(sample[censored], middle[censored], units[censored]),
        # A vague rate of use makes a range of the entry age. Only its early end is surely before the failure.
        entries=AtAges(sample[entered], low[entered], units[entered]),
    )


def _tied_within_bins(samples: Samples) -> Samples:
    """The order within a bin is lost, so all its ages are moved to the mean age of its failures, if it has any."""
    size, failures, censored, entries = samples
    ages = [failures.high, failures.low, censored.age, entries.age]
    age = np.concatenate(ages)
    sample = np.concatenate([failures.sample, failures.sample, censored.sample, entries.sample])
    bins, bin_of_mark = compacted(from_zero(bin_of(age * (1 - AGE_ROUNDING))) * size + sample)

    bin_of_failure = bin_of_mark[: len(failures.units)]
    failed = np.bincount(bin_of_failure, failures.units, len(bins))
    mean_ages = np.bincount(bin_of_failure, failures.units * failures.high, len(bins)) / np.maximum(failed, TINY)
    tied = np.where(failed[bin_of_mark] > 0, mean_ages[bin_of_mark], age)

    high, low, left, entered = np.split(tied, np.cumsum([len(each) for each in ages[:-1]]))
    return Samples(
        size, failures._replace(low=low, high=high), censored._replace(age=left), entries._replace(age=entered)
    )


def _spread_over_bins(curves: Curves) -> Curves:
    """A bin with about as many failures as its neighbours has them spread out. Any other has them at one age."""
    start, end = curves.steps.start.copy(), curves.steps.end.copy()
    bins = bin_of(end * (1 - AGE_ROUNDING))
    are_adjacent = np.diff(bins) == 1
    earlier, later = curves.failures[:, :-1], curves.failures[:, 1:]
    like_previous, like_next = np.zeros((2, *bins.shape), bool)
    like_previous[:, 1:] = are_adjacent & (_LIKE_NEIGHBOUR * earlier >= later)
    like_next[:, :-1] = are_adjacent & (_LIKE_NEIGHBOUR * later >= earlier)
    is_spread = (start == end) & like_previous & like_next
    start[is_spread], end[is_spread] = upper_edge(bins[is_spread] - 1), upper_edge(bins[is_spread])
    return curves._replace(steps=curves.steps._replace(start=start, end=end))
