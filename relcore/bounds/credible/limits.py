"""Credible limits: the extreme posterior quantile of a system's reliability over the prior set.

A *draw* gives each type's parameters a value, and so the system a reliability at each time. A small pilot chooses each
type's prior for each time, and a larger simulation under those priors gives the quantiles.

If the only uncertain parameter is one type's rate, the limits are at its own quantiles, and nothing is simulated.
"""

from collections.abc import Collection

import numpy as np

from relcore.arrays import Floats, Ints
from relcore.bounds.bands import Band, evaluator_for
from relcore.bounds.credible.pilot import Pilot
from relcore.bounds.credible.quantiles import BOTH_SIDES, quantiles_of, settled_limits
from relcore.bounds.credible.simulation import Simulation, priors_at
from relcore.models.base import Case, Posteriors
from relcore.structures.structure import Structure

# A fifth of the stated accuracy of 0.005.
_STANDARD_ERROR = 1e-3


def credible_limits(
    structure: Structure,
    posteriors: Posteriors,
    times: Floats,
    case: Case,
    level: float,
    standard_error: float = _STANDARD_ERROR,
    *,
    sides: Collection[bool] = BOTH_SIDES,
) -> Band:
    """The limits at each time. Where there is a choice of prior, only the case's own side is extreme."""
    evaluator = evaluator_for(structure, posteriors)
    tail = (1 - level) / 2
    simulation = Simulation(structure, {name: posteriors[name] for name in evaluator.sizes}, times, case)
    if simulation.has_one_rate:
        by_prior = simulation.at_quantiles_of_rate(np.array([tail, 1 - tail])).clip(0, 1)
        extreme = by_prior[..., 1].argmax(axis=0) if case.upper else by_prior[..., 0].argmin(axis=0)
        return Band(*by_prior[extreme, simulation.every_time].T)
    priors = simulation.first_priors()
    if simulation.undecided:
        priors = Pilot(simulation, evaluator, tail, upper=case.upper).choose_priors()

    def quantiles(which: Ints, draws: int, levels: Floats) -> Floats:
        own_priors = priors_at(priors, which)
        batches = simulation.reliabilities(which, simulation.points(draws), own_priors)
        return np.hstack([quantiles_of(works, levels) for works in batches])

    return settled_limits(quantiles, simulation.every_time, simulation.dimensions, tail, standard_error, sides=sides)
