"""A set of Beta priors at each time.

At a time t, a prior of strength n₀ and guess y₀ counts as n₀ more units: n₀y₀ *lasting* past t, and the rest *failing*
by then.
"""

from typing import NamedTuple

import numpy as np

from relcore.arrays import Floats, Ints
from relcore.cuts import Imprecise
from relcore.models.base import Case
from relcore.models.grids import grid, grid_size

# A value that changes with time, as (from this time, this value) in rising order.
Stepwise = tuple[tuple[float, Imprecise], ...]


class PriorUnits(NamedTuple):
    """The strength as [node of its grid, time], and the guess by time, or by node and time."""

    strength: Floats
    guess: Floats

    @property
    def lasting(self) -> Floats:
        return (self.strength * self.guess)[None]

    @property
    def failing(self) -> Floats:
        return (self.strength * (1 - self.guess))[None]


class WindowPrior(NamedTuple):
    """By window of ages, the prior's units that fail in it and that outlast it, and the most that can reach it."""

    failing: Floats
    lasting: Floats
    reaching: Floats


class PriorSet:
    """The strength has a grid of as many `nodes` at every time. The guess is taken where a case says."""

    def __init__(self, strength: Stepwise, survival: Stepwise) -> None:
        self._strength = strength
        self._survival = survival
        self.nodes = max(grid_size(value.low, value.high) for _, value in strength)
        self.strongest = max(value.high for _, value in strength)
        self.changes = [start for start, _ in strength + survival]

    def units(self, times: Floats, case: Case) -> PriorUnits:
        return PriorUnits(self._strengths(case)[_step_at(self._strength, times)].T, self.guesses(times, case))

    def guesses(self, times: Floats, case: Case) -> Floats:
        return self._guess_by_step(case)[_step_at(self._survival, times)]

    def nodes_to_try(self, case: Case) -> range:
        """If the guess is always the bound's own extreme, 0 or 1, the strongest prior is the furthest out."""
        nodes = 1 if case.pinned else self.nodes
        extreme = 1.0 if case.upper else 0.0
        return range(nodes - 1, nodes) if (self._guess_by_step(case) == extreme).all() else range(nodes)

    def in_windows(self, case: Case, node: int, start: Floats, end: Floats) -> WindowPrior:
        """At one node of the strength, which is that at the window's end."""
        strength = self._strengths(case)[_step_at(self._strength, end), node]
        at_end = self.guesses(end, case)

        def at_start(position: float) -> Floats:
            """All the prior's units reach age 0."""
            guesses = self.guesses(start, case._replace(prior_at=position))
            return np.where(start > 0, np.maximum(guesses, at_end), 1)

        # The fewer that fail before a window, the more are left to fail in it. So its start takes the other end.
        failing = at_start(1 - case.prior_position) - at_end
        return WindowPrior(strength * failing, strength * at_end, reaching=strength * at_start(1))

    def _strengths(self, case: Case) -> Floats:
        """[step, node]"""
        return np.array([grid(value.cut(case.alpha), self.nodes, case.pinned) for _, value in self._strength])

    def _guess_by_step(self, case: Case) -> Floats:
        return np.array([value.at(case.alpha, case.prior_position) for _, value in self._survival])


def _step_at(steps: Stepwise, times: Floats) -> Ints:
    """The index of the step that holds at each time."""
    if len(steps) == 1:
        return np.zeros(len(times), np.intp)
    return np.searchsorted([start for start, _ in steps], times, "right") - 1
