"""Find the bracket in which a function with one peak is near its top, however narrow and wherever it lies.

Look at evenly spaced points, keep the part from just before the first that is near the top to just after the last,
and look again. Stop when most of it is kept.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relcore.arrays import Floats, Ints
from relcore.numerics.coordinates import LogDensity, Range

# Points in each look. Both are odd, so a peak at the middle of one look is a point of the next.
_LOCATION_POINTS = 11
_SHAPE_POINTS = 13
# A bracket is found once a look keeps this share of it.
_KEPT_SHARE = 0.75
# A bracket narrower than this share of its place is down to the last digits of a float.
_NARROWEST = 1e-13
# A sharp peak shrinks its bracket fivefold at each look, and is at the narrowest after 24.
_MOST_LOOKS = 40


class Brackets(NamedTuple):
    """For each of several functions: the ends of its bracket, the highest value seen, and where that was."""

    low: Floats
    high: Floats
    top: Floats
    best: Floats


def location_brackets(density: LogDensity, log_shapes: Floats, bounds: Range, depth: float) -> Brackets:
    """At each shape, the locations at which the log density is within `depth` of its top."""

    def at_shapes(which: Ints, locations: Floats) -> Floats:
        return density(locations, log_shapes[which, None])

    return _brackets(at_shapes, len(log_shapes), bounds, depth, _LOCATION_POINTS)


def shape_bracket(height: Callable[[Floats], Floats], bounds: Range, depth: float) -> Brackets:
    """The one bracket of log shapes at which `height` is within `depth` of its top."""

    def as_one_row(_: Ints, log_shapes: Floats) -> Floats:
        return height(log_shapes[0])[None]

    return _brackets(as_one_row, 1, bounds, depth, _SHAPE_POINTS)


def _brackets(
    evaluate: Callable[[Ints, Floats], Floats], functions: int, bounds: Range, depth: float, points: int
) -> Brackets:
    """`evaluate(which, x)` gives the functions with those indices at x, which is [function, point]."""
    low, high = np.full(functions, bounds.low), np.full(functions, bounds.high)
    top, best = np.zeros(functions), np.zeros(functions)
    active: Ints = np.arange(functions)
    for _ in range(_MOST_LOOKS):
        x = low[active, None] + (high - low)[active, None] * np.linspace(0, 1, points)
        values = evaluate(active, x)
        each = np.arange(len(active))
        top[active] = values.max(axis=1)
        best[active] = x[each, values.argmax(axis=1)]

        near_top = values >= top[active, None] - depth
        first_near = near_top.argmax(axis=1)
        last_near = points - 1 - np.fliplr(near_top).argmax(axis=1)
        first = np.maximum(first_near - 1, 0)
        last = np.minimum(last_near + 1, points - 1)
        low[active], high[active] = x[each, first], x[each, last]

        shrank = last - first < _KEPT_SHARE * (points - 1)
        can_shrink = (high - low)[active] > _NARROWEST * (1 + np.abs(low[active]))
        active = active[shrank & can_shrink]
        if not active.size:
            break
    return Brackets(low, high, top, best)
