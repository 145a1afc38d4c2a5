"""Where Turnbull's curve can fall, for many samples at once, and which of those steps each failure may lie at."""

from typing import NamedTuple

import numpy as np

from relcore.arrays import Floats, Ints, running_sum


class Counts(NamedTuple):
    """Units at ages, each in one of the samples."""

    sample: Ints
    age: Floats
    units: Floats


class Windows(NamedTuple):
    """Failures in (low, high], or at that age if the two are equal."""

    sample: Ints
    low: Floats
    high: Floats
    units: Floats


class Lives(NamedTuple):
    """A unit is at risk after its entry age, and up to its censoring age. `entries` lists only the late ones."""

    samples: int
    failures: Windows
    censored: Counts
    entries: Counts


class Placed(NamedTuple):
    """Arrays as [sample, step]. A step lies from `start` to `end`, and each row ends with at least one at infinity.

    Each of the failures lies at a step from `first` to before `stop`, which count through the rows.
    """

    start: Floats
    end: Floats
    outlasting: Floats
    first: Ints
    stop: Ints


def from_each_on(values: Floats) -> Floats:
    """Along each row, the sum of each value and all later ones, and at last the sum of none."""
    return np.fliplr(running_sum(np.fliplr(values)))


def placed(lives: Lives) -> Placed:
    samples, failures, censored, entries = lives
    windows = np.flatnonzero(failures.low < failures.high)
    sample_of, age_of, (low, high, left, entered) = _ranked(
        samples,
        [failures.sample[windows], failures.sample, censored.sample, entries.sample],
        [failures.low[windows], failures.high, censored.age, entries.age],
    )
    starts, ends = _step_ranks(len(age_of), (low, high[windows]), np.delete(high, windows), left, entered)

    steps = np.bincount(sample_of[ends], minlength=samples)
    is_step = np.arange(steps.max() + 1) < steps[:, None]
    start, end = np.full((2, *is_step.shape), np.inf)
    start[is_step], end[is_step] = age_of[starts], age_of[ends]
    # By rank: the first step after it, counted through the rows.
    padding_before = np.arange(samples) * is_step.shape[1] - (steps.cumsum() - steps)
    next_step = np.bincount(ends, minlength=len(age_of)).cumsum() + padding_before[sample_of]

    stop = next_step[high]
    first = stop - 1
    first[windows] = next_step[low]
    # A unit is known to outlast the steps before the first that it may have failed at, or before it left.
    leaving = (
        np.bincount(first, failures.units, is_step.size)
        + np.bincount(next_step[left], censored.units, is_step.size)
        - np.bincount(next_step[entered], entries.units, is_step.size)
    )
    return Placed(start, end, from_each_on(leaving.reshape(is_step.shape))[:, 1:], first, stop)


def _ranked(count: int, samples: list[Ints], ages: list[Floats]) -> tuple[Ints, Floats, list[Ints]]:
    """The distinct pairs of sample and age in rising order, and the rank among them of each pair that was given."""
    sample, age = np.concatenate(samples).astype(np.min_scalar_type(count)), np.concatenate(ages)
    # Small whole numbers are sorted by counting, so this is several times as quick as `lexsort`.
    order = age.argsort()
    order = order[sample[order].argsort(kind="stable")]
    sample, age = sample[order], age[order]
    is_new = np.ones(len(age), bool)
    is_new[1:] = (age[1:] != age[:-1]) | (sample[1:] != sample[:-1])
    ranks = np.empty_like(order)
    ranks[order] = is_new.cumsum() - 1
    return sample[is_new].astype(int), age[is_new], np.split(ranks, np.cumsum([len(each) for each in ages[:-1]]))


def _step_ranks(ranks: int, windows: tuple[Ints, Ints], exact: Ints, left: Ints, entered: Ints) -> tuple[Ints, Ints]:
    """Each step's start and end. A fall costs least just before a window closes, or more units come to be at risk.

    So a step ends at such an age, and starts at the last one before it at which a window opened or a unit left. If
    there is none since the previous such age, a fall at that one is at least as good. An exact failure is its own step.
    """
    opened, closed = windows
    may_start, may_end, is_exact = np.zeros((3, ranks), bool)
    may_start[opened] = may_start[left] = True
    may_end[closed] = may_end[entered] = may_end[exact] = True
    is_exact[exact] = True

    ends = np.flatnonzero(may_end)
    starts = ends.copy()
    vague = np.flatnonzero(~is_exact[ends])
    possible_starts = np.append(-1, np.flatnonzero(may_start))
    starts[vague] = possible_starts[possible_starts.searchsorted(ends[vague]) - 1]
    kept = starts >= np.append(0, ends[:-1])
    kept[vague] &= np.sort(opened).searchsorted(ends[vague]) > np.sort(closed).searchsorted(ends[vague])
    return starts[kept], ends[kept]
