"""Newton's method for the top of a smooth function of one or two variables.

The slope and the curvature come from a small stencil of points, which the function takes in one call. Where the
function is not concave, the curvature's sign is turned, so that each step still goes uphill.
"""

from collections.abc import Callable
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from relcore.arrays import Floats

# For variables in which the function changes over about 1. Differences then err by 1e-7, and lose 1e-10 to rounding.
_SPACING = 1e-3
_LONGEST_STEP = 2.0
# Steps shrink quadratically, so the one after a step this short would be lost in the error of the differences.
_LAST_STEP = 1e-4
# A curvature under this is a flat ridge, or rounding.
_LEAST_CURVATURE = 1e-6
_MOST_STENCILS = 60


class Summit(NamedTuple):
    """The highest point that was reached. It `is_top` unless the function levels off, or rises on."""

    place: Floats
    height: float
    is_top: bool


@cache
def _stencil(dimensions: int) -> Floats:
    return _SPACING * np.array(list(product((-1, 0, 1), repeat=dimensions)))


def _slope_and_curvature(values: Floats) -> tuple[Floats, Floats]:
    """From the stencil's values, with an axis for each variable."""
    lines = np.array([values] if values.ndim == 1 else [values[:, 1], values[1, :]])
    before, at, after = lines.T
    curvature = np.diag(2 * at - before - after)
    if values.ndim == 2:
        curvature[0, 1] = curvature[1, 0] = (values[0, 2] + values[2, 0] - values[0, 0] - values[2, 2]) / 4
    return (after - before) / (2 * _SPACING), curvature / _SPACING**2


def climb(function: Callable[[Floats], Floats], start: Floats) -> Summit:
    """`function` takes points as [point, variable]."""
    stencil = _stencil(len(start))
    place, height, step = start, -np.inf, np.zeros(len(start))
    for _ in range(_MOST_STENCILS):
        values = function(place + step + stencil)
        reached = float(values[len(values) // 2])
        if not np.isfinite(values).all() or reached < height:
            step = step / 2
            continue
        place, height = place + step, reached
        slope, curvature = _slope_and_curvature(values.reshape((3,) * len(start)))
        bends, directions = np.linalg.eigh(curvature)
        step = directions @ (slope @ directions / np.maximum(np.abs(bends), _LEAST_CURVATURE))
        length = np.abs(step).max()
        if length < _LAST_STEP:
            return Summit(place + step, height + float(slope @ step) / 2, is_top=bool(bends.min() > _LEAST_CURVATURE))
        step *= min(1, _LONGEST_STEP / length)
    return Summit(place, height, is_top=False)
