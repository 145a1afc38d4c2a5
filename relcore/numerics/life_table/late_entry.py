"""What late entry changes in a life table.

Without it the number at risk only falls, so one end of a vague failure's range is surely the worst. With it, a range
may hold an entry age and have no such end. That failure is *tangled*. It is judged against the fewest survivors (lower
bound) or the most at risk (upper bound) anywhere in its range, and so are the prior's failures.
"""

from typing import NamedTuple

import numpy as np

from relcore.arrays import Bools, Floats, distinct_pairs
from relcore.numerics.life_table.factors import SplitFactors
from relcore.numerics.life_table.reading import Reading
from relcore.numerics.life_table.risk import RiskSet
from relcore.numerics.life_table.tally import Tally


class Tangled(NamedTuple):
    """Ranges of age, each with the number of units that failed in it. Each makes one factor."""

    low: Floats
    high: Floats
    units: Floats

    def where(self, rows: Bools) -> "Tangled":
        return Tangled(self.low[rows], self.high[rows], self.units[rows])


def untangle(reading: Reading, *, upper: bool) -> tuple[Reading, Tangled]:
    """Take out the tangled failures. They stay in the reading as censored, at the end that is on the safe side."""
    low, high, failed, weight, entry = reading
    if entry is None:
        return reading, Tangled(np.empty(0), np.empty(0), np.empty(0))
    begins_at_entry = (entry >= low) & (entry > 0)
    just_before = np.nextafter(low, -np.inf)
    # A unit that fails at its entry age was at risk at that age.
    entry = np.minimum(entry, np.where(failed, just_before, low)).clip(0)
    entry_ages = np.unique(entry[entry > 0])
    holds_an_entry = np.searchsorted(entry_ages, high) > np.searchsorted(entry_ages, just_before)
    tangled = failed & (high > low) & holds_an_entry
    if upper:
        return Reading(low, high, failed & ~tangled, weight, entry), _equal_ranges(reading, tangled)
    # Equal ranges share a factor, which takes their units to be at risk together. That is not so for ranges that
    # begin at their own entry: some may fail at that very age and the rest later, and at worst it is half of each.
    together = _equal_ranges(reading, tangled & ~begins_at_entry)
    apart = _equal_ranges(reading, tangled & begins_at_entry)
    half = apart.units // 2
    ranges = _joined(together, apart._replace(units=half), apart._replace(units=apart.units - half))
    return Reading(np.where(tangled, just_before, low), high, failed & ~tangled, weight, entry), ranges


def _equal_ranges(reading: Reading, rows: Bools) -> Tangled:
    low, high, places = distinct_pairs(reading.low[rows], reading.high[rows])
    return Tangled(low, high, np.bincount(places, reading.weight_of(rows)).astype(float))


def _joined(*parts: Tangled) -> Tangled:
    columns = zip(*parts, strict=True)
    return Tangled(*(np.concatenate(column) for column in columns))


def add_tangled(factors: SplitFactors, tangled: Tangled, risk: RiskSet, times: Floats, *, upper: bool) -> None:
    """A tangled failure counts from the end of its range in an upper bound, and from its start in a lower."""
    tangled = tangled.where(tangled.units > 0)
    if not len(tangled.units):
        return
    if upper:
        low, high, units = tangled.where(tangled.high <= times[-1])
        # They are censored at their late end, so they are themselves among those at risk.
        survivors = risk.most_at_risk(low, high) - units
        as_early = np.full(len(units), factors.split)
        factors.add(as_early, survivors, units, np.searchsorted(times, high), onwards=True)
    else:
        low, high, units = tangled.where(tangled.low <= times[-1])
        factors.add(high, risk.fewest_survivors(low, high), units, np.searchsorted(times, low), onwards=True)


def split_age(entries: Tally, *, upper: bool) -> float:
    """Where the early factors end: at the last late entry in an upper bound, and at the first in a lower."""
    if not len(entries):
        return np.inf
    return entries.ages[-1] if upper else entries.ages[0]


def has_begun(entries: Tally, times: Floats) -> Bools:
    """Whether any unit has entered late before each time."""
    return times > entries.ages.min(initial=np.inf)


def beside_the_prior(risk: RiskSet, entries: Tally, times: Floats, *, upper: bool) -> Floats:
    """How many units are at risk where the prior's failures fall, for each time.

    Before any late entry that is at age 0. After it, it is at the best age up to the time (upper bound), or at the
    worst between the first entry and the latest so far (lower bound).
    """
    at_risk = risk.watched(np.zeros(len(times)))
    begun = has_begun(entries, times)
    if not begun.any():
        return at_risk
    later = times[begun]
    if upper:
        at_risk[begun] = risk.most_at_risk(np.zeros(len(later)), later)
    else:
        latest_entry = entries.ages[np.searchsorted(entries.ages, later) - 1]
        at_risk[begun] = risk.fewest_survivors(np.full(len(later), entries.ages[0]), latest_entry)
    return at_risk
