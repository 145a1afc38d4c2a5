"""The least or the greatest value in each of many runs of one array."""

import numpy as np

from relcore.arrays import Floats, Ints


def extreme_in_runs(extreme: np.ufunc, values: Floats, first: Ints, last: Ints) -> Floats:
    """Any run is covered by two whose length is a power of 2, and the extremes of those come from doubling.

    >>> extreme_in_runs(np.maximum, np.array([1.0, 5, 2, 0, 3]), np.array([0, 2, 2]), np.array([4, 3, 2]))
    array([5., 2., 2.])
    """
    found = extreme(values[first], values[last])
    of_length, length = values, 1
    while (longer := np.flatnonzero(last - first >= 2 * length)).size:
        of_length, length = extreme(of_length[:-length], of_length[length:]), 2 * length
        found[longer] = extreme(of_length[first[longer]], of_length[last[longer] - length + 1])
    return found


def place_of_extreme(extreme: np.ufunc, values: Floats, first: Ints, last: Ints) -> Ints:
    """The index of each run's extreme."""
    order = np.argsort(values, kind="stable")
    ranks = np.empty(len(values))
    ranks[order] = np.arange(len(values))
    return order[extreme_in_runs(extreme, ranks, first, last).astype(int)]
