"""The corners from which the search climbs again.

Each grid axis of each type with a choice is a *switch*, which a restart puts at its first or its last node. A column
with up to four switches is restarted from every combination. With more, the restarts are a fractional factorial design:
each switch has a mask, and is at its last node in the restarts whose number shares an odd count of bits with that.
"""

from collections.abc import Mapping
from itertools import product
from typing import NamedTuple

import numpy as np

from relcore.arrays import Floats, Ints
from relcore.bounds.candidates import SETTLED, Candidates
from relcore.structures.evaluators import Counts

# In 16 restarts, the first four masks give every combination, and so do any three of the eight. Further switches use
# them again. All have an odd count of bits, so the last restart has every switch at its last node.
_MASKS = np.array([0b0001, 0b0010, 0b0100, 0b1000, 0b0111, 0b1011, 0b1101, 0b1110])
_MOST_BITS = 4
# A climb costs more with every switch, so past this many there are only four restarts.
_MANY_SWITCHES = 24
# The same for Birnbaum importance, which takes a search for every type.
_MANY_UNLESS_MONOTONE = 8
_BITS_FOR_MANY = 2


class Restarts(NamedTuple):
    """Each restart's column and distributions. `held` has the restarts in which a type lets the others go first."""

    columns: Ints
    counts: Counts
    held: dict[str, Ints]


def at_corners(sets: Mapping[str, Candidates], slots: Mapping[str, Ints], start: Counts, contested: Ints) -> Restarts:
    """For the `contested` columns. A corner that is the first climb's `start` is left out."""
    axes = {name: np.flatnonzero(np.array(sets[name].grid.shape[:2]) > 1) for name in slots}
    by_type = [np.where(slot[contested] == SETTLED, 0, len(axes[name])) for name, slot in slots.items()]
    switches = np.sum(by_type, axis=0)
    is_monotone = all(sets[name].monotone for name in slots)
    has_many = switches > (_MANY_SWITCHES if is_monotone else _MANY_UNLESS_MONOTONE)
    bits = np.where(has_many, _BITS_FOR_MANY, np.minimum(switches, _MOST_BITS))
    # A column has a restart for each number with so many bits.
    owner, number = np.nonzero(np.arange(2**_MOST_BITS) < 2 ** bits[:, None])
    columns = contested[owner]
    masks_in_use = np.where(has_many, _BITS_FOR_MANY, len(_MASKS))[owner]

    restarts = {name: distribution.take(columns, axis=1) for name, distribution in start.items()}
    next_switch = np.zeros(len(columns), int)
    is_new = np.zeros(len(columns), bool)
    for name, every_slot in slots.items():
        grid, slot = sets[name].grid, every_slot[columns]
        free = np.flatnonzero(slot != SETTLED)
        node = np.zeros((2, len(free)), int)
        for axis in axes[name]:
            mask = _MASKS[next_switch[free] % masks_in_use[free]]
            is_odd = np.bitwise_count(number[free] & mask) % 2 == 1
            node[axis, is_odd] = grid.shape[axis] - 1
            next_switch[free] += 1
        corner = grid[node[0], node[1], :, slot[free]].T
        is_new[free] |= (corner != restarts[name][:, free]).any(axis=0)
        restarts[name][:, free] = corner
    counts = {name: distribution.compress(is_new, axis=1) for name, distribution in restarts.items()}
    return Restarts(columns[is_new], counts, held={})


def one_type_moved(sets: Mapping[str, Candidates], slots: Mapping[str, Ints], tops: Counts, among: Ints) -> Restarts:
    """From the `tops` of some columns, with each type in turn held at each of its other corners."""
    columns: list[int] = []
    corners: dict[str, dict[int, Floats]] = {name: {} for name in slots}
    for name, slot in slots.items():
        grid = sets[name].grid
        ends_i, ends_j = ({0, size - 1} for size in grid.shape[:2])
        for column, i, j in product(among[slot[among] != SETTLED], ends_i, ends_j):
            corner = grid[i, j, :, slot[column]]
            if not np.array_equal(corner, tops[name][:, column]):
                corners[name][len(columns)] = corner
                columns.append(column)
    counts = {name: distribution.take(columns, axis=1) for name, distribution in tops.items()}
    for name, by_restart in corners.items():
        for restart, corner in by_restart.items():
            counts[name][:, restart] = corner
    return Restarts(np.array(columns, int), counts, {name: np.array(list(own), int) for name, own in corners.items()})
