"""The records' share of a nonparametric bound: who is at risk, and who fails, at each age.

The chance of surviving t is a product of Beta(r − d + c, d) over the ages with d failures among r at risk, where c is
what the prior adds to those at risk. docs/methods.md says where vague records are placed, and how late entry errs wide.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relcore.arrays import Floats, Ints


class Tally:
    """Ages with weights (None for ones), for counting how many lie below a given age."""

    def __init__(self, ages: Floats, weights: Floats | None) -> None:
        self._totals = None
        if weights is None:
            self.ages = np.sort(ages)
        else:
            order = np.argsort(ages)
            self.ages, self._totals = ages[order], np.concatenate([[0], np.cumsum(weights[order])])

    def _count(self, index: Ints) -> Floats:
        return index.astype(float) if self._totals is None else self._totals[index]

    def below(self, age: Floats) -> Floats:
        return self._count(np.searchsorted(self.ages, age, "left"))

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

    def add(self, at_risk: Floats, failures: Floats, time: Ints | int, *, onwards: bool) -> None:
        slot, survivors = time + onwards * self._times, at_risk - failures
        if not len(survivors):
            return
        if survivors.min() <= self._many:
            few, rest = (survivors <= self._many) & (failures > 0), survivors > self._many
            self._few.append((survivors[few], failures[few], np.broadcast_to(slot, few.shape)[few]))
            at_risk, failures, survivors = at_risk[rest], failures[rest], survivors[rest]
            slot = slot if isinstance(slot, int) else slot[rest]
        odds = failures / survivors
        first = odds / at_risk
        second = first / at_risk
        if isinstance(slot, int):
            self._series[:, slot] += -np.log1p(odds).sum(), first.sum(), 2 * second.sum() + second @ odds
        else:
            for row, terms in zip(self._series, (-np.log1p(odds), first, second * (2 + odds)), strict=True):
                row += np.bincount(slot, terms, len(row))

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
    just_before = np.nextafter(low, -np.inf)
    # A unit that fails at its entry age was at risk at that age.
    entry = np.where(failed, np.minimum(entry, just_before), np.minimum(entry, low)).clip(0)
    ages = np.unique(entry[entry > 0])
    tangled = failed & (high > low) & (np.searchsorted(ages, high) > np.searchsorted(ages, just_before))
    ranges, places = np.unique(low[tangled] + 1j * high[tangled], return_inverse=True)
    weights = np.bincount(places, None if weight is None else weight[tangled])
    kept = Reading(np.where(tangled & (not upper), just_before, low), high, failed & ~tangled, weight, entry)
    return kept, np.column_stack([ranges.real, ranges.imag, weights])


def life_table(reading: Reading, times: Floats, *, upper: bool, many: float) -> LifeTable:
    """`times` must be in rising order."""
    (low, high, failed, weight, entry), tangled = _untangle(reading, upper)

    def tally(ages: Floats, rows: Ints) -> Tally:
        return Tally(ages[rows], None if weight is None else weight[rows])

    failures = np.flatnonzero(failed)
    entries = Tally(np.empty(0), None) if entry is None else tally(entry, np.flatnonzero(entry > 0))
    units, ends = len(low) if weight is None else weight.sum(), tally(high, failures)
    risk = _Risk(units, entries, tally(high if upper else low, np.flatnonzero(~failed)), ends)
    first_entry = entries.ages[0] if len(entries.ages) else np.inf
    split = entries.ages[-1] if upper and len(entries.ages) else first_entry
    early, late = Factors(len(times), many), Factors(len(times), many)

    def add(ages: Floats, at_risk: Floats, dead: Floats, time: Ints | int, onwards: bool) -> None:
        if split == np.inf:
            return early.add(at_risk, dead, time, onwards=onwards)
        for factors, rows in ((early, ages <= split), (late, ages > split)):
            factors.add(at_risk[rows], dead[rows], time if isinstance(time, int) else time[rows], onwards=onwards)

    starts = tally(low, failures)
    ages, before = (starts if upper else ends).distinct()
    at_risk, dead = risk.watched(ages) - before[:-1], np.diff(before)
    settled = reached = np.searchsorted(ages, times, "right")
    straddling = starts.up_to(times) - ends.up_to(times)
    if upper and straddling.any():
        # A failure that may come after t is taken to survive t. It stays at risk, so the factors from its early end
        # up to t are worked out for that t alone.
        vague = failures[high[failures] > low[failures]]
        vague = vague[np.argsort(low[vague])]
        place, late_end = np.searchsorted(ages, low[vague]), high[vague]
        firsts = np.searchsorted(np.maximum.accumulate(late_end), times, "right")
        settled, lasts = np.minimum(np.append(place, len(ages))[firsts], reached), np.searchsorted(place, reached)
        for time in np.flatnonzero(straddling).tolist():
            rows, window = slice(firsts[time], lasts[time]), slice(settled[time], reached[time])
            spared = (late_end[rows] > times[time]) * (1.0 if weight is None else weight[vague[rows]])
            spared = np.bincount(place[rows] - window.start, spared, window.stop - window.start)
            add(ages[window], at_risk[window] + (np.cumsum(spared) - spared), dead[window] - spared, time, False)
    shared = slice(0, settled[-1])
    add(
        ages[shared], at_risk[shared], dead[shared], np.repeat(np.arange(len(times)), np.diff(settled, prepend=0)), True
    )

    entered, prior_risk = times > first_entry, risk.watched(np.zeros(len(times)))
    if len(tangled):
        begin, end, weights = tangled[tangled[:, int(upper)] <= times[-1]].T
        others = risk.extreme(upper, begin, end)
        add(
            np.full(len(end), split) if upper else end,
            others + weights * (not upper),
            weights,
            np.searchsorted(times, end if upper else begin),
            True,
        )
    if entered.any():
        last_entry = entries.ages[np.searchsorted(entries.ages, times[entered]) - 1]
        start = np.full(len(last_entry), 0.0 if upper else first_entry)
        prior_risk[entered] = risk.extreme(upper, start, times[entered] if upper else last_entry)
    survivors = risk.watched(times) - starts.up_to(times)
    return LifeTable(early, late, entered, prior_risk, survivors, straddling, ends.up_to(times))
