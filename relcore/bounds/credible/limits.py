"""Credible limits: the extreme posterior quantile of a system's reliability over the prior set.

A *draw* gives each type's parameters a value, and so the system a reliability at each time. There are three steps:

1. A small pilot chooses each type's prior for each time. Among many types, close times share a choice.
2. A first sample gives the quantiles, and how steeply they change with their level.
3. At the times when that makes a quantile's estimated standard error more than 0.001, a larger sample replaces it.

If the only uncertain parameter is one type's rate, the limits are at its own quantiles, and nothing is simulated.
"""

from collections.abc import Callable, Collection
from functools import partial

import numpy as np

from relcore.arrays import Floats, Ints, chunks
from relcore.bounds.bands import Band, evaluator_for
from relcore.bounds.credible.simulation import FEW_TYPES, Simulation
from relcore.bounds.credible.thinning import thinned
from relcore.errors import TooLargeError
from relcore.models.base import Case, Posteriors
from relcore.structures.evaluators import Evaluator
from relcore.structures.structure import Structure

# A fifth of the stated accuracy of 0.005.
_STANDARD_ERROR = 1e-3

_BOTH_SIDES = (False, True)

# Numbers of draws are powers of 2, at which Sobol points are evenly spread.
_PILOT_DRAWS = 2**10
_FIRST_DRAWS = 2**11
_MOST_DRAWS = 2**17
# The first two suit this tail. A thinner one takes more, to keep as many draws beyond the limit, up to a point.
_USUAL_TAIL = 0.05
_MOST_TAIL_DOUBLINGS = 3
# The pilot shrinks to take at most this many cells for a time, but with too few draws it cannot see a tail.
_PILOT_CELLS = 2e8
_FEWEST_PILOT_DRAWS = 128
# With several types to choose for, a second sweep lets the first answer the choices of the rest.
PILOT_SWEEPS = 2
# The pilot averages the draws whose level is within this share of the tail from the quantile's.
_PILOT_WINDOW = 0.4
# A quantile's slope is measured between the levels this share of the tail to either side.
_SLOPE_STEP = 0.25

# Limits on memory: the pilot's columns, and the coordinates of the points.
_PILOT_COLUMNS_AT_ONCE = 5e4
_MOST_COORDINATES = 2e7

# From some columns, a number of draws and some levels, to the quantiles of reliability as [level, column].
Quantiles = Callable[[Ints, int, Floats], Floats]


def credible_limits(
    structure: Structure,
    posteriors: Posteriors,
    times: Floats,
    case: Case,
    level: float,
    standard_error: float = _STANDARD_ERROR,
    *,
    sides: Collection[bool] = _BOTH_SIDES,
) -> Band:
    """The limits at each time. Where there is a choice of prior, only the case's own side is extreme."""
    evaluator = evaluator_for(structure, posteriors)
    tail = (1 - level) / 2
    simulation = Simulation(structure, {name: posteriors[name] for name in evaluator.sizes}, times, case)
    if simulation.has_one_rate:
        by_prior = simulation.at_quantiles_of_rate(np.array([tail, 1 - tail])).clip(0, 1)
        extreme = by_prior[..., 1].argmax(axis=0) if case.upper else by_prior[..., 0].argmin(axis=0)
        return Band(*by_prior[extreme, simulation.every_time].T)
    if simulation.undecided:
        _Pilot(simulation, evaluator, tail, upper=case.upper).choose_priors()

    def quantiles(which: Ints, size: int, levels: Floats) -> Floats:
        return np.hstack([quantiles_of(works, levels) for works in simulation.reliabilities(which, size, which)])

    return settled_limits(quantiles, simulation.every_time, simulation.dimensions, tail, standard_error, sides=sides)


class _Pilot:
    """Each type in turn takes the prior that pushes the quantile furthest out, with the other types held."""

    def __init__(self, simulation: Simulation, evaluator: Evaluator, tail: float, *, upper: bool) -> None:
        self._simulation = simulation
        self._evaluator = evaluator
        self._tail = tail
        self._upper = upper
        self._size = min(pilot_draws(tail), 2 ** int(np.log2(_PILOT_CELLS / evaluator.cost)))
        if self._size < _FEWEST_PILOT_DRAWS:
            raise TooLargeError("it is too large for credible limits over its prior sets; set credible = false")

    def choose_priors(self) -> None:
        simulation = self._simulation
        if len(simulation.undecided) <= FEW_TYPES:
            self._choose_at_each(simulation.every_time)
            return
        stand_ins = thinned(simulation.times, self._choose_at_each, self._limits)
        for name, priors in simulation.priors.items():
            simulation.priors[name] = priors[stand_ins]

    def _choose_at_each(self, which: Ints) -> None:
        for part in chunks(len(which), min(self._evaluator.columns_at_once, _PILOT_COLUMNS_AT_ONCE) / self._size):
            self._choose_at(which[part])

    def _limits(self, which: Ints, chosen_at: Ints) -> Floats:
        """What the pilot makes of the limit at some times, under the priors that it chose at others."""
        batches = self._simulation.reliabilities(which, self._size, chosen_at)
        return np.concatenate([near_quantile(works, self._tail, upper=self._upper) for works in batches])

    def _choose_at(self, which: Ints) -> None:
        undecided = self._simulation.undecided
        counts = self._simulation.counts(self._evaluator.sizes, which, self._size, chosen_at=which)
        follow_failure = np.zeros(len(which) * self._size, bool)
        for _ in range(min(len(undecided), PILOT_SWEEPS)):
            self._evaluator.sweep(counts, follow_failure, undecided, partial(self._turn, which))

    def _turn(self, which: Ints, name: str, gradient: Floats) -> Floats:
        simulation, m = self._simulation, self._evaluator.sizes[name]
        by_prior = simulation.under_each_prior(name, gradient, which, self._size)
        scores = [near_quantile(works, self._tail, upper=self._upper) for works in by_prior]
        chosen = np.argmax(scores, axis=0) if self._upper else np.argmin(scores, axis=0)
        simulation.priors[name][which] = chosen
        return simulation.drawn(name, m, which, self._size, chosen)


def quantiles_of(works: Floats, levels: Floats) -> Floats:
    """From reliabilities as [column, draw] to their quantiles as [level, column]."""
    size = works.shape[1]
    # The k-th draw in order, counted from 0, stands for the level (k + ½) / size.
    rank = (levels * size - 0.5).clip(0, size - 1)
    ordered = np.sort(works)
    low, high = ordered[:, np.floor(rank).astype(int)], ordered[:, np.ceil(rank).astype(int)]
    return (low + (high - low) * (rank % 1)).T


def near_quantile(works: Floats, tail: float, *, upper: bool) -> Floats:
    """For [column, draw], the mean of the ordered draws around a limit. It is a steadier guide than one of them."""
    size, half = works.shape[1], tail * _PILOT_WINDOW
    level = 1 - tail if upper else tail
    return np.sort(works)[:, int(size * (level - half)) : int(size * (level + half)) + 1].mean(axis=1)


def settled_limits(
    quantiles: Quantiles,
    columns: Ints,
    dimensions: int,
    tail: float,
    standard_error: float = _STANDARD_ERROR,
    *,
    held: int = 0,
    sides: Collection[bool] = _BOTH_SIDES,
) -> Band:
    """The quantiles that leave `tail` below and above, each column from as many draws as it needs.

    `held` is how many numbers are kept for each draw, if that is more than its dimensions. It limits the draws.
    Only the limits on `sides`, which are True for the upper, are held to the standard error.
    """
    levels = np.array([tail, 1 - tail])
    if not dimensions:
        return Band(*quantiles(columns, 1, levels).clip(0, 1))
    first_size = _for_tail(_FIRST_DRAWS, tail)
    step = tail * _SLOPE_STEP
    with_neighbours = np.concatenate([levels, levels - step, levels + step])
    found, below, above = np.split(quantiles(columns, first_size, with_neighbours), 3)
    slope = (above - below)[np.isin(_BOTH_SIDES, list(sides))].max(axis=0) / (2 * step)
    sizes = _draws_needed(slope / standard_error, tail, dimensions, _MOST_COORDINATES / max(dimensions, held))
    for size in np.unique(sizes[sizes > first_size]).tolist():
        found[:, sizes == size] = quantiles(columns[sizes == size], size, levels)
    return Band(*found.clip(0, 1))


def pilot_draws(tail: float) -> int:
    return _for_tail(_PILOT_DRAWS, tail)


def _for_tail(draws: int, tail: float) -> int:
    doublings = round(np.log2(_USUAL_TAIL / tail))
    return draws * 2 ** min(max(doublings, 0), _MOST_TAIL_DOUBLINGS)


def _draws_needed(slope: Floats, tail: float, dimensions: int, most: float) -> Ints:
    """For each column, the power of 2 that brings the quantile's standard error down to 1, in the slope's units.

    That error is the slope times the error in the share of points beyond the quantile. For one point the latter is
    about √tail, and for n evenly spread points in d dimensions it falls as n^−(1/2 + 1/2d).
    """
    shortfall = np.maximum(slope * np.sqrt(tail), 1)
    doublings = np.log2(shortfall) / (0.5 + 0.5 / dimensions)
    most_doublings = np.log2(min(_MOST_DRAWS, most))
    return 2 ** np.ceil(doublings.clip(0, most_doublings)).astype(int)
