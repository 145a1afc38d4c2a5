"""A block diagram or a network, in columns (after Sugiyama, Tagawa and Toda, 1981).

A vertex's column is its distance from the source, so a link joins one column to itself or to the next. The target has
the last column, and a link that must cross others to reach it gets an empty seat in each. Within a column, vertices
are sorted by the mean height of their neighbours, which keeps most links from crossing.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from pipelines.outputs.report.drawing.shapes import BOX_HEIGHT, Box, Drawing, Point
from pipelines.outputs.sketches import Wiring

_BETWEEN_COLUMNS = 56
_ROW_HEIGHT = BOX_HEIGHT + 26
# How far a link bends away from the straight line, where a box or another link lies on that.
_BEND = 18
_NOTE_ABOVE = 9
_SORTING_ROUNDS = 4


class _Seat(NamedTuple):
    """Where a link passes through a column."""

    link: int
    column: int


_Place = str | _Seat


def draw_wiring(sketch: Wiring) -> Drawing:
    column_of = _columns(sketch)
    # What the source reaches only through the target decides nothing, and nor does a link from a vertex to itself.
    links = [link for link in sketch.links if link[0] != link[1] and {link[0], link[1]} <= column_of.keys()]
    routes = [_route(index, start, end, column_of) for index, (start, end, _) in enumerate(links)]
    boxes = {name: Box(name, sketch.type_of[name] if name in sketch.failing else None) for name in column_of}
    plane = _Plane(_in_order(column_of, routes), boxes)

    link_types = [sketch.type_of[name] if name else None for _, _, name in links]
    drawing = Drawing(plane.width, plane.height, _caption(sketch, set(link_types)))
    drawing.boxes = [(plane.centres[name], box) for name, box in boxes.items()]
    if len(links) < len(sketch.links):
        drawing.caption += " Links that no such path can use are left out."
    earlier: Counter[frozenset[_Place]] = Counter()
    for route, link_type in zip(routes, link_types, strict=True):
        legs = [plane.leg(one, other, twins=earlier[frozenset(route)]) for one, other in pairwise(route)]
        earlier[frozenset(route)] += 1
        drawing.lines.append([point for leg in legs for point in leg])
        halfway = len(legs[0]) // 2
        before, middle = legs[0][halfway - 1], legs[0][halfway]
        if sketch.directed:
            drawing.arrows.append((before, middle))
        if link_type and len(set(link_types)) > 1:
            drawing.notes.append((Point(middle.x, middle.y - _NOTE_ABOVE), link_type))
    return drawing


def _caption(sketch: Wiring, link_types: set[str | None]) -> str:
    caption = f"It works while working parts lead from {sketch.source} to {sketch.target}."
    if len(link_types) == 1 and None not in link_types:
        caption += f" Every link is of the type {link_types.pop()}."
    return caption


def _columns(sketch: Wiring) -> dict[str, int]:
    neighbours = defaultdict(list)
    for start, end, _ in sketch.links:
        neighbours[start].append(end)
        neighbours[end].append(start)
    column_of, reached = {sketch.source: 0}, [sketch.source]
    for vertex in reached:
        for other in neighbours[vertex]:
            if other not in column_of and other != sketch.target:
                column_of[other] = column_of[vertex] + 1
                reached.append(other)
    return column_of | {sketch.target: max(column_of.values()) + 1}


def _route(link: int, start: str, end: str, column_of: dict[str, int]) -> list[_Place]:
    step = 1 if column_of[start] < column_of[end] else -1
    crossed = range(column_of[start] + step, column_of[end], step)
    return [start, *(_Seat(link, column) for column in crossed), end]


def _in_order(column_of: dict[str, int], routes: list[list[_Place]]) -> list[list[_Place]]:
    """Each column's places from the top down."""
    columns: list[list[_Place]] = [[] for _ in range(max(column_of.values()) + 1)]
    neighbours = defaultdict(list)
    for route in routes:
        for one, other in pairwise(route):
            neighbours[one].append(other)
            neighbours[other].append(one)
    for place in dict.fromkeys([*column_of, *neighbours]):
        columns[column_of[place] if isinstance(place, str) else place.column].append(place)
    height = {place: row for column in columns for place, row in _rows(column)}
    for _ in range(_SORTING_ROUNDS):
        for column in columns:
            column.sort(key=lambda place: fmean(height[other] for other in neighbours[place] or [place]))
            height.update(_rows(column))
    return columns


def _rows(column: list[_Place]) -> Iterator[tuple[_Place, float]]:
    """Counted from the middle of the column."""
    for row, place in enumerate(column):
        yield place, row - (len(column) - 1) / 2


class _Plane:
    """Where each place lies. Links meet a box at its sides, and so pass beneath no other."""

    def __init__(self, columns: list[list[_Place]], boxes: dict[str, Box]) -> None:
        self.height = _ROW_HEIGHT * max(map(len, columns))
        self.centres: dict[_Place, Point] = {}
        self._reach: dict[_Place, float] = {}  # From the centre to the edge of the column.
        left = 0.0
        for column in columns:
            width = max(boxes[place].width for place in column if isinstance(place, str))
            for place, row in _rows(column):
                self.centres[place] = Point(left + width / 2, self.height / 2 + row * _ROW_HEIGHT)
                self._reach[place] = width / 2
            left += width + _BETWEEN_COLUMNS
        self.width = left - _BETWEEN_COLUMNS

    def leg(self, one: _Place, other: _Place, twins: int) -> list[Point]:
        """An odd number of points. `twins` is the number of links that have taken the same route."""
        start, end = self.centres[one], self.centres[other]
        if start.x != end.x:
            onwards = 1 if start.x < end.x else -1
            leaves = Point(start.x + onwards * self._reach[one], start.y)
            arrives = Point(end.x - onwards * self._reach[other], end.y)
            middle = Point((leaves.x + arrives.x) / 2, (start.y + end.y) / 2 + twins * _BEND)
            return [start, leaves, middle, arrives, end]
        middle = Point(start.x, (start.y + end.y) / 2)
        if abs(start.y - end.y) == _ROW_HEIGHT and not twins:
            return [start, middle, end]
        edge = start.x + self._reach[one]
        return [start, Point(edge, start.y), Point(edge + (1 + twins) * _BEND, middle.y), Point(edge, end.y), end]
