"""Interpolation between the nodes of a grid of priors.

A *stencil* is five neighbouring nodes along one axis of the grid. Lagrange's polynomial through them gives the value at
any *place* of the stencil as a weighted sum of the five. The places are fixed and evenly spaced, so the weights are
worked out once, and looking for an extreme between nodes is one matrix product.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from relcore.arrays import Bools, Floats, Ints, exp_or_zero, safe_log

_NODES = 5
# A curve is flat at its extreme, so 40 places in a cell miss it by 1/1600 of what the nodes alone would.
_PLACES_PER_CELL = 40
# A smaller fall in a logarithm is rounding.
_LEAST_FALL = 1e-12

# In cells from the stencil's first node.
_PLACES = np.arange((_NODES - 1) * _PLACES_PER_CELL + 1) / _PLACES_PER_CELL


def _lagrange_weight(node: int) -> Floats:
    """The weight of one node at each place."""
    return np.prod([(_PLACES - other) / (node - other) for other in range(_NODES) if other != node], axis=0)


# [place, node]
_WEIGHTS = np.array([_lagrange_weight(node) for node in range(_NODES)]).T
_AFTER_FIRST_NODE = _WEIGHTS[1]
_BEFORE_LAST_NODE = _WEIGHTS[-2]
# [node, place]: added to values, it rules out the places a cell or more from the node.
_TOO_FAR = np.where(np.abs(_PLACES - np.arange(_NODES)[:, None]) < 1, 0, np.inf)


class StencilPoint(NamedTuple):
    """For each column, a point along one axis of the grid: the first node of a stencil, and a place in that stencil."""

    start: Ints
    place: Ints

    @property
    def between_nodes(self) -> Bools:
        return self.place % _PLACES_PER_CELL != 0


def extreme_near(values: Floats, node: Ints, sign: Floats) -> StencilPoint:
    """Where sign × value is least within a cell of each column's best `node`. `values` is [node, column].

    Logarithms are interpolated, since a small chance can change by a large factor from one node to the next.
    """
    size = len(values)
    if size < _NODES:
        return StencilPoint(np.zeros_like(node), np.zeros_like(node))
    start = np.clip(node - _NODES // 2, 0, size - _NODES)
    node_in_stencil = node - start
    logs = safe_log(np.take_along_axis(values, start + np.arange(_NODES)[:, None], axis=0)) * sign
    logs -= logs[node_in_stencil, np.arange(len(node))]

    # A best node at the end of the axis stands, unless the first step inward from it goes down.
    interior = (node > 0) & (node < size - 1)
    step_inward = np.where(node == 0, _AFTER_FIRST_NODE @ logs, _BEFORE_LAST_NODE @ logs)
    searched = np.flatnonzero(interior | (step_inward < -_LEAST_FALL))

    place = node_in_stencil * _PLACES_PER_CELL
    if searched.size:
        at_places = logs[:, searched].T @ _WEIGHTS.T
        place[searched] = (at_places + _TOO_FAR[node_in_stencil[searched]]).argmin(axis=1)
    return StencilPoint(start, place)


def distributions_at(grid: Floats, columns: Ints, along_i: StencilPoint, along_j: StencilPoint) -> Floats:
    """For some columns of a grid [i, j, l, column], the distribution at the given point, as [l, column]."""
    nodes_i, weights_i = _nodes_and_weights(along_i, columns, grid.shape[0])
    nodes_j, weights_j = _nodes_and_weights(along_j, columns, grid.shape[1])
    logs = safe_log(grid[nodes_i[:, :, None], nodes_j[:, None], :, columns[:, None, None]])
    weights = weights_i[:, :, None] * weights_j[:, None]
    chances = exp_or_zero(np.einsum("cijl,cij->lc", logs, weights).clip(max=0))
    chances /= chances.sum(axis=0)
    return chances


def _nodes_and_weights(point: StencilPoint, columns: Ints, size: int) -> tuple[Ints, Floats]:
    """Both are [column, node of the stencil]. An axis of one node gives that node all the weight."""
    width = min(size, _NODES)
    return point.start[columns, None] + np.arange(width), _WEIGHTS[point.place[columns], :width]


def just_inside(values: Floats) -> list[Floats]:
    """For each grid axis of `values`, [i, j, …], that has a stencil: the values one place inside its two ends."""
    size_i, size_j = values.shape[:2]
    found = []
    if size_i >= _NODES:
        found.append(np.einsum("ki,i...->k...", _inward_weights(size_i), values))
    if size_j >= _NODES:
        found.append(np.einsum("kj,ij...->ik...", _inward_weights(size_j), values))
    return found


@cache
def _inward_weights(size: int) -> Floats:
    """[end of the axis, node]"""
    weights = np.pad(_AFTER_FIRST_NODE, (0, size - _NODES))
    return np.array([weights, np.flip(weights)])
