"""Counts of the units that outlast several independent modes. A distribution is [… , l, time], for l of m units."""

from collections.abc import Iterable

import numpy as np
from scipy.special import expit

from relcore.arrays import Floats, safe_log
from relcore.numerics.extremes.parabola import greatest, least

# Chances with log odds beyond this have few digits or none, so no curve is drawn through them.
_TRUSTED_LOG_ODDS = 150


def outlasting_both(one: Floats, other: Floats) -> Floats:
    """If n units outlast one mode, the count is how many of those n outlast the other.

    Units are exchangeable, so the other's distribution for n - 1 follows from that for n by leaving one out at random.
    Nothing is subtracted, and small chances keep their digits.
    """
    both = np.zeros(np.broadcast_shapes(one.shape, other.shape))
    for n in reversed(range(one.shape[-2])):
        both[..., : n + 1, :] += one[..., n, None, :] * other
        working = np.arange(n)[:, None]
        other = (other[..., :-1, :] * (n - working) + other[..., 1:, :] * (working + 1)) / max(n, 1)
    return both


def envelope(grid: Floats, *, upper: bool) -> Floats:
    """The distribution that is just as good as all those along the first axis if `upper`, or else just as bad.

    It takes the extreme chance that at most l units work, for each l. If one of them dominates, it is that one.
    """
    if len(grid) == 1:
        return grid[0]
    at_most = np.cumsum(grid, axis=-2)[..., :-1, :]
    more_than = np.flip(np.cumsum(np.flip(grid, axis=-2), axis=-2), axis=-2)[..., 1:, :]
    by_node = safe_log(at_most) - safe_log(more_than)
    between_nodes, at_node = (
        (least(by_node), by_node.min(axis=0)) if upper else (greatest(by_node), by_node.max(axis=0))
    )
    is_smooth = (np.abs(by_node) < _TRUSTED_LOG_ODDS).all(axis=0)
    is_impossible, is_certain = ~at_most.any(axis=0), ~more_than.any(axis=0)
    log_odds = np.select([is_impossible, is_certain, is_smooth], [-np.inf, np.inf, between_nodes], at_node)
    return _from_log_odds(np.maximum.accumulate(log_odds, axis=-2))


def _from_log_odds(log_odds: Floats) -> Floats:
    """From those that at most l units work. Each chance is a difference within whichever tail is the smaller."""
    from_below = np.diff(expit(log_odds), axis=-2, prepend=0, append=1)
    from_above = np.diff(-expit(-log_odds), axis=-2, prepend=-1, append=0)
    in_lower_tail = np.concatenate([log_odds < 0, np.zeros_like(log_odds[..., :1, :], bool)], axis=-2)
    return np.where(in_lower_tail, from_below, from_above)


def hazard_of_being_first(steps: Iterable[tuple[Floats, Floats]]) -> Floats:
    """−log of the chance that a mode does not end a unit's life.

    `steps` has its own cumulative hazard and that of the others, at the end of each short step. Within a step, the
    failures are shared out in proportion to the hazards.
    """
    chance = own_before = others_before = np.zeros(())
    for own_now, others_now in steps:
        own_gain = np.maximum(own_now - own_before, 0)
        gain = own_gain + np.maximum(others_now - others_before, 0)
        share = np.divide(own_gain, gain, out=np.zeros_like(gain), where=gain > 0)
        chance = chance + np.exp(-own_before - others_before) * -np.expm1(-gain) * share
        own_before, others_before = own_before + own_gain, np.maximum(others_now, others_before)
    with np.errstate(divide="ignore"):
        return -np.log1p(-np.minimum(chance, 1))
