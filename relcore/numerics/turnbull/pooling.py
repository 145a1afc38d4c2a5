"""Isotonic regression of many rows at once, by pooling adjacent violators."""

import numpy as np

from relcore.arrays import Bools, Floats, totals

# A few passes over all rows settle most records. That spares a call of scipy's for each row, and its import, which
# takes a fifth of a second. Thousands of scattered windows would need hundreds of passes, and are left to scipy.
_MOST_PASSES = 16


def rising(values: Floats, weights: Floats, counted: Bools) -> Floats:
    """The rising rows that are nearest to these, by weighted least squares. What is not `counted` comes out as 0.

    >>> rising(np.array([[1.0, 5, 2], [3, 1, 9]]), np.ones((2, 3)), np.array([[1, 1, 1], [1, 1, 0]], bool))
    array([[1. , 3.5, 3.5],
           [2. , 2. , 0. ]])
    """
    means, weights = values[counted], weights[counted]
    row, sizes = np.arange(len(values)).repeat(counted.sum(axis=1)), np.ones(len(means))
    for passes in range(_MOST_PASSES + 1):
        falls = (means[1:] < means[:-1]) & (row[1:] == row[:-1])
        if passes == _MOST_PASSES or not falls.any():
            break
        # Neighbours that fall become one pool.
        begins = np.append(True, ~falls)
        pool = begins.cumsum() - 1
        shape = (pool[-1] + 1,)
        sums = totals(pool, means * weights, shape)
        weights, sizes = totals(pool, weights, shape), totals(pool, sizes, shape)
        means, row = sums / weights, row[begins]

    for unsettled in np.unique(row[1:][falls]):
        from scipy.optimize import isotonic_regression

        own = slice(*row.searchsorted([unsettled, unsettled + 1]))
        means[own] = isotonic_regression(means[own], weights=weights[own]).x
    result = np.zeros_like(values)
    result[counted] = means.repeat(sizes.astype(int))
    return result
