"""Find the extreme of a system's reliability over each type's candidates.

With the other types held, reliability is a dot product with one type's distribution, so the best of that type's
candidates is found at once. A *sweep* gives each type such a turn, and a *climb* repeats sweeps until no type gains.
One type with a choice is solved by that. Several can hold each other in a local extreme, so the climb is made again
from combinations of their grids' corners. All columns (cases and times) climb together.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from relcore.arrays import Bools, Floats, Ints, chunks
from relcore.bounds.candidates import NEGLIGIBLE_CHANCE, SETTLED, Candidates
from relcore.bounds.chances import SystemChances
from relcore.bounds.restarts import Restarts, at_corners, one_type_moved
from relcore.structures.evaluators import Counts, Evaluator

# Ends a climb that keeps making small gains.
_MOST_SWEEPS = 40
# A smaller relative gain, far inside the bands' accuracy of 1e-6, does not earn the other types another turn.
_LEAST_GAIN = 2e-8
# A restart whose chances are all within this share of the first climb's is taken to be bound for the same extreme.
_SAME_EXTREME = 1e-3
# Tops whose values differ by more than this, a tenth of the bands' accuracy, are rivals.
_RIVAL_EXTREME = 1e-7
# How many numbers of one type's grid a step may copy: 8 MB.
_GRID_CELLS_AT_ONCE = 1e6


def search(
    evaluator: Evaluator, sets: Mapping[str, Candidates], columns: Ints, upper: Bools, failure: Bools | None = None
) -> SystemChances:
    """For each of `columns`, the chances at the greatest reliability where `upper`, and at the least elsewhere.

    The search follows unreliability where `failure`, by default wherever that is the smaller of the two.
    """
    return extreme(evaluator, sets, columns, upper, failure)[0]


def extreme(
    evaluator: Evaluator, sets: Mapping[str, Candidates], columns: Ints, upper: Bools, failure: Bools | None = None
) -> tuple[SystemChances, Counts]:
    """As `search`, with each type's distribution there."""
    base = {name: sets[name].base.take(columns, axis=1) for name in evaluator.sizes}
    result = SystemChances.of(evaluator, base, len(columns))
    every_slot = {name: sets[name].slot[columns] for name in evaluator.sizes}
    slots = {name: slot for name, slot in every_slot.items() if slot.max() != SETTLED}
    if not slots:
        return result, base
    if failure is None:
        failure = result.fails < result.works
    # The greatest reliability is the least unreliability.
    goal = _Goal(evaluator, sets, slots, failure, sign=np.where(upper == failure, 1.0, -1.0))

    unsettled = np.flatnonzero(goal.choices)
    # Evaluators are fastest when the columns that follow the same function lie side by side.
    unsettled = unsettled[np.argsort(failure[unsettled], kind="stable")]
    largest_grid = max(sets[name].grid[..., 0].size for name in slots)
    for part in chunks(len(unsettled), min(evaluator.columns_at_once, _GRID_CELLS_AT_ONCE / largest_grid)):
        own = unsettled[part]
        tops = _take(base, own)
        result.put(own, _extremes(goal.for_columns(own), tops))
        for name in slots:
            base[name][:, own] = tops[name]
    return result, base


@dataclass(frozen=True)
class _Goal:
    """In each column, to make least `sign` × the followed function: unreliability where `failure`, else reliability.

    `slots` has each column's slot in `sets`, for the types that have a choice to make.
    """

    evaluator: Evaluator
    sets: Mapping[str, Candidates]
    slots: Mapping[str, Ints]
    failure: Bools
    sign: Floats

    @cached_property
    def choices(self) -> Ints:
        """How many types have a choice in each column."""
        return np.sum([slot != SETTLED for slot in self.slots.values()], axis=0)

    def for_columns(self, columns: Ints) -> "_Goal":
        slots = {name: slot[columns] for name, slot in self.slots.items()}
        return _Goal(self.evaluator, self.sets, slots, self.failure[columns], self.sign[columns])


def _take(counts: Counts, columns: Ints) -> Counts:
    return {name: distribution.take(columns, axis=1) for name, distribution in counts.items()}


def _extremes(goal: _Goal, counts: Counts) -> SystemChances:
    """Climb from `counts`, and again from the corners where several types have a choice. Each column keeps its best.

    Where that shows rival extremes, separate parts of the system may each have their own, and no corner need suit them
    all. So one type at a time is moved from the best, for as long as that leads to a better one.
    """
    restarts = at_corners(goal.sets, goal.slots, counts, contested=np.flatnonzero(goal.choices > 1))
    _Climb(goal, counts).to_the_top()
    result = SystemChances.of(goal.evaluator, counts, len(goal.sign))
    losses = _climb_again(goal, restarts, counts, result)
    if not all(goal.sets[name].monotone for name in goal.slots):
        # Rival extremes are then the rule, and trying each type would cost too much.
        return result
    in_doubt = np.unique(restarts.columns[np.abs(losses) > _RIVAL_EXTREME])
    for _ in goal.slots:
        if not in_doubt.size:
            break
        gained = []
        for part in chunks(len(in_doubt), goal.evaluator.columns_at_once / len(goal.slots)):
            restarts = one_type_moved(goal.sets, goal.slots, counts, in_doubt[part])
            losses = _climb_again(goal, restarts, counts, result)
            gained.append(restarts.columns[losses < -_RIVAL_EXTREME])
        in_doubt = np.unique(np.concatenate(gained))
    return result


def _climb_again(goal: _Goal, restarts: Restarts, tops: Counts, result: SystemChances) -> Floats:
    """Put each column's best restart in `tops` and `result`, if it is better. Returns by how much each is worse."""
    losses = np.zeros(len(restarts.columns))
    climb = _Climb(goal.for_columns(restarts.columns), restarts.counts, restarts.held)
    elsewhere = np.flatnonzero(climb.away_from(_take({name: tops[name] for name in goal.slots}, restarts.columns)))
    if not elsewhere.size:
        return losses
    columns, other_tops = restarts.columns[elsewhere], _take(restarts.counts, elsewhere)
    found = SystemChances.of(goal.evaluator, other_tops, len(elsewhere))
    failure = goal.failure[columns]
    loss = goal.sign[columns] * (found.followed(failure) - result.at(columns).followed(failure))
    losses[elsewhere] = loss

    best_first = np.argsort(loss)
    _, first_of_column = np.unique(columns[best_first], return_index=True)
    best = best_first[first_of_column]
    better = best[loss[best] < 0]
    result.put(columns[better], found.at(better))
    for name in goal.slots:
        tops[name][:, columns[better]] = other_tops[name][:, better]
    return losses


class _Climb:
    """Improves `counts` in place, until in each column no one type can do better. A `held` type sits out one turn."""

    def __init__(self, goal: _Goal, counts: Counts, held: Mapping[str, Ints] | None = None) -> None:
        self._goal = goal
        self._counts = counts
        self._held = dict(held or {})
        # A column is done when every type with a choice has had its turn since the last one that gained.
        self._turns_left = goal.choices.copy()

    def to_the_top(self) -> None:
        for _ in range(_MOST_SWEEPS):
            active = np.flatnonzero(self._turns_left > 0)
            if not active.size:
                break
            self._sweep(active)

    def away_from(self, known: Counts) -> Bools:
        """Climb, but give up each column that comes back to its `known` extreme. Returns those that did not."""
        away = np.ones(len(self._turns_left), bool)
        for _ in range(_MOST_SWEEPS):
            away &= ~self._is_at(known)
            active = np.flatnonzero((self._turns_left > 0) & away)
            if not active.size:
                break
            self._sweep(active)
        return away

    def _is_at(self, known: Counts) -> Bools:
        same = np.ones(len(self._turns_left), bool)
        for name, distribution in known.items():
            gap = np.abs(self._counts[name] - distribution)
            same &= (gap <= _SAME_EXTREME * distribution + NEGLIGIBLE_CHANCE).all(axis=0)
        return same

    def _sweep(self, active: Ints) -> None:
        goal, current = self._goal, _take(self._counts, active)
        goal.evaluator.sweep(current, goal.failure[active], goal.slots.keys(), partial(self._turn, active, current))

    def _turn(self, active: Ints, current: Counts, name: str, gradient: Floats) -> Floats:
        """One type takes its best candidate. `current`, `gradient` and the result hold the `active` columns only."""
        goal, distribution = self._goal, current[name]
        slot = goal.slots[name][active]
        is_due = (slot != SETTLED) & (self._turns_left[active] > 0)
        if name in self._held:
            is_due &= ~np.isin(active, self._held.pop(name))
        due = np.flatnonzero(is_due)
        if not due.size:
            return distribution
        columns, gradient = active[due], gradient.take(due, axis=1)
        sign = goal.sign[columns]

        best = goal.sets[name].best(slot[due], gradient, sign)
        before = np.einsum("lc,lc->c", gradient, distribution.take(due, axis=1))
        after = np.einsum("lc,lc->c", gradient, best)
        gain = sign * (before - after)

        gained = gain > 0
        improved = best[:, gained]
        distribution[:, due[gained]] = improved
        self._counts[name][:, columns[gained]] = improved
        worth_a_round = gain > _LEAST_GAIN * np.abs(before)
        self._turns_left[columns] = np.where(worth_a_round, goal.choices[columns], self._turns_left[columns]) - 1
        return distribution
