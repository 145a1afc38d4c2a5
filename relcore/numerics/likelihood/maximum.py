"""The slow, sure search for the maximum of a likelihood, and for the profile-likelihood interval of its shape.

It serves where Newton's method (`best_fit.py`) finds no sharp top, as with few, vague or alike failures.

The *profile* is the best log likelihood at each shape, over all locations. Both searches, over locations and then over
the profile, first find a bracket around the top, and then polish with parabolas through three ever closer points.
"""

from typing import NamedTuple

import numpy as np

from relcore.arrays import TINY, Floats
from relcore.numerics.coordinates import FAR_LOCATION, LOCATIONS, LOG_SHAPES
from relcore.numerics.extremes.brackets import location_brackets, shape_bracket
from relcore.numerics.likelihood.likelihood import Likelihood

# This close to its top, a log likelihood is near enough to a parabola to be polished.
_LOCATION_DEPTH = 1.0
_SHAPE_DEPTH = 0.05
# The spacing of the three points, in each round of polishing. For a location it is a share of the bracket. For a shape
# it begins at a twelfth of the bracket, and shrinks fivefold.
_LOCATION_STEPS = (1e-1, 1e-2, 1e-4)
_SHAPE_STEPS_IN_WINDOW = 12
_SHAPE_STEP_SHRINKS = 5
_SHAPE_ROUNDS = 3
_THREE_POINTS = np.array([-1, 0, 1])

# At a true maximum the likelihood is lower, by more than rounding, a good way off in every direction: at about 150
# times the scale, and at about twice the shape.
_LOCATION_AWAY = 5
_LOG_SHAPE_AWAY = 0.7
_LEAST_FALL = 1e-5
_BOTH_WAYS = np.array([-1, 1])
# A log shape past this has run into the end of the search.
_FAR_LOG_SHAPE = LOG_SHAPES.high - 1

# Records that leave a shape of 0.02 or of 200 plausible do not bound it in any useful way.
LEAST_SHAPE, MOST_SHAPE = 0.02, 200.0
# The ends of the interval are found to ten digits, far finer than any band shows.
_LOG_SHAPE_TOLERANCE = 1e-10


class Peak(NamedTuple):
    """The coordinates of a maximum."""

    location: float
    log_shape: float


class ShapeInterval(NamedTuple):
    low: float
    best: float
    high: float


class _Profile(NamedTuple):
    """By shape: the best log likelihood, and the location that gives it."""

    height: Floats
    location: Floats


def _vertex(x: Floats, step: Floats, values: Floats) -> Floats:
    """The top of the parabola through values at x − step, x and x + step (the last axis), within two steps."""
    left, middle, right = values[..., 0], values[..., 1], values[..., 2]
    slope = (right - left) / 2
    bend = np.maximum(2 * middle - left - right, TINY)
    return x + step * np.clip(slope, -2 * bend, 2 * bend) / bend


def _profile(likelihood: Likelihood, log_shapes: Floats) -> _Profile:
    bracket = location_brackets(likelihood, log_shapes, LOCATIONS, _LOCATION_DEPTH)
    location = bracket.best
    for share in _LOCATION_STEPS:
        step = share * (bracket.high - bracket.low)
        values = likelihood(location[:, None] + step[:, None] * _THREE_POINTS, log_shapes[:, None])
        location = _vertex(location, step, values)
    location = location.clip(LOCATIONS.low, LOCATIONS.high)
    polished = likelihood(location, log_shapes)
    # Where the likelihood is no parabola, polishing can make things worse.
    return _Profile(np.maximum(polished, bracket.top), np.where(polished >= bracket.top, location, bracket.best))


def _best_log_shape(likelihood: Likelihood) -> Floats:
    """As an array of one."""
    bracket = shape_bracket(lambda log_shapes: _profile(likelihood, log_shapes).height, LOG_SHAPES, _SHAPE_DEPTH)
    log_shape = bracket.best
    step = (bracket.high - bracket.low) / _SHAPE_STEPS_IN_WINDOW
    for _ in range(_SHAPE_ROUNDS):
        log_shape = _vertex(log_shape, step, _profile(likelihood, log_shape + step * _THREE_POINTS).height)
        step = step / _SHAPE_STEP_SHRINKS
    return log_shape


def _falls_all_round(likelihood: Likelihood, top: _Profile, log_shape: Floats) -> bool:
    # A shape below 1 spreads the lifetimes, so the location has to move further.
    away = _LOCATION_AWAY * np.exp(np.maximum(-log_shape, 0))
    around = likelihood(top.location + _BOTH_WAYS * away, log_shape)
    if likelihood.family.has_shape:
        around = np.append(around, _profile(likelihood, log_shape + _BOTH_WAYS * _LOG_SHAPE_AWAY).height)
    return bool((around < top.height - _LEAST_FALL).all())


def maximum(likelihood: Likelihood) -> Peak | None:
    """None if the likelihood only levels off, or rises for ever."""
    if not likelihood.failures:
        return None
    log_shape = _best_log_shape(likelihood) if likelihood.family.has_shape else np.zeros(1)
    top = _profile(likelihood, log_shape)
    peak = Peak(float(top.location[0]), float(log_shape[0]))
    inside = abs(peak.log_shape) < _FAR_LOG_SHAPE and abs(peak.location) < FAR_LOCATION
    return peak if inside and _falls_all_round(likelihood, top, log_shape) else None


def shape_interval(likelihood: Likelihood, peak: Peak, deviations: float) -> ShapeInterval | None:
    """The shapes whose profile is within `deviations`²/2 of its top. None if the records do not bound them."""
    from scipy.optimize import brentq

    def height(log_shape: float) -> float:
        return float(_profile(likelihood, np.array([log_shape])).height[0])

    floor = height(peak.log_shape) - deviations**2 / 2
    least, most = np.log([LEAST_SHAPE, MOST_SHAPE])
    if not least < peak.log_shape < most or max(height(least), height(most)) >= floor:
        return None

    def crossing(limit: float) -> float:
        log_shape = brentq(lambda x: height(x) - floor, limit, peak.log_shape, xtol=_LOG_SHAPE_TOLERANCE)
        return float(np.exp(log_shape))

    return ShapeInterval(crossing(least), float(np.exp(peak.log_shape)), crossing(most))
