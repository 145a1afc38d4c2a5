"""The survival curve that makes the records likeliest, among all curves (Kaplan and Meier, 1958; Turnbull, 1976).

Such a curve falls only at a few ages, its *steps*. Each failure lies at one of a run of steps: an exact one at its own,
and one in a window (low, high] at any of those inside. With λ the hazard of each step, the log likelihood is

    Σ failures·log(1 − exp(−the sum of λ over their run)) − Σ λ·(the units that are known to outlast the step),

which is concave, and covers late entry too. If every run is one step, its top is Kaplan and Meier's estimate.
Otherwise `likeliest_hazards.py` climbs to it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relcore.arrays import TINY, Floats, running_sum
from relcore.numerics.likeliest_hazards import NOBODY, Runs, likeliest_hazards

# For the variance, neighbouring steps are pooled into groups that end at these shares of the failures.
_GROUP_ENDS = np.array([0.005, 0.02, 0.05, 0.1, 0.17, 0.25, 0.33, 0.42, 0.5, 0.58, 0.67, 0.75, 0.83, 0.9, 0.96])
# Whole failures often come to just such a share. The solver's last digits must not decide in which group they fall.
_SLACK = 1e-6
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


class Lives(NamedTuple):
    """A unit is at risk after its entry age, and up to its censoring age. `entries` lists only the late ones."""

    failures: Windows
    censored: Counts
    entries: Counts


class Steps(NamedTuple):
    """The curve falls somewhere from `start` to `end`. After that it is `survival`, whose log has this `variance`."""

    start: Floats
    end: Floats
    failures: Floats
    survival: Floats
    variance: Floats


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
    start = starts[np.searchsorted(starts, ends) - 1]
    start[np.searchsorted(ends, failures.high[is_exact])] = failures.high[is_exact]
    windows = np.flatnonzero(~is_exact & (failures.units > 0))
    opened, closed = (np.searchsorted(np.sort(edge[windows]), ends) for edge in (failures.low, failures.high))
    open_windows = opened - closed
    kept = (start >= np.append(0, ends[:-1])) & ((start == ends) | (open_windows > 0))
    return start[kept], ends[kept]


def _widening(runs: Runs, hazards: Floats, failures: Floats, outlasting: Floats) -> Floats:
    """At each step, how many times the variance is what it would be if each failure's step were known.

    Both come from the observed information about one multiplier of the hazard for each group of steps.
    """
    failed = np.cumsum(failures)
    edges = np.unique([0, *np.searchsorted(failed, (_GROUP_ENDS - _SLACK) * failed[-1]) + 1, len(hazards)])
    hazards = np.where(outlasting > np.sqrt(NOBODY), hazards, 0)
    cumulative = running_sum(hazards)
    at_edges = cumulative[edges]
    # The hazard that each run has in each group.
    shares = np.diff(at_edges.clip(cumulative[runs.first, None], cumulative[runs.stop, None]))
    odds = 1 / np.expm1(runs.hazard_within(np.log1p(failures / outlasting)))
    information = shares.T @ (shares * (runs.units * odds * (1 + odds))[:, None])
    # The inverse of a step's term in Greenwood's formula is the information about its hazard.
    by_step = hazards**2 * outlasting * (outlasting + failures) / np.maximum(failures, TINY)
    if_known = np.add.reduceat(by_step, edges[:-1]) + NOBODY
    # [group, end of a group]: the hazard that the group gives to the cumulative one there.
    parts = np.triu(np.ones((len(if_known),) * 2)) * np.diff(at_edges)[:, None]
    variance = (parts * np.linalg.solve(information + np.diag(_LEAST_INFORMATION * if_known), parts)).sum(axis=0)
    variance_if_known = (parts**2 / if_known[:, None]).sum(axis=0)
    return np.interp(failed, failed[edges[1:] - 1], np.maximum(variance / (variance_if_known + TINY), 1))


class _Problem:
    """One sample's steps, and the `runs` among those up to the first that nobody is known to outlast."""

    def __init__(self, lives: Lives) -> None:
        failures, censored, entries = lives
        start, end = _step_ages(*lives)
        self._start, self._end = start, end
        self.runs: Runs | None = None
        if not end.size:
            return
        stop = np.searchsorted(end, failures.high, "right")
        first = np.where(failures.low == failures.high, stop - 1, np.searchsorted(end, failures.low, "right"))
        fail_later = np.flip(np.cumsum(np.flip(np.bincount(first, failures.units, len(end) + 1)[1:])))
        outlasting = (fail_later + censored.from_age(end) - entries.from_age(end)).clip(0)

        is_fatal = outlasting < NOBODY
        self._ends_at_zero = is_fatal.any()
        live = int(is_fatal.argmax()) + 1 if self._ends_at_zero else len(end)
        counted = first < live
        self.runs = Runs(
            first[counted], stop[counted].clip(max=live), failures.units[counted], outlasting[:live].clip(NOBODY)
        )
        self._failed_later = np.bincount(stop - 1, failures.units * ~counted, len(end)).astype(float)

    def steps(self, hazards: Floats | None) -> Steps:
        """Given the likeliest hazards, if any failure's step is in doubt."""
        if self.runs is None:
            return Steps(self._start, self._end, np.empty(0), np.empty(0), np.empty(0))
        live = len(self.runs.outlasting)
        failed, (survival, variance) = self._failed_later, np.zeros((2, len(self._end)))
        failed[:live], survival[:live], variance[:live] = _solved(self.runs, hazards)
        if self._ends_at_zero:
            survival[live - 1] = 0
        return Steps(self._start, self._end, failed, survival, variance)


def estimates(samples: Sequence[Lives], tolerances: Sequence[float]) -> list[Steps]:
    """The curve of each sample. Its rounds end when one moves the curve by less than its tolerance."""
    problems = [_Problem(lives) for lives in samples]
    with_windows = {
        index: runs for index, each in enumerate(problems) if (runs := each.runs) and (runs.stop - runs.first > 1).any()
    }
    found = likeliest_hazards(list(with_windows.values()), [tolerances[index] for index in with_windows])
    hazards = dict(zip(with_windows, found, strict=True))
    return [problem.steps(hazards.get(index)) for index, problem in enumerate(problems)]


def _solved(runs: Runs, likeliest: Floats | None) -> tuple[Floats, Floats, Floats]:
    """By step: the failures, the survival, and the variance of its log by Greenwood's formula."""
    if likeliest is None:
        failures, outlasting = np.bincount(runs.first, runs.units, len(runs.outlasting)).astype(float), runs.outlasting
    else:
        failures, outlasting = runs.shared_out(likeliest)
    hazards = np.log1p(failures / outlasting)
    variance = np.cumsum(failures / (outlasting * (outlasting + failures)))
    if likeliest is not None:
        variance *= _widening(runs, hazards, failures, outlasting)
    return failures, np.exp(-np.cumsum(hazards)), variance
