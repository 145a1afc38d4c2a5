"""The factors of an upper bound, where vague failures straddle a time.

An upper bound puts a vague failure at its early end, but only for the times by which it has surely come. At a time that
it straddles it is *spared*: it is taken to survive, and so stays at risk. That changes every factor from its early end
up to the time, so that window of factors is worked out for that time alone. The factors before it are *settled*: they
hold for all later times too.
"""

from typing import NamedTuple

import numpy as np

from relcore.arrays import Floats, Ints
from relcore.numerics.life_table.factors import Lot, SplitFactors
from relcore.numerics.life_table.tally import Tally

# Up to so many ages in all windows together, a table of them is quicker than a pass for each.
_MOST_CELLS_AT_ONCE = 100_000


class FailureAges(NamedTuple):
    """The distinct ages at which failures are placed, rising, with the survivors and the failures at each."""

    ages: Floats
    survivors: Floats
    failures: Floats

    def reached_by(self, times: Floats) -> Ints:
        """How many of the ages lie at or below each time."""
        return np.searchsorted(self.ages, times, "right")


class VagueFailures(NamedTuple):
    """The two ends of their ranges, and their weights (None for ones) in the order of the records."""

    starts: Tally
    ends: Tally
    weights: Floats | None

    def straddling(self, times: Floats) -> Floats:
        return self.starts.up_to(times) - self.ends.up_to(times)


class _Windows(NamedTuple):
    """The `times` that have one. By time: the ages from `start` to before `stop`, and how many ranges have `ended`."""

    times: Ints
    start: Ints
    stop: Ints
    ended: Ints


def add_windows(factors: SplitFactors[Lot], placed: FailureAges, vague: VagueFailures, times: Floats) -> Ints:
    """Add each time's own window of factors, and return how many of the ages are settled by each time."""
    place, weights = _in_order_of_end(placed, vague)
    ended = np.searchsorted(vague.ends.ages, times, "right")
    reached = placed.reached_by(times)
    earliest_still_open = _least_from_here_on(np.append(place, len(placed.ages)))[ended]
    settled = np.minimum(earliest_still_open, reached)

    windows = _Windows(np.flatnonzero(vague.straddling(times)), settled, reached, ended)
    is_small = len(windows.times) * len(placed.ages) <= _MOST_CELLS_AT_ONCE
    add = _add_at_once if is_small else _add_in_turn
    add(factors, placed, place, weights, windows)
    return settled


def _add_at_once(
    factors: SplitFactors[Lot], placed: FailureAges, place: Ints, weights: Floats, windows: _Windows
) -> None:
    """In a table of [window, age]. A vague failure is spared in each window until its range has ended."""
    times, ages = windows.times, np.arange(len(placed.ages))
    ending = np.zeros((len(times) + 1, len(ages)))
    np.add.at(ending, (np.searchsorted(windows.ended[times], np.arange(len(place)), "right"), place), weights)
    spared = (ending.sum(axis=0) - ending.cumsum(axis=0))[:-1]
    survivors = placed.survivors + spared.cumsum(axis=1)
    row, age = np.nonzero((windows.start[times, None] <= ages) & (ages < windows.stop[times, None]))
    certain = placed.failures[age] - spared[row, age]
    factors.add(placed.ages[age], survivors[row, age], certain, times[row], onwards=False)


def _add_in_turn(
    factors: SplitFactors[Lot], placed: FailureAges, place: Ints, weights: Floats, windows: _Windows
) -> None:
    """At first every vague failure is spared. As time goes on, those whose range has ended become certain."""
    spared = np.bincount(place, weights, len(placed.ages)).astype(np.int64)
    certain = placed.failures - spared
    ended_before = 0
    for time in windows.times.tolist():
        newly_ended = slice(ended_before, windows.ended[time])
        ended_before = windows.ended[time]
        changed = place[newly_ended]
        np.add.at(certain, changed, weights[newly_ended])
        spared[changed] = placed.failures[changed] - certain[changed]
        window = slice(windows.start[time], windows.stop[time])
        survivors = placed.survivors[window] + spared[window].cumsum()
        factors.add(placed.ages[window], survivors, certain[window], time, onwards=False)


def _in_order_of_end(placed: FailureAges, vague: VagueFailures) -> tuple[Ints, Floats]:
    """Each vague failure's index among the placed ages, and its weight, sorted by the end of its range."""
    place = np.empty(len(vague.starts), int)
    place[vague.starts.order] = np.searchsorted(placed.ages, vague.starts.ages)
    weights = np.ones(len(place)) if vague.weights is None else vague.weights
    return place[vague.ends.order], weights[vague.ends.order]


def _least_from_here_on(values: Ints) -> Ints:
    return np.flip(np.minimum.accumulate(np.flip(values)))
