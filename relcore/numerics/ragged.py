"""The rows of a table that is mostly empty, kept without the empty parts."""

import numpy as np

from relcore.arrays import Floats, Ints


class Ragged:
    """Ranges of whole numbers, laid end to end in one array. The number n of range i is at origins[i] + n.

    >>> Ragged(start=np.array([4, 0, 7]), stop=np.array([6, 0, 8])).members()
    (array([0, 0, 2]), array([4, 5, 7]))
    """

    def __init__(self, start: Ints, stop: Ints) -> None:
        self._sizes = stop - start
        self.firsts = np.cumsum(self._sizes) - self._sizes
        self.origins = self.firsts - start
        self.length = int(self._sizes.sum())

    def members(self) -> tuple[Ints, Ints]:
        """For each place in the array, its range and its number."""
        ranges = np.arange(len(self._sizes)).repeat(self._sizes)
        return ranges, np.arange(self.length) - self.origins.repeat(self._sizes)

    def running_sums(self, values: Floats) -> Floats:
        """They begin anew in each range."""
        totals = np.concatenate([[0], values.cumsum()])
        return totals[1:] - totals[self.firsts].repeat(self._sizes)
