"""A beam search for the order in which to sweep the vertices of a graph.

Partway through a sweep, the frontier is the passed vertices that still have a neighbour ahead. The diagram's width
grows exponentially with the frontier's size, so an order's cost is the sum of an estimated width after each vertex.
The search extends its partial orders by every neighbouring vertex, keeps the cheapest few (the beam), and repeats.

A set of vertices is held as an integer, with bit v set for vertex v: `&` intersects, `|` unites and `~` complements.
"""

import heapq
import math
from typing import NamedTuple

from relcore.structures import limits

# Roughly how many times more states a frontier has with one more vertex.
_STATES_PER_VERTEX = 3.0
# With 0, 1 or 2 terminals passed, the states are multiplied by the places where their clusters can be.
_TERMINAL_FACTORS = (1, 2, 5)
# Each search keeps about `_WIDENING` times as many partial orders as the last, and so takes that much more work.
_WIDENING = 5
_WIDTHS = (1, 5, 25, 125, 600)
# A wide search starts from the terminals and at most this many other vertices, evenly spread.
_MOST_STARTS = 200
# A wider search may try one extension for so many nodes of the diagram, and no more than so many in all.
_NODES_PER_TRY = 20
_MOST_TRIES = 1e6

# An order, as its last vertex and the order before that. Extending it copies nothing.
_Trail = tuple[int, "_Trail | None"]


class VertexOrder(NamedTuple):
    nodes: float  # A rough count of the nodes of its diagram.
    vertices: list[int]


class _PartialOrder(NamedTuple):
    """These sort by cost, and then by the set passed."""

    cost: float
    passed: int  # The set of vertices in it.
    frontier_size: int
    candidates: int  # The set of vertices that are ahead and have a passed neighbour.
    trail: _Trail

    def vertices(self) -> list[int]:
        backwards = []
        trail: _Trail | None = self.trail
        while trail:
            vertex, trail = trail
            backwards.append(vertex)
        return backwards[::-1]


class _BeamSearch:
    def __init__(self, neighbours: list[list[int]], terminals: tuple[int, int]) -> None:
        self._neighbours = neighbours
        self._neighbour_sets = [sum(1 << other for other in others) for others in neighbours]
        self._terminals = terminals
        self._terminal_set = sum(1 << terminal for terminal in terminals)

    def run(self, width: int) -> tuple[VertexOrder, int]:
        """The best order found with a beam of `width`, and how many extensions were tried."""
        beam, tries = self._starts(width), 0
        for _ in range(len(self._neighbours) - 1):
            tries += sum(partial.candidates.bit_count() for partial in beam)
            cheapest: dict[int, _PartialOrder] = {}
            for partial in beam:
                self._extend(partial, cheapest)
            if not cheapest:
                return VertexOrder(math.inf, []), tries
            beam = heapq.nsmallest(width, cheapest.values())
        return VertexOrder(beam[0].cost, beam[0].vertices()), tries

    def _starts(self, width: int) -> list[_PartialOrder]:
        if width == 1:
            starts = {*self._terminals}
        else:
            size = len(self._neighbours)
            starts = {*range(0, size, 1 + size // _MOST_STARTS), *self._terminals}
        return [_PartialOrder(0.0, 1 << start, 1, self._neighbour_sets[start], (start, None)) for start in starts]

    def _extend(self, partial: _PartialOrder, cheapest: dict[int, _PartialOrder]) -> None:
        """Try each candidate as the next vertex. Of the orders that pass the same set, only the cheapest is kept."""
        cost_before, passed_before, size_before, candidates, trail = partial
        neighbour_sets, untried = self._neighbour_sets, candidates
        while untried:
            lowest_bit = untried & -untried
            untried ^= lowest_bit
            vertex = lowest_bit.bit_length() - 1
            passed = passed_before | lowest_bit
            ahead = ~passed
            # The vertex joins the frontier if it has a neighbour ahead. Those that waited only for it leave.
            size = size_before + 1 if neighbour_sets[vertex] & ahead else size_before
            for other in self._neighbours[vertex]:
                if (passed >> other) & 1 and not neighbour_sets[other] & ahead:
                    size -= 1
            if size >= limits.FRONTIER:
                continue
            terminals_passed = (passed & self._terminal_set).bit_count()
            cost = cost_before + _STATES_PER_VERTEX**size * _TERMINAL_FACTORS[terminals_passed]
            if passed not in cheapest or cost < cheapest[passed].cost:
                next_candidates = (candidates | neighbour_sets[vertex]) & ahead
                cheapest[passed] = _PartialOrder(cost, passed, size, next_candidates, (vertex, trail))


def narrow(neighbours: list[list[int]], terminals: tuple[int, int], weight: float) -> VertexOrder:
    """An order of the vertices of a connected graph with a small frontier, or an empty one if none is within the limit.

    The search widens for as long as it is cheap beside the diagram that it would shrink, whose nodes cost `weight`
    each.
    """
    search = _BeamSearch(neighbours, terminals)
    best = VertexOrder(math.inf, [])
    for width in _WIDTHS:
        found, tries = search.run(width)
        best = min(best, found)
        worthwhile_tries = min(best.nodes * weight / _NODES_PER_TRY, _MOST_TRIES)
        if _WIDENING * tries > worthwhile_tries:
            break
    return best
