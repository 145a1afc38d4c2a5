"""Find where a function is near its top."""

from collections.abc import Callable

import numpy as np

from relcore.arrays import Floats, Ints

Range = tuple[float, float]

LogDensity = Callable[[Floats, Floats], Floats]


def windows(
    function: Callable[[Ints, Floats], Floats], bounds: Range, rows: int, depth: float, points: int = 11
) -> tuple[Floats, Floats, Floats, Floats]:
    """For each of several functions: the range in which it is within `depth` of its top, the top, and its place.

    `function(rows, x)` evaluates the functions with those indices on a row of x each.
    """
    low, high, top, best = np.full(rows, bounds[0]), np.full(rows, bounds[1]), np.zeros(rows), np.zeros(rows)
    active: Ints = np.arange(rows)
    for _ in range(40):
        x = low[active, None] + (high - low)[active, None] * np.linspace(0, 1, points)
        values, each = function(active, x), np.arange(len(active))
        top[active], best[active] = values.max(axis=1), x[each, values.argmax(axis=1)]
        inside = values >= top[active, None] - depth
        first = np.maximum(inside.argmax(axis=1) - 1, 0)
        last = np.minimum(points - inside[:, ::-1].argmax(axis=1), points - 1)
        low[active], high[active] = x[each, first], x[each, last]
        wide = (high - low)[active] > 1e-13 * (1 + np.abs(low[active]))
        if not (active := active[(last - first < 0.75 * (points - 1)) & wide]).size:
            break
    return low, high, top, best


def locations(
    density: LogDensity, shapes: Floats, bounds: Range, depth: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """`windows` over the location, at each shape."""
    return windows(lambda rows, x: density(x, shapes[rows, None]), bounds, len(shapes), depth)
