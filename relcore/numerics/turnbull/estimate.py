"""The survival curve that makes the records likeliest, among all curves (Kaplan and Meier, 1958; Turnbull, 1976).

Such a curve falls only at a few ages, its *steps*. Each failure lies at one of a *run* of steps: an exact one at its
own, and one in a window (low, high] at any of those inside. With λ the hazard of each step, the log likelihood is

    Σ failures·log(1 − exp(−the sum of λ over their run)) − Σ λ·(the units that are known to outlast the step),

which is concave, and covers late entry too. If every run is one step, its top is Kaplan and Meier's estimate.
Otherwise `likeliest_hazards.py` climbs to it, and shares the failures that are *in doubt* among their steps.

A small sample costs only its calls, so many are solved side by side in arrays of [sample, step].
"""

from typing import NamedTuple

import numpy as np

from relcore.arrays import Bools, Floats, totals
from relcore.numerics.turnbull.likeliest_hazards import likeliest_hazards
from relcore.numerics.turnbull.runs import NOBODY, Runs, product_limit
from relcore.numerics.turnbull.samples import Failures, Samples
from relcore.numerics.turnbull.steps import Steps, steps_of
from relcore.numerics.turnbull.widening import widening

# Less of a failure than this is what the rounds have left at a step that they were emptying. It must not pass for one.
_RESIDUE = 1e-6


class Curves(NamedTuple):
    """As [sample, step]: each step's `failures` and hazard, and the `survival` after it, with its log's `variance`."""

    steps: Steps
    failures: Floats
    hazards: Floats
    survival: Floats
    variance: Floats


def estimates(samples: Samples, tolerance: float) -> Curves:
    """The curve of each sample. Its rounds end when one moves the curve by less than the tolerance."""
    steps = steps_of(samples)
    # A curve is 0 from the first step that nobody is known to outlast, so only the steps up to that one are *live*.
    is_over = np.logical_or.accumulate(steps.outlasting < NOBODY, axis=1)
    is_live = np.isfinite(steps.end)
    is_live[:, 1:] &= ~is_over[:, :-1]

    failures, runs = _known_and_in_doubt(samples.failures, steps, is_live)
    outlasting, widened = runs.outlasting.copy(), np.ones(failures.shape)
    has_doubt = np.bincount(runs.sample, minlength=samples.size) > 0
    if has_doubt.any():
        runs = runs.of(has_doubt)
        at_live_steps, outlasting[has_doubt] = _shared_out(runs, tolerance)
        failures[has_doubt] = np.where(is_live[has_doubt], at_live_steps, failures[has_doubt])
        widened[has_doubt] = widening(runs, at_live_steps, outlasting[has_doubt])

    # Kaplan and Meier's product, and Greenwood's formula.
    outlasting = outlasting.clip(NOBODY)
    at_risk = outlasting + failures
    survival = np.where(is_over, 0, (outlasting / at_risk).cumprod(axis=1))
    variance = (failures / (outlasting * at_risk)).cumsum(axis=1)
    return Curves(steps, failures, product_limit(failures, outlasting), survival, variance * widened)


def _known_and_in_doubt(failures: Failures, steps: Steps, is_live: Bools) -> tuple[Floats, Runs]:
    """The failures whose step is known, as [sample, step], and the runs of live steps of the others."""
    samples, width = is_live.shape
    past_live_cells = np.arange(samples) * width + is_live.sum(axis=1)
    live_stop = np.minimum(steps.stop, past_live_cells[failures.sample])
    live_steps = live_stop - steps.first
    in_doubt = live_steps > 1

    # A failure that has no live step is taken to be at the last that it could be.
    known_cell = np.where(live_steps > 0, steps.first, steps.stop - 1)
    known = totals(known_cell, np.where(in_doubt, 0, failures.units), is_live.shape)
    rows = np.flatnonzero(in_doubt)
    runs = Runs(
        first=steps.first[rows],
        stop=live_stop[rows],
        units=failures.units[rows],
        known=np.where(is_live, known, 0),
        outlasting=np.where(is_live, steps.outlasting.clip(NOBODY), 0),
    )
    return known, runs


def _shared_out(runs: Runs, tolerance: float) -> tuple[Floats, Floats]:
    """Under the likeliest curve: the failures to be expected at each step, and the units that outlast it."""
    failures, outlasting = runs.shared_out(likeliest_hazards(runs, tolerance))
    failures[(runs.known == 0) & (failures < _RESIDUE)] = 0
    return failures, outlasting
