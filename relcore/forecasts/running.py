"""A type's running units, in classes of one age."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from relcore.arrays import Bools, Floats, Ints, compacted
from relcore.cuts import cut
from relcore.models.ageing import AgeRanges
from relcore.records.ages.bins import bin_of
from relcore.records.ages.summary import Ages
from relcore.records.cells.status import RUNNING

# Beside the oldest, units younger than this share of its age are all but alike.
_YOUNG = 1e-3
# This many classes keep an expected count within about 1e-4 of itself.
FINE_CLASSES = 512
# Fewer do for the spread about that mean, and fewer still for the failures of replacements, each of which costs
# a whole row of times.
_SPREAD_CLASSES = 128
_RENEWAL_CLASSES = 48
# Ages are scattered if the average unit's class holds under this share of the fleet.
_SCATTERED = 0.01


class Running(NamedTuple):
    """By class: the least and the greatest age, how many `units`, and how much longer they are watched, or ∞."""

    least: Floats
    greatest: Floats
    units: Floats
    until: Floats

    @classmethod
    def of(cls, ages: Ages, alpha: float) -> "Running":
        points, ranges = ages.points.where(ages.points.kind == RUNNING), ages.ranges.where(ages.ranges.kind == RUNNING)
        # The slopes of an age from vague dates are those of a density, and every cut takes its ends.
        core_low = np.where(ranges.has_density, ranges.low, ranges.core_low)
        core_high = np.where(ranges.has_density, ranges.high, ranges.core_high)
        low, high = cut(ranges.low, core_low, core_high, ranges.high, alpha=alpha)
        units = np.concatenate([points.units, ranges.units])
        least, greatest = np.concatenate([points.age, low]), np.concatenate([points.age, high])
        return cls(least, greatest, units, np.full(len(units), np.inf))

    @property
    def total(self) -> int:
        return round(self.units.sum())

    def ages(self, classes: slice) -> AgeRanges:
        return AgeRanges(self.least[classes], self.greatest[classes])

    def where(self, classes: Bools) -> "Running":
        return Running._make(column[classes] for column in self)

    def merged(self, widened: int) -> "Running":
        """Neighbours merged at their means, in bins that have been doubled in width this many times.

        What is summed over the units is smooth in their ages, so the error goes with the square of a bin's width.
        """
        # Classes share a cell if both are exact or both are ranges, and they share the bin of each of their times.
        cell: Ints = (self.least < self.greatest).astype(np.int64)
        times = self.least, self.greatest, self.until
        for values in times:
            is_finite = np.isfinite(values)
            if is_finite.any():
                young = _YOUNG * values.max(where=is_finite, initial=0)
                bins = bin_of(np.maximum(values, young), widened)
                # Infinity has a bin to itself.
                bins = np.where(is_finite, bins, bins.min() - 1)
                _, cell = compacted(cell * (np.ptp(bins) + 1) + bins - bins.min())
        units = np.bincount(cell, self.units).astype(float)
        least, greatest, until = (np.bincount(cell, self.units * each) / units for each in times)
        return Running(least, greatest, units, until)


class Classes:
    """The same units in as few classes as each part of a forecast can do with."""

    def __init__(self, running: Running) -> None:
        self._running = running
        self.total = running.total
        self.are_scattered = bool(running.units @ running.units < _SCATTERED * self.total**2)
        self.fine, self.for_spread, self.for_renewals = _condensed(
            running, FINE_CLASSES, _SPREAD_CLASSES, _RENEWAL_CLASSES
        )

    @cached_property
    def for_steps(self) -> Running:
        """For a hazard in steps, whose extreme over a range of ages is smoother than its value at one."""
        is_exact = self._running.least == self._running.greatest
        (vague,) = _condensed(self._running.where(~is_exact), FINE_CLASSES)
        return Running._make(map(np.append, self._running.where(is_exact), vague))


def _condensed(running: Running, *sizes: int) -> Iterator[Running]:
    """For each of the falling sizes, in the finest bins that leave no more classes than that."""
    widened = 0
    for most in sizes:
        while len(running.units) > most:
            running = running.merged(widened)
            widened += 1
        yield running
