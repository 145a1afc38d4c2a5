"""The survival curve that makes the records likeliest, among all curves (Kaplan and Meier, 1958; Turnbull, 1976).

Such a curve falls only at a few ages, its *steps*. Each failure lies at one of a run of steps: an exact one at its own,
and one in a window (low, high] at any of those inside. With λ the hazard of each step, the log likelihood is

    Σ failures·log(1 − exp(−the sum of λ over their run)) − Σ λ·(the units that are known to outlast the step),

which is concave, and covers late entry too. If every run is one step, its top is Kaplan and Meier's estimate.
Otherwise `likeliest_hazards.py` climbs to it.

A small sample costs only its calls, so many are solved side by side in arrays of [sample, step].
"""

from typing import NamedTuple

import numpy as np

from relcore.arrays import TINY, Floats, running_sum
from relcore.numerics.turnbull.likeliest_hazards import NOBODY, Runs, likeliest_hazards
from relcore.numerics.turnbull.steps import Lives, placed

# Less of a failure than this is what the rounds have left at a step that they were emptying. It must not pass for one.
_RESIDUE = 1e-6
# For the variance, neighbouring steps are pooled into groups that end at these shares of the failures.
_GROUP_ENDS = np.array([0.005, 0.02, 0.05, 0.1, 0.17, 0.25, 0.33, 0.42, 0.5, 0.58, 0.67, 0.75, 0.83, 0.9, 0.96])
# Whole failures often come to just such a share. The solver's last digits must not decide in which group they fall.
_SLACK = 1e-6
# Added to the information in each group, as a share of what exact ages would give, so that it can be inverted.
_LEAST_INFORMATION = 1e-6


class Steps(NamedTuple):
    """The curve falls somewhere from `start` to `end`. After that it is `survival`, whose log has this `variance`.

    Arrays are [sample, step]. Each row ends with at least one step at infinity, where nobody fails.
    """

    start: Floats
    end: Floats
    failures: Floats
    survival: Floats
    variance: Floats


def estimates(lives: Lives, tolerance: float) -> Steps:
    """The curve of each sample. Its rounds end when one moves the curve by less than the tolerance."""
    start, end, outlasting, first, stop = placed(lives)
    units = lives.failures.units
    # A curve is 0 from the first step that nobody is known to outlast, so only the steps up to that one are live.
    is_over = np.logical_or.accumulate(outlasting < NOBODY, axis=1)
    is_live = np.isfinite(end)
    is_live[:, 1:] &= ~is_over[:, :-1]
    outlasting = np.where(is_live, outlasting.clip(NOBODY), 0)
    live_stop = np.arange(lives.samples) * end.shape[1] + is_live.sum(axis=1)
    counted_stop = np.minimum(stop, live_stop[lives.failures.sample])

    # A failure after the live steps is taken to be at the last that it could be.
    in_doubt = np.flatnonzero(counted_stop - first > 1)
    known_units = units.copy()
    known_units[in_doubt] = 0
    known_step = np.where(first < counted_stop, first, stop - 1)
    failures = np.bincount(known_step, known_units, end.size).astype(float).reshape(end.shape)
    runs = Runs(first[in_doubt], counted_stop[in_doubt], units[in_doubt], failures * is_live, outlasting)

    widening = np.ones(end.shape)
    if in_doubt.size:
        vague = np.bincount(runs.sample, minlength=lives.samples) > 0
        runs = runs.of(vague)
        likeliest = likeliest_hazards(runs, tolerance)
        shared, at_risk = runs.shared_out(likeliest)
        shared[(runs.known == 0) & (shared < _RESIDUE)] = 0
        widening[vague] = _widening(runs, shared, at_risk)
        failures[vague], outlasting[vague] = np.where(is_live[vague], shared, failures[vague]), at_risk

    # Greenwood's formula gives the variance.
    outlasting = outlasting.clip(NOBODY)
    survival = np.where(is_over, 0, (outlasting / (outlasting + failures)).cumprod(axis=1))
    variance = (failures / (outlasting * (outlasting + failures))).cumsum(axis=1)
    return Steps(start, end, failures, survival, variance * widening)


def _widening(runs: Runs, failures: Floats, outlasting: Floats) -> Floats:
    """At each step, how many times the variance is what it would be if each failure's step were known.

    Both come from the observed information about one multiplier of the hazard for each group of steps.
    """
    samples, groups = len(failures), len(_GROUP_ENDS) + 1
    failed = running_sum(failures)
    group = (_GROUP_ENDS - _SLACK).searchsorted(failed[:, :-1] / (failed[:, -1:] + TINY), "right")
    group += groups * np.arange(samples)[:, None]

    def by_group(values: Floats) -> Floats:
        return np.bincount(group.ravel(), values.ravel(), samples * groups).astype(float).reshape(samples, groups)

    whole_hazards = np.log1p(failures / outlasting.clip(NOBODY))
    hazards = np.where(outlasting > np.sqrt(NOBODY), whole_hazards, 0)
    # The inverse of a step's term in Greenwood's formula is the information about its hazard.
    by_step = hazards**2 * outlasting * (outlasting + failures) / np.maximum(failures, TINY)
    if_known = by_group(by_step) + NOBODY
    of_known = by_group(by_step * (runs.known / np.maximum(failures, TINY)))
    at_edges = running_sum(by_group(hazards))
    information = _information_in_runs(runs, whole_hazards, hazards, at_edges)
    information += np.eye(groups) * (of_known + _LEAST_INFORMATION * if_known)[:, None]

    # [sample, group, end of a group]: the hazard that the group gives to the cumulative one there.
    parts = np.triu(np.ones((groups, groups))) * np.diff(at_edges)[:, :, None]
    variance = (parts * np.linalg.solve(information, parts)).sum(axis=1)
    variance_if_known = (np.diff(at_edges) ** 2 / if_known).cumsum(axis=1)
    at_ends = np.maximum(variance / (variance_if_known + TINY), 1)
    by_sample = zip(failed[:, 1:], by_group(failures).cumsum(axis=1), at_ends, strict=True)
    return np.array([np.interp(*own) for own in by_sample])


def _information_in_runs(runs: Runs, whole_hazards: Floats, hazards: Floats, at_edges: Floats) -> Floats:
    """[sample, group, group]. `at_edges` is the sum of `hazards` before each group, and after the last."""
    odds = 1 / np.expm1(runs.hazard_within(whole_hazards))
    weights = runs.units * odds * (1 + odds)
    before = running_sum(hazards[:, :-1]).ravel()
    order = runs.sample.argsort(kind="stable")
    opens, closes, weights = before[runs.first[order]], before[runs.stop[order]], weights[order]
    stops = np.bincount(runs.sample).cumsum().tolist()
    information = []
    for edges, own in zip(at_edges[:, :, None], map(slice, [0, *stops], stops), strict=True):
        reached = np.minimum(np.maximum(edges, opens[own]), closes[own])
        # [group, run]: the hazard that the run has in the group.
        shares = reached[1:] - reached[:-1]
        information.append((shares * weights[own]) @ shares.T)
    return np.array(information)
