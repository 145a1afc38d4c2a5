"""Where each type opens and closes on the way down a diagram, and what each level then costs.

A type is open from its first unit to its last, and for so long the weights have an axis that counts its working units.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from relcore.structures.diagrams.diagram import Diagram

# Far past any limit. Sizes stop here so that they can be turned into floats.
_MOST_JOINT_COUNTS = 10**100
# A block's matrices are dense, which pays for up to this many joint counts of its types.
_MOST_COUNTS_IN_A_BLOCK = 256


class LevelPlan(NamedTuple):
    """What happens to the weights at one level."""

    type: str
    axis: int  # Where the type is counted.
    opens: bool
    closes: bool
    stride: int | None
    open_types: int
    cells: float  # For one column.


def level_plans(
    diagram: Diagram, type_of: Mapping[str, str], sizes: Mapping[str, int], strides: Mapping[str, int]
) -> list[LevelPlan]:
    """A type closes when its count can reach its entry in `sizes`. A unit with no stride counts for 1."""
    plans = []
    highest_count: dict[str, int] = {}  # Of each open type, in the order of their axes.
    for level, component in enumerate(diagram.components):
        name = type_of[component]
        opens = name not in highest_count
        highest_count[name] = highest_count.get(name, 0) + strides.get(component, 1)
        closes = highest_count[name] == sizes[name]
        axis = 1 + list(highest_count).index(name)
        joint_counts = min(math.prod(count + 1 for count in highest_count.values()), _MOST_JOINT_COUNTS)
        cells = float(joint_counts * max(diagram.width(level), diagram.width(level + 1)))
        plans.append(LevelPlan(name, axis, opens, closes, strides.get(component), len(highest_count), cells))
        if closes:
            del highest_count[name]
    return plans


def block_from(first: int, plans: Sequence[LevelPlan], sizes: Mapping[str, int]) -> range | None:
    """The fewest levels from `first` that close every type they open, and hold no unit of another, if they are few."""
    still_open, joint_counts = set(), 1
    for level in range(first, len(plans)):
        plan = plans[level]
        if plan.opens:
            still_open.add(plan.type)
            joint_counts *= sizes[plan.type] + 1
        if plan.type not in still_open or joint_counts > _MOST_COUNTS_IN_A_BLOCK:
            break
        if plan.closes:
            still_open.remove(plan.type)
        if not still_open:
            return range(first, level + 1)
    return None
