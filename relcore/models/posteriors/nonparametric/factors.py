"""Join a life table and a Beta prior into independent Betas, whose product is the chance of surviving each time.

Each bound puts the prior's failures where they suit it. They make a factor of their own, and until they fail they add
to those at risk in the records' factors. docs/methods.md has the table of factors.

Arrays are [placing of the prior's failures, strength, time], or broadcast to that.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from relcore.arrays import Bools, Floats
from relcore.models.posteriors.nonparametric.prior import PriorUnits
from relcore.numerics.life_table import Factors, Keeper, LifeTable
from relcore.numerics.life_table.factors import Moments
from relcore.numerics.unit_counts.beta import Beta, matched

# With late entry, the shares of the prior's failures that a lower bound tries after the last entry: 0, 1/8, … 1.
_SHARES_AFTER_ENTRY = np.linspace(0, 1, 9)


class Placing(NamedTuple):
    """The prior's own factors, and what it adds to those at risk in the table's early and late factors."""

    factors: list[Beta]
    added_early: Floats
    added_late: Floats


def posterior_factors(
    table: LifeTable[Factors], prior: PriorUnits, edges: Floats, *, upper: bool, late_entry: bool
) -> list[Beta]:
    """The records' factors are merged into one Beta for each bucket of survivors between the `edges`."""
    placing = place_prior(table, prior, upper=upper, late_entry=late_entry)
    moments = _records_moments(table, prior, placing, edges, late_entry=late_entry)
    factors = placing.factors + _merged(moments, edges)
    # Beta(0, 0) arises when nothing at all is at risk and nothing fails.
    return [Beta(np.where(a + b > 0, a, 1), b) for a, b in factors]


def place_prior(table: LifeTable[Keeper], prior: PriorUnits, *, upper: bool, late_entry: bool) -> Placing:
    """Put the prior's failures where they suit the bound."""
    if upper:
        return _best_placing(table, prior)
    if late_entry:
        return _worst_placings_with_late_entry(table, prior)
    return _worst_placing(table, prior)


def _best_placing(table: LifeTable[Keeper], prior: PriorUnits) -> Placing:
    """The prior's failures fall where the most are at risk: at age 0, unless late entry has begun."""
    lasting = prior.lasting
    own = Beta(table.prior_risk + lasting, prior.failing)
    return Placing([own], added_early=np.where(table.entered, prior.strength, lasting), added_late=lasting)


def _worst_placing(table: LifeTable[Keeper], prior: PriorUnits) -> Placing:
    """The prior's failures fall at the time itself, with the straddling ones. Until then all are at risk."""
    own = Beta(table.survivors + prior.lasting, table.straddling + prior.failing)
    return Placing([own], added_early=prior.strength[None], added_late=prior.strength[None])


def _worst_placings_with_late_entry(table: LifeTable[Keeper], prior: PriorUnits) -> Placing:
    """Some fall at the time itself, and the rest where the fewest were at risk. The search finds the worst share."""
    lasting, failing = prior.lasting, prior.failing
    share_after = np.where(table.entered, _SHARES_AFTER_ENTRY[:, None, None], 1)
    still_at_risk = lasting + share_after * failing
    at_the_time = Beta(table.survivors + lasting, table.straddling + share_after * failing)
    # Until entry begins this factor has b = 0, and the added 1 keeps its a above 0, so that it is certain.
    at_the_fewest = Beta(table.prior_risk + still_at_risk + np.where(table.entered, 0, 1), (1 - share_after) * failing)
    return Placing([at_the_time, at_the_fewest], added_early=prior.strength[None], added_late=still_at_risk)


def _records_moments(
    table: LifeTable[Factors], prior: PriorUnits, placing: Placing, edges: Floats, *, late_entry: bool
) -> Moments:
    """Of the records' factors, as [bucket, placing, strength, time]."""
    buckets = len(edges) + 1
    shape = (buckets, *placing.added_late.shape)
    total = Moments(np.zeros(shape), np.zeros(shape))
    keepers = [(table.early, placing.added_early)]
    if late_entry:
        keepers.append((table.late, placing.added_late))
    for steady in steady_times(table, prior):
        for factors, added_by_time in keepers:
            added = added_by_time[..., steady.start]
            log_mean, log_spread = factors.moments(added.ravel(), edges)
            total.log_mean[..., steady] += log_mean.reshape(buckets, *added.shape, -1)[..., steady]
            total.log_spread[..., steady] += log_spread.reshape(buckets, *added.shape, -1)[..., steady]
    return total


def steady_times(table: LifeTable[Keeper], prior: PriorUnits) -> list[slice]:
    """Runs of times over which the prior adds the same, and which can therefore share their sums."""
    changed: Bools = np.asarray(np.diff(np.vstack([prior.strength, prior.guess, table.entered])).any(axis=0))
    starts: list[int] = [0, *(np.flatnonzero(changed) + 1).tolist()]
    return [slice(start, stop) for start, stop in pairwise([*starts, len(table.entered)])]


def _merged(moments: Moments, edges: Floats) -> list[Beta]:
    """A Beta for each bucket that holds any failure. With no edges, only the mean of the one bucket is kept."""
    if not len(edges):
        log_mean = moments.log_mean[0]
        return [Beta(np.exp(log_mean), -np.expm1(log_mean))]
    buckets = zip(moments.log_mean, moments.log_spread, strict=True)
    return [matched(log_mean, log_spread) for log_mean, log_spread in buckets if log_mean.any()]
