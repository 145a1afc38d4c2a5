"""A type's running units, in classes of one age."""

from typing import NamedTuple

import numpy as np

from relcore.arrays import Floats, Ints, compacted
from relcore.cuts import cut
from relcore.models.ageing import AgeRanges
from relcore.records.ages.bins import bin_of
from relcore.records.ages.summary import Ages
from relcore.records.cells.status import RUNNING

# Beside the oldest, units younger than this share of its age are all but alike.
_YOUNG = 1e-3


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

    def condensed(self, most: int) -> "Running":
        """Neighbours merged at their means, in the finest bins that leave about the `most` classes.

        What is summed over the units is smooth in their ages, so the error goes with the square of a bin's width.
        """
        running, widened = self, 0
        while len(running.units) > most:
            running = running._merged(widened)
            widened += 1
        return running

    def with_ranges_condensed(self, most: int) -> "Running":
        """For a hazard in steps, whose extreme over a range of ages is smoother than its value at one."""
        is_exact = self.least == self.greatest
        exact, vague = (Running._make(column[rows] for column in self) for rows in (is_exact, ~is_exact))
        return Running._make(map(np.append, exact, vague.condensed(most)))

    def _merged(self, widened: int) -> "Running":
        cell: Ints = (self.least < self.greatest).astype(np.int64)
        times = self.least, self.greatest, self.until
        for values in times:
            if np.isfinite(values).any():
                young = _YOUNG * values.max(where=np.isfinite(values), initial=0)
                bins = bin_of(np.maximum(values, young), widened)
                bins = np.where(np.isfinite(values), bins, bins.min() - 1)
                _, cell = compacted(cell * (np.ptp(bins) + 1) + bins - bins.min())
        units = np.bincount(cell, self.units).astype(float)
        least, greatest, until = (np.bincount(cell, self.units * each) / units for each in times)
        return Running(least, greatest, units, until)
