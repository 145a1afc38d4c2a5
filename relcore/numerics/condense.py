"""Merge records of nearly equal age."""

import numpy as np

from relcore.arrays import Floats, Ints, compacted

MOST_TERMS = 2500

# Log times as [feature, row], and a weight for each row.
Terms = tuple[Floats, Floats]


def _condensed(logs: Floats, weights: Floats, spread: float, keys: list[int]) -> Terms:
    """Rows with nearly equal `keys` features replaced by their centroid.

    Cells begin at 1/200 of the failures' spread in log time, which biases a shape by about 1e-6 of itself, and are
    widened until few enough are left.
    """
    logs, weights = logs[:, weights > 0], weights[weights > 0]
    if len(weights) <= 200:
        return logs, weights
    width = spread / 200
    # Measuring from a record makes the cells move with the unit of time. Ages of 0 stay far below all others.
    origin = logs[keys[-1]].max()
    while True:
        cell: Ints = np.zeros(len(weights), np.int64)
        for key in keys:
            index = np.floor((logs[key] - origin) / width + 0.4142).astype(np.int64)
            index -= index.min()
            cell = compacted(cell * (index.max() + 1) + index)[1]
        totals = np.bincount(cell, weights).astype(float)
        logs, weights = np.array([np.bincount(cell, weights * row) for row in logs]) / totals, totals
        if len(weights) <= MOST_TERMS:
            return logs, weights
        width *= 2
