"""Failures that are known only to lie within runs of steps, and how a curve shares them among those steps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relcore.arrays import Bools, Floats, Ints, running_sum, totals

# Where nobody is known to outlast a step, this share of a unit is taken to, so that its hazard stays finite.
NOBODY = 1e-10
# Hazards beyond these are as good as none and as certain failure, and their chances can still be divided by.
LEAST_HAZARD, MOST_HAZARD = 1e-30, 200.0


@dataclass(frozen=True)
class Runs:
    """Each group of `units` failed at a cell from `first` to before `stop`.

    The failures whose step is `known`, and the units known to be `outlasting`, are [sample, step]. Each row ends with
    at least one 0, past the sample's last step.
    """

    first: Ints
    stop: Ints
    units: Floats
    known: Floats
    outlasting: Floats

    @cached_property
    def sample(self) -> Ints:
        """Of each run."""
        return self.first // self.known.shape[1]

    def of(self, samples: Bools) -> "Runs":
        if samples.all():
            return self
        kept = np.flatnonzero(samples[self.sample])
        cells_left_out = self.known.shape[1] * (~samples).cumsum()[self.sample[kept]]
        first, stop = self.first[kept] - cells_left_out, self.stop[kept] - cells_left_out
        return Runs(first, stop, self.units[kept], self.known[samples], self.outlasting[samples])

    def at_firsts(self, values: Floats) -> Floats:
        """At each step, the sum of the values of the runs that begin there."""
        return totals(self.first, values, self.known.shape)

    def at_stops(self, values: Floats) -> Floats:
        """At each step, the sum of the values of the runs that ended just before it."""
        return totals(self.stop, values, self.known.shape)

    def hazard_within(self, hazards: Floats) -> Floats:
        """Of each run."""
        return self._within(sum_before(hazards))

    def shared_out(self, hazards: Floats) -> tuple[Floats, Floats]:
        """Under these hazards: the failures to be expected at each step, and the units that outlast it.

        A run's units go to its steps in proportion to the chance of failing at each. With late entry the cumulative
        hazard has no limit, and those chances may underflow. But only their ratios count. So the runs are taken in
        *tiers* by the hazard before them, and each tier's chances are those given that it is reached.
        """
        before = sum_before(hazards)
        fails_at_step, fails_in_run = -np.expm1(-hazards), -np.expm1(-self._within(before))
        shared = np.zeros_like(hazards)
        for floor, units in self._tiers(before):
            reaching = np.exp((floor - before).clip(-2 * MOST_HAZARD, 0))
            shared += self._in_proportion(units, reaching * fails_at_step, reaching.take(self.first) * fails_in_run)
        return self._with_known(shared)

    def shared_by(self, weights: Floats) -> tuple[Floats, Floats]:
        """As `shared_out`, in proportion to any weights of the steps."""
        before = sum_before(weights)
        return self._with_known(
            self._in_proportion(self.units, weights, before.take(self.stop) - before.take(self.first))
        )

    def _tiers(self, before: Floats) -> list[tuple[float, Floats]]:
        """The hazard at which each tier begins, and its units. The runs of other tiers have none in it."""
        if before[:, -1].max() < MOST_HAZARD:
            return [(0, self.units)]
        floors = before.take(self.first) // MOST_HAZARD * MOST_HAZARD
        return [(floor, np.where(floors == floor, self.units, 0)) for floor in np.unique(floors).tolist()]

    def _within(self, before: Floats) -> Floats:
        return (before.take(self.stop) - before.take(self.first)).clip(LEAST_HAZARD, MOST_HAZARD)

    def _in_proportion(self, units: Floats, weight_of_step: Floats, weight_of_run: Floats) -> Floats:
        """The units that each step gets from the runs that hold it."""
        per_weight = units / weight_of_run
        of_open_runs = (self.at_firsts(per_weight) - self.at_stops(per_weight)).cumsum(axis=1)
        return weight_of_step * np.maximum(of_open_runs, 0)

    def _with_known(self, shared: Floats) -> tuple[Floats, Floats]:
        yet_to_fail = (self._units_at_firsts - shared).cumsum(axis=1)
        return self.known + shared, self.outlasting + np.maximum(yet_to_fail, 0)

    @cached_property
    def _units_at_firsts(self) -> Floats:
        return self.at_firsts(self.units)


def sum_before(by_step: Floats) -> Floats:
    """At each step, the sum over the earlier ones."""
    return running_sum(by_step[:, :-1])


def product_limit(failures: Floats, outlasting: Floats) -> Floats:
    """Kaplan and Meier's hazard of each step."""
    return np.log1p(failures / np.maximum(outlasting, NOBODY))


def odds_of_lasting(hazards: Floats) -> Floats:
    """The slope of a failure's log(1 − exp(−hazard)). The slope of these odds in turn is −odds·(1 + odds)."""
    return 1 / np.expm1(hazards.clip(LEAST_HAZARD, MOST_HAZARD))
