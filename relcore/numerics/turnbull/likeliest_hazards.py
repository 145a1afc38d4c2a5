"""The hazards at the steps of Turnbull's curve, where some failures are known only to lie within runs of steps.

Two moves take turns. One shares each failure among its steps by the present curve, and takes Kaplan and Meier's
estimate of that (EM). The other is Newton's move in the cumulative hazard, kept rising (ICM), which empties steps far
faster.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relcore.arrays import Bools, Floats, Ints, running_sum
from relcore.numerics.turnbull.pooling import rising

# Where nobody is known to outlast a step, this share of a unit is taken to, so that its hazard stays finite.
NOBODY = 1e-10
# In the first guess, a step with no known failure counts as having this many.
_FIRST_WEIGHT = 0.01
# A round is one of Newton's moves and this many of EM, which then cost about the same.
_SHARINGS = 3
# Near the top a move gains less than this share of the log likelihood, which its sum loses to rounding.
_ROUNDING = 1e-13
_MOST_ROUNDS = 2000
_MOST_HALVINGS = 8
# A move must leave each run this share of its hazard. Among thousands of records, the likelihood can gain by ruling one
# out, and EM's sums then lose all their digits to it.
_LEAST_KEPT = 0.01
# Hazards beyond these are as good as none and as certain failure, and their chances can still be divided by.
_LEAST_HAZARD, _MOST_HAZARD = 1e-30, 200.0


@dataclass(frozen=True)
class Runs:
    """Each group of `units` failed at a step from `first` to before `stop`, which count through the samples' rows.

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
        left_out = self.known.shape[1] * (~samples).cumsum()[self.sample[kept]]
        first, stop = self.first[kept] - left_out, self.stop[kept] - left_out
        return Runs(first, stop, self.units[kept], self.known[samples], self.outlasting[samples])

    def _by_step(self, steps: Ints, values: Floats) -> Floats:
        return np.bincount(steps, values, self.known.size).astype(float, copy=False).reshape(self.known.shape)

    def _over_runs(self, values: Floats) -> Floats:
        """At each step, the sum of the values of the runs that hold it."""
        return (self._by_step(self.first, values) - self._by_step(self.stop, values)).cumsum(axis=1)

    def _within(self, before: Floats) -> Floats:
        """The hazard of each run, from the cumulative hazard before each step."""
        return (before.take(self.stop) - before.take(self.first)).clip(_LEAST_HAZARD, _MOST_HAZARD)

    def hazard_within(self, hazards: Floats) -> Floats:
        return self._within(running_sum(hazards[:, :-1]))

    def shared_out(self, hazards: Floats) -> tuple[Floats, Floats]:
        """The failures to be expected at each step, and the units that outlast it."""
        before = running_sum(hazards[:, :-1])
        reaching = np.exp(-np.minimum(before, _MOST_HAZARD))
        chance_of_run = reaching.take(self.first) * -np.expm1(-self._within(before))
        return self._shared_by(reaching * -np.expm1(-hazards), chance_of_run)

    def first_guess(self) -> Floats:
        """The hazards if failures in doubt mostly lie where the known ones do."""
        weights = np.where(self.outlasting > 0, self.known + _FIRST_WEIGHT, 0)
        before = running_sum(weights[:, :-1])
        return _product_limit(*self._shared_by(weights, before.take(self.stop) - before.take(self.first)))

    def _shared_by(self, of_step: Floats, of_run: Floats) -> tuple[Floats, Floats]:
        shared = of_step * np.maximum(self._over_runs(self.units / of_run), 0)
        return self.known + shared, self.outlasting + np.maximum((self._begun - shared).cumsum(axis=1), 0)

    @cached_property
    def _begun(self) -> Floats:
        """The units whose runs begin at each step."""
        return self._by_step(self.first, self.units)

    def _log_likelihoods(self, hazards: Floats, within: Floats) -> Floats:
        by_step = self.known * np.log(-np.expm1(-hazards.clip(_LEAST_HAZARD))) - self.outlasting * hazards
        by_run = self.units * np.log(-np.expm1(-within))
        return np.bincount(self.sample, by_run) + by_step.sum(axis=1)

    def _newton_target(self, hazards: Floats, within: Floats) -> Floats:
        """The hazards that Newton's method gives for each cumulative hazard alone, pooled where they would fall."""
        odds, step_odds = 1 / np.expm1(within), 1 / np.expm1(hazards.clip(_LEAST_HAZARD, _MOST_HAZARD))
        pull, step_pull = self.units * odds, self.known * step_odds
        bend, step_bend = pull * (1 + odds), step_pull * (1 + step_odds)
        # The cumulative hazard after a step ends the runs that stop there, and begins those of the next step.
        slope = (self._by_step(self.stop, pull) - self._by_step(self.first, pull))[:, 1:]
        slope += np.diff(self.outlasting - step_pull)
        # So slight a slope comes only from the stand-in for nobody. It must not choose among curves that are as likely.
        slope[np.abs(slope) < 2 * NOBODY] = 0
        curvature = (self._by_step(self.stop, bend) + self._by_step(self.first, bend) + step_bend)[:, 1:]
        curvature += step_bend[:, :-1] + NOBODY
        is_step = self.outlasting[:, :-1] > 0
        before = np.zeros_like(hazards)
        before[:, 1:] = rising(hazards[:, :-1].cumsum(axis=1) + slope / curvature, curvature, is_step)
        return np.where(self.outlasting > 0, np.diff(before.clip(0, _MOST_HAZARD), append=0), 0)

    def newton_move(self, hazards: Floats) -> Floats:
        """Towards Newton's target, by the longest of some halvings that makes the records likelier."""
        within = self.hazard_within(hazards)
        move, before = self._newton_target(hazards, within) - hazards, self._log_likelihoods(hazards, within)
        runs, trying, moved = self, np.arange(len(hazards)), hazards.copy()
        for _ in range(_MOST_HALVINGS):
            tried = hazards + move
            tried_within = runs.hazard_within(tried)
            refused = ~(runs._log_likelihoods(tried, tried_within) > before * (1 + _ROUNDING))
            refused[runs.sample[tried_within <= _LEAST_KEPT * within]] = True
            refused |= ((tried <= _LEAST_KEPT * hazards) & (runs.known > 0)).any(axis=1)
            moved[trying[~refused]] = tried[~refused]
            if not refused.any():
                break
            runs, within = runs.of(refused), within[refused[runs.sample]]
            trying, hazards, move, before = trying[refused], hazards[refused], move[refused] / 2, before[refused]
        return moved


def _product_limit(failures: Floats, outlasting: Floats) -> Floats:
    return np.log1p(failures / np.maximum(outlasting, NOBODY))


def _shared_again(runs: Runs, hazards: Floats) -> Floats:
    for _ in range(_SHARINGS):
        hazards = _product_limit(*runs.shared_out(hazards))
    return hazards


def likeliest_hazards(runs: Runs, tolerance: float) -> Floats:
    """[sample, step]. A sample's rounds end when one moves its curve by less than the tolerance."""
    hazards = _shared_again(runs, runs.first_guess())
    tops, climbing, curve = hazards.copy(), np.arange(len(hazards)), np.exp(-hazards.cumsum(axis=1))
    for _ in range(_MOST_ROUNDS):
        tops[climbing] = hazards = _shared_again(runs, runs.newton_move(hazards))
        last_curve, curve = curve, np.exp(-hazards.cumsum(axis=1))
        goes_on = np.abs(curve - last_curve).max(axis=1) >= tolerance
        if not goes_on.any():
            break
        runs, climbing, hazards, curve = runs.of(goes_on), climbing[goes_on], hazards[goes_on], curve[goes_on]
    return tops
