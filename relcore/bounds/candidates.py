"""A type's set of count distributions, column by column, and the best of them for a given gradient.

A *column* is one case at one time. A *grid* is [i, j, l, column]: the chance that l units work, under the prior at node
(i, j) of the type's prior set.

A system is never the worse for another working unit. So if one node makes "more than l work" least likely for every l
(stochastic dominance), it gives the lower bound of every system, and likewise for the upper. Such a column is
*settled*. In the others the extreme depends on the system, and the search has to choose.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from relcore.arrays import Bools, Floats, Ints, hypergeometric
from relcore.bounds.interpolation import distributions_at, extreme_near, just_inside

SETTLED = -1
# Predictives are accurate down to about 1e-88, so differences this small say nothing.
NEGLIGIBLE_CHANCE = 1e-80

# Keeps the odds finite where no unit can fail, however many units work.
_LEAST_FAILURES = 1e-290
# Relative differences up to these are rounding: between chances, and between the odds that screen for equal chances.
_SAME_CHANCE = 1e-10
_SAME_ODDS = 1e-13


def has_choice(grid: Floats) -> bool:
    """Whether the grid has more than one node."""
    return grid.shape[0] * grid.shape[1] > 1


@dataclass(frozen=True)
class Candidates:
    """`base` is [l, column]: the extreme of a settled column, and the search's first guess for any other.

    A column's `slot` is SETTLED, or else its place on the last axis of `grid`. That has `blocks`, as a posterior's.
    """

    # They serve only functions that are never the worse for another working unit.
    monotone: ClassVar[bool] = True

    base: Floats
    slot: Ints
    grid: Floats
    blocks: int = 1

    @classmethod
    def undecided(cls, grid: Floats) -> "Candidates":
        """Leave every choice to the search."""
        columns = grid.shape[-1]
        slot = np.arange(columns) if has_choice(grid) else np.full(columns, SETTLED)
        return cls(grid[0, 0], slot, grid)

    @classmethod
    def of(cls, grid: Floats, upper: Bools) -> "Candidates":
        """Settle each column in which a corner of the grid dominates, or in which all nodes agree."""
        if not has_choice(grid):
            return cls.undecided(grid)
        sign = np.where(upper, -1.0, 1.0)
        one_unit = grid.shape[2] == 2
        favourite = _favourite_for_one(grid, sign) if one_unit else _favourite_for_several(grid, sign)
        dominates = favourite.node.is_corner(grid) & ~favourite.beaten
        unsettled = ~(dominates | _all_nodes_agree(grid, favourite.odds))
        # The search uses `take`, which copies a whole array first unless it is contiguous.
        base = np.ascontiguousarray(favourite.node.pick(grid))
        slot = np.where(unsettled, np.cumsum(unsettled) - 1, SETTLED)
        return cls(base, slot, grid.compress(unsettled, axis=-1))

    @classmethod
    def joined(cls, parts: Sequence["Candidates"]) -> "Candidates":
        """Side by side. Grids of one node along an axis, or in each block, are repeated to match the others."""
        if len(parts) == 1:
            return parts[0]
        shape = np.max([part.grid.shape[:3] for part in parts], axis=0)
        slots, grids = [], []
        first_free = 0
        for part in parts:
            used = int(part.slot.max()) + 1
            slots.append(np.where(part.slot == SETTLED, SETTLED, part.slot + first_free))
            in_use = part.grid[..., :used].repeat(shape[0] // len(part.grid), axis=0)
            grids.append(np.broadcast_to(in_use, (*shape, used)))
            first_free += used
        base = np.concatenate([part.base for part in parts], axis=1)
        return cls(base, np.concatenate(slots), np.concatenate(grids, axis=-1))

    def for_fewer(self, m: int, upper: Bools) -> "Candidates":
        """For m of the units. What dominates for all of them dominates for a few, so only the rest is re-examined."""
        subset = _subset_chances(m, units=len(self.base) - 1)
        base, slot = subset @ self.base, self.slot.copy()
        unsettled = np.flatnonzero(slot != SETTLED)
        if not unsettled.size:
            return Candidates(base, slot, subset @ self.grid[..., :0], self.blocks)
        rest = Candidates.of(subset @ self.grid, upper[unsettled])
        base[:, unsettled] = rest.base
        slot[unsettled] = rest.slot
        return Candidates(base, slot, rest.grid, self.blocks)

    def best(self, slots: Ints, gradient: Floats, sign: Floats) -> Floats:
        """For each slot, the distribution that makes sign × (gradient · distribution) least, as [l, slot]."""
        grid = self.grid.take(slots, axis=-1)
        values = np.einsum("ijlc,lc->ijc", grid, gradient)
        if self.blocks > 1:
            grid, values = _best_block(grid, values, sign, self.blocks)
        node = _GridNode.least(values * sign)
        chosen = node.pick(grid)

        # The extreme may lie between nodes. Look along each axis, and keep the point found only if it is better.
        columns = np.arange(len(slots))
        along_i = extreme_near(values[:, node.j, columns], node.i, sign)
        along_j = extreme_near(values[node.i, :, columns].T, node.j, sign)
        moved = np.flatnonzero(along_i.between_nodes | along_j.between_nodes)
        if moved.size:
            between = distributions_at(grid, moved, along_i, along_j)
            change = (between * gradient[:, moved]).sum(axis=0) - values[node.i, node.j, columns][moved]
            better = sign[moved] * change < 0
            chosen[:, moved[better]] = between[:, better]
        return chosen


def _best_block(grid: Floats, values: Floats, sign: Floats, blocks: int) -> tuple[Floats, Floats]:
    """Of the grid and of its `values`, [i, j, column], only the block that holds each column's best node."""
    size = len(grid) // blocks
    start = _GridNode.least(values * sign).i // size * size
    rows = start + np.arange(size)[:, None, None]
    return np.take_along_axis(grid, rows[:, :, None], axis=0), np.take_along_axis(values, rows, axis=0)


class _GridNode(NamedTuple):
    """A node of the grid for each column."""

    i: Ints
    j: Ints

    @classmethod
    def least(cls, values: Floats) -> "_GridNode":
        """Where `values`, [i, j, column], is least."""
        _, size_j, columns = values.shape
        i, j = np.divmod(values.reshape(-1, columns).argmin(axis=0), size_j)
        return cls(i, j)

    def pick(self, grid: Floats) -> Floats:
        """[l, column] from [i, j, l, column]."""
        return grid[self.i, self.j, :, np.arange(len(self.i))].T

    def is_corner(self, grid: Floats) -> Bools:
        last_i, last_j = grid.shape[0] - 1, grid.shape[1] - 1
        return ((self.i == 0) | (self.i == last_i)) & ((self.j == 0) | (self.j == last_j))


class _Favourite(NamedTuple):
    """Only the `node` with the extreme `odds` that a unit works can dominate, and it does unless it is `beaten`."""

    odds: Floats
    node: _GridNode
    beaten: Bools


def _favourite_for_one(grid: Floats, sign: Floats) -> _Favourite:
    """For one unit the odds say it all, so no node beats the favourite. A prior between it and its neighbour can."""
    fails, works = grid[:, :, 0], grid[:, :, 1]
    odds = works / (fails + _LEAST_FAILURES)
    node = _GridNode.least(sign * odds)
    as_grid = odds[:, :, None]
    return _Favourite(odds, node, _beaten(node.pick(as_grid), just_inside(as_grid), sign))


def _favourite_for_several(grid: Floats, sign: Floats) -> _Favourite:
    """P(at most l work) and P(more than l work) are both compared, since only the smaller has digits."""
    size = grid.shape[2]
    running_sum = np.tri(size - 1, size)
    at_most = running_sum @ grid
    more_than = (1 - running_sum) @ grid
    # Summed over l, these are the expected numbers of working and of failed units.
    odds = more_than.sum(axis=2) / (at_most.sum(axis=2) + _LEAST_FAILURES)
    node = _GridNode.least(sign * odds)
    beaten = _beaten(node.pick(at_most), [*just_inside(at_most), at_most], -sign)
    beaten |= _beaten(node.pick(more_than), [*just_inside(more_than), more_than], sign)
    return _Favourite(odds, node, beaten)


def _beaten(own: Floats, rivals: Sequence[Floats], sign: Floats) -> Bools:
    """The columns in which some rival, [i, j, l, column], has a clearly lower sign × value than `own` at some l."""
    to_beat = own * sign - (_SAME_CHANCE * own + NEGLIGIBLE_CHANCE)
    beaten = np.zeros(len(sign), bool)
    for rival in rivals:
        beaten |= ((rival * sign).min(axis=(0, 1)) < to_beat).any(axis=0)
    return beaten


def _all_nodes_agree(grid: Floats, odds: Floats) -> Bools:
    """The odds are cheap to compare, so whole distributions are compared only where those agree."""
    agree = np.ptp(odds, axis=(0, 1)) <= _SAME_ODDS * odds[0, 0]
    spread = np.ptp(grid[..., agree], axis=(0, 1))
    agree[agree] = (spread <= _SAME_CHANCE * grid[0, 0][:, agree]).all(axis=0)
    return agree


def one_left_out(counts: Floats) -> Floats:
    """l of the others work if l + 1 of all do and the unit that is left out is among them, or l do and it is not."""
    m = len(counts) - 1
    among_working = np.arange(1, m + 1)[:, None] / m
    return counts[1:] * among_working + counts[:-1] * np.flip(among_working)


def _subset_chances(m: int, units: int) -> Floats:
    """[k, l]: given that l of all the units work, the chance that k of a chosen m do."""
    subset = np.zeros((m + 1, units + 1))
    for working, chances in enumerate(hypergeometric(m, units - m)):
        subset[working, working : working + len(chances)] = chances
    return subset
