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


def _descend(
    evaluator: Evaluator,
    sets: Mapping[str, Candidates],
    counts: Counts,
    slots: Mapping[str, Ints],
    failure: Bools,
    sign: Floats,
) -> None:
    """Improve `counts` in place until no one type can do better."""
    active: Ints = np.arange(len(failure))
    current = dict(counts)
    # A column is done when every type with a choice has had its turn since the last one that gained.
    choices = np.sum([slot >= 0 for slot in slots.values()], axis=0)
    waiting = choices.copy()

    def update(name: str, gradient: Floats) -> Floats:
        slot, distribution = slots[name][active], current[name]
        if not (rows := np.flatnonzero((slot >= 0) & (waiting[active] > 0))).size:
            return distribution
        gradient, columns = gradient.take(rows, axis=1), active[rows]
        best = sets[name].best(slot[rows], gradient, sign[columns])
        before, after = (np.einsum("lc,lc->c", gradient, each) for each in (distribution.take(rows, axis=1), best))
        gain = sign[columns] * (before - after)
        distribution[:, rows[gain > 0]] = counts[name][:, columns[gain > 0]] = best[:, gain > 0]
        waiting[columns] = np.where(gain > 2e-8 * np.abs(before), choices[columns], waiting[columns]) - 1
        return distribution

    for _ in range(_MOST_SWEEPS):
        evaluator.sweep(current, failure[active], slots.keys(), update)
        if not (active := np.flatnonzero(waiting > 0)).size:
            break
        current = {name: distribution.take(active, axis=1) for name, distribution in counts.items()}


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
    sign, choices = np.where(upper == failure, 1.0, -1.0), np.sum([slot >= 0 for slot in slots.values()], axis=0)
    # One type with a choice is solved in one step. Several can hold each other in a local extreme.
    corners = _CORNERS[: 4 if any(min(sets[name].grid.shape[:2]) > 1 for name in slots) else 2]
    tries = [np.flatnonzero(choices > 0), *[np.flatnonzero(choices > 1)] * len(corners)]
    jobs, starts = np.concatenate(tries), np.repeat(np.arange(len(tries)), [len(columns) for columns in tries])
    order = np.argsort(failure[jobs], kind="stable")
    largest = max(sets[name].grid[..., 0].size for name in slots)
    for part in chunks(len(jobs), min(evaluator.columns_at_once, 2e6 / largest)):
        job, start = jobs[order[part]], starts[order[part]]
        counts = {name: distribution.take(job, axis=1) for name, distribution in base.items()}
        own = {name: slot[job] for name, slot in slots.items()}
        for name, slot in own.items():
            for index, corner in enumerate(corners, start=1):
                rows = np.flatnonzero((start == index) & (slot >= 0))
                counts[name][:, rows] = sets[name].grid[corner].take(slot[rows], axis=1)
        _descend(evaluator, sets, counts, own, failure[job], sign[job])
        found, row = np.array(evaluate(evaluator, counts, len(job))), failure[job].astype(int)
        for index in range(len(tries)):
            better = (start == index) & (sign[job] * (found[row, np.arange(len(job))] - result[row, job]) < 0)
            result[:, job[better]] = found[:, better]
    return result
