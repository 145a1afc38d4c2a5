"""Find the extreme of a system's reliability over each type's candidates.

With the other types held, reliability is a dot product with one type's distribution, so the best of that type's
candidates is found at once. Such steps are repeated, from several starting points, for all columns together.
"""

from collections.abc import Mapping

import numpy as np

from relcore.arrays import Bools, Floats, Ints, chunks
from relcore.bounds.candidates import Candidates
from relcore.structures.evaluators import Counts, Evaluator, evaluate

_MOST_SWEEPS = 40
_CORNERS = ((0, 0), (-1, -1), (0, -1), (-1, 0))


class _Climb:
    """Coordinate steps for a chunk of columns. `sign` is 1 where the followed function is to be made least."""

    def __init__(
        self,
        evaluator: Evaluator,
        sets: Mapping[str, Candidates],
        slots: Mapping[str, Ints],
        failure: Bools,
        sign: Floats,
    ) -> None:
        self._evaluator, self._sets, self._slots, self._failure, self._sign = evaluator, sets, slots, failure, sign
        self._choices = np.sum([slot >= 0 for slot in slots.values()], axis=0)

    def _same(self, counts: Counts, other: Counts, columns: Ints) -> Bools:
        pairs = ((counts[name], other[name].take(columns, axis=1)) for name in self._slots)
        return np.all([(np.abs(one - two) <= 1e-3 * two + 1e-80).all(axis=0) for one, two in pairs], axis=0)

    def climb(self, counts: Counts, columns: Ints, known: Counts | None = None) -> Bools:
        """Improve `counts`, which are for these columns, in place until no one type can do better.

        A column that comes back to the `known` extreme is given up. Returns which columns were not.
        """
        choices, sign = self._choices[columns], self._sign[columns]
        # A column is done when every type with a choice has had its turn since the last one that gained.
        waiting, fresh = choices.copy(), np.ones(len(columns), bool)

        def update(name: str, gradient: Floats) -> Floats:
            slot, distribution = self._slots[name][columns[active]], current[name]
            if not (rows := np.flatnonzero((slot >= 0) & (waiting[active] > 0))).size:
                return distribution
            gradient, own = gradient.take(rows, axis=1), active[rows]
            best = self._sets[name].best(slot[rows], gradient, sign[own])
            before, after = (np.einsum("lc,lc->c", gradient, each) for each in (distribution.take(rows, axis=1), best))
            gain = sign[own] * (before - after)
            distribution[:, rows[gain > 0]] = counts[name][:, own[gain > 0]] = best[:, gain > 0]
            waiting[own] = np.where(gain > 2e-8 * np.abs(before), choices[own], waiting[own]) - 1
            return distribution

        for _ in range(_MOST_SWEEPS):
            if known:
                fresh &= ~self._same(counts, known, columns)
            if not (active := np.flatnonzero((waiting > 0) & fresh)).size:
                break
            current = {name: distribution.take(active, axis=1) for name, distribution in counts.items()}
            self._evaluator.sweep(current, self._failure[columns[active]], self._slots.keys(), update)
        return fresh

    def extremes(self, counts: Counts) -> Floats:
        """One type with a choice is solved in one step. Several can hold each other in a local extreme, so the climb
        is made again from the corners of their grids."""
        self.climb(counts, np.arange(len(self._failure)))
        result = np.array(evaluate(self._evaluator, counts, len(self._failure)))
        corners = _CORNERS[: 4 if any(min(self._sets[name].grid.shape[:2]) > 1 for name in self._slots) else 2]
        columns = np.flatnonzero(self._choices > 1).repeat(len(corners))
        i, j = np.tile(np.array(corners).T, len(columns) // len(corners))
        others = {name: distribution.take(columns, axis=1) for name, distribution in counts.items()}
        for name, slot in self._slots.items():
            rows = np.flatnonzero(slot[columns] >= 0)
            others[name][:, rows] = self._sets[name].grid[i[rows], j[rows], :, slot[columns[rows]]].T
        if (kept := np.flatnonzero(self.climb(others, columns, counts))).size:
            found = np.array(
                evaluate(self._evaluator, {name: each[:, kept] for name, each in others.items()}, len(kept))
            )
            columns, row = columns[kept], self._failure[columns[kept]].astype(int)
            loss = self._sign[columns] * (found[row, np.arange(len(kept))] - result[row, columns])
            order = np.argsort(loss)
            best = order[np.unique(columns[order], return_index=True)[1]]
            result[:, columns[best[loss[best] < 0]]] = found[:, best[loss[best] < 0]]
        return result


def search(
    evaluator: Evaluator, sets: Mapping[str, Candidates], columns: Ints, upper: Bools, failure: Bools | None = None
) -> Floats:
    """Reliability and unreliability, [2, column], at the greatest reliability where `upper` and the least elsewhere.

    The search follows unreliability where `failure`, by default wherever that is the smaller of the two.
    """
    base = {name: sets[name].base.take(columns, axis=1) for name in evaluator.sizes}
    result = np.array(evaluate(evaluator, base, len(columns)))
    slots = {name: slot for name in evaluator.sizes if (slot := sets[name].slot[columns]).max() >= 0}
    if not slots:
        return result
    failure = result[1] < result[0] if failure is None else failure
    sign, undecided = np.where(upper == failure, 1.0, -1.0), np.flatnonzero(np.max(list(slots.values()), axis=0) >= 0)
    undecided = undecided[np.argsort(failure[undecided], kind="stable")]
    largest = max(sets[name].grid[..., 0].size for name in slots)
    for part in chunks(len(undecided), min(evaluator.columns_at_once, 1e6 / largest)):
        own = undecided[part]
        climb = _Climb(evaluator, sets, {name: slot[own] for name, slot in slots.items()}, failure[own], sign[own])
        result[:, own] = climb.extremes({name: distribution.take(own, axis=1) for name, distribution in base.items()})
    return result
