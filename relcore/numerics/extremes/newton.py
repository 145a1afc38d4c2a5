"""Newton's method for the top of a smooth function of one or two variables.

The slope and the curvature come from a small stencil of points, which the function takes in one call. Where the
function is not concave, the curvature's sign is turned, so that each step still goes uphill.
"""

import math
from collections.abc import Callable
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from relcore.arrays import Floats

# For variables in which the function changes over about 1. Differences then err by 2e-8, and lose 1e-8 to rounding.
_SPACING = 3e-4
_LONGEST_STEP = 2.0
# Steps shrink quadratically, so the one after a step this short would be lost in the error of the differences.
_LAST_STEP = 1e-4
# Near a sharp top, a rough climb ends with a step this short, which leaves the place good to about 1e-4.
_LAST_ROUGH_STEP = 0.01
# Its height must be good to this. The error is under the last step's length times its gain.
_ROUGH_HEIGHT = 1e-3
# A curvature under this is a flat ridge, or rounding.
_LEAST_CURVATURE = 1e-6
_MOST_STENCILS = 60
# A sharp top has a standard deviation under 1 in every direction, and its least curvature is this share of its
# greatest: far more than the error of the differences.
_SHARP_CURVATURE = 1.0
_SHARP_SHARE = 1e-4
# The step after one this short would change the ends of a profile in their ninth digit.
_LAST_PROFILE_STEP = 1e-5
_MOST_PROFILE_STEPS = 12

# A function of points as [point, variable].
Surface = Callable[[Floats], Floats]


class Summit(NamedTuple):
    """The highest point that was reached. It `is_top` unless the function levels off, or rises on.

    `curvature` is the matrix of second derivatives there, with its sign turned.
    """

    place: Floats
    height: float
    is_top: bool
    curvature: Floats

    @property
    def is_sharp(self) -> bool:
        """Whether a log likelihood falls away clearly in every direction, so that this is no point on a flat ridge."""
        return self.is_top and _are_sharp(_principal(self.curvature)[0])

    def axes(self) -> Floats:
        """Steps of one standard deviation, as [variable, step], in the normal density that a sharp top is like.

        The first step moves only the first variable. The second follows the ridge.
        """
        return np.linalg.inv(np.linalg.cholesky(self.curvature).T)


@cache
def _stencil(dimensions: int) -> Floats:
    return _SPACING * np.array(list(product((-1, 0, 1), repeat=dimensions)))


def _slope_and_curvature(values: Floats) -> tuple[Floats, Floats]:
    """From the values at the points of a stencil."""
    if len(values) == len(_stencil(1)):
        before, at, after = values.tolist()
        slope, curvature = [after - before], [[2 * at - before - after]]
    else:
        south_west, west, north_west, south, at, north, south_east, east, north_east = values.tolist()
        twist = (north_west + south_east - south_west - north_east) / 4
        slope = [east - west, north - south]
        curvature = [[2 * at - west - east, twist], [twist, 2 * at - south - north]]
    return np.array(slope) / (2 * _SPACING), np.array(curvature) / _SPACING**2


def _principal(curvature: Floats) -> tuple[list[float], Floats]:
    """Its eigenvalues, the least first, and their directions as columns. LAPACK's call costs more than a stencil."""
    if len(curvature) == 1:
        return [curvature.item()], np.ones((1, 1))
    (first, twist), (_, second) = curvature.tolist()
    mean, radius = (first + second) / 2, math.hypot((first - second) / 2, twist)
    angle = math.atan2(twist, (first - second) / 2) / 2
    cosine, sine = math.cos(angle), math.sin(angle)
    return [mean - radius, mean + radius], np.array([[-sine, cosine], [cosine, sine]])


def _are_sharp(bends: list[float]) -> bool:
    return bends[0] > max(_SHARP_CURVATURE, _SHARP_SHARE * bends[-1])


def climb(function: Surface, start: Floats, *, rough: bool = False) -> Summit:
    """A step that loses height is halved, and tried again. A `rough` climb may end sooner."""
    stencil = _stencil(len(start))
    place, height = start, -np.inf
    step, curvature = np.zeros(len(start)), np.zeros((len(start), len(start)))
    for _ in range(_MOST_STENCILS):
        values = function(place + step + stencil)
        reached = float(values[len(values) // 2])
        if not np.isfinite(values).all() or reached < height:
            step = step / 2
            continue
        place, height = place + step, reached
        slope, curvature = _slope_and_curvature(values)
        bends, directions = _principal(curvature)
        step = directions @ (slope @ directions / [max(abs(bend), _LEAST_CURVATURE) for bend in bends])
        length = max(map(abs, step.tolist()))
        gain = float(slope @ step) / 2
        is_near = length < _LAST_ROUGH_STEP and length * gain < _ROUGH_HEIGHT and _are_sharp(bends)
        if length < _LAST_STEP or (rough and is_near):
            return Summit(place + step, height + gain, bends[0] > _LEAST_CURVATURE, curvature)
        step *= min(1, _LONGEST_STEP / length)
    return Summit(place, height, False, curvature)


def profile_ends(function: Surface, summit: Summit, deviations: float) -> Floats | None:
    """The second variable on each side of a sharp top, where the best over the first has fallen by `deviations`²/2.

    Each step makes for the ridge, and along it to the wanted height. None if the steps lose their way.
    """
    floor = summit.height - deviations**2 / 2
    sides = np.array([-1, 1])
    places = summit.place + np.outer(sides, deviations * summit.axes()[:, 1])
    for _ in range(_MOST_PROFILE_STEPS):
        by_side = function((places[:, None] + _stencil(2)).reshape(-1, 2)).reshape(len(sides), -1)
        longest = 0.0
        for side, place, values in zip(sides, places, by_side, strict=True):
            (across, along), ((bend, twist), _) = _slope_and_curvature(values)
            if not bend > _LEAST_CURVATURE:
                return None
            to_ridge = across / bend
            height, slope = values[len(values) // 2] + across * to_ridge / 2, along - twist * to_ridge
            if not side * slope < 0:
                return None
            move = (floor - height) / slope
            place += (to_ridge - twist / bend * move, move)
            longest = max(longest, abs(move), abs(to_ridge))
        if longest > _LONGEST_STEP:
            return None
        if longest < _LAST_PROFILE_STEP:
            return places[:, 1]
    return None
