"""A decision diagram whose branches skip the components that make no difference.

A `Diagram` repeats a node on every level that it passes, so that units can be counted. This form holds each node
once, which suits building.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from relcore.arrays import Ints
from relcore.structures import limits
from relcore.structures.diagrams.diagram import DOWN, FIRST_UNDECIDED, UP, Diagram

_DECIDED = np.array([DOWN, UP])


@dataclass(frozen=True)
class Compact:
    """Node v leads to `low[v]` if its component has failed, and to `high[v]` if it works.

    DOWN and UP come first. Then come the nodes of each of `components`, which run from the bottom level up, and have
    `sizes` nodes each. So a node's number is higher than its children's.
    """

    components: Sequence[str]
    sizes: Sequence[int]
    low: Ints
    high: Ints
    root: int

    @classmethod
    def stacked(
        cls, components: Sequence[str], sizes: Sequence[int], lows: list[Ints], highs: list[Ints], root: int
    ) -> "Compact":
        """From the branches of the undecided nodes, in pieces."""
        return cls(components, sizes, np.concatenate([_DECIDED, *lows]), np.concatenate([_DECIDED, *highs]), root)

    @classmethod
    def chain(cls, components: Sequence[str], *, series: bool) -> "Compact":
        """Components, from the top, in series or in parallel. Each either decides, or leaves it to the one below."""
        count = len(components)
        below = np.arange(1, count + 1)
        below[0] = UP if series else DOWN
        low, high = (np.full(count, DOWN), below) if series else (below, np.full(count, UP))
        return cls.stacked(components[::-1], [1] * count, [low], [high], root=count + 1)

    @classmethod
    def of(cls, diagram: Diagram) -> "Compact":
        lows, highs, count = [], [], FIRST_UNDECIDED
        number = _DECIDED  # Of each node of the level below.
        for low, high in zip(diagram.low[::-1], diagram.high[::-1], strict=True):
            deciding = np.flatnonzero(low != high)
            lows.append(number[low[deciding]])
            highs.append(number[high[deciding]])
            number = number.take(low)
            number[deciding] = np.arange(count, count + len(deciding))
            count += len(deciding)
        return cls.stacked(diagram.components[::-1], [len(low) for low in lows], lows, highs, int(number[diagram.root]))

    def levels(self) -> Iterator[tuple[str, slice]]:
        """Each component that has nodes, with them, from the bottom up."""
        start = FIRST_UNDECIDED
        for name, size in zip(self.components, self.sizes, strict=True):
            if size:
                yield name, slice(start, start + size)
            start += size

    def substituted(self, modules: Mapping[str, "Compact"]) -> "Compact":
        """With some components replaced by whole diagrams, which share no component with each other or with this one.

        Each node of such a component becomes a copy of its module, whose DOWN and UP are the node's two children.
        """
        components: list[str] = []
        sizes: list[int] = []
        lows, highs, count = [], [], FIRST_UNDECIDED
        number = np.arange(len(self.low))
        unit = Compact.chain([""], series=True)
        for name, nodes in self.levels():
            module, copies = modules.get(name, unit), nodes.stop - nodes.start
            added = (len(module.low) - FIRST_UNDECIDED) * copies
            limits.check_diagram(count + added)
            ends = [number[self.low[nodes]], number[self.high[nodes]]]
            copied = np.concatenate([*ends, np.arange(count, count + added)]).reshape(-1, copies)  # [node, copy]
            lows.append(copied[module.low[FIRST_UNDECIDED:]].ravel())
            highs.append(copied[module.high[FIRST_UNDECIDED:]].ravel())
            number[nodes] = copied[module.root]
            components += module.components if name in modules else [name]
            sizes += [size * copies for size in module.sizes]
            count += added
        return Compact.stacked(components, sizes, lows, highs, int(number[self.root]))

    def diagram(self) -> Diagram:
        """Level by level. A node is carried down by both branches, from below its highest parent to its own level.

        The root must be undecided, and lead to every node.
        """
        levels = list(self.levels())[::-1]
        arrival = np.full(len(self.low), len(levels))  # The level whose branches first lead to each node.
        for level, (_, nodes) in reversed(list(enumerate(levels))):
            arrival[self.low[nodes]] = arrival[self.high[nodes]] = level
        arrival[:FIRST_UNDECIDED] = len(levels)  # Like the root, these are there from the start.
        by_arrival = np.argsort(arrival, kind="stable")
        arrivals = np.split(by_arrival, np.searchsorted(arrival[by_arrival], np.arange(1, len(levels) + 1)))
        growth = [len(arrivals[level]) - (nodes.stop - nodes.start) for level, (_, nodes) in enumerate(levels)]
        widths = FIRST_UNDECIDED + 1 + np.cumsum(growth)
        limits.check_diagram(int(widths.sum()))
        # A level's nodes are kept in the order of their numbers, so those that decide there come last.
        present = np.unique([DOWN, UP, self.root])
        lows, highs = [], []
        place = np.empty(len(self.low), np.int32)
        places = np.arange(widths.max(initial=0), dtype=np.int32)
        for (_, nodes), new in zip(levels, arrivals, strict=False):
            carried = present[: np.searchsorted(present, nodes.start)]
            present = np.concatenate([carried, new])
            present.sort(kind="stable")  # This merges two sorted runs.
            place[present] = places[: len(present)]
            carried_to = place.take(carried)
            lows.append(np.concatenate([carried_to, place[self.low[nodes]]]))
            highs.append(np.concatenate([carried_to, place[self.high[nodes]]]))
        return Diagram([name for name, _ in levels], lows, highs, FIRST_UNDECIDED)
