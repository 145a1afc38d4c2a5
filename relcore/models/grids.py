"""The nodes at which a range of strengths or shapes is tried."""

import math

import numpy as np

from relcore.arrays import Floats

# The nodes of a grid are about 20 % apart. The search interpolates through five of them, so a grid has at least that
# many. The most bounds the cost of an interval that spans a dozen orders of magnitude.
_LOG_STEP = 0.18
_FEWEST_NODES = 5
_MOST_NODES = 161
# The shape is an exponent, so curves change faster with it than with the strength. Its nodes are 8 % apart.
SHAPE_STEP = 0.08


def grid_size(low: float, high: float, step: float = _LOG_STEP) -> int:
    """How many nodes keep the steps of the logarithm within `step`."""
    if low == high:
        return 1
    nodes = math.ceil(math.log(high / low) / step) + 1
    return min(max(nodes, _FEWEST_NODES), _MOST_NODES)


def grid(ends: tuple[float, float], size: int, pinned: bool = False) -> Floats:
    """Nodes evenly spaced in the logarithm, or the middle alone."""
    low, high = ends
    if pinned or size == 1:
        return np.array([(low + high) / 2])
    return low * (high / low) ** (np.arange(size) / (size - 1))
