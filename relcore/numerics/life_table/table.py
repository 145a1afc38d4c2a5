"""The records' share of a nonparametric bound: who is at risk, and who fails, at each age.

The chance of surviving t is a product of Beta(r − d + c, d) over the ages with d failures among r at risk, where c is
what the prior adds to those at risk. docs/methods.md says where vague records are placed, and how late entry errs wide.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relcore.arrays import Floats, Ints
from relcore.numerics.life_table.factors import Factors
from relcore.numerics.life_table.risk import _Risk
from relcore.numerics.life_table.tally import Tally


class Reading(NamedTuple):
    """Records as one bound reads them. Weights and entries are None when they are all 1, or all 0."""

    low: Floats
    high: Floats
    failed: np.ndarray
    weight: Floats | None
    entry: Floats | None


@dataclass
class LifeTable:
    """By time. `early` and `late` split the factors at the first late entry (lower bound) or the last (upper).

    `prior_risk` is how many are at risk beside the prior's failures, where late entry has begun (`entered`) or in an
    upper bound; `survivors` are those certain to survive, and `straddling` the failures that may have come by then.
    """

    early: Factors
    late: Factors
    entered: np.ndarray
    prior_risk: Floats
    survivors: Floats
    straddling: Floats
    failures: Floats


def _untangle(reading: Reading, upper: bool) -> tuple[Reading, Floats]:
    """Take out the vague failures whose range holds an entry age, since no end of theirs is surely the worst.

    They stay as censored at the end that is on the safe side, and are returned as rows of (low, high, weight).
    """
    low, high, failed, weight, entry = reading
    if entry is None:
        return reading, np.empty((0, 3))
    just_before, begins_at_entry = np.nextafter(low, -np.inf), (entry >= low) & (entry > 0) & (not upper)
    # A unit that fails at its entry age was at risk at that age.
    entry = np.where(failed, np.minimum(entry, just_before), np.minimum(entry, low)).clip(0)
    ages = np.unique(entry[entry > 0])
    tangled = failed & (high > low) & (np.searchsorted(ages, high) > np.searchsorted(ages, just_before))
    # Equal ranges share a factor, which takes their units to be at risk together. That is not so for ranges that
    # begin at their own entry: some may fail at that very age and the rest later, and at worst it is half of each.
    blocks = []
    for rows, halved in ((tangled & ~begins_at_entry, False), (tangled & begins_at_entry, True)):
        ranges, places = np.unique(low[rows] + 1j * high[rows], return_inverse=True)
        units = np.bincount(places, None if weight is None else weight[rows])
        shares = (units // 2, units - units // 2) if halved else (units,)
        blocks += [np.column_stack([ranges.real, ranges.imag, share])[share > 0] for share in shares]
    kept = Reading(np.where(tangled & (not upper), just_before, low), high, failed & ~tangled, weight, entry)
    return kept, np.concatenate(blocks)


def life_table(reading: Reading, times: Floats, *, upper: bool, many: float) -> LifeTable:
    """`times` must be in rising order."""
    (low, high, failed, weight, entry), tangled = _untangle(reading, upper)

    def tally(ages: Floats, rows: Ints) -> Tally:
        return Tally(ages[rows], None if weight is None else weight[rows])

    failures = np.flatnonzero(failed)
    vague = failures[high[failures] > low[failures]]
    entries = Tally(np.empty(0), None) if entry is None else tally(entry, np.flatnonzero(entry > 0))
    placed, starts, ends = tally(low if upper else high, failures), tally(low, vague), tally(high, vague)
    units, censored = (
        len(low) if weight is None else weight.sum(),
        tally(high if upper else low, np.flatnonzero(~failed)),
    )
    first_entry = entries.ages[0] if len(entries.ages) else np.inf
    split = entries.ages[-1] if upper and len(entries.ages) else first_entry
    risk = _Risk(units, entries, censored, tally(high, failures) if upper and split < np.inf else placed)
    early, late = Factors(len(times), many), Factors(len(times), many)

    def add(ages: Floats, survivors: Floats, dead: Floats, time: Ints | int, *, onwards: bool) -> None:
        if split == np.inf:
            return early.add(survivors, dead, time, onwards=onwards)
        for factors, rows in ((early, ages <= split), (late, ages > split)):
            factors.add(survivors[rows], dead[rows], time if isinstance(time, int) else time[rows], onwards=onwards)

    ages, before = placed.distinct()
    survivors, dead = risk.watched(ages) - before[1:], np.diff(before)
    settled = reached = np.searchsorted(ages, times, "right")
    straddling = starts.up_to(times) - ends.up_to(times)
    if upper and straddling.any():
        # A failure that may come after t is taken to survive t. It stays at risk, so the factors from its early end
        # up to t are worked out for that t alone.
        place, weights = np.empty(len(vague), int), np.ones(len(vague)) if weight is None else weight[vague]
        place[starts.order] = np.searchsorted(ages, starts.ages)
        place, weights = place[ends.order], weights[ends.order]
        passed = np.searchsorted(ends.ages, times, "right")
        settled = np.minimum(np.minimum.accumulate(np.append(place, len(ages))[::-1])[::-1][passed], reached)
        spared, done = np.bincount(place, weights, len(ages)).astype(np.int64), 0
        certain = dead - spared
        for time in np.flatnonzero(straddling).tolist():
            rows, window, done = slice(done, passed[time]), slice(settled[time], reached[time]), passed[time]
            np.add.at(certain, place[rows], weights[rows])
            spared[place[rows]] = dead[place[rows]] - certain[place[rows]]
            add(ages[window], survivors[window] + spared[window].cumsum(), certain[window], time, onwards=False)
    shared, first_time = slice(0, settled[-1]), np.arange(len(times)).repeat(np.diff(settled, prepend=0))
    add(ages[shared], survivors[shared], dead[shared], first_time, onwards=True)

    entered, prior_risk = times > first_entry, risk.watched(np.zeros(len(times)))
    if len(tangled):
        begin, end, weights = tangled[tangled[:, int(upper)] <= times[-1]].T
        others, first_time = risk.extreme(upper, begin, end), np.searchsorted(times, end if upper else begin)
        add(np.full(len(end), split) if upper else end, others - weights * upper, weights, first_time, onwards=True)
    if entered.any():
        last_entry = entries.ages[np.searchsorted(entries.ages, times[entered]) - 1]
        start = np.full(len(last_entry), 0.0 if upper else first_entry)
        prior_risk[entered] = risk.extreme(upper, start, times[entered] if upper else last_entry)
    surely_failed = placed.up_to(times) - straddling * upper
    certain_survivors = risk.watched(times) - surely_failed - straddling
    return LifeTable(early, late, entered, prior_risk, certain_survivors, straddling, surely_failed)
