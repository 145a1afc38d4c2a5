"""A system's reliability where units are independent, as they are once a draw has fixed their types' parameters.

Each function takes one unit's chance of working, by column. Neither needs the distribution of how many units work,
which for a few units costs more than all the rest.
"""

from collections.abc import Callable, Mapping
from functools import cache
from math import comb

import numpy as np

from relcore.arrays import Floats, binomial
from relcore.structures.diagrams.diagram import DOWN, FIRST_UNDECIDED, UP, Diagram

# Up to this many nodes, to take them one by one is quicker than an evaluator.
_FEW_NODES = 40
# Up to this many units, a sum of powers is quicker than a binomial, and loses at most four digits.
_FEW_UNITS = 8


def has_few_nodes(diagram: Diagram) -> bool:
    return sum(len(low) - FIRST_UNDECIDED for low in diagram.low) <= _FEW_NODES


def node_by_node(diagram: Diagram, works: Mapping[str, Floats], columns: int) -> Floats:
    """From each component's chance of working, the system's. A node's lies between those of its two branches."""
    below: list[Floats | float] = [0.0, 1.0]
    for component, lows, highs in reversed(list(zip(diagram.components, diagram.low, diagram.high, strict=True))):
        chance, level = works[component], []
        for low, high in zip(lows.tolist(), highs.tolist(), strict=True):
            if low == high:
                level.append(below[low])
            elif low == DOWN:
                level.append(chance if high == UP else chance * below[high])
            else:
                level.append(below[low] + chance * (below[high] - below[low]))
        below = level
    return np.broadcast_to(below[diagram.root], columns)


def by_chance_of_unit(given_count: Floats) -> Callable[[Floats], Floats]:
    """The system's reliability as a function of one type's, from that given [units of the type that work, column]."""
    m = len(given_count) - 1
    if not 1 <= m <= _FEW_UNITS:
        return lambda works: np.einsum("lc,lc->c", given_count, binomial(m, works, 1 - works))
    constant, *middle, leading = _binomial_in_powers(m) @ given_count

    def by_horners_rule(works: Floats) -> Floats:
        total = leading * works
        for coefficient in reversed(middle):
            total += coefficient
            total *= works
        total += constant
        return total

    return by_horners_rule


@cache
def _binomial_in_powers(m: int) -> Floats:
    """[k, l] is the coefficient of p^k in the chance that l of m units work."""
    counts = range(m + 1)
    return np.array([[(-1.0) ** (k - working) * comb(m, k) * comb(k, working) for working in counts] for k in counts])
