"""Integrate over a location and a shape, following the density wherever it lies.

Each shape node has a window of locations of its own, so long curved ridges and modes on a prior's edge need nothing
special.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri, roots_legendre

from relcore.arrays import Floats, Ints
from relcore.numerics.windows import LogDensity, Range, locations, windows

# Coordinates are searched no further than this. A density that has not died away by then is not to be trusted.
LOCATIONS: Range = (-690.0, 690.0)
SHAPES: Range = (-12.0, 12.0)
DEPTH = 24.0
_SCORES = np.linspace(-4.5, 4.5, 181)


def _inverse(edges: Floats, weights: Floats, scores: Floats) -> Floats:
    """Quantiles of a binned density. Interpolating in normal scores is exact for a normal one."""
    below = np.concatenate([[0], np.cumsum(weights)]) / weights.sum()
    return np.interp(scores, ndtri(below.clip(1e-9, 1 - 1e-9)), edges)


@dataclass(frozen=True)
class Grid:
    """Gauss-Legendre nodes as [shape, location], with weights that sum to 1 and the edges of their cells."""

    location: Floats
    shape: Floats
    weights: Floats
    location_edges: Floats
    shape_edges: Floats

    @cached_property
    def nodes(self) -> tuple[Floats, Floats, Floats]:
        """The locations, shapes and weights that matter, flat."""
        kept = self.weights > 1e-15
        return self.location[kept], np.broadcast_to(self.shape[:, None], kept.shape)[kept], self.weights[kept]

    @cached_property
    def _conditionals(self) -> Floats:
        rows = zip(self.location_edges, self.weights + 1e-300, strict=True)
        return np.array([_inverse(edges, weights, _SCORES) for edges, weights in rows])

    def draw(self, uniforms: Floats) -> tuple[Floats, Floats]:
        """Locations and shapes, by inverting the shape's distribution and then the location's given the shape."""
        shape = _inverse(self.shape_edges, self.weights.sum(axis=1), ndtri(uniforms[-1]))
        row, column = (
            np.interp(x, nodes, np.arange(len(nodes)))
            for x, nodes in ((shape, self.shape), (ndtri(uniforms[0]), _SCORES))
        )
        location = np.zeros(len(shape))
        for i, share in ((np.floor(row), 1 - row % 1), (np.ceil(row), row % 1)):
            for j, part in ((np.floor(column), 1 - column % 1), (np.ceil(column), column % 1)):
                location += share * part * self._conditionals[i.astype(int), j.astype(int)]
        return location, shape


def _rule(low: Floats, high: Floats, size: int) -> tuple[Floats, Floats, Floats]:
    nodes, weights = roots_legendre(size)
    low, half = low[:, None], (high - low)[:, None] / 2
    return low + half * (nodes + 1), half * weights, low + half * np.concatenate([[0], np.cumsum(weights)])


class Quadrature:
    """Grids of rising fineness over one density. `shapes` is None for a family without a shape."""

    def __init__(self, density: LogDensity, bounds: Range, shapes: Range | None) -> None:
        self._density, self._bounds, self._shapes = density, bounds, None
        self._grids: dict[int, Grid] = {}
        if shapes:

            def marginal(_: Ints, x: Floats) -> Floats:
                low, high, top, _best = locations(density, x[0], bounds, DEPTH)
                return (top + np.log(high - low + 1e-300))[None]

            self._shapes = windows(marginal, shapes, 1, DEPTH, points=13)[:2]

    def grid(self, level: int) -> Grid:
        if level not in self._grids:
            shape, spacing, edges = np.zeros((1, 1)), np.ones((1, 1)), np.zeros((1, 2))
            if self._shapes:
                shape, spacing, edges = _rule(*self._shapes, 28 * 2**level)
            low, high, *_ = locations(self._density, shape[0], self._bounds, DEPTH)
            location, weights, location_edges = _rule(low, high, (32 if self._shapes else 128) * 2**level)
            logs = self._density(location, shape.T)
            weights = weights * spacing.T * np.exp(np.maximum(logs - logs.max(), -600))
            self._grids[level] = Grid(location, shape[0], weights / weights.sum(), location_edges, edges[0])
        return self._grids[level]

    def escapes(self) -> bool:
        """Whether the density is still alive where the search ends."""
        grid = self.grid(1)
        far = (np.abs(grid.location) > LOCATIONS[1] - 20) | (np.abs(grid.shape) > SHAPES[1] - 0.5)[:, None]
        return not grid.weights[far].sum() < 2e-4
