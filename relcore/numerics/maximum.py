"""The maximum of a likelihood, and the profile-likelihood interval of its shape."""

import numpy as np
from scipy.special import ndtri

from relcore.arrays import Floats, Ints
from relcore.numerics.likelihood import Likelihood
from relcore.numerics.quadrature import LOCATIONS, SHAPES, Range, locations, windows


def _vertex(x: Floats, step: Floats, values: Floats) -> Floats:
    """The top of the parabola through values at x − step, x and x + step (the last axis), within two steps."""
    left, middle, right = np.moveaxis(values, -1, 0)
    bend = np.maximum(2 * middle - left - right, 1e-300)
    return x + step * np.clip((right - left) / 2, -2 * bend, 2 * bend) / bend


def _profile(likelihood: Likelihood, shapes: Floats) -> tuple[Floats, Floats]:
    """The best log likelihood at each shape, and the location that gives it."""
    low, high, top, best = locations(likelihood, shapes, LOCATIONS, 1.0)
    place = best
    for step in np.outer([1e-1, 1e-2, 1e-4], high - low):
        place = _vertex(place, step, likelihood(place[:, None] + step[:, None] * [-1, 0, 1], shapes[:, None]))
    place = place.clip(*LOCATIONS)
    polished = likelihood(place, shapes)
    return np.maximum(polished, top), np.where(polished >= top, place, best)


def _shape_window(likelihood: Likelihood, depth: float) -> tuple[Range, float]:
    def profile(_: Ints, x: Floats) -> Floats:
        return _profile(likelihood, x[0])[0][None]

    low, high, _, best = windows(profile, SHAPES, 1, depth, points=13)
    return (low[0], high[0]), best[0]


def maximum(likelihood: Likelihood) -> tuple[float, float] | None:
    """The location and log shape of the maximum, or None if the likelihood only levels off or rises for ever."""
    if not likelihood.failures:
        return None
    shape = np.zeros(1)
    if likelihood.family.has_shape:
        (low, high), shape[0] = _shape_window(likelihood, 0.05)
        step = np.array([(high - low) / 12])
        for _ in range(3):
            shape = _vertex(shape, step, _profile(likelihood, shape + step * [-1, 0, 1])[0])
            step = step / 5
    top, location = _profile(likelihood, shape)
    # At a true maximum the likelihood is lower a good way off in every direction.
    around = likelihood(location + np.array([-1, 1]) * 5 * np.exp(np.maximum(-shape, 0)), shape)
    if likelihood.family.has_shape:
        around = np.append(around, _profile(likelihood, shape + np.array([-0.7, 0.7]))[0])
    inside = abs(shape[0]) < SHAPES[1] - 1 and abs(location[0]) < LOCATIONS[1] - 20
    return (float(location[0]), float(shape[0])) if inside and (around < top - 1e-5).all() else None


def shape_interval(likelihood: Likelihood, *, level: float) -> tuple[float, float, float] | None:
    """The low end, the best value and the high end, or None if the records do not bound the shape."""
    if (best := maximum(likelihood)) is None:
        return None
    from scipy.optimize import brentq

    def height(shape: float) -> float:
        return float(_profile(likelihood, np.array([shape]))[0][0])

    floor = height(best[1]) - ndtri((1 + level) / 2) ** 2 / 2
    ends = np.log([0.02, 200.0])
    if not ends[0] < best[1] < ends[1] or max(map(height, ends)) >= floor:
        return None
    low, high = (brentq(lambda shape: height(shape) - floor, end, best[1], xtol=1e-10) for end in ends)
    return float(np.exp(low)), float(np.exp(best[1])), float(np.exp(high))
