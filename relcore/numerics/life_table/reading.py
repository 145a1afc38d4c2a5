"""What a life table is made from."""

from typing import NamedTuple

from relcore.arrays import Bools, Floats, Ints
from relcore.numerics.life_table.tally import Tally


class Reading(NamedTuple):
    """Records as one bound reads them. Each failed, or was censored, at an age from `low` to `high`.

    `weight` is its number of units, and `entry` the age from which it was watched. They are None when they are all 1,
    or all 0. For a lower bound `entry` is the latest that it can be, which may be above `low`.
    """

    low: Floats
    high: Floats
    failed: Bools
    weight: Floats | None
    entry: Floats | None

    @property
    def units(self) -> float:
        return len(self.low) if self.weight is None else self.weight.sum()

    def weight_of(self, rows: Ints | Bools) -> Floats | None:
        return None if self.weight is None else self.weight[rows]

    def tally(self, ages: Floats, rows: Ints) -> Tally:
        """These rows of `ages`, which has an age for every record."""
        return Tally(ages[rows], self.weight_of(rows))
