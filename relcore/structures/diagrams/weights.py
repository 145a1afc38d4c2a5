"""Carry weights down a diagram, a level at a time, while counting the units of each type that work.

Weights are an array [node, count, count, …], with an axis for each type that is being counted. The entry at node v and
count l is the chance of arriving at v, given that l of the type's units passed so far work, all such sets of l being
equally likely. To pass the n-th unit of a type, ask whether it is one of the l:

    new[l] = (n − l)/n × (old[l], moved along the low branches) + l/n × (old[l − 1], moved along the high branches)

Without the two fractions the weights are numbers of paths instead. That is quicker, but it can overflow.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from relcore.arrays import Floats, chunks
from relcore.structures.diagrams.diagram import Diagram

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# n units have 2ⁿ paths, and a float ends at 2¹⁰²⁴.
MOST_UNITS_FOR_PATHS = 1000
# A matrix with this few entries is kept dense, which spares it the fixed costs of a sparse one.
_DENSE_ENTRIES = 400
# Nodes are taken in blocks of about a megabyte of weights, so that the intermediate arrays stay small.
_BLOCK_CELLS = 120_000


class Branches(NamedTuple):
    """Matrices [node below, node] with a 1 where a node leads: `low` on failure, and `high` on success."""

    low: "Floats | csr_array"
    high: "Floats | csr_array"

    @classmethod
    def of(cls, diagram: Diagram, level: int) -> "Branches":
        low, high = diagram.low[level], diagram.high[level]
        below, nodes = diagram.width(level + 1), diagram.width(level)
        if below * nodes <= _DENSE_ENTRIES:
            identity = np.eye(below)
            return cls(identity[:, low], identity[:, high])
        from scipy.sparse import csc_array

        ones, column_starts = np.ones(nodes), np.arange(nodes + 1, dtype=np.int32)
        return cls(
            csc_array((ones, low, column_starts), shape=(below, nodes)).tocsr(),
            csc_array((ones, high, column_starts), shape=(below, nodes)).tocsr(),
        )


def last_unit_chances(units: int, axis: int, dimensions: int) -> tuple[Floats, Floats]:
    """Given that l of `units` work: the chance that the last has failed (l < units), and that it works (l > 0).

    Both lie along `axis` of an array with so many `dimensions`.
    """
    later_axes = [1] * (dimensions - axis - 1)
    works = (np.arange(1, units + 1) / units).reshape(-1, *later_axes)
    return works[::-1], works


def along(axis: int, start: int | None, stop: int | None) -> tuple[slice, ...]:
    """The index that takes `start:stop` on one axis, and everything on the others."""
    return (slice(None),) * axis + (slice(start, stop),)


def descend(
    weights: Floats, branches: Branches, axis: int, *, stride: int | None = None, room: Floats | None = None
) -> Floats:
    """The weights one level down, past a unit of the type that is counted along `axis`.

    With a `stride`, weights are numbers of paths, and a working unit moves that far along the axis.
    The result is written into `room` if that is given: fresh memory costs more than the sums do.
    """
    size, shift = weights.shape[axis], stride or 1
    shape = (branches.low.shape[0], *weights.shape[1:axis], size + shift, *weights.shape[axis + 1 :])
    below = np.empty(shape) if room is None else room[: math.prod(shape)].reshape(shape)
    below[along(axis, size, None)] = 0
    same_count, higher_count = along(axis, None, size), along(axis, shift, None)
    chance_failed, chance_working = last_unit_chances(size, axis, weights.ndim)
    by_node = weights.reshape(len(weights), -1)
    blocks = chunks(len(below), _BLOCK_CELLS / by_node.shape[1])
    for nodes in blocks:
        low, high = branches
        if len(blocks) > 1:  # Slicing a sparse matrix copies it.
            low, high = low[nodes], high[nodes]
        failed = (low @ by_node).reshape(-1, *weights.shape[1:])
        working = (high @ by_node).reshape(-1, *weights.shape[1:])
        if stride is None:
            failed *= chance_failed
            working *= chance_working
        below[nodes][same_count] = failed
        below[nodes][higher_count] += working
    return below
