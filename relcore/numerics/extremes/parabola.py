"""The top or the bottom of a smooth curve that is known at evenly spaced nodes."""

import numpy as np

from relcore.arrays import Floats


def greatest(values: Floats) -> Floats:
    """With the nodes along the first axis. A parabola through three finds a top between them."""
    if len(values) == 1:
        return values[0]
    middle = values.argmax(axis=0).clip(1, len(values) - 2)
    before, at, after = np.take_along_axis(values, np.array([middle - 1, middle, middle + 1]), axis=0)
    slope, bend = (after - before) / 2, 2 * at - before - after
    top_is_inside = np.abs(slope) < bend
    rise = np.divide(slope**2, 2 * bend, out=np.zeros_like(at), where=top_is_inside)
    return np.maximum(values.max(axis=0), at + rise)


def least(values: Floats) -> Floats:
    return -greatest(-values)
