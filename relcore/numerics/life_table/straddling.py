"""The factors of an upper bound, where vague failures straddle a time.

An upper bound puts a vague failure at its early end, but only for the times by which it has surely come. At a time that
it straddles it is *spared*: it is taken to survive, and so stays at risk. That changes every factor from its early end
up to the time, so that window of factors is worked out for that time alone. The factors before it are *settled*: they
hold for all later times too.

A large sample has its windows in blocks, so that their cost grows only as the logarithm of its size.
"""

from typing import NamedTuple

import numpy as np

from relcore.arrays import Floats, Ints
from relcore.numerics.life_table.blocks import Blocks, FailureAges
from relcore.numerics.life_table.factors import Keeper, SplitFactors
from relcore.numerics.life_table.tally import Tally
from relcore.numerics.ragged import Ragged

# Up to so many ages in all windows together, a table of them is quicker than blocks.
_MOST_CELLS_AT_ONCE = 100_000


class VagueFailures(NamedTuple):
    """The two ends of their ranges, and their weights (None for ones) in the order of the records."""

    starts: Tally
    ends: Tally
    weights: Floats | None

    def straddling(self, times: Floats) -> Floats:
        return self.starts.up_to(times) - self.ends.up_to(times)


class _Spared(NamedTuple):
    """Vague failures: the `place` of each among the ages, and the index of the time at which it becomes `certain`."""

    place: Ints
    certain: Ints
    weights: Floats


class _Windows(NamedTuple):
    """By time, the ages or the blocks from `start` to before `stop`. Neither of them ever falls."""

    start: Ints
    stop: Ints


def add_windows(factors: SplitFactors[Keeper], placed: FailureAges, vague: VagueFailures, times: Floats) -> Ints:
    """Add each time's own window of factors, and return how many of the ages are settled by each time."""
    order = vague.starts.order
    spared = _Spared(
        place=np.searchsorted(placed.ages, vague.starts.ages),
        certain=np.searchsorted(times, vague.ends.unsorted[order]),
        weights=np.ones(len(order)) if vague.weights is None else vague.weights[order],
    )
    # In order of start, the first failure that is still uncertain at a time is the first to raise the maximum past it.
    first_uncertain = np.searchsorted(np.maximum.accumulate(spared.certain), np.arange(len(times)), "right")
    reached = placed.reached_by(times)
    settled = np.minimum(np.append(spared.place, len(placed.ages))[first_uncertain], reached)

    add = _add_by_age if len(times) * len(placed.ages) <= _MOST_CELLS_AT_ONCE else _add_by_block
    add(factors, placed, spared, _Windows(settled, reached))
    return settled


def _add_by_age(factors: SplitFactors[Keeper], placed: FailureAges, spared: _Spared, windows: _Windows) -> None:
    """In a table of [time, age]."""
    ages = np.arange(len(placed.ages))
    ending = np.zeros((len(windows.start) + 1, len(ages)))
    np.add.at(ending, (spared.certain, spared.place), spared.weights)
    units = (ending.sum(axis=0) - ending.cumsum(axis=0))[:-1]
    survivors = placed.survivors + units.cumsum(axis=1)
    time, age = np.nonzero((windows.start[:, None] <= ages) & (ages < windows.stop[:, None]))
    factors.add(placed.ages[age], survivors[time, age], placed.failures[age] - units[time, age], time, onwards=False)


def _add_by_block(factors: SplitFactors[Keeper], placed: FailureAges, spared: _Spared, windows: _Windows) -> None:
    """One factor for each block of each window, from the failures in it that are certain by then."""
    breaks = np.concatenate([*windows, placed.reached_by(np.array([factors.split]))])
    blocks = Blocks(placed, factors.early.block_width, breaks)
    cells = _Cells(_Windows(*map(blocks.holding, windows)), len(blocks))
    spared_by_block = spared._replace(place=blocks.holding(spared.place))
    units = cells.still_spared(spared_by_block, spared.weights)
    their_excess = cells.still_spared(spared_by_block, spared.weights * blocks.excess_by_age[spared.place])

    failures = blocks.failures[cells.block] - units
    mean_excess = (blocks.excess[cells.block] - their_excess) / np.where(failures > 0, failures, np.inf)
    survivors = blocks.survivors[cells.block] + cells.so_far_in_window(units) + mean_excess
    factors.add(blocks.ages[cells.block], survivors, failures, cells.time, onwards=False)


class _Cells:
    """Each block of each window, as its `time` and its `block`. The windows lie end to end.

    The same cells also lie in *rows*: each block has one for the times whose windows hold it, and a spare at the end.
    """

    def __init__(self, windows: _Windows, blocks: int) -> None:
        self._windows = Ragged(windows.start, windows.stop)
        self.time, self.block = self._windows.members()
        first_time = np.searchsorted(windows.stop, np.arange(blocks), "right")
        past_last_time = np.searchsorted(windows.start, np.arange(blocks), "right")
        self._rows = Ragged(first_time, past_last_time + 1)
        self._place_in_rows = self._rows.origins[self.block] + self.time

    def still_spared(self, spared: _Spared, values: Floats) -> Floats:
        """For each cell, the sum of `values` over the failures in its block that are not certain by its time."""
        rows = self._rows
        changes = np.zeros(rows.length)
        np.add.at(changes, rows.firsts[spared.place], values)
        np.subtract.at(changes, rows.origins[spared.place] + spared.certain, values)
        return rows.running_sums(changes)[self._place_in_rows]

    def so_far_in_window(self, values: Floats) -> Floats:
        return self._windows.running_sums(values)
