"""Spacing for count distributions that run from one end of a type's set to the other.

They are spaced by their *angle*, arcsin √p, where p is the chance that one unit works. Wherever p is, the share of m
units that work spreads over 1 / (2√m) in that angle, so no function of the count has a narrower peak. Even steps of the
angle therefore find every peak, however wide the range of priors that lies behind them.

Distributions are [… , l, time], and angles [… , time].
"""

import math
from collections.abc import Callable

import numpy as np

from relcore.arrays import Floats

# Steps of h miss the top of the narrowest peak by up to m·h² / 2 of its height. They are chosen to make that this.
_MISSED_SHARE = 1e-3
# Bounds the memory for many units. It first binds at 32 units whose reliability is anywhere from 0 to 1.
_MOST_STEPS = 200


def angle(works: Floats, fails: Floats) -> Floats:
    return np.arctan2(np.sqrt(works), np.sqrt(fails))


def angle_of(counts: Floats) -> Floats:
    working = np.arange(counts.shape[-2], dtype=float)
    return angle(working @ counts, np.flip(working) @ counts)


def steps_between(first: Floats, last: Floats, m: int) -> int:
    """How many even steps m units need between these angles, at the time when they are furthest apart."""
    widest = float(np.abs(last - first).max())
    return min(max(math.ceil(widest / math.sqrt(2 * _MISSED_SHARE / m)), 1), _MOST_STEPS)


def even_angles(first: Floats, last: Floats, m: int) -> Floats:
    """[node, time], with both ends."""
    return np.linspace(first, last, steps_between(first, last, m) + 1)


def halved(counts_at: Callable[[float], Floats], m: int, finest: float) -> dict[float, Floats]:
    """The distributions at positions from 0 to 1. A gap is halved until it is one step, or no wider than `finest`."""
    found = {0.0: counts_at(0.0), 1.0: counts_at(1.0)}
    gaps = [(0.0, 1.0)]
    while gaps:
        low, high = gaps.pop()
        if high - low > finest and steps_between(angle_of(found[low]), angle_of(found[high]), m) > 1:
            middle = (low + high) / 2
            found[middle] = counts_at(middle)
            gaps += [(low, middle), (middle, high)]
    return dict(sorted(found.items()))


def evenly_picked(counts: Floats, m: int) -> Floats:
    """Of many distributions along one path, [candidate, l, time], those that are nearest to even steps at each time."""
    angles = angle_of(counts)
    wanted = even_angles(angles.min(axis=0), angles.max(axis=0), m)
    if len(wanted) >= len(counts):
        return counts
    nearest = np.array([np.abs(angles - each).argmin(axis=0) for each in wanted])
    return np.take_along_axis(counts, nearest[:, None], axis=0)
