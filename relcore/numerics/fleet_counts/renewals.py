"""How many units fail in one position, when each that fails is replaced at once by a new one.

The unit that is there now fails at some time, and from then on the failures are a renewal process. Lives are moved to
an even lattice of times in a way that keeps their mean. If f is their generating function there, the number K of
renewals has E[K(K − 1)…(K − r + 1)] = r!·Σ (f / (1 − f))^r, with the coefficients summed up to the time.
The series are multiplied by Fourier transforms, after damping them so that their tails do not wrap around.
"""

import math
from collections.abc import Callable

import numpy as np

from relcore.arrays import Floats

# The transforms are two lattices long, and damp what wraps around by this. Rounding then grows to about as much.
_LATTICES_IN_TRANSFORM = 2
_WRAPPED = 1e-11
# Gauss's two points in a step, as shares of it.
_GAUSS_POINTS = np.array([0.5 - 12**-0.5, 0.5 + 12**-0.5])
# The first step may hold nearly all of a life, or an endless failure rate at 0. It is cut ever finer towards 0.
_FIRST_STEP_EDGES = np.append(0, np.geomspace(1e-7, 1, 48))
# A mean life is taken as at least this share of a step, which is where those pieces end.
_SHORTEST_LIFE = _FIRST_STEP_EDGES[1]


def later_failures(survival: Callable[[Floats], Floats], step: float, steps: int) -> Floats:
    """For the failures K that follow a first one: E[K], E[K(K − 1)] and the next, as [moment, node, step].

    `survival` is that of a new unit, as [time, node].
    """
    length = _LATTICES_IN_TRANSFORM * steps
    damping = _WRAPPED ** (np.arange(steps + 1) / length)
    lives = _on_lattice(survival, step, steps).T
    damped = np.zeros((len(lives), length))
    damped[:, : steps + 1] = lives * damping
    generating = np.fft.rfft(damped)
    renewal = generating / (1 - generating)
    # With z for one step, 1 / (1 − z) sums the coefficients up to each point. What lies on the point itself came from
    # both sides of it, and counts by half.
    z = damping[1] * np.exp(-2j * np.pi * np.fft.rfftfreq(length))
    series = 1 / (1 - z) - 0.5
    moments = np.empty((3, *lives.shape))
    for order, moment in enumerate(moments, start=1):
        series = series * renewal
        moment[:] = np.fft.irfft(series, length)[:, : steps + 1] * (math.factorial(order) / damping)
    moments[..., 0] = 0
    return moments.clip(0)


def _on_lattice(survival: Callable[[Floats], Floats], step: float, steps: int) -> Floats:
    """The chance of each point, if a life is shared between its two neighbours: the fall in a step's mean survival."""
    widths = np.diff(_FIRST_STEP_EDGES)
    in_first = _FIRST_STEP_EDGES[:-1, None] + widths[:, None] * _GAUSS_POINTS
    in_others = np.arange(1, steps + 1)[:, None] + _GAUSS_POINTS
    points = np.concatenate([in_first, in_others])
    by_piece = survival(step * points.ravel()).reshape(*points.shape, -1).mean(axis=1)
    first_step = np.maximum(widths @ by_piece[: len(widths)], _SHORTEST_LIFE)
    by_step = np.minimum.accumulate(np.vstack([first_step, by_piece[len(widths) :]]), axis=0)
    return -np.diff(by_step, axis=0, prepend=1)


def following(later: Floats, edges: Floats, horizons: Floats) -> Floats:
    """What follows a first failure in the middle of each interval between `edges`. All times are in steps.

    With it the count is N = K + 1. The result is what K adds to N's first three factorial moments by each horizon, as
    [node, interval, moment, horizon].
    """
    steps = later.shape[-1] - 1
    left = (horizons - (edges[:-1, None] + edges[1:, None]) / 2).clip(0, steps)
    below = np.minimum(left.astype(int), steps - 1)
    share = left - below
    first, second, third = later.take(below, axis=-1) * (1 - share) + later.take(below + 1, axis=-1) * share
    return np.stack([first, second + 2 * first, third + 3 * second], axis=2)


def averaged(follows: Floats, failed_by: Floats) -> Floats:
    """`following`, over the time of each class's first failure, as [moment, class, horizon, node].

    `failed_by` is the chance that it has come by each of the edges, as [class, edge, node].
    """
    nodes, intervals, moments, horizons = follows.shape
    in_interval = np.diff(failed_by, axis=1).reshape(-1, nodes).T.copy().reshape(nodes, -1, intervals)
    by_node = in_interval @ follows.reshape(nodes, intervals, -1)
    return by_node.reshape(nodes, -1, moments, horizons).transpose(2, 1, 3, 0)
