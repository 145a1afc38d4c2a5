"""An ordered binary decision diagram, held as arrays.

The diagram asks about one component at each level: has it failed, or does it work? A node stands for all the answers
so far that leave the same question about the remaining components. Every state of the components is thus one path from
the root, and ends at DOWN or UP. A path skips no level, so that counting paths counts states.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from relcore.arrays import Ints

# Every level begins with the two nodes at which the system's state is decided. Each leads to itself.
DOWN, UP = 0, 1
FIRST_UNDECIDED = 2


def top_level(root: int) -> tuple[Ints, int]:
    """The nodes of a top level that holds only DOWN, UP and `root`, and the root's place among them."""
    return np.unique([DOWN, UP, root]), min(root, FIRST_UNDECIDED)


def next_level(low: Ints, high: Ints) -> tuple[Ints, Ints]:
    """The distinct nodes that a level leads to, and its branches as places among them: [low or high, node]."""
    nodes, places = np.unique(np.concatenate([low, high]), return_inverse=True)
    return nodes, places.astype(np.int32).reshape(2, -1)


@dataclass(frozen=True)
class Diagram:
    """At level i, node v leads to `low[i][v]` if `components[i]` has failed and to `high[i][v]` if it works.

    Each level numbers its own nodes. Below the last level there are only DOWN and UP.
    """

    components: list[str]
    low: Sequence[Ints]
    high: Sequence[Ints]
    root: int

    def width(self, level: int) -> int:
        """How many nodes the level has."""
        return len(self.low[level]) if level < len(self.low) else 2

    def reduced(self) -> "Diagram":
        """Equivalent nodes merged, and levels that decide nothing dropped.

        From the bottom up, two nodes are equivalent if they have the same pair of children, once those are merged.
        """
        components, lows, highs = [], [], []
        merged: Ints = np.array([DOWN, UP], np.int32)  # The new number of each node of the level below.
        for level in reversed(range(len(self.components))):
            low, high = merged[self.low[level]], merged[self.high[level]]
            if np.array_equal(low, high):
                merged = low
                continue
            # A pair of children becomes one key, with two digits in base `width`: the gap from low to high, and low.
            # Nodes with no gap sort first, which keeps DOWN and UP in their places.
            width = int(merged.max()) + 1
            gap = (high.astype(np.int64) - low) % width
            keys, places = np.unique(gap * width + low, return_inverse=True)
            merged = places.astype(np.int32)
            gap, low = np.divmod(keys, width)
            components.append(self.components[level])
            lows.append(low.astype(np.int32))
            highs.append(((low + gap) % width).astype(np.int32))
        return Diagram(components[::-1], lows[::-1], highs[::-1], int(merged[self.root]))

    def given_failed(self, failed: Collection[str]) -> "Diagram":
        """What remains once these components have failed: both their branches go where failure leads."""
        lows, highs = [], []
        reached, root = top_level(self.root)
        for name, low, high in zip(self.components, self.low, self.high, strict=True):
            if name in failed:
                high = low
            reached, (low, high) = next_level(low[reached], high[reached])
            lows.append(low)
            highs.append(high)
        return Diagram(self.components, lows, highs, root).reduced()

    def with_twin(self, component: str, twin: str) -> "Diagram":
        """The system with `twin` in parallel with `component`, on a new level just below it.

        The new level holds the nodes of the level below, to which the twin makes no difference. After them comes a
        copy of each of the component's nodes, which asks the twin where the component has failed.
        """
        level = self.components.index(component)
        low, high = self.low[level], self.high[level]
        unaffected = np.arange(self.width(level + 1))
        copies = len(unaffected) + np.arange(len(low))
        on_failure = np.where(low == high, low, copies)
        return Diagram(
            [*self.components[: level + 1], twin, *self.components[level + 1 :]],
            [*self.low[:level], on_failure, np.concatenate([unaffected, low]), *self.low[level + 1 :]],
            [*self.high[:level], high, np.concatenate([unaffected, high]), *self.high[level + 1 :]],
            self.root,
        )

    def symmetry_classes(self, type_of: Mapping[str, str]) -> dict[str, str]:
        """For each component, the first of the run of same-type neighbours that it is interchangeable with.

        Two neighbours are interchangeable if, from every node, it makes no difference which one alone works.
        """
        first = {name: name for name in self.components}
        for level, (upper, lower) in enumerate(pairwise(self.components)):
            only_lower_works = self.high[level + 1][self.low[level]]
            only_upper_works = self.low[level + 1][self.high[level]]
            if type_of[upper] == type_of[lower] and np.array_equal(only_lower_works, only_upper_works):
                first[lower] = first[upper]
        return first
