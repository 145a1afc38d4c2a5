"""A type's candidates for a function of its count that need not be monotone, as Birnbaum importance is not.

They are the grids at both ends of each cut, and the posterior's outline, which joins those ends.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from relcore.arrays import Floats, Ints, chunks
from relcore.bounds.bands import sides
from relcore.bounds.candidates import SETTLED, Candidates
from relcore.bounds.chances import SystemChances
from relcore.models.base import Posterior
from relcore.numerics.unit_counts.outline import angle_of

# How many chances one step of the search may copy: 1 MB, which stays in the processor's cache.
_CHANCES_AT_ONCE = 1.25e5


@dataclass(frozen=True, kw_only=True)
class Spread(Candidates):
    """`every` candidate is [slot, candidate, l]. A slot is a cut at a time, and serves its lower and its upper case.

    A monotone gradient has its extremes among the `ends`. The `grid` holds only two, for the search to restart from.
    """

    monotone: ClassVar[bool] = False

    every: Floats
    ends: Floats

    @classmethod
    def of_type(cls, posterior: Posterior, m: int, times: Floats, alphas: Sequence[float]) -> "Spread":
        ends_by_cut, every_by_cut = zip(*(_in_cut(posterior, m, times, alpha) for alpha in alphas), strict=True)
        return cls._of(_by_slot(ends_by_cut), _by_slot(every_by_cut), cuts=len(alphas))

    @classmethod
    def of_module(cls, band: SystemChances) -> "Spread":
        """A module is a lone unit, anywhere between the ends of its band. That is [case, time], for `sides`."""
        by_case = np.stack([band.fails, band.works], axis=1)
        ends = _by_slot([by_case[lower : lower + 2] for lower in range(0, len(by_case), 2)])
        return cls._of(ends, ends, cuts=len(by_case) // 2)

    @classmethod
    def _of(cls, ends: Floats, every: Floats, cuts: int) -> "Spread":
        grid = np.stack([ends[:, 0].T, ends[:, -1].T])[:, None]
        slot = np.arange(len(every)).reshape(cuts, -1).repeat(2, axis=0).ravel()
        base = grid[0, 0].take(slot, axis=1)
        has_choice = (every != every[:, :1]).any(axis=(1, 2))
        return cls(base, np.where(has_choice[slot], slot, SETTLED), grid, every=every, ends=ends)

    @property
    def is_precise(self) -> bool:
        return bool((self.slot == SETTLED).all())

    def mapped(self, matrix: Floats) -> "Spread":
        """With each distribution multiplied by the matrix. The ends then have no special place."""
        every = self.every @ matrix.T
        return Spread(matrix @ self.base, self.slot, matrix @ self.grid, every=every, ends=every)

    def best(self, slots: Ints, gradient: Floats, sign: Floats) -> Floats:
        loss = (gradient * sign).T
        rises = np.diff(gradient, axis=0)
        turns = np.flatnonzero((rises > 0).any(axis=0) & (rises < 0).any(axis=0))
        chosen = _least(self.ends, slots, loss)
        if turns.size:
            chosen[turns] = _least(self.every, slots[turns], loss[turns])
        return chosen.T


def _least(candidates: Floats, slots: Ints, loss: Floats) -> Floats:
    """Each slot's candidate with the least dot product with its `loss`. That and the result are [slot, l]."""
    best = np.empty(len(slots), int)
    for part in chunks(len(slots), _CHANCES_AT_ONCE / candidates[0].size):
        best[part] = (candidates[slots[part]] @ loss[part, :, None])[..., 0].argmin(axis=1)
    return candidates[slots, best]


def _in_cut(posterior: Posterior, m: int, times: Floats, alpha: float) -> tuple[Floats, Floats]:
    """The candidates at the ends, and all of them, as [candidate, l, time]."""
    lower, upper = (posterior.counts(m, times, case).reshape(-1, m + 1, len(times)) for case in sides([alpha]))
    ends = np.concatenate([lower, upper])
    if m == 1:
        # Any function of a lone unit is linear in its chance, so the least and the greatest are enough.
        angles = angle_of(ends)
        ends = np.take_along_axis(ends, np.array([angles.argmin(axis=0), angles.argmax(axis=0)])[:, None], axis=0)
    if m == 1 or np.array_equal(lower, upper):
        return ends, ends
    return ends, np.concatenate([ends, posterior.outline(m, times, alpha)])


def _by_slot(cuts: Sequence[Floats]) -> Floats:
    """[slot, candidate, l]. A cut with fewer candidates than another repeats its last."""
    size = max(len(candidates) for candidates in cuts)
    filled = [candidates.take(np.arange(size), axis=0, mode="clip") for candidates in cuts]
    return np.ascontiguousarray(np.concatenate(filled, axis=-1).transpose(2, 0, 1))
