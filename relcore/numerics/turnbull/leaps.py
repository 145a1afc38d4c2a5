"""How much of a large step's hazard can leap to a distant step, leaving those between as they are.

With late entry, a crowd may be watched only in the middle of a window that many others share. That shows that few
failed in the middle, but not whether the rest did before it or after. `leeway.py` moves hazard only from the nearest
steps, and so stops at the crowd's own failures. The cost of a leap is as there, but its bend is only that of the
failures whose runs hold just one of the two steps.
"""

import numpy as np

from relcore.arrays import Floats, totals
from relcore.numerics.turnbull.estimate import Curves
from relcore.numerics.turnbull.leeway import affordable
from relcore.numerics.turnbull.runs import odds_of_lasting, sum_before
from relcore.numerics.turnbull.samples import Samples

# So many of each sample's largest steps are tried. Each costs a pass over the failures.
_SOURCES = 3


def leaps(samples: Samples, curves: Curves, deviations: float) -> tuple[Floats, Floats]:
    """As [sample, number of steps]: how much the hazard after so many steps can gain, and how much it can lose."""
    steps, hazards, failures = curves.steps, curves.hazards, samples.failures
    gain, loss = np.zeros((2, *hazards.shape))
    has_late_entry = np.bincount(samples.entries.sample, minlength=samples.size) > 0
    if not has_late_entry.any():
        return gain, loss

    def over_runs(values: Floats) -> Floats:
        """At each step, the sum over the failures whose runs hold it."""
        return (totals(steps.first, values, hazards.shape) - totals(steps.stop, values, hazards.shape)).cumsum(axis=1)

    before = sum_before(hazards)
    odds = odds_of_lasting(before.take(steps.stop) - before.take(steps.first))
    bends = failures.units * odds * (1 + odds)
    price = (steps.outlasting - over_runs(failures.units * odds)).clip(0)
    bend_at_step = over_runs(bends)

    sample, step = np.arange(samples.size)[:, None], np.arange(hazards.shape[1])
    for source in np.argsort(-hazards, axis=1, kind="stable").T[:_SOURCES, :, None]:
        cell = (sample * hazards.shape[1] + source).take(failures.sample)
        holds_source = (steps.first <= cell) & (cell < steps.stop)
        shares_a_window = over_runs(holds_source.astype(float)) > 0
        bend = bend_at_step + bend_at_step[sample, source] - 2 * over_runs(np.where(holds_source, bends, 0))
        leap = np.minimum(affordable(price, bend.clip(0), deviations), hazards[sample, source])
        leap = np.where(shares_a_window & has_late_entry[:, None], leap, 0)

        # A leap changes the cumulative hazard everywhere between its two steps.
        to_earlier = np.maximum.accumulate(leap, axis=1)
        gain[:, 1:] = np.maximum(gain[:, 1:], np.where(step < source, to_earlier, 0)[:, :-1])
        to_later = np.fliplr(np.maximum.accumulate(np.fliplr(leap), axis=1))
        loss = np.maximum(loss, np.where(step > source, to_later, 0))
    return gain, loss
