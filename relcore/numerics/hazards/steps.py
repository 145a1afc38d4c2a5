"""The records' part in the hazard between two ages, bounded over every reading of them.

A group of d failures that leaves s survivors is a *step*: a factor Beta(s, d) of the chance of lasting. Each bound
gives a step the survivors that suit it, and says from which end of a window and up to which start it counts. The hazard
of any window is then a difference of two running sums.

Ages are numbered as in `slots.py`.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from relcore.arrays import Bools, Floats, Ints, compacted, sum_from_each
from relcore.memo import memo
from relcore.numerics.hazards.draws import mean_hazard
from relcore.numerics.hazards.slots import numbered
from relcore.numerics.life_table import Reading
from relcore.numerics.runs import extreme_in_runs

# Failures whose ranges, in slots, are within this factor of each other share a clock.
_WIDTHS_ALIKE = 16


class StepFactors(NamedTuple):
    """Each is `repeats` factors Beta(`survivors`, `failures`).

    It counts in a window whose last slot is `counts_from` or later, unless the first is past `counts_until`.
    """

    survivors: Floats
    failures: Floats
    repeats: Floats
    counts_from: Ints
    counts_until: Ints


class HazardClock(NamedTuple):
    """By slot, the mean hazard that a window leaves out if it begins there, and takes in if it ends there."""

    before: Floats
    through: Floats


class _Units(NamedTuple):
    """By row: the first slot in which it is watched, and the range of slots in which it ends."""

    enters: Ints
    low: Ints
    high: Ints
    failed: Bools
    weight: Floats

    def pooled(self) -> "_Units":
        """Rows that are watched from new, and end alike in one slot, as one row."""
        is_plain = (self.low == self.high) & (self.enters == 0)
        # Each slot has an even label for its unfailed units, and an odd one for its failures.
        weights = np.bincount(2 * self.low + self.failed, self.weight * is_plain).astype(float)
        labels, others = np.flatnonzero(weights > 0), np.flatnonzero(~is_plain)
        slot, failed = labels // 2, labels % 2 == 1
        plain = _Units(np.zeros_like(slot), slot, slot, failed, weights[labels])
        return _Units._make(np.concatenate([own, column.take(others)]) for own, column in zip(plain, self, strict=True))


class HazardSteps:
    """For one bound. `may_run` marks the rows that may be unfailed, if those are to fail at any later age whatever.

    Ages that differ by less than the `grain` need not be told apart.

    By slot, `at_risk` is the most that can be at risk for an upper bound, and the fewest that can survive for a lower.
    `straddling` are the failures whose steps come later, but which a lower bound must count by then.
    """

    def __init__(self, records: Reading, *, upper: bool, may_run: Bools | None = None, grain: float = 0) -> None:
        self.late_entry = records.entry is not None
        self._extreme = np.maximum if upper else np.minimum
        units = self._in_slots(records, may_run, grain).pooled()
        self.oldest = self._slots.oldest
        unfailed = np.flatnonzero(~units.failed | (units.high == self.slots - 1))
        self._unfailed_slots, self._unfailed = units.low[unfailed], units.weight[unfailed]
        self.straddling = np.zeros(self.slots)
        if upper:
            self.at_risk = self._within(units.enters, units.high, units.weight)
            self.steps = self._best_steps(units)
        else:
            self.at_risk = self._within(units.enters, units.low - units.failed, units.weight)
            self.steps = self._worst_steps_with_late_entry(units) if self.late_entry else self._worst_steps(units)

    def _in_slots(self, records: Reading, may_run: Bools | None, grain: float) -> _Units:
        rows = len(records.low)
        vague = np.flatnonzero(records.low != records.high)
        entry = np.empty(0) if records.entry is None else records.entry
        self._slots, slot = numbered(np.concatenate([records.low, records.high[vague], entry, [0.0]]), grain)
        # One more slot stands for never.
        self.slots = len(self._slots) + 1
        low, vague_high, entry_slot = np.split(slot[:-1], [rows, rows + len(vague)])
        high, failed = low.copy(), records.failed
        high[vague] = vague_high
        enters = np.zeros_like(low)
        if self.late_entry:
            # A unit that failed at its very entry age was at risk then.
            enters = np.where((entry_slot == 0) | (failed & (entry_slot == low)), entry_slot, entry_slot + 1)
        if may_run is not None:
            low = np.where(failed, low, low + 1)
            high = np.where(may_run, self.slots - 1, high)
            failed = np.ones(rows, bool)
        return _Units(enters, low, high, failed, np.ones(rows) if records.weight is None else records.weight)

    def _within(self, first: Ints, last: Ints, weight: Floats) -> Floats:
        """By slot, the weight of the spans that hold it."""
        stop = np.maximum(last + 1, first)
        change = np.bincount(first, weight, self.slots + 1) - np.bincount(stop, weight, self.slots + 1)
        return np.cumsum(change[:-1], dtype=float).clip(0)

    def _worst_steps(self, units: _Units) -> StepFactors:
        """Those at risk only dwindle, so a failure weighs most at its late end, or at the window's if sooner."""
        failed = units.failed
        self.straddling = self._within(units.low[failed], units.high[failed] - 1, units.weight[failed])
        failures = np.bincount(units.high[failed], units.weight[failed], self.slots).astype(float)
        slots = np.flatnonzero(failures)
        return StepFactors((self.at_risk + self.straddling)[slots], failures[slots], np.ones(len(slots)), slots, slots)

    def _worst_steps_with_late_entry(self, units: _Units) -> StepFactors:
        """A failure counts in any window that it touches, against the fewest survivors anywhere in its range."""
        is_watched = units.enters <= units.low
        low, high, together = self._ranges(units, units.failed & is_watched)
        # Units that may have entered just as they failed were not at risk at each other's failures.
        lone_low, lone_high, alone = self._ranges(units, units.failed & ~is_watched)
        low, high = np.append(low, lone_low), np.append(high, lone_high)
        failures = np.append(together, np.ones(len(alone)))
        repeats = np.append(np.ones(len(together)), alone)
        order = np.argsort(high, kind="stable")
        steps = StepFactors(self.extreme_at_risk(low, high), failures, repeats, low, high)
        return StepFactors._make(column[order] for column in steps)

    def _best_steps(self, units: _Units) -> StepFactors:
        """A failure counts only in a window that holds its whole range, against the most at risk anywhere in that."""
        low, high, failures = self._ranges(units, units.failed)
        at_risk = self.extreme_at_risk(low, high)
        if not self.late_entry and (low != high).any():
            # Failures are then best at their early ends. So one whose range begins and ends no later is gone already.
            gone = np.minimum(np.searchsorted(np.maximum.accumulate(high), high, "right"), np.arange(len(high)))
            unfailed = self._within(units.enters, units.high, units.weight * ~units.failed)
            at_risk = np.minimum(at_risk, unfailed[low] + sum_from_each(failures)[gone])
        steps = StepFactors((at_risk - failures).clip(0), failures, np.ones(len(low)), high, low)
        must_come = high < self.slots - 1
        return StepFactors._make(column[must_come] for column in steps)

    def _ranges(self, units: _Units, rows: Bools) -> tuple[Ints, Ints, Floats]:
        """The distinct ranges of these rows in rising order, and the units in each."""
        low, widths = units.low[rows], (units.high - units.low)[rows]
        if not low.size:
            return low, low, np.empty(0)
        labels, group = compacted(low * (widths.max() + 1) + widths)
        low, widths = np.divmod(labels, widths.max() + 1)
        return low, low + widths, np.bincount(group, units.weight[rows]).astype(float)

    def window(self, start: Floats, end: Floats) -> tuple[Ints, Ints]:
        """The first and the last slot of the ages in (start, end]. A new unit has the failures at age 0 ahead of it."""
        first = np.where(start > 0, self._slots.gap_after(start), 0)
        return first, np.maximum(self._slots.holding(end), first)

    def extreme_at_risk(self, first: Ints, last: Ints) -> Floats:
        """The bound's own extreme of `at_risk` over each run of slots."""
        if self.late_entry:
            return extreme_in_runs(self._extreme, self.at_risk, first, last)
        return self._extreme(self.at_risk[first], self.at_risk[last])

    def crowding(self, blocks: int) -> float:
        """For the average unfailed unit: those of like age, as a share of the units at risk at that age.

        Ages are alike within each of so many blocks of equal failures. Such units share the doubt about a few failures.
        """
        failures = np.cumsum(np.bincount(self.steps.counts_from, self.steps.failures, self.slots))
        block = (failures[self._unfailed_slots] * (blocks / max(failures[-1], 1))).astype(int)
        alike = np.bincount(block, self._unfailed)[block]
        shares = alike / np.maximum(self.at_risk[self._unfailed_slots], alike)
        return float(shares @ self._unfailed / max(self._unfailed.sum(), 1))

    @cached_property
    def by_width(self) -> list[Ints]:
        """The steps of each clock.

        For an upper bound, a failure whose range holds a whole window is left out without having been taken in. That
        errs wide. Ranges of unlike width have clocks of their own, so that the wide do not cancel the narrow.
        """
        steps = self.steps
        widths = np.maximum(steps.counts_from - steps.counts_until, 0)
        kinds = np.ceil(np.log1p(widths) / np.log(_WIDTHS_ALIKE)).astype(int)
        return [np.flatnonzero(kinds == kind) for kind in np.flatnonzero(np.bincount(kinds))]

    @memo
    def clocks(self, added: float) -> list[HazardClock]:
        """Each begins where the last one ends, so that they read different parts of the paths."""
        steps, slots = self.steps, self.slots
        hazards = steps.repeats * mean_hazard(steps.survivors + added, steps.failures)
        clocks, begins = [], 0.0
        for own in self.by_width:
            before = np.bincount(steps.counts_until[own] + 1, hazards[own], slots)
            through = np.bincount(steps.counts_from[own], hazards[own], slots)
            clocks.append(
                HazardClock(begins + np.cumsum(before, dtype=float), begins + np.cumsum(through, dtype=float))
            )
            begins = clocks[-1].through[-1]
        return clocks
