"""A decision diagram with one level a component, held as arrays."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from relcore.arrays import Ints

DOWN, UP = 0, 1


@dataclass(frozen=True)
class Diagram:
    """At level i, node v leads to `low[i][v]` if `components[i]` has failed and to `high[i][v]` if it works.

    Nodes DOWN and UP of every level mean that the system's state is decided; below the last level there are no others.
    """

    components: list[str]
    low: Sequence[Ints]
    high: Sequence[Ints]
    root: int

    def width(self, level: int) -> int:
        return len(self.low[level]) if level < len(self.low) else 2

    def reduced(self) -> "Diagram":
        """Equivalent nodes merged, and levels that decide nothing dropped."""
        components, lows, highs = [], [], []
        merged: Ints = np.arange(2, dtype=np.int32)
        for name, low, high in zip(self.components[::-1], self.low[::-1], self.high[::-1], strict=True):
            low, high = merged[low], merged[high]
            if np.array_equal(low, high):
                merged = low
                continue
            width = int(merged.max()) + 1
            # Nodes with equal children sort first, which keeps DOWN and UP in their places.
            keys, merged = np.unique((high.astype(np.int64) - low) % width * width + low, return_inverse=True)
            merged = merged.astype(np.int32)
            components.append(name)
            lows.append((keys % width).astype(np.int32))
            highs.append(((keys // width + keys) % width).astype(np.int32))
        return Diagram(components[::-1], lows[::-1], highs[::-1], int(merged[self.root]))

    def given_failed(self, failed: Collection[str]) -> "Diagram":
        """What remains once these components have failed."""
        lows, highs = [], []
        reached, root = np.unique([DOWN, UP, self.root]), min(self.root, 2)
        for name, low, high in zip(self.components, self.low, self.high, strict=True):
            children = np.concatenate([low[reached], (low if name in failed else high)[reached]])
            reached, places = np.unique(children, return_inverse=True)
            lows.append(places[: len(places) // 2])
            highs.append(places[len(places) // 2 :])
        return Diagram(self.components, lows, highs, root).reduced()

    def with_twin(self, component: str, twin: str) -> "Diagram":
        """The system with `twin` in parallel with `component`."""
        level = self.components.index(component)
        low, high, below = self.low[level], self.high[level], self.width(level + 1)
        # The new level holds the nodes of the level below, and then those that wait for the twin.
        passed = np.arange(below)
        waiting = np.where(low == high, low, below + np.arange(len(low)))
        return Diagram(
            [*self.components[: level + 1], twin, *self.components[level + 1 :]],
            [*self.low[:level], waiting, np.concatenate([passed, low]), *self.low[level + 1 :]],
            [*self.high[:level], high, np.concatenate([passed, high]), *self.high[level + 1 :]],
            self.root,
        )

    def symmetry_classes(self, type_of: Mapping[str, str]) -> dict[str, str]:
        """For each component, the first of the run of same-type neighbours that it is interchangeable with."""
        first = {name: name for name in self.components}
        for level, (one, other) in enumerate(pairwise(self.components)):
            low, high = self.high[level + 1][self.low[level]], self.low[level + 1][self.high[level]]
            if type_of[one] == type_of[other] and np.array_equal(low, high):
                first[other] = first[one]
        return first

    def branches(self, level: int) -> tuple[Any, Any]:
        """The matrices that carry weight from this level's nodes to the next one's, on failure and on success."""
        shape = (self.width(level + 1), self.width(level))
        if shape[0] * shape[1] <= 400:
            identity = np.eye(shape[0])
            return identity[:, self.low[level]], identity[:, self.high[level]]
        from scipy.sparse import csc_array

        ones, starts = np.ones(shape[1]), np.arange(shape[1] + 1, dtype=np.int32)
        low, high = (csc_array((ones, child[level], starts), shape=shape).tocsr() for child in (self.low, self.high))
        return low, high
