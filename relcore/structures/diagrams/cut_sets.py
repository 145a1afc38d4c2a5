"""A system's minimal cut sets, as a diagram that can hold many millions of them.

A *family* of sets is a node of a zero-suppressed diagram: the sets without some component, and those with it. For a
coherent system, the minimal cut sets without the first component are those of the system in which it works. Those with
it are the ones of the system in which it has failed, less the former. That is applied to each node, from the bottom up.
"""

from typing import NamedTuple

import numpy as np

from relcore.structures import limits
from relcore.structures.diagrams.diagram import Diagram

# The family with no set, and that whose only set is empty.
NO_SETS, EMPTY_SET = 0, 1


class Family(NamedTuple):
    """The sets `without` the component at this level, and what is left of those `with_it`. Both come earlier."""

    level: int
    without: int
    with_it: int


class CutSets:
    """`families[root]` has them all. The first two of `families` only hold the places of the two ends."""

    def __init__(self, diagram: Diagram) -> None:
        self.components = diagram.components
        end = len(self.components)
        self.families = [Family(end, NO_SETS, NO_SETS), Family(end, EMPTY_SET, NO_SETS)]
        self._numbers: dict[Family, int] = {}
        self._differences: dict[tuple[int, int], int] = {}
        # A system that is down needs no further failure, and one that is up has no cut set.
        below = np.array([EMPTY_SET, NO_SETS])
        for level in reversed(range(end)):
            if_failed, if_working = below[diagram.low[level]], below[diagram.high[level]]
            below = if_working.copy()
            deciding = np.flatnonzero(if_failed != if_working)
            pairs = zip(if_failed[deciding].tolist(), if_working[deciding].tolist(), strict=True)
            below[deciding] = [self._family(level, others, self._less(own, others)) for own, others in pairs]
        self.root = int(below[diagram.root])
        del self._numbers, self._differences

    def _family(self, level: int, without: int, with_it: int) -> int:
        if with_it == NO_SETS:
            return without
        family = Family(level, without, with_it)
        if family not in self._numbers:
            self._numbers[family] = len(self.families)
            self.families.append(family)
        return self._numbers[family]

    def _less(self, sets: int, others: int) -> int:
        """The first family without the sets of the second. A pair stays on the stack until its parts are known."""
        stack = [(sets, others)]
        while stack:
            pair = stack[-1]
            if self._known(*pair) is not None:
                stack.pop()
                continue
            own, other = self.families[pair[0]], self.families[pair[1]]
            level = min(own.level, other.level)
            own_without, own_with = (own.without, own.with_it) if own.level == level else (pair[0], NO_SETS)
            other_without, other_with = (other.without, other.with_it) if other.level == level else (pair[1], NO_SETS)
            without, with_it = self._known(own_without, other_without), self._known(own_with, other_with)
            if without is None or with_it is None:
                stack += [(own_without, other_without), (own_with, other_with)]
                continue
            self._differences[pair] = self._family(level, without, with_it)
            if len(self._differences) > limits.CUT_SET_STEPS:
                raise limits.too_large(f"finding its cut sets takes over {limits.CUT_SET_STEPS:,} steps")
        return self._known(sets, others) or NO_SETS

    def _known(self, sets: int, others: int) -> int | None:
        if sets in (NO_SETS, others):
            return NO_SETS
        return sets if others == NO_SETS else self._differences.get((sets, others))

    def count(self) -> int:
        counts = [0, 1]
        for family in self.families[2:]:
            counts.append(counts[family.without] + counts[family.with_it])
        return counts[self.root]

    def sizes(self) -> tuple[list[int], int]:
        """The size of each family's smallest set, and that of the largest cut set."""
        smallest, largest = [len(self.components) + 1, 0], [0, 0]
        for family in self.families[2:]:
            smallest.append(min(smallest[family.without], smallest[family.with_it] + 1))
            largest.append(max(largest[family.without], largest[family.with_it] + 1))
        return smallest, largest[self.root]
