"""A system's minimal cut sets, as a diagram that can hold many millions of them.

A *family* of sets is a node of a zero-suppressed diagram: the sets without some component, and those with it. For a
coherent system, the minimal cut sets without the first component are those of the system in which it works. Those with
it are the ones of the system in which it has failed, less the former. That is applied to each node, from the bottom up.
"""

import numpy as np

from relcore.structures import limits
from relcore.structures.diagrams.diagram import Diagram

# The family with no set, and that whose only set is empty.
NO_SETS, EMPTY_SET = 0, 1

# A level, the sets without its component, and what is left of those with it. Both come earlier. Millions of these are
# made, so they are plain tuples.
Family = tuple[int, int, int]


class CutSets:
    """`families[root]` has them all. The first two of `families` only hold the places of the two ends."""

    def __init__(self, diagram: Diagram) -> None:
        self.components = diagram.components
        end = len(self.components)
        self.families: list[Family] = [(end, NO_SETS, NO_SETS), (end, EMPTY_SET, NO_SETS)]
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
        family = (level, without, with_it)
        number = self._numbers.setdefault(family, len(self.families))
        if number == len(self.families):
            self.families.append(family)
        return number

    def _less(self, sets: int, others: int) -> int:
        """The first family without the sets of the second, on a stack of its own so that depth is no limit.

        A pair comes off the stack twice: to be split, and to be joined once both halves have left their answers.
        """
        families, differences = self.families, self._differences
        stack = [(sets, others, False)]
        answers: list[int] = []
        while stack:
            sets, others, is_split = stack.pop()
            level, without, with_it = families[sets]
            if is_split:
                left_with, left_without = answers.pop(), answers.pop()
                is_whole = left_with == with_it and left_without == without
                answers.append(sets if is_whole else self._family(level, left_without, left_with))
                differences[sets, others] = answers[-1]
                if len(differences) > limits.CUT_SET_STEPS:
                    raise limits.too_large(f"finding its cut sets takes over {limits.CUT_SET_STEPS:,} steps")
                continue
            # No set holds another, so the empty set is only ever alone, and an end can lose nothing but itself.
            if sets <= EMPTY_SET:
                answers.append(NO_SETS if sets == others else sets)
                continue
            other_level, other_without, other_with = families[others]
            while other_level < level:  # Sets with a component from higher up are not among ours.
                others = other_without
                other_level, other_without, other_with = families[others]
            if sets == others:
                answers.append(NO_SETS)
            elif others <= EMPTY_SET:
                answers.append(sets)
            elif (known := differences.get((sets, others))) is not None:
                answers.append(known)
            else:
                if other_level > level:
                    other_without, other_with = others, NO_SETS
                stack += ((sets, others, True), (with_it, other_with, False), (without, other_without, False))
        return answers[0]

    def count(self) -> int:
        counts = [0, 1]
        for _, without, with_it in self.families[2:]:
            counts.append(counts[without] + counts[with_it])
        return counts[self.root]

    def sizes(self) -> tuple[list[int], int]:
        """The size of each family's smallest set, and that of the largest cut set."""
        smallest, largest = [len(self.components) + 1, 0], [0, 0]
        for _, without, with_it in self.families[2:]:
            smallest.append(min(smallest[without], smallest[with_it] + 1))
            largest.append(max(largest[without], largest[with_it] + 1))
        return smallest, largest[self.root]
