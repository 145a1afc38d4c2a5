"""What late entry changes in a life table.

Without it the number at risk only falls, so one end of a vague failure's range is surely the worst. With it, a range
may hold an entry age and have no such end. That failure is *tangled*. It is judged against the fewest survivors (lower
bound) or the most at risk (upper bound) anywhere in its range, and so are the prior's failures.

A range of usage makes the entry age a range too. Being watched sooner only adds to those at risk, so an upper bound has
the earliest entry and a lower bound the latest. But the latest may lie inside the unit's own range of failure. Such a
failure is *lone*: at worst the unit enters just as it fails, at any of those ages, and is at risk beside no other.
"""

from typing import NamedTuple

import numpy as np

from relcore.arrays import Bools, Floats, distinct_pairs
from relcore.numerics.life_table.factors import Keeper, SplitFactors
from relcore.numerics.life_table.reading import Reading
from relcore.numerics.life_table.risk import RiskSet


class Tangled(NamedTuple):
    """Ranges of age, each with the number of units that failed in it together. Each makes `repeats` equal factors."""

    low: Floats
    high: Floats
    units: Floats
    repeats: Floats

    def where(self, rows: Bools) -> "Tangled":
        return Tangled(*(column[rows] for column in self))


class EntrySpans(NamedTuple):
    """The ages at which a unit may enter late, in order of start. Only a lone failure's span is more than a point."""

    starts: Floats
    # The latest end of each span and all before it.
    reach: Floats

    @property
    def first(self) -> float:
        return self.starts.min(initial=np.inf)

    def latest_before(self, ages: Floats) -> Floats:
        """The latest age, up to each of these, at which a unit may enter. It is −∞ until entry has begun."""
        begun = np.searchsorted(self.starts, ages)
        return np.minimum(np.concatenate([[-np.inf], self.reach])[begun], ages)


def untangle(reading: Reading, *, upper: bool) -> tuple[Reading, Tangled, EntrySpans]:
    """Take out the tangled failures. They stay in the reading as censored, at the end that is on the safe side."""
    low, high, failed, weight, given_entry = reading
    if given_entry is None:
        none = np.empty(0)
        return reading, Tangled(none, none, none, none), EntrySpans(none, none)
    lone = failed & (given_entry > low)
    begins_at_entry = (given_entry == low) & (given_entry > 0)
    just_before = np.nextafter(low, -np.inf)
    # A unit that fails at its entry age was at risk at that age.
    entry = np.minimum(given_entry, np.where(failed, just_before, low)).clip(0)
    late = lone | (entry > 0)
    spans = _entry_spans(np.where(lone, just_before, entry)[late], np.where(lone, given_entry, entry)[late])
    tangled = failed & (high > low) & (spans.latest_before(high) >= just_before)
    if upper:
        return Reading(low, high, failed & ~tangled, weight, entry), _equal_ranges(reading, tangled), spans
    # Equal ranges share a factor, which takes their units to be at risk together. That is not so for ranges that
    # begin at their own entry: some may fail at that very age and the rest later, and at worst it is half of each.
    together = _equal_ranges(reading, tangled & ~begins_at_entry & ~lone)
    apart = _equal_ranges(reading, tangled & begins_at_entry)
    half = apart.units // 2
    alone = _equal_ranges(reading, lone)
    ranges = _joined(
        together,
        apart._replace(units=half),
        apart._replace(units=apart.units - half),
        alone._replace(units=np.ones(len(alone.units)), repeats=alone.units),
    )
    return Reading(np.where(tangled, just_before, low), high, failed & ~tangled, weight, entry), ranges, spans


def _entry_spans(starts: Floats, ends: Floats) -> EntrySpans:
    order = np.argsort(starts)
    return EntrySpans(starts[order], np.maximum.accumulate(ends[order]))


def _equal_ranges(reading: Reading, rows: Bools) -> Tangled:
    low, high, places = distinct_pairs(reading.low[rows], reading.high[rows])
    return Tangled(low, high, np.bincount(places, reading.weight_of(rows)).astype(float), np.ones(len(low)))


def _joined(*parts: Tangled) -> Tangled:
    columns = zip(*parts, strict=True)
    return Tangled(*(np.concatenate(column) for column in columns))


def add_tangled(factors: SplitFactors[Keeper], tangled: Tangled, risk: RiskSet, times: Floats, *, upper: bool) -> None:
    """A tangled failure counts from the end of its range in an upper bound, and from its start in a lower."""
    tangled = tangled.where(tangled.units > 0)
    if not len(tangled.units):
        return
    if upper:
        low, high, units, _ = tangled.where(tangled.high <= times[-1])
        # They are censored at their late end, so they are themselves among those at risk.
        survivors = risk.most_at_risk(low, high) - units
        as_early = np.full(len(units), factors.split)
        factors.add(as_early, survivors, units, np.searchsorted(times, high), onwards=True)
    else:
        low, high, units, repeats = tangled.where(tangled.low <= times[-1])
        survivors = risk.fewest_survivors(low, high)
        factors.late.add(survivors, units, np.searchsorted(times, low), onwards=True, repeats=repeats)


def split_age(entries: EntrySpans, *, upper: bool) -> float:
    """Where the early factors end: at the last late entry in an upper bound, and at the first in a lower."""
    if upper and len(entries.starts):
        return entries.reach[-1]
    return entries.first


def has_begun(entries: EntrySpans, times: Floats) -> Bools:
    """Whether any unit may have entered late before each time."""
    return times > entries.first


def beside_the_prior(risk: RiskSet, entries: EntrySpans, times: Floats, *, upper: bool) -> Floats:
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
        at_risk[begun] = risk.fewest_survivors(np.full(len(later), entries.first), entries.latest_before(later))
    return at_risk
