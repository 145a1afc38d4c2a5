"""The least value of a smooth function on an interval, for many functions and intervals at once.

An even grid finds the deepest valley. The best point's neighbours then bracket its floor, and each round halves the
bracket by trying the two points halfway to them. The ends are on the grid, so an extreme there is hit exactly.
"""

from collections.abc import Callable

import numpy as np

from relcore.arrays import Floats

# Enough to tell apart the two or three valleys that a hazard curve can have.
_GRID_STEPS = 16
# The last bracket is a millionth of the interval. The error in the value goes with its square.
_HALVINGS = 16


def least_between(function: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """`function` takes a point for each interval, and gives the value there.

    >>> least_between(lambda x: (x - 0.3) ** 2, np.array([0.0, 1.0]), np.array([1.0, 2.0])).round(9)
    array([0.  , 0.49])
    """
    place, least = low, function(low)

    def attempt(point: Floats) -> None:
        nonlocal place, least
        value = function(point)
        is_better = value < least
        place, least = np.where(is_better, point, place), np.where(is_better, value, least)

    step = (high - low) / _GRID_STEPS
    for index in range(1, _GRID_STEPS):
        attempt(low + index * step)
    attempt(high)
    for _ in range(_HALVINGS):
        centre, step = place, step / 2
        attempt(np.maximum(centre - step, low))
        attempt(np.minimum(centre + step, high))
    return least


def greatest_between(function: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    return -least_between(lambda point: -function(point), low, high)
