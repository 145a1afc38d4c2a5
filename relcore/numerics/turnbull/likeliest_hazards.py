"""The hazards at the steps of Turnbull's curve, where some failures are known only to lie within runs of steps.

Two moves take turns. One shares each failure among its steps by the present curve, and takes Kaplan and Meier's
estimate of that (EM). The other is Newton's move in the cumulative hazard, kept rising (ICM), which empties steps far
faster.
"""

import numpy as np

from relcore.arrays import Bools, Floats
from relcore.numerics.turnbull.pooling import rising
from relcore.numerics.turnbull.runs import LEAST_HAZARD, MOST_HAZARD, NOBODY, Runs, odds_of_lasting, product_limit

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


def likeliest_hazards(runs: Runs, tolerance: float) -> Floats:
    """[sample, step]. A sample's rounds end when one moves its curve by less than the tolerance."""
    hazards = _shared_again(runs, _first_guess(runs))
    curve = np.exp(-hazards.cumsum(axis=1))
    tops, climbing = hazards.copy(), np.arange(len(hazards))
    for _ in range(_MOST_ROUNDS):
        hazards = _shared_again(runs, _newton_move(runs, hazards))
        tops[climbing] = hazards
        last_curve, curve = curve, np.exp(-hazards.cumsum(axis=1))
        goes_on = np.abs(curve - last_curve).max(axis=1) >= tolerance
        if not goes_on.any():
            break
        runs, climbing, hazards, curve = runs.of(goes_on), climbing[goes_on], hazards[goes_on], curve[goes_on]
    return tops


def _first_guess(runs: Runs) -> Floats:
    """The hazards if failures in doubt mostly lie where the known ones do."""
    weights = np.where(runs.outlasting > 0, runs.known + _FIRST_WEIGHT, 0)
    return product_limit(*runs.shared_by(weights))


def _shared_again(runs: Runs, hazards: Floats) -> Floats:
    for _ in range(_SHARINGS):
        hazards = product_limit(*runs.shared_out(hazards))
    return hazards


def _newton_move(runs: Runs, hazards: Floats) -> Floats:
    """Towards Newton's target, by the longest of some halvings that makes the records likelier."""
    within = runs.hazard_within(hazards)
    to_beat = _log_likelihoods(runs, hazards, within) * (1 + _ROUNDING)
    move = _newton_target(runs, hazards, within) - hazards
    moved, trying = hazards.copy(), np.arange(len(hazards))
    for _ in range(_MOST_HALVINGS):
        tried = hazards + move
        tried_within = runs.hazard_within(tried)
        is_likelier = _log_likelihoods(runs, tried, tried_within) > to_beat
        taken = is_likelier & _rules_out_none(runs, hazards, within, tried, tried_within)
        moved[trying[taken]] = tried[taken]
        if taken.all():
            break
        rest = ~taken
        runs, within = runs.of(rest), within[rest[runs.sample]]
        trying, hazards, to_beat, move = trying[rest], hazards[rest], to_beat[rest], move[rest] / 2
    return moved


def _log_likelihoods(runs: Runs, hazards: Floats, within: Floats) -> Floats:
    by_step = runs.known * np.log(-np.expm1(-hazards.clip(LEAST_HAZARD))) - runs.outlasting * hazards
    by_run = runs.units * np.log(-np.expm1(-within))
    return np.bincount(runs.sample, by_run) + by_step.sum(axis=1)


def _rules_out_none(runs: Runs, hazards: Floats, within: Floats, tried: Floats, tried_within: Floats) -> Bools:
    """By sample: whether every failure keeps enough of its hazard."""
    loses_known = (tried <= _LEAST_KEPT * hazards) & (runs.known > 0)
    loses_failure = np.asarray(loses_known.any(axis=1))
    loses_failure[runs.sample[tried_within <= _LEAST_KEPT * within]] = True
    return ~loses_failure


def _newton_target(runs: Runs, hazards: Floats, within: Floats) -> Floats:
    """The hazards that Newton's method gives for each cumulative hazard alone, pooled where they would fall.

    Each failure's term has a slope, its *pull*, and a curvature, its *bend*. The cumulative hazard after a step adds to
    the hazard of the failures that end there, and takes from that of those that begin at the next step.
    """
    run_odds, step_odds = odds_of_lasting(within), odds_of_lasting(hazards)
    run_pull, step_pull = runs.units * run_odds, runs.known * step_odds
    run_bend, step_bend = run_pull * (1 + run_odds), step_pull * (1 + step_odds)

    slope = (runs.at_stops(run_pull) - runs.at_firsts(run_pull))[:, 1:]
    slope += np.diff(runs.outlasting - step_pull)
    # So slight a slope comes only from the stand-in for nobody. It must not choose among curves that are as likely.
    slope[np.abs(slope) < 2 * NOBODY] = 0
    curvature = (runs.at_stops(run_bend) + runs.at_firsts(run_bend) + step_bend)[:, 1:]
    curvature += step_bend[:, :-1] + NOBODY

    is_step = runs.outlasting > 0
    after = hazards[:, :-1].cumsum(axis=1)
    target_after = rising(after + slope / curvature, curvature, counted=is_step[:, :-1]).clip(0, after + MOST_HAZARD)
    return np.where(is_step, np.diff(target_after, prepend=0, append=0), 0)
