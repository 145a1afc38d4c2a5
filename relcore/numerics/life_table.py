"""The records' share of a nonparametric bound: who is at risk, and who fails, at each age.

The chance of surviving t is a product of Beta(r − d + c, d) over the ages with d failures among r at risk, where c is
what the prior adds to those at risk. docs/methods.md says where vague records are placed, and how late entry errs wide.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relcore.arrays import Floats, Ints


def _order(ages: Floats) -> Ints:
    """argsort for ages, by radix on their leading bits: numpy's own is several times slower on some processors."""
    if len(ages) < 2000:
        return np.argsort(ages)
    with np.errstate(over="ignore"):
        digits = ages.astype(np.float32).view(np.uint32)
    order = np.argsort(digits.astype(np.uint16), kind="stable")
    order = order.take(np.argsort((digits >> 16).astype(np.uint16).take(order), kind="stable"))
    # A stable sort takes linear time on what is all but sorted.
    return order.take(np.argsort(ages.take(order), kind="stable"))


class Tally:
    """Ages with weights (None for ones), for counting how many lie below a given age."""

    def __init__(self, ages: Floats, weights: Floats | None) -> None:
        self.order = _order(ages)
        self.ages = ages.take(self.order)
        self._totals = None if weights is None else np.concatenate([[0], np.cumsum(weights[self.order])])

    def _count(self, index: Ints) -> Floats:
        return index.astype(float) if self._totals is None else self._totals[index]

    def below(self, age: Floats) -> Floats:
        if len(age) < 2000 or (age[1:] < age[:-1]).any():
            return self._count(np.searchsorted(self.ages, age, "left"))
        # A stable sort merges two sorted runs in linear time.
        merged = np.argsort(np.concatenate([age, self.ages]), kind="stable")
        return self._count(np.flatnonzero(merged < len(age)) - np.arange(len(age)))

    def up_to(self, age: Floats) -> Floats:
        return self._count(np.searchsorted(self.ages, age, "right"))

    def distinct(self) -> tuple[Floats, Floats]:
        """The distinct ages, and the weight below each followed by the total."""
        first = np.flatnonzero(np.diff(self.ages, prepend=-np.inf))
        return self.ages[first], self._count(np.append(first, len(self.ages)))


class Factors:
    """Factors by time. One with more than `many` survivors needs only three sums, as terms of a series in c."""

    def __init__(self, times: int, many: float) -> None:
        self._times, self._many = times, many
        # The first half of each is for factors of one time alone; the second, for those that hold from a time onwards.
        self._series = np.zeros((3, 2 * times))
        self._few: list[tuple[Floats, Floats, Ints]] = []

    def add(self, survivors: Floats, failures: Floats, time: Ints | int, *, onwards: bool) -> None:
        slot = time + onwards * self._times
        if not len(survivors):
            return
        if survivors.min() <= self._many:
            few, rest = (survivors <= self._many) & (failures > 0), survivors > self._many
            self._few.append((survivors[few], failures[few], np.broadcast_to(slot, few.shape)[few]))
            failures, survivors = failures[rest], survivors[rest]
            slot = slot if isinstance(slot, int) else slot[rest]
        odds = failures / survivors
        if isinstance(slot, int) and failures.max(initial=0) <= 1:
            # Continuous times spend most of a run here, and with single failures three power sums give all the terms.
            one, two, three = odds.sum(), odds @ odds, (odds * odds) @ odds
            self._series[:, slot] += two / 2 - one - three / 3, two - three, 2 * three
        else:
            first = odds / (survivors + failures)
            terms = -np.log1p(odds), first, first * (2 + odds) / (survivors + failures)
            self._series += [np.bincount(np.broadcast_to(slot, odds.shape), term, 2 * self._times) for term in terms]

    def moments(self, c: Floats, edges: Floats) -> Floats:
        """log E[p] and log(E[p²] / E[p]²) as [2, bucket, c, time], with factors bucketed by survivors at `edges`.

        With no edges there is one bucket, and the second moment is left out for the factors with few survivors.
        """
        slots, c = 2 * self._times, c[:, None]
        sums = np.zeros((2, len(edges) + 1, len(c), slots))
        constant, first, second = self._series
        sums[:, -1] = constant + c * first - c**2 / 2 * second, first - (c + 0.5) * second
        if self._few:
            self._few = [tuple(map(np.concatenate, zip(*self._few, strict=True)))]  # type: ignore[list-item]
            survivors, failures, slot = self._few[0]
            cell = np.searchsorted(edges, survivors, "right") * slots + slot
            for index, extra in enumerate(c):
                a = survivors + np.maximum(extra, 1e-280)
                odds = failures / a
                sums[0, :, index] -= np.bincount(cell, np.log1p(odds), sums[0, :, 0].size).reshape(-1, slots)
                if len(edges):
                    spread = np.log1p(odds / (a + failures + 1))
                    sums[1, :, index] += np.bincount(cell, spread, sums[0, :, 0].size).reshape(-1, slots)
        return sums[..., : self._times] + np.cumsum(sums[..., self._times :], axis=-1)


class Reading(NamedTuple):
    """Records as one bound reads them. Weights and entries are None when they are all 1, or all 0."""

    low: Floats
    high: Floats
    failed: np.ndarray
    weight: Floats | None
    entry: Floats | None


def _over_ranges(extreme: Callable[[Floats, Floats], Floats], values: Floats, first: Ints, last: Ints) -> Floats:
    """The extreme of values[first … last] for each pair, by doubling windows."""
    result, width = np.empty(len(first)), 1
    while (todo := last - first + 1 >= width).any():
        result[todo] = extreme(values[first[todo]], values[last[todo] - width + 1])
        values, width = extreme(values[:-width], values[width:]), 2 * width
    return result


class _Risk:
    """How many are at risk, when failures sit at the given ages."""

    def __init__(self, units: float, entries: Tally, censored: Tally, failures: Tally) -> None:
        self._from_birth = units - entries.up_to(np.array([np.inf]))[0]
        self._entries, self._censored, self._failures = entries, censored, failures

    def watched(self, age: Floats) -> Floats:
        """Those who have entered before this age and were not censored before it, failed or not."""
        entered = self._from_birth + self._entries.below(age) if len(self._entries.ages) else self._from_birth
        return entered - self._censored.below(age)

    def extreme(self, upper: bool, start: Floats, stop: Floats) -> Floats:
        """The most at risk, or the fewest survivors, at any age from `start` to `stop`."""
        ages = np.unique(np.concatenate([self._entries.ages, self._censored.ages, self._failures.ages]))
        at = self.watched(ages) - (self._failures.below if upper else self._failures.up_to)(ages)
        after = self.watched(np.nextafter(ages, np.inf)) - self._failures.up_to(ages)
        curve = np.concatenate([[self._from_birth], np.column_stack([at, after]).ravel()])
        first, last = (np.searchsorted(ages, age) + np.searchsorted(ages, age, "right") for age in (start, stop))
        return _over_ranges(np.maximum if upper else np.minimum, curve, first, last)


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
