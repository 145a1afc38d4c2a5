"""Integrate over a posterior that many failures have made nearly normal, from few values of its density.

In steps of a standard deviation from the top, the log density is close to a paraboloid. A polynomial through Chebyshev
points of a square then matches it, and stands in for it from there on. The grids are evenly spaced, a rule whose error
on a bell falls faster than any power of the step.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts2, chebvander

from relcore.arrays import SAFE_EXPONENT, Floats
from relcore.numerics.coordinates import Coordinates, Range
from relcore.numerics.extremes.newton import Summit, Surface
from relcore.numerics.integration.quadrature import BULK, Grid

# The square reaches so many standard deviations each way. A normal density has died away at 7, a skewed one later.
_REACH = 9.0
# Polynomials through this many points a side are tried in turn, until the terms of the last two degrees are this small.
_POINTS = (9, 15, 25)
_LAST_TERMS = 2e-5
# The coarsest grid has this many nodes a side, 1.1 standard deviations apart: good to 1e-6 for a normal density.
_NODES = 16

# From places, as [place, variable], to a family's coordinates. At each shape, the location falls evenly with the score.
Chart = Callable[[Floats], Coordinates]


class _Square(NamedTuple):
    """The places within reach of a summit. Its sides run from −1 to 1, across the ridge and along it."""

    middle: Floats
    half_sides: Floats

    @property
    def has_shape(self) -> bool:
        return len(self.middle) > 1

    def rows(self, positions: Floats) -> Floats:
        """Those to take along the ridge: one alone if there is no shape."""
        return positions if self.has_shape else np.zeros(1)

    def places(self, rows: Floats, columns: Floats) -> Floats:
        """Row by row. The score falls along each, so that the location rises."""
        across = np.outer(-columns, self.half_sides[:, 0])
        along = np.outer(rows, self.half_sides[:, -1])
        return (self.middle + along[:, None] + across).reshape(-1, len(self.middle))


@cache
def _chebyshev(size: int) -> tuple[Floats, Floats]:
    """Points that include both ends, and the matrix from the values there to the polynomial's terms."""
    points = chebpts2(size)
    return points, np.linalg.inv(chebvander(points, size - 1)).astype(float)


@cache
def _even(nodes: int, terms: int) -> tuple[Floats, Floats]:
    """The edges of equal cells, and the matrix from a polynomial's terms to its values at their middles."""
    edges = np.linspace(-1, 1, nodes + 1)
    return edges, chebvander(_middles(edges), terms - 1).astype(float)


def _middles(edges: Floats) -> Floats:
    return (edges[..., 1:] + edges[..., :-1]) / 2


class Bell:
    """Grids of rising fineness, as those of a `Quadrature`. `terms` are the polynomial's, as [along, across]."""

    # The level whose cells are as narrow as those from which a `Quadrature` draws.
    level_for_draws = 2

    def __init__(self, square: _Square, terms: Floats, chart: Chart) -> None:
        self._square = square
        self._terms = terms
        self._chart = chart
        self._grids: dict[int, Grid] = {}

    @classmethod
    def around(cls, summit: Summit, log_density: Surface, chart: Chart, bounds: dict[int, Range]) -> "Bell | None":
        """None unless the density is smooth, and dies away inside the square, and that lies within the `bounds`."""
        if not summit.is_sharp:
            return None
        square = _Square(summit.place, _REACH * summit.axes())
        for size in _POINTS:
            points, to_terms = _chebyshev(size)
            places = square.places(square.rows(points), points)
            if not chart(places).are_within(bounds):
                return None
            logs = log_density(places).reshape(-1, size)
            logs -= logs.max()
            if not _highest_on_border(logs) < -BULK.depth:
                return None
            terms = logs @ to_terms.T
            if square.has_shape:
                terms = to_terms @ terms
            last_across, last_along = terms[:, size - 2 :], terms[size - 2 :]
            if max(np.abs(last_across).max(), np.abs(last_along).max(initial=0)) < _LAST_TERMS:
                return cls(square, terms, chart)
        return None

    def grid(self, level: int) -> Grid:
        if level not in self._grids:
            self._grids[level] = self._make_grid(_NODES * 2**level)
        return self._grids[level]

    def _make_grid(self, nodes: int) -> Grid:
        square = self._square
        edges, to_values = _even(nodes, self._terms.shape[1])
        logs, shape_edges = self._terms @ to_values.T, np.zeros(2)
        if square.has_shape:
            logs, shape_edges = to_values @ logs, square.middle[1] + square.half_sides[1, 1] * edges
        # The location is linear along each row, so the row's two ends give all its cells.
        places_at_ends = square.places(square.rows(_middles(edges)), np.array([-1.0, 1.0]))
        ends = self._chart(places_at_ends).location.reshape(-1, 2)
        widths = ends[:, 1:] - ends[:, :1]
        location_edges = ends[:, :1] + widths * (edges + 1) / 2
        weights = widths * np.exp(np.maximum(logs, -SAFE_EXPONENT))
        weights /= weights.sum()
        return Grid(
            _middles(location_edges), _middles(shape_edges), weights, location_edges, shape_edges, BULK.least_weight
        )


def _highest_on_border(logs: Floats) -> float:
    sides = logs[:, [0, -1]].max()
    return float(np.maximum(sides, logs[[0, -1]].max()) if len(logs) > 1 else sides)
