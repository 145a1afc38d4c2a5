"""The hazards at the steps of Turnbull's curve, where failures are known only to lie within runs of steps.

Two moves take turns. One shares each failure among its steps by the present curve, and takes Kaplan and Meier's
estimate of that (EM). The other is Newton's move in the cumulative hazard, kept rising (ICM), which empties steps far
faster. A small sample's rounds cost only their calls, so many climb side by side, each as it would alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relcore.arrays import Bools, Floats, Ints, running_sum

# Where nobody is known to outlast a step, this share of a unit is taken to, so that its hazard stays finite.
NOBODY = 1e-10
# EM goes on alone while each round's change is under this share of the last. That spares most records the import of
# scipy's optimisers.
_QUICK = 0.2
_MOST_ROUNDS = 2000
_MOST_HALVINGS = 8
# A move must leave each run this share of its hazard. Among thousands of records, the likelihood can gain by ruling one
# out, and EM's sums then lose all their digits to it.
_LEAST_KEPT = 0.01
# Hazards beyond these are as good as none and as certain failure, and their chances can still be divided by.
_LEAST_HAZARD, _MOST_HAZARD = 1e-30, 200.0


@dataclass(frozen=True)
class Runs:
    """Each group of failures lies at a step from `first` to before `stop`. `outlasting` goes by step.

    For several samples, arrays by step are [sample, step], with 0 past a sample's last step. `first` and `stop` then
    count through the rows, with one place more in each.
    """

    first: Ints
    stop: Ints
    units: Floats
    outlasting: Floats

    @classmethod
    def side_by_side(cls, samples: Sequence["Runs"]) -> "Runs":
        outlasting = np.zeros((len(samples), max(len(runs.outlasting) for runs in samples)))
        for row, runs in zip(outlasting, samples, strict=True):
            row[: len(runs.outlasting)] = runs.outlasting
        first, stop, units = map(np.concatenate, zip(*((s.first, s.stop, s.units) for s in samples), strict=True))
        row_start = (outlasting.shape[1] + 1) * np.arange(len(samples)).repeat([len(runs.units) for runs in samples])
        return cls(row_start + first, row_start + stop, units, outlasting)

    def _at_ends(self, values: Floats) -> tuple[Floats, Floats]:
        """The values added up by the first step of their runs, and by the stop."""
        *samples, steps = self.outlasting.shape
        size = self.outlasting.size // steps * (steps + 1)
        by_first, by_stop = (np.bincount(end, values, size).reshape(*samples, -1) for end in (self.first, self.stop))
        return by_first.astype(float, copy=False), by_stop.astype(float, copy=False)

    def hazard_within(self, hazards: Floats) -> Floats:
        cumulative = running_sum(hazards).ravel()
        return (cumulative[self.stop] - cumulative[self.first]).clip(_LEAST_HAZARD, _MOST_HAZARD)

    def shared_out(self, hazards: Floats) -> tuple[Floats, Floats]:
        """The failures to be expected at each step, and the units that outlast it."""
        reaching = np.exp(-running_sum(hazards).clip(max=_MOST_HAZARD))
        chance_of_run = reaching.ravel()[self.first] * -np.expm1(-self.hazard_within(hazards))
        opened, closed = self._at_ends(self.units / chance_of_run)
        failures = reaching[..., :-1] * -np.expm1(-hazards) * (opened - closed).cumsum(axis=-1)[..., :-1].clip(0)
        return failures, self.outlasting + (self._begun - failures).cumsum(axis=-1).clip(0)

    @cached_property
    def _begun(self) -> Floats:
        """The units whose runs begin at each step."""
        return self._at_ends(self.units)[0][..., :-1]

    @cached_property
    def steps(self) -> Ints:
        """How many each sample has."""
        return np.count_nonzero(self.outlasting, axis=-1)

    @cached_property
    def _first_runs(self) -> Ints:
        """Where each sample's runs begin."""
        return np.flatnonzero(np.diff(self.first // (self.outlasting.shape[1] + 1), prepend=-1))

    def _log_likelihoods(self, hazards: Floats, within: Floats) -> Floats:
        by_run = self.units * np.log(-np.expm1(-within))
        return np.add.reduceat(by_run, self._first_runs) - np.einsum("ij,ij->i", self.outlasting, hazards)

    def newton_move(self, hazards: Floats, moving: Bools) -> Floats:
        """The hazards that Newton's method gives for each cumulative hazard alone, pooled where they would fall."""
        from scipy.optimize import isotonic_regression

        within = self.hazard_within(hazards)
        odds = 1 / np.expm1(within)
        opened, closed = self._at_ends(self.units * odds)
        slope = (closed - opened)[:, 1:] + np.diff(self.outlasting, append=0)
        curvature = np.add(*self._at_ends(self.units * odds * (1 + odds)))[:, 1:] + NOBODY
        target = hazards.cumsum(axis=1) + slope / curvature
        is_step = self.outlasting > 0
        falls = ((np.diff(target) < 0) & is_step[:, 1:]).any(axis=1)
        for sample in np.flatnonzero(moving & falls):
            own = (sample, slice(self.steps[sample]))
            target[own] = isotonic_regression(target[own], weights=curvature[own]).x
        move = np.where(is_step & moving[:, None], np.diff(target.clip(0, _MOST_HAZARD), prepend=0) - hazards, 0)

        before, trying, moved = self._log_likelihoods(hazards, within), moving.copy(), hazards.copy()
        for _ in range(_MOST_HALVINGS):
            tried = hazards + move
            tried_within = self.hazard_within(tried)
            empties_no_run = np.minimum.reduceat(tried_within / within, self._first_runs) > _LEAST_KEPT
            better = trying & empties_no_run & (self._log_likelihoods(tried, tried_within) > before)
            moved[better] += move[better]
            trying &= ~better
            if not trying.any():
                break
            move /= 2
        return moved


def likeliest_hazards(samples: Sequence[Runs], tolerances: Sequence[float]) -> list[Floats]:
    """By step, for each sample. Its rounds end when one moves its curve by less than its tolerance."""
    found: dict[int, Floats] = {}
    # Those within a factor of four in their steps go together, so that little of an array is padding.
    size_class = np.array([len(runs.outlasting).bit_length() // 2 for runs in samples])
    for each in np.unique(size_class):
        alike = np.flatnonzero(size_class == each).tolist()
        climbed = _climbed([samples[index] for index in alike], np.take(tolerances, alike))
        found.update(zip(alike, climbed, strict=True))
    return [found[index] for index in range(len(samples))]


def _climbed(samples: Sequence[Runs], tolerances: Floats) -> list[Floats]:
    runs, climbing = Runs.side_by_side(samples), np.arange(len(samples))
    # At first every step has the same chance.
    steps_left = runs.steps[:, None] - np.arange(runs.outlasting.shape[1])
    hazards = np.where(steps_left > 0, np.log1p(1 / steps_left.clip(1)), 0)
    tops = np.zeros_like(hazards)
    change = np.full(len(samples), np.inf)
    is_slow, is_done = np.zeros(len(samples), bool), np.zeros(len(samples), bool)
    for _ in range(_MOST_ROUNDS):
        last_curve = np.exp(-hazards.cumsum(axis=1))
        if (moving := is_slow & ~is_done).any():
            hazards = runs.newton_move(hazards, moving)
        failures, outlasting = runs.shared_out(hazards)
        hazards = np.log1p(failures / outlasting.clip(NOBODY))
        tops[climbing[~is_done], : hazards.shape[1]] = hazards[~is_done]
        last_change, change = change, np.abs(np.exp(-hazards.cumsum(axis=1)) - last_curve).max(axis=1)
        is_slow |= change > _QUICK * last_change
        is_done |= change < tolerances[climbing]
        if is_done.all():
            break
        if 2 * is_done.sum() > len(climbing):
            # The rest go on by themselves.
            climbing, hazards, change, is_slow, is_done = (
                each[~is_done] for each in (climbing, hazards, change, is_slow, is_done)
            )
            runs = Runs.side_by_side([samples[index] for index in climbing.tolist()])
            hazards = hazards[:, : runs.outlasting.shape[1]]
    return [top[: len(own.outlasting)] for top, own in zip(tops, samples, strict=True)]
