"""A system as modules within modules, found in its diagram.

A *module* is a run of levels that matters to the rest only by whether it works. It must also hold all the units of its
types, so that it shares no uncertain parameter with the rest. It can then be studied alone, and stand in the module
around it as one component, under the names of its first component and that one's type.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from relcore.arrays import Ints, distinct_pairs
from relcore.memo import memo
from relcore.structures.diagrams.diagram import DOWN, FIRST_UNDECIDED, UP, Diagram
from relcore.structures.structure import Structure

# A run that grows wider than this from one node is given up. It would be costly to follow, and is seldom a module.
_WIDEST_MODULE = 500
# So is one that takes more cells than this to follow from all its nodes.
_MOST_CELLS = 1e7


class Module(NamedTuple):
    """`inner` has those of the structure's types that stand for modules, with their places in the list of modules."""

    structure: Structure
    inner: Mapping[str, int]


class _Level(NamedTuple):
    component: str
    low: Ints
    high: Ints


@memo
def nested_modules(structure: Structure) -> list[Module]:
    """Inner modules first, and the whole last."""
    diagram, type_of = structure.diagram, structure.type_of
    if diagram is None or len(structure.types) == 1:
        return [Module(structure, {})]
    levels = [_Level(*level) for level in zip(diagram.components, diagram.low, diagram.high, strict=True)]
    modules: list[Module] = []
    standing_for: dict[str, int] = {}

    def add(own: Diagram) -> None:
        types = {name: type_of[name] for name in own.components}
        inner = {kind: standing_for.pop(name) for name, kind in types.items() if name in standing_for}
        modules.append(Module(Structure.of(own, types), inner))

    # From the bottom up, and the shortest first, so that inner modules are found before those around them.
    for first in reversed(range(len(levels))):
        while found := _first_module(levels, first, type_of):
            own, as_one, stop = found
            add(own)
            standing_for[as_one.component] = len(modules) - 1
            levels[first:stop] = [as_one]
    if not modules:
        return [Module(structure, {})]
    if len(levels) > 1:
        add(_diagram(levels, diagram.root))
    return modules


def _diagram(levels: list[_Level], root: int) -> Diagram:
    components, lows, highs = zip(*levels, strict=True)
    return Diagram(list(components), lows, highs, root)


def _first_module(levels: list[_Level], first: int, type_of: Mapping[str, str]) -> tuple[Diagram, _Level, int] | None:
    """The shortest module of several levels from `first`: its diagram, the level that stands for it, and its stop.

    One node that heeds the first component is followed down. At the end of a module, it has two nodes left.
    """
    heeding = np.flatnonzero(levels[first].low != levels[first].high)
    reached, followed = heeding[:1], first
    for stop in _closed_runs(levels, first, type_of):
        for level in levels[followed:stop]:
            reached = np.union1d(level.low[reached], level.high[reached])
            if not 2 <= len(reached) <= _WIDEST_MODULE:
                return None
        followed = stop
        if len(reached) == 2 and (as_one := _as_one_level(levels[first:stop], heeding[0])):
            return _own_diagram(levels[first:stop], heeding[0], as_one), as_one, stop
    return None


def _closed_runs(levels: list[_Level], first: int, type_of: Mapping[str, str]) -> Iterator[int]:
    """Where each run of several levels from `first` stops, if it holds all the units of its types."""
    kinds = [type_of[level.component] for level in levels]
    above, last = set(kinds[:first]), {kind: index for index, kind in enumerate(kinds)}
    must_reach = first + 1
    for index in range(first, len(levels)):
        if kinds[index] in above:
            return
        must_reach = max(must_reach, last[kinds[index]])
        if index >= must_reach:
            yield index + 1


def _as_one_level(run: list[_Level], guide: int) -> _Level | None:
    """The run as one level, if in every state of the run, where the `guide` node leads tells where each node does."""
    failed: Ints = np.arange(len(run[0].low))
    working = failed
    for _, low, high in run:
        failed, working = low[failed], high[working]
    # A quick test first. In a module, two nodes that agreed on both outcomes would have been merged.
    if len(distinct_pairs(failed.astype(float), working.astype(float)).first) < len(failed):
        return None
    # As [where the guide has come to, node at the start].
    reached: Ints = np.arange(len(failed))[None]
    for _, low, high in run:
        both_ways = np.vstack([low[reached], high[reached]])
        _, firsts, places = np.unique(both_ways[:, guide], return_index=True, return_inverse=True)
        reached = both_ways[firsts]
        if reached.size > _MOST_CELLS or not np.array_equal(reached[places], both_ways):
            return None
    return _Level(run[0].component, failed, working) if failed[guide] != working[guide] else None


def _own_diagram(run: list[_Level], guide: int, as_one: _Level) -> Diagram:
    """What lies under the guide, with the module's own DOWN and UP put in front of each level."""
    reached = [np.array([guide])]
    for _, low, high in run:
        reached.append(np.union1d(low[reached[-1]], high[reached[-1]]))
    levels = []
    for index, (component, *branches) in enumerate(run):
        children = np.stack(branches)[:, reached[index]]
        if index + 1 < len(run):
            places = FIRST_UNDECIDED + np.searchsorted(reached[index + 1], children)
        else:
            places = np.where(children == as_one.high[guide], UP, DOWN)
        levels.append(_Level(component, *np.hstack([[[DOWN, UP], [DOWN, UP]], places])))
    return _diagram(levels, FIRST_UNDECIDED).reduced()
