"""Where Turnbull's curve can fall, for many samples at once, and which of those *steps* each failure may lie at.

Only the order of the ages matters. So each distinct age of each sample gets a *rank*, which counts on from one sample
to the next. The steps are found among the ranks, and then laid out with a row for each sample. A *cell* is a place in
that table, counted through its rows.
"""

from typing import NamedTuple

import numpy as np

from relcore.arrays import Floats, Ints, sum_from_each, totals
from relcore.numerics.turnbull.samples import Samples


class Steps(NamedTuple):
    """The first three are [sample, step]. A step lies from `start` to `end`, and a row ends in steps at infinity.

    Each of the failures lies at a cell from `first` to before `stop`. Each censored unit has `left` before a cell, and
    each late one has `entered` before one.
    """

    start: Floats
    end: Floats
    # The units that are known to outlast the step.
    outlasting: Floats
    first: Ints
    stop: Ints
    left: Ints
    entered: Ints


class _Ranks(NamedTuple):
    """The `sample` and the `age` of each rank, and the ranks of the records. Only windows have `opened`."""

    sample: Ints
    age: Floats
    opened: Ints
    failed_by: Ints
    left: Ints
    entered: Ints


def steps_of(samples: Samples) -> Steps:
    failures = samples.failures
    windows = np.flatnonzero(failures.low < failures.high)
    ranks = _ranked(samples, windows)
    starts, ends = _step_ranks(ranks, windows)

    steps_in_sample = np.bincount(ranks.sample[ends], minlength=samples.size)
    width = steps_in_sample.max() + 1
    is_step = np.arange(width) < steps_in_sample[:, None]
    start, end = np.full((2, samples.size, width), np.inf)
    start[is_step], end[is_step] = ranks.age[starts], ranks.age[ends]

    # The cell of the first step after a rank comes after all the steps so far, and the padding of the earlier rows.
    steps_so_far = np.bincount(ends, minlength=len(ranks.age)).cumsum()
    padding = width - steps_in_sample
    padding_before = padding.cumsum() - padding
    next_cell = steps_so_far + padding_before[ranks.sample]

    stop = next_cell[ranks.failed_by]
    first = stop - 1
    first[windows] = next_cell[ranks.opened]
    left, entered = next_cell[ranks.left], next_cell[ranks.entered]

    # A unit is known to outlast the steps before the first that it may have failed at, or before it left.
    leaving = totals(first, failures.units, end.shape) + totals(left, samples.censored.units, end.shape)
    leaving -= totals(entered, samples.entries.units, end.shape)
    outlasting = sum_from_each(leaving)[:, 1:]
    return Steps(start, end, outlasting, first, stop, left, entered)


def _ranked(samples: Samples, windows: Ints) -> _Ranks:
    size, failures, censored, entries = samples
    ages = [failures.low[windows], failures.high, censored.age, entries.age]
    age = np.concatenate(ages)
    sample = np.concatenate([failures.sample[windows], failures.sample, censored.sample, entries.sample])

    # By age, and then by sample. Small whole numbers are sorted by counting, several times as fast as by `lexsort`.
    sample = sample.astype(np.min_scalar_type(size))
    order = age.argsort()
    order = order[sample[order].argsort(kind="stable")]
    sample, age = sample[order], age[order]

    is_new = np.ones(len(age), bool)
    is_new[1:] = (age[1:] != age[:-1]) | (sample[1:] != sample[:-1])
    rank = np.empty_like(order)
    rank[order] = is_new.cumsum() - 1
    by_kind = np.split(rank, np.cumsum([len(each) for each in ages[:-1]]))
    return _Ranks(sample[is_new].astype(int), age[is_new], *by_kind)


def _step_ranks(ranks: _Ranks, windows: Ints) -> tuple[Ints, Ints]:
    """Each step's start and end. A fall costs least just before a window closes, or more units come to be at risk.

    So a step ends at such an age, and starts at the last one before it at which a window opened or a unit left. If
    there is none since the previous such age, a fall at that one is at least as good. An exact failure is its own step.
    """
    may_start, may_end, is_exact = np.zeros((3, len(ranks.age)), bool)
    may_start[ranks.opened] = may_start[ranks.left] = True
    may_end[ranks.failed_by] = may_end[ranks.entered] = True
    is_exact[np.delete(ranks.failed_by, windows)] = True

    ends = np.flatnonzero(may_end)
    starts = ends.copy()
    vague = np.flatnonzero(~is_exact[ends])
    possible_starts = np.append(-1, np.flatnonzero(may_start))
    starts[vague] = possible_starts[possible_starts.searchsorted(ends[vague]) - 1]

    previous_ends = np.append(0, ends[:-1])
    kept = starts >= previous_ends
    # Where no window is open, nobody can have failed.
    windows_opened = np.sort(ranks.opened).searchsorted(ends[vague])
    windows_closed = np.sort(ranks.failed_by[windows]).searchsorted(ends[vague])
    kept[vague] &= windows_opened > windows_closed
    return starts[kept], ends[kept]
