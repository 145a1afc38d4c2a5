"""How much less is known of a curve because some failures are in doubt.

Greenwood's formula takes each failure's step as known. To see what the doubt adds, neighbouring steps are pooled into a
few *groups*, each with one multiplier of its hazard. The observed information about the multipliers gives a variance
of the cumulative hazard at the end of each group: once as the records are, and once as if every step were known.
"""

import numpy as np

from relcore.arrays import TINY, Floats, Ints, running_sum, totals
from relcore.numerics.turnbull.runs import NOBODY, Runs, odds_of_lasting, product_limit, sum_before

# The groups end at these shares of the failures.
_GROUP_ENDS = np.array([0.005, 0.02, 0.05, 0.1, 0.17, 0.25, 0.33, 0.42, 0.5, 0.58, 0.67, 0.75, 0.83, 0.9, 0.96])
_GROUPS = len(_GROUP_ENDS) + 1
# Whole failures often come to just such a share. The solver's last digits must not decide in which group they fall.
_SLACK = 1e-6
# Added to the information in each group, as a share of what exact ages would give, so that it can be inverted.
_LEAST_INFORMATION = 1e-6
# A step that fewer units outlast ends the curve. Its hazard is endless, and has no multiplier.
_FEWEST_OUTLASTING = np.sqrt(NOBODY)


def widening(runs: Runs, failures: Floats, outlasting: Floats) -> Floats:
    """At each step, how many times the variance is what it would be if each failure's step were known."""
    failed = running_sum(failures)
    group = _group_cells(failed)

    def by_group(values: Floats) -> Floats:
        return totals(group, values.ravel(), (len(failures), _GROUPS))

    every_hazard = product_limit(failures, outlasting)
    hazards = np.where(outlasting > _FEWEST_OUTLASTING, every_hazard, 0)
    group_hazards = by_group(hazards)

    # The inverse of a step's term in Greenwood's formula is the information about its hazard.
    step_information = hazards**2 * outlasting * (outlasting + failures) / np.maximum(failures, TINY)
    if_all_known = by_group(step_information) + NOBODY
    variance_if_known = (group_hazards**2 / if_all_known).cumsum(axis=1)

    from_known = by_group(step_information * (runs.known / np.maximum(failures, TINY)))
    information = _information_in_runs(runs, runs.hazard_within(every_hazard), hazards, group_hazards)
    information += np.eye(_GROUPS) * (from_known + _LEAST_INFORMATION * if_all_known)[:, None]
    # [sample, group, end of a group]: the hazard that the group gives to the cumulative one there.
    parts = np.triu(np.ones((_GROUPS, _GROUPS))) * group_hazards[:, :, None]
    variance = (parts * np.linalg.solve(information, parts)).sum(axis=1)

    # Between the ends of the groups, the ratio goes in a straight line with the failures so far.
    ratios = np.maximum(variance / (variance_if_known + TINY), 1)
    by_sample = zip(failed[:, 1:], by_group(failures).cumsum(axis=1), ratios, strict=True)
    return np.array([np.interp(at_steps, at_ends, ratio) for at_steps, at_ends, ratio in by_sample])


def _group_cells(failed: Floats) -> Ints:
    """For every step in turn, its cell in [sample, group]. `failed` has the failures before each step, and in all."""
    share_before = failed[:, :-1] / (failed[:, -1:] + TINY)
    group = (_GROUP_ENDS - _SLACK).searchsorted(share_before, "right")
    return (group + _GROUPS * np.arange(len(failed))[:, None]).ravel()


def _information_in_runs(runs: Runs, within: Floats, hazards: Floats, group_hazards: Floats) -> Floats:
    """[sample, group, group]. A run gives its curvature, times the hazards that it has in the two groups."""
    odds = odds_of_lasting(within)
    order = runs.sample.argsort(kind="stable")
    bends = (runs.units * odds * (1 + odds))[order]
    # On the scale of the cumulative hazard, each run and each group is an interval, and their overlap is wanted.
    before = sum_before(hazards)
    opens, closes = before.take(runs.first[order]), before.take(runs.stop[order])
    group_edges = running_sum(group_hazards)[:, :, None]

    information, start = [], 0
    for edges, stop in zip(group_edges, np.bincount(runs.sample).cumsum().tolist(), strict=True):
        own, start = slice(start, stop), stop
        edges_in_run = np.minimum(np.maximum(edges, opens[own]), closes[own])
        overlaps = edges_in_run[1:] - edges_in_run[:-1]
        information.append((overlaps * bends[own]) @ overlaps.T)
    return np.array(information)
