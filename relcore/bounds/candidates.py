"""A type's set of count distributions, column by column, and the best of them for a given gradient."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from relcore.arrays import Bools, Floats, Ints, exp_or_zero, hypergeometric, safe_log
from relcore.bounds.interpolation import _PER_CELL, _STENCIL, _just_inside, _refine


@dataclass(frozen=True)
class Candidates:
    """`base` is [l, column]. Where no one distribution is the extreme for every system, `slot` is not −1 and points
    into the last axis of `grid`. A `smooth` grid may be interpolated."""

    base: Floats
    slot: Ints
    grid: Floats
    smooth: bool = True

    @classmethod
    def undecided(cls, grid: Floats, *, smooth: bool) -> "Candidates":
        columns = grid.shape[-1]
        return cls(grid[0, 0], np.arange(columns) if grid[..., 0, 0].size > 1 else np.full(columns, -1), grid, smooth)

    @classmethod
    def of(cls, grid: Floats, upper: Bools) -> "Candidates":
        """Settle each column in which one corner of the grid dominates stochastically, as a monotone system needs."""
        rows, strengths, size, columns = grid.shape
        if rows * strengths == 1:
            return cls.undecided(grid, smooth=True)
        # P(at most l work) and P(more than l work) are both kept, since only the smaller has digits.
        fewer, more = grid[:, :, :1], grid[:, :, 1:]
        if size > 2:
            at_most = np.tri(size - 1, size)
            fewer, more = at_most @ grid, (1 - at_most) @ grid
        sign = np.where(upper, -1.0, 1.0)
        odds = more.sum(axis=2) / (fewer.sum(axis=2) + 1e-290) if size > 2 else grid[:, :, 1] / (grid[:, :, 0] + 1e-290)
        i, j = np.divmod((sign * odds).reshape(-1, columns).argmin(axis=0), strengths)
        each = np.arange(columns)
        settled = ((i == 0) | (i == rows - 1)) & ((j == 0) | (j == strengths - 1))
        # For one unit the odds say it all.
        for tails, direction in ((fewer, -sign), (more, sign)) if size > 2 else ((odds[:, :, None], sign),):
            best = tails[i, j, :, each].T
            floor = best * direction - (1e-10 * best + 1e-80)
            # An extreme can hide between a corner and its neighbour.
            for rivals in _just_inside(tails) + [tails] * (size > 2):
                settled &= ~((rivals * direction).min(axis=(0, 1)) < floor).any(axis=0)
        flat = np.ptp(odds, axis=(0, 1)) <= 1e-13 * odds[0, 0]
        flat[flat] = (np.ptp(grid[..., flat], axis=(0, 1)) <= 1e-10 * grid[0, 0][:, flat]).all(axis=0)
        still = ~(settled | flat)
        # `take` copies a whole array first unless it is contiguous.
        base = np.ascontiguousarray(grid[i, j, :, each].T)
        return cls(base, np.where(still, np.cumsum(still) - 1, -1), grid.compress(still, axis=-1))

    @classmethod
    def joined(cls, parts: Sequence["Candidates"]) -> "Candidates":
        """Side by side. Grids of one node along an axis are repeated to match the others."""
        if len(parts) == 1:
            return parts[0]
        shape = np.max([part.grid.shape[:3] for part in parts], axis=0)
        grids = [part.grid[..., : part.slot.max() + 1] for part in parts]
        starts = np.cumsum([0, *(grid.shape[-1] for grid in grids)])
        return cls(
            np.concatenate([part.base for part in parts], axis=1),
            np.concatenate([np.where(p.slot < 0, -1, p.slot + start) for p, start in zip(parts, starts, strict=False)]),
            np.concatenate([np.broadcast_to(grid, (*shape, grid.shape[-1])) for grid in grids], axis=-1),
        )

    def for_fewer(self, m: int, upper: Bools) -> "Candidates":
        """For m of the units. What dominates for all of them dominates for a few, so only the rest is re-examined."""
        units, subset = len(self.base) - 1, np.zeros((m + 1, len(self.base)))
        for working, chances in enumerate(hypergeometric(m, units - m)):
            subset[working, working : working + len(chances)] = chances
        base, slot, still = subset @ self.base, self.slot.copy(), np.flatnonzero(self.slot >= 0)
        if not still.size:
            return Candidates(base, slot, subset @ self.grid[..., :0])
        rest = Candidates.of(subset @ self.grid, upper[still])
        base[:, still], slot[still] = rest.base, rest.slot
        return Candidates(base, slot, rest.grid)

    def best(self, slots: Ints, gradient: Floats, sign: Floats) -> Floats:
        """For each slot, the distribution that makes sign × (gradient · distribution) least."""
        grid, each = self.grid.take(slots, axis=-1), np.arange(len(slots))
        values = np.einsum("ijlc,lc->ijc", grid, gradient)
        i, j = np.divmod((values * sign).reshape(-1, len(slots)).argmin(axis=0), grid.shape[1])
        chosen = grid[i, j, :, each].T
        if not self.smooth:
            return chosen
        (start_i, place_i), (start_j, place_j) = (
            _refine(values[:, j, each], i, sign),
            _refine(values[i, :, each].T, j, sign),
        )
        if (moved := np.flatnonzero((place_i % _PER_CELL != 0) | (place_j % _PER_CELL != 0))).size:
            nodes_i, nodes_j = (
                start[moved, None] + np.arange(min(size, 5))
                for start, size in zip((start_i, start_j), grid.shape, strict=False)
            )
            logs = safe_log(grid[nodes_i[:, :, None], nodes_j[:, None], :, moved[:, None, None]])
            weights_i, weights_j = _STENCIL[place_i[moved], : logs.shape[1]], _STENCIL[place_j[moved], : logs.shape[2]]
            between = exp_or_zero(
                np.einsum("cijl,cij->lc", logs, weights_i[:, :, None] * weights_j[:, None]).clip(max=0)
            )
            between /= between.sum(axis=0)
            better = sign[moved] * ((between * gradient[:, moved]).sum(axis=0) - values[i, j, each][moved]) < 0
            chosen[:, moved[better]] = between[:, better]
        return chosen
