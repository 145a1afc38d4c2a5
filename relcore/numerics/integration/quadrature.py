"""Integrate over a location and a log shape, following the density wherever it lies.

Each shape node has a bracket of locations of its own, so long curved ridges and modes on a prior's edge need nothing
special.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, roots_legendre

from relcore.arrays import SAFE_EXPONENT, TINY, Floats, Ints, running_sum
from relcore.numerics.coordinates import FAR_LOCATION, LOG_SHAPES, Coordinates, LogDensity, Range
from relcore.numerics.extremes.brackets import Brackets, location_brackets, shape_bracket


class Reach(NamedTuple):
    """How far a density is followed: until its log has fallen by `depth`, and to nodes of `least_weight`."""

    depth: float
    least_weight: float


# exp(−24) is 4e-11 of the top: seven standard deviations of a normal. A lighter node is lost in the rounding of a sum.
BULK = Reach(depth=24.0, least_weight=1e-15)
# What lies beyond exp(−56), or 5e-25, cannot add a thousandth to a chance of 1e-20, even if failure is certain there.
TAILS = Reach(depth=56.0, least_weight=1e-28)

# The nodes of the coarsest grid. Each level doubles them. With no shape, many more locations are cheap.
_SHAPE_NODES = 28
_LOCATION_NODES = 32
_LOCATION_NODES_ALONE = 128
# Quantiles are tabulated at these normal scores: 20 to a standard deviation, out to tails of 3e-6.
_SCORES = np.linspace(-4.5, 4.5, 181)
# The distribution of the location, whatever the shape, is tabulated at this many points.
_MARGINAL_POINTS = 128
# Stands in for a tail of 0, whose normal score is infinite.
_LEAST_TAIL = 1e-9
# A density escapes if this much of its weight lies at the far ends of the search.
_ESCAPING_WEIGHT = 2e-4
_FAR_LOG_SHAPE = LOG_SHAPES.high - 0.5


class WeightedNodes(NamedTuple):
    """Points of a family's parameters, with weights that sum to 1."""

    location: Floats
    log_shape: Floats
    weights: Floats

    @classmethod
    def equal(cls, points: Coordinates) -> "WeightedNodes":
        size = len(points.location)
        return cls(points.location, points.log_shape, np.full(size, 1 / size))


def _edge_scores(weights: Floats) -> Floats:
    """The normal scores of cells' edges, along the last axis. Interpolating in them is exact for a normal density."""
    below = running_sum(weights)
    return ndtri((below / below[..., -1:]).clip(_LEAST_TAIL, 1 - _LEAST_TAIL))


def _neighbours(values: Floats, nodes: Floats) -> list[tuple[Ints, Floats]]:
    """The indices of the nodes below and above each value, each with its share in a linear interpolation."""
    place = np.interp(values, nodes, np.arange(len(nodes)))
    below = place.astype(int)
    onward = place - below
    return [(below, 1 - onward), (np.minimum(below + 1, len(nodes) - 1), onward)]


@dataclass(frozen=True)
class Grid:
    """Nodes as [shape, location], with weights that sum to 1 and the edges of their cells."""

    location: Floats
    log_shape: Floats
    weights: Floats
    location_edges: Floats
    shape_edges: Floats
    least_weight: float

    @cached_property
    def nodes(self) -> WeightedNodes:
        """Those that matter, flat."""
        kept = self.weights > self.least_weight
        log_shape = np.broadcast_to(self.log_shape[:, None], kept.shape)
        return WeightedNodes(self.location[kept], log_shape[kept], self.weights[kept])

    @cached_property
    def _location_quantiles(self) -> Floats:
        """Given each shape, as [shape, score]."""
        rows = zip(_edge_scores(self.weights + TINY), self.location_edges, strict=True)
        return np.array([np.interp(_SCORES, scores, edges) for scores, edges in rows])

    def _shape_quantiles(self, levels: Floats) -> Floats:
        return np.interp(ndtri(levels), _edge_scores(self.weights.sum(axis=1)), self.shape_edges)

    def quantiles(self, levels: Floats) -> Coordinates:
        """Of each coordinate on its own, for a density that is nearly normal."""
        shares, by_shape = self.weights.sum(axis=1), self._location_quantiles
        rows = np.flatnonzero(shares > _LEAST_TAIL)
        locations = np.linspace(by_shape[rows].min(), by_shape[rows].max(), _MARGINAL_POINTS)
        below = shares[rows] @ ndtr([np.interp(locations, by_shape[row], _SCORES) for row in rows])
        return Coordinates(np.interp(ndtri(levels), ndtri(below), locations), self._shape_quantiles(levels))

    def draw(self, uniforms: Floats) -> Coordinates:
        """Invert the shape's distribution at the last row of `uniforms`, and then the location's at the first."""
        log_shape = self._shape_quantiles(uniforms[-1])
        columns = _neighbours(ndtri(uniforms[0]), _SCORES)
        location = np.zeros(len(log_shape))
        for row, row_share in _neighbours(log_shape, self.log_shape):
            for column, column_share in columns:
                location += row_share * column_share * self._location_quantiles[row, column]
        return Coordinates(location, log_shape)


class _Rule(NamedTuple):
    """Gauss-Legendre quadrature as [bracket, node]. A node's cell is as wide as its weight."""

    nodes: Floats
    weights: Floats
    edges: Floats

    @classmethod
    def over(cls, brackets: Brackets, size: int) -> "_Rule":
        nodes, weights = roots_legendre(size)
        edges = np.concatenate([[0], np.cumsum(weights)])
        low = brackets.low[:, None]
        half_width = (brackets.high - brackets.low)[:, None] / 2
        return cls(low + half_width * (nodes + 1), half_width * weights, low + half_width * edges)


class Quadrature:
    """Grids of rising fineness over one density, within bounds. `log_shapes` is None for a family without a shape."""

    level_for_draws = 1

    def __init__(self, density: LogDensity, locations: Range, log_shapes: Range | None, reach: Reach) -> None:
        self._reach = reach
        self._density = density
        self._locations = locations
        self._shape_bracket = shape_bracket(self._rough_marginal, log_shapes, reach.depth) if log_shapes else None
        self._grids: dict[int, Grid] = {}

    def _location_brackets(self, log_shapes: Floats) -> Brackets:
        return location_brackets(self._density, log_shapes, self._locations, self._reach.depth)

    def _rough_marginal(self, log_shapes: Floats) -> Floats:
        """The log of the mass at each shape, taken as the height of its bracket times the width."""
        brackets = self._location_brackets(log_shapes)
        return brackets.top + np.log(brackets.high - brackets.low + TINY)

    def grid(self, level: int) -> Grid:
        if level not in self._grids:
            self._grids[level] = self._make_grid(2**level)
        return self._grids[level]

    def _make_grid(self, fineness: int) -> Grid:
        if self._shape_bracket:
            shapes = _Rule.over(self._shape_bracket, _SHAPE_NODES * fineness)
            size = _LOCATION_NODES * fineness
        else:
            shapes = _Rule(nodes=np.zeros((1, 1)), weights=np.ones((1, 1)), edges=np.zeros((1, 2)))
            size = _LOCATION_NODES_ALONE * fineness
        log_shape = shapes.nodes[0]
        locations = _Rule.over(self._location_brackets(log_shape), size)
        logs = self._density(locations.nodes, log_shape[:, None])
        weights = locations.weights * shapes.weights.T * np.exp(np.maximum(logs - logs.max(), -SAFE_EXPONENT))
        weights /= weights.sum()
        return Grid(locations.nodes, log_shape, weights, locations.edges, shapes.edges[0], self._reach.least_weight)

    def escapes(self) -> bool:
        """Whether the density is still alive where the search ends."""
        grid = self.grid(1)
        far = (np.abs(grid.location) > FAR_LOCATION) | (np.abs(grid.log_shape) > _FAR_LOG_SHAPE)[:, None]
        far_weight = grid.weights[far].sum()
        return bool(np.isnan(far_weight) or far_weight >= _ESCAPING_WEIGHT)
