"""The likeliest minimal cut sets, each by the upper bound on the chance that all its members have failed.

Units of an uncertain type tend to fail together, so each further failure among them is likelier than the last. Sets are
grown from the top of their diagram, always the one that could still become the likeliest, so they end in order.
A chance is held as its cost, −log, which adds.
"""

import heapq
import math
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate, count, islice
from typing import NamedTuple

import numpy as np

from relcore.arrays import TINY
from relcore.models.base import Case, Posterior, Posteriors
from relcore.numerics.extremes.parabola import greatest
from relcore.structures import limits
from relcore.structures.diagrams.cut_sets import EMPTY_SET, NO_SETS, CutSets
from relcore.structures.structure import Structure

# Costs that agree to this many decimals are tied. A tie goes to the set that is nearest its end, or a great many equal
# sets would all be grown side by side.
_DECIMALS = 9
# The cost of a chance that is as good as 0.
_NEVER = -math.log(TINY)


class CutSet(NamedTuple):
    members: list[str]
    chance: float


def likeliest_cut_sets(
    structure: Structure, posteriors: Posteriors, time: float, alpha: float, most: int
) -> tuple[list[CutSet], int]:
    """The likeliest first, and how many there are in all."""
    cut_sets = CutSets(structure.diagram_for("cut sets"))
    found = islice(_Growth(cut_sets, structure, posteriors, time, Case(alpha, upper=False)).finished(), most)
    ranked = sorted((round(cost, _DECIMALS), len(members), sorted(members), cost) for cost, members in found)
    return [CutSet(members, math.exp(-cost) if cost < _NEVER else 0) for *_, members, cost in ranked], cut_sets.count()


def _costs(posterior: Posterior, units: int, time: float, case: Case) -> list[float]:
    """Of the first failure among these units, then of the second given the first, and so on."""

    def cost_of_all(failed: int) -> float:
        by_prior = posterior.counts(failed, np.array([time]), case)[:, :, 0, 0]
        most = max(greatest(greatest(block)) for block in np.split(by_prior, posterior.blocks))
        return -float(np.log(most.clip(TINY, 1)))

    if posterior.independent:
        return [cost_of_all(1)] * units
    return np.diff([0, *map(cost_of_all, range(1, units + 1))]).clip(0).tolist()


class _Growth:
    def __init__(
        self, cut_sets: CutSets, structure: Structure, posteriors: Posteriors, time: float, case: Case
    ) -> None:
        self._sets = cut_sets
        self._types = [structure.type_of[name] for name in cut_sets.components]
        self._smallest, largest = cut_sets.sizes()
        units = Counter(self._types)
        self._costs = {name: _costs(posteriors[name], min(m, largest), time, case) for name, m in units.items()}
        # Two floors under what the rest of a set will cost. One takes each unit at the least cost of its type.
        least = {name: min(costs, default=0) for name, costs in self._costs.items()}
        self._by_units = [math.inf, 0.0]
        for level, without, with_it in cut_sets.families[2:]:
            self._by_units.append(min(self._by_units[without], self._by_units[with_it] + least[self._types[level]]))
        # The other takes the k-th member of a set at the least that any k-th or earlier failure of a type costs.
        kth = np.full(largest, math.inf)
        for costs in self._costs.values():
            kth[: len(costs)] = np.minimum(kth[: len(costs)], costs)
        self._by_size = [0.0, *accumulate(np.minimum.accumulate(kth).tolist())]

    def finished(self) -> Iterator[tuple[float, list[str]]]:
        """Each cut set's cost and members, the cheapest first."""
        waiting: list[tuple[float, int, float, int, tuple[int, ...]]] = []
        newest_first = count(0, -1)

        def wait(cost: float, family: int, levels: tuple[int, ...]) -> None:
            if family != NO_SETS:
                hope = round(cost + self._least_to_come(family, len(levels)), _DECIMALS)
                heapq.heappush(waiting, (hope, next(newest_first), cost, family, levels))

        wait(0.0, self._sets.root, ())
        while waiting:
            if len(waiting) > limits.CUT_SETS_WAITING:
                raise limits.too_large(f"ranking its cut sets takes over {limits.CUT_SETS_WAITING:,} of them at once")
            *_, cost, family, levels = heapq.heappop(waiting)
            if family == EMPTY_SET:
                yield cost, [self._sets.components[level] for level in levels]
                continue
            level, without, with_it = self._sets.families[family]
            name = self._types[level]
            failed_before = sum(self._types[each] == name for each in levels)
            wait(cost, without, levels)
            wait(cost + self._costs[name][failed_before], with_it, (*levels, level))

    def _least_to_come(self, family: int, size: int) -> float:
        return max(self._by_units[family], self._by_size[size + self._smallest[family]] - self._by_size[size])
