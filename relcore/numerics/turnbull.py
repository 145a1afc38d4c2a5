"""The survival curve that makes the records likeliest, among all curves (Kaplan and Meier, 1958; Turnbull, 1976).

Such a curve falls only at a few ages, its *steps*. Each failure lies at one of a run of steps: an exact one at its own,
and one in a window (low, high] at any of those inside. With λ the hazard of each step, the log likelihood is

    Σ failures·log(1 − exp(−the sum of λ over their run)) − Σ λ·(the units that are known to outlast the step),

which is concave, and covers late entry too. If every run is one step, its top is Kaplan and Meier's estimate.
Otherwise two moves take turns. One shares each failure among its steps by the present curve, and takes Kaplan and
Meier's estimate of that (EM). The other is Newton's move in the cumulative hazard, kept rising (ICM), which empties
steps far faster.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from relcore.arrays import TINY, Floats, Ints

# Where nobody is known to outlast a step, this share of a unit is taken to, so that its hazard stays finite.
_NOBODY = 1e-10
# EM goes on alone while each round's change is under this share of the last. That spares most records the import of
# scipy's optimisers.
_QUICK = 0.2
_MOST_ROUNDS = 2000
_MOST_HALVINGS = 8
# Hazards beyond these are as good as none and as certain failure, and their chances can still be divided by.
_LEAST_HAZARD, _MOST_HAZARD = 1e-30, 200.0
# For the variance, neighbouring steps are pooled into groups that end at these shares of the failures.
_GROUP_ENDS = np.array([0.005, 0.02, 0.05, 0.1, 0.17, 0.25, 0.33, 0.42, 0.5, 0.58, 0.67, 0.75, 0.83, 0.9, 0.96])
# Added to the information in each group, as a share of what exact ages would give, so that it can be inverted.
_LEAST_INFORMATION = 1e-6


class Counts(NamedTuple):
    """Units at ages."""

    age: Floats
    units: Floats

    def from_age(self, ages: Floats) -> Floats:
        """The units at each of these ages or later."""
        # The ages mostly come in a few rising runs, which a stable sort merges.
        order = np.argsort(self.age, kind="stable")
        later = np.append(np.flip(np.cumsum(np.flip(self.units[order]))), 0)
        return later[np.searchsorted(self.age[order], ages)]


class Windows(NamedTuple):
    """Failures in (low, high], or at that age if the two are equal."""

    low: Floats
    high: Floats
    units: Floats


class Steps(NamedTuple):
    """The curve falls somewhere from `start` to `end`. After that it is `survival`, whose log has this `variance`."""

    start: Floats
    end: Floats
    failures: Floats
    survival: Floats
    variance: Floats


@dataclass(frozen=True)
class _Runs:
    """Each group of failures lies at a step from `first` to before `stop`. `outlasting` goes by step."""

    first: Ints
    stop: Ints
    units: Floats
    outlasting: Floats

    def _at_ends(self, values: Floats) -> tuple[Floats, Floats]:
        """The values added up by the first step of their runs, and by the stop."""
        size = len(self.outlasting) + 1
        by_first, by_stop = np.bincount(self.first, values, size), np.bincount(self.stop, values, size)
        return by_first.astype(float, copy=False), by_stop.astype(float, copy=False)

    def hazard_within(self, hazards: Floats) -> Floats:
        cumulative = _running_sum(hazards)
        return (cumulative[self.stop] - cumulative[self.first]).clip(_LEAST_HAZARD, _MOST_HAZARD)

    def log_likelihood(self, hazards: Floats) -> float:
        return float(self.units @ np.log(-np.expm1(-self.hazard_within(hazards))) - self.outlasting @ hazards)

    def shared_out(self, hazards: Floats) -> tuple[Floats, Floats]:
        """The failures to be expected at each step, and the units that outlast it."""
        reaching = np.exp(-_running_sum(hazards).clip(max=_MOST_HAZARD))
        chance_of_run = reaching[self.first] * -np.expm1(-self.hazard_within(hazards))
        opened, closed = self._at_ends(self.units / chance_of_run)
        failures = reaching[:-1] * -np.expm1(-hazards) * np.cumsum(opened - closed)[:-1].clip(0)
        return failures, self.outlasting + np.cumsum(self._begun - failures).clip(0)

    @cached_property
    def _begun(self) -> Floats:
        """The units whose runs begin at each step."""
        return self._at_ends(self.units)[0][:-1]

    def newton_move(self, hazards: Floats) -> Floats:
        """The hazards that Newton's method gives for each cumulative hazard alone, pooled where they would fall."""
        from scipy.optimize import isotonic_regression

        odds = 1 / np.expm1(self.hazard_within(hazards))
        opened, closed = self._at_ends(self.units * odds)
        slope = (closed - opened)[1:] + np.diff(self.outlasting, append=0)
        curvature = np.add(*self._at_ends(self.units * odds * (1 + odds)))[1:] + _NOBODY
        target = isotonic_regression(np.cumsum(hazards) + slope / curvature, weights=curvature).x
        move = np.diff(target.clip(0, _MOST_HAZARD), prepend=0) - hazards
        before = self.log_likelihood(hazards)
        for _ in range(_MOST_HALVINGS):
            if self.log_likelihood(hazards + move) > before:
                return hazards + move
            move /= 2
        return hazards


def _running_sum(values: Floats) -> Floats:
    """The sum before each value, and that of all."""
    return np.concatenate([[0], np.cumsum(values)])


def _step_ages(failures: Windows, censored: Counts, entries: Counts) -> tuple[Floats, Floats]:
    """Each step's start and end. A fall costs least just before a window closes, or more units come to be at risk.

    So a step ends at such an age, and starts at the last one before it at which a window opened or a unit left. If
    there is none since the previous such age, a fall at that one is at least as good.
    """
    is_exact = failures.low == failures.high
    if is_exact.all():
        ages = np.unique(failures.high)
        return ages, ages
    ends = np.unique(np.concatenate([failures.high, entries.age]))
    starts = np.sort(np.concatenate([[-np.inf], failures.low[~is_exact], censored.age]))
    start = np.where(np.isin(ends, failures.high[is_exact]), ends, starts[np.searchsorted(starts, ends) - 1])
    windows = np.flatnonzero(~is_exact & (failures.units > 0))
    opened, closed = (np.searchsorted(np.sort(edge[windows]), ends) for edge in (failures.low, failures.high))
    open_windows = opened - closed
    kept = (start >= np.append(0, ends[:-1])) & ((start == ends) | (open_windows > 0))
    return start[kept], ends[kept]


def _likeliest_hazards(runs: _Runs, tolerance: float) -> Floats:
    steps = len(runs.outlasting)
    # At first every step has the same chance.
    hazards = np.log1p(1 / np.arange(steps, 0, -1.0))
    curve, change, is_slow = np.exp(-np.cumsum(hazards)), np.inf, False
    for _ in range(_MOST_ROUNDS):
        if is_slow:
            hazards = runs.newton_move(hazards)
        failures, outlasting = runs.shared_out(hazards)
        hazards = np.log1p(failures / outlasting)
        last_curve, curve = curve, np.exp(-np.cumsum(hazards))
        last_change, change = change, np.abs(curve - last_curve).max()
        if change < tolerance:
            break
        is_slow = is_slow or change > _QUICK * last_change
    return hazards


def _widening(runs: _Runs, hazards: Floats, failures: Floats, outlasting: Floats) -> Floats:
    """At each step, how many times the variance is what it would be if each failure's step were known.

    Both come from the observed information about one multiplier of the hazard for each group of steps.
    """
    failed = np.cumsum(failures)
    edges = np.unique([0, *np.searchsorted(failed, _GROUP_ENDS * failed[-1]) + 1, len(hazards)])
    hazards = np.where(outlasting > np.sqrt(_NOBODY), hazards, 0)
    cumulative = _running_sum(hazards)
    at_edges = cumulative[edges]
    # The hazard that each run has in each group.
    shares = np.diff(at_edges.clip(cumulative[runs.first, None], cumulative[runs.stop, None]))
    odds = 1 / np.expm1(runs.hazard_within(np.log1p(failures / outlasting)))
    information = shares.T @ (shares * (runs.units * odds * (1 + odds))[:, None])
    # The inverse of a step's term in Greenwood's formula is the information about its hazard.
    by_step = hazards**2 * outlasting * (outlasting + failures) / np.maximum(failures, TINY)
    if_known = np.add.reduceat(by_step, edges[:-1]) + _NOBODY
    # [group, end of a group]: the hazard that the group gives to the cumulative one there.
    parts = np.triu(np.ones((len(if_known),) * 2)) * np.diff(at_edges)[:, None]
    variance = (parts * np.linalg.solve(information + np.diag(_LEAST_INFORMATION * if_known), parts)).sum(axis=0)
    variance_if_known = (parts**2 / if_known[:, None]).sum(axis=0)
    return np.interp(failed, failed[edges[1:] - 1], np.maximum(variance / (variance_if_known + TINY), 1))


def estimate(failures: Windows, censored: Counts, entries: Counts, *, tolerance: float) -> Steps:
    """A unit is at risk after its entry age, and up to its censoring age. `entries` lists only the late ones.

    The rounds end when one moves the curve by less than the `tolerance`.
    """
    start, end = _step_ages(failures, censored, entries)
    if not end.size:
        return Steps(start, end, np.empty(0), np.empty(0), np.empty(0))
    stop = np.searchsorted(end, failures.high, "right")
    first = np.where(failures.low == failures.high, stop - 1, np.searchsorted(end, failures.low, "right"))
    fail_later = np.flip(np.cumsum(np.flip(np.bincount(first, failures.units, len(end) + 1)[1:])))
    outlasting = (fail_later + censored.from_age(end) - entries.from_age(end)).clip(0)

    # After a step that nobody is known to outlast, the curve is 0.
    is_fatal = outlasting < _NOBODY
    live = int(is_fatal.argmax()) + 1 if is_fatal.any() else len(end)
    counted = first < live
    runs = _Runs(first[counted], stop[counted].clip(max=live), failures.units[counted], outlasting[:live].clip(_NOBODY))
    failed = np.bincount(stop - 1, failures.units * ~counted, len(end)).astype(float)
    survival, variance = np.zeros(len(end)), np.zeros(len(end))
    failed[:live], survival[:live], variance[:live] = _solved(runs, tolerance)
    survival[live - 1 :] *= ~is_fatal[live - 1]
    return Steps(start, end, failed, survival, variance)


def _solved(runs: _Runs, tolerance: float) -> tuple[Floats, Floats, Floats]:
    """By step: the failures, the survival, and the variance of its log by Greenwood's formula."""
    has_windows = (runs.stop - runs.first > 1).any()
    if has_windows:
        failures, outlasting = runs.shared_out(_likeliest_hazards(runs, tolerance))
    else:
        failures, outlasting = np.bincount(runs.first, runs.units, len(runs.outlasting)).astype(float), runs.outlasting
    hazards = np.log1p(failures / outlasting)
    variance = np.cumsum(failures / (outlasting * (outlasting + failures)))
    if has_windows:
        variance *= _widening(runs, hazards, failures, outlasting)
    return failures, np.exp(-np.cumsum(hazards)), variance
