"""Carry weights down a diagram."""

import math
from typing import Any

import numpy as np

from relcore.arrays import Floats, chunks


def shares(size: int, axis: int, dimensions: int) -> tuple[Floats, Floats]:
    """Given that l of `size` units work: the chance that the last has failed (l < size), and that it works (l > 0)."""
    works = (np.arange(1, size + 1) / size).reshape(-1, *[1] * (dimensions - axis - 1))
    return works[::-1], works


def descend(
    weights: Floats, branches: tuple[Any, Any], axis: int, *, stride: int | None = None, room: Floats | None = None
) -> Floats:
    """Take one step down. `weights` is by node, and along `axis` by how many passed units of the level's type work.

    Weights are chances given those counts. With a `stride`, a working unit moves that far along the axis and weights
    are numbers of paths, which is quicker but overflows past 1,000 units.
    The result is written into `room` if that is given: fresh memory costs more than the sums do.
    """
    size, flat, lead = weights.shape[axis], weights.reshape(len(weights), -1), (slice(None),) * axis
    as_chances, stride = stride is None, stride or 1
    shape = (branches[0].shape[0], *weights.shape[1:axis], size + stride, *weights.shape[axis + 1 :])
    grown = np.empty(shape) if room is None else room[: math.prod(shape)].reshape(shape)
    grown[*lead, size:] = 0
    failed, works = shares(size, axis, weights.ndim)
    blocks = chunks(len(grown), 120_000 / flat.shape[1])
    for rows in blocks:
        low, high = (
            ((matrix[rows] if len(blocks) > 1 else matrix) @ flat).reshape(-1, *weights.shape[1:])
            for matrix in branches
        )
        grown[rows][*lead, :size] = np.multiply(low, failed, out=low) if as_chances else low
        grown[rows][*lead, stride:] += np.multiply(high, works, out=high) if as_chances else high
    return grown
