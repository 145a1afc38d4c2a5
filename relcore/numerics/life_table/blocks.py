"""Failure ages, and blocks of them over which the number at risk hardly changes.

If nobody enters or is censored among some failures, their factors multiply to just one: Beta(s + c, d) for all d of
them. A *block* makes that so, by giving each of its failures the mean number of units watched. That keeps their mean
level of survivors. If the levels lie within a share w of each other, the block's hazard is out by under w²/4 of itself.
"""

from typing import NamedTuple

import numpy as np

from relcore.arrays import Floats, Ints


class FailureAges(NamedTuple):
    """The distinct ages at which failures are placed, rising. `watched` counts those who failed earlier too."""

    ages: Floats
    watched: Floats
    survivors: Floats
    failures: Floats

    def reached_by(self, times: Floats) -> Ints:
        """How many of the ages lie at or below each time."""
        return np.searchsorted(self.ages, times, "right")


class Blocks:
    """Runs of the ages, each no wider than the share `width` of its survivors. A new one begins at each of `breaks`.

    `ages` and `survivors` are those at each block's last age. An age's *excess* is how many more are watched at it than
    there, and a block's is the sum over its failures.
    """

    def __init__(self, placed: FailureAges, width: float, breaks: Ints) -> None:
        self._edges = _edges(placed, width, breaks)
        first, last = self._edges[:-1], self._edges[1:] - 1
        self.ages = placed.ages[last]
        self.survivors = placed.survivors[last]
        self.failures = np.add.reduceat(placed.failures, first)
        self.excess_by_age = placed.watched - placed.watched[last].repeat(np.diff(self._edges))
        self.excess = np.add.reduceat(placed.failures * self.excess_by_age, first)

    def __len__(self) -> int:
        return len(self.ages)

    def holding(self, places: Ints) -> Ints:
        """The block of each index among the ages. One past the last age gives one past the last block."""
        return np.searchsorted(self._edges, places, "right") - 1


def _edges(placed: FailureAges, width: float, breaks: Ints) -> Ints:
    """The index of each block's first age, and then the number of ages."""
    moved = np.abs(np.diff(placed.watched)) + placed.failures[1:]
    # Each step from one age to the next fills a share of a block, or a whole one.
    filled = np.cumsum(moved / np.maximum(width * placed.survivors[1:], moved))
    full = np.searchsorted(filled, np.arange(1, filled.max(initial=0) + 1)) + 1
    is_edge = np.zeros(len(placed.ages) + 1, bool)
    is_edge[np.concatenate([[0, -1], full, breaks])] = True
    return np.flatnonzero(is_edge)
