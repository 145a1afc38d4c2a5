"""A small simulation that chooses each type's prior for each time.

Each type in turn takes the prior that pushes the quantile furthest out, with the other types held. Among many types,
close times share a choice.
"""

from functools import partial

import numpy as np

from relcore.arrays import Floats, Ints, chunks
from relcore.bounds.credible.quantiles import draws_for_tail
from relcore.bounds.credible.simulation import FEW_TYPES, Priors, Simulation, priors_at
from relcore.bounds.credible.thinning import thinned
from relcore.errors import TooLargeError
from relcore.structures.evaluators import Evaluator

# A power of 2, at which Sobol points are evenly spread.
_PILOT_DRAWS = 2**10
# The pilot shrinks to take at most this many cells for a time, but with too few draws it cannot see a tail.
_PILOT_CELLS = 2e8
_FEWEST_PILOT_DRAWS = 128
# With several types to choose for, a second sweep lets the first answer the choices of the rest.
PILOT_SWEEPS = 2
# The pilot averages the draws whose level is within this share of the tail from the quantile's.
_PILOT_WINDOW = 0.4
# A limit on memory.
_COLUMNS_AT_ONCE = 5e4


def pilot_draws(tail: float) -> int:
    return draws_for_tail(_PILOT_DRAWS, tail)


def near_quantile(works: Floats, tail: float, *, upper: bool) -> Floats:
    """For [column, draw], the mean of the ordered draws around a limit. It is a steadier guide than one of them."""
    size, half = works.shape[1], tail * _PILOT_WINDOW
    level = 1 - tail if upper else tail
    return np.sort(works)[:, int(size * (level - half)) : int(size * (level + half)) + 1].mean(axis=1)


class Pilot:
    """For the limit on one side, which leaves `tail` beyond it."""

    def __init__(self, simulation: Simulation, evaluator: Evaluator, tail: float, *, upper: bool) -> None:
        self._simulation = simulation
        self._evaluator = evaluator
        self._tail = tail
        self._upper = upper
        self._draws = min(pilot_draws(tail), 2 ** int(np.log2(_PILOT_CELLS / evaluator.cost)))
        if self._draws < _FEWEST_PILOT_DRAWS:
            raise TooLargeError("it is too large for credible limits over its prior sets; set credible = false")
        self._points = simulation.points(self._draws)
        self._priors = simulation.first_priors()

    def choose_priors(self) -> Priors:
        simulation = self._simulation
        if len(simulation.undecided) <= FEW_TYPES:
            self._choose_at_each(simulation.every_time)
            return self._priors
        stand_ins = thinned(simulation.times, self._choose_at_each, self._limits)
        return priors_at(self._priors, stand_ins)

    def _limits(self, which: Ints, chosen_at: Ints) -> Floats:
        """What the pilot makes of the limit at some times, under the priors that it chose at others."""
        borrowed = priors_at(self._priors, chosen_at)
        batches = self._simulation.reliabilities(which, self._points, borrowed)
        return np.concatenate([near_quantile(works, self._tail, upper=self._upper) for works in batches])

    def _choose_at_each(self, which: Ints) -> None:
        for part in chunks(len(which), min(self._evaluator.columns_at_once, _COLUMNS_AT_ONCE) / self._draws):
            self._choose_at(which[part])

    def _choose_at(self, which: Ints) -> None:
        undecided = self._simulation.undecided
        priors = priors_at(self._priors, which)
        counts = self._simulation.counts(self._evaluator.sizes, which, self._points, priors)
        follow_failure = np.zeros(len(which) * self._draws, bool)
        for _ in range(min(len(undecided), PILOT_SWEEPS)):
            self._evaluator.sweep(counts, follow_failure, undecided, partial(self._turn, which))

    def _turn(self, which: Ints, name: str, gradient: Floats) -> Floats:
        by_prior = self._simulation.under_each_prior(name, gradient, which, self._points)
        scores = [near_quantile(works, self._tail, upper=self._upper) for works in by_prior]
        chosen = np.argmax(scores, axis=0) if self._upper else np.argmin(scores, axis=0)
        self._priors[name][which] = chosen
        return self._simulation.drawn(name, self._evaluator.sizes[name], which, self._points, chosen)
