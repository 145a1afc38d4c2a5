"""Ages numbered as *slots*: 2i is the i-th distinct age of the records, and 2i + 1 is the gap after it.

A large sample is read to the nearest *tick*, and so is every age that is looked up in it, as if the fleet's meters were
that coarse. Equal ages then stay equal, and no two change places.
"""

import numpy as np

from relcore.arrays import AGE_ROUNDING, Floats, Ints, compacted

# Units that leave within a tick are all at risk at its failures. With this many ticks, that matters little.
_FEWEST_TICKS = 4096


class Slots:
    """`ages` are distinct, and rise from 0."""

    def __init__(self, ages: Floats) -> None:
        self._ages = ages
        self.oldest = float(ages[-1])

    def __len__(self) -> int:
        return 2 * len(self._ages)

    def holding(self, ages: Floats) -> Ints:
        latest = self._latest_by(ages)
        is_in_gap = self._ages[latest] < ages * (1 - AGE_ROUNDING)
        return 2 * latest + is_in_gap

    def gap_after(self, ages: Floats) -> Ints:
        """The slot of the moment after each age."""
        return 2 * self._latest_by(ages) + 1

    def _latest_by(self, ages: Floats) -> Ints:
        return np.searchsorted(self._ages, ages * (1 + AGE_ROUNDING), "right") - 1


class _TickSlots(Slots):
    """Looks ages up in a table, which has the slot of every tick up to one past the oldest."""

    def __init__(self, ticks: Ints, tick: float) -> None:
        super().__init__(ticks.astype(float) * tick)
        self._tick = tick
        self._by_tick = super().holding(np.arange(ticks[-1] + 2) * tick)

    def holding(self, ages: Floats) -> Ints:
        return self._by_tick.take(_in_ticks(np.minimum(ages, self.oldest + self._tick), self._tick))

    def gap_after(self, ages: Floats) -> Ints:
        """An age in a gap stays there, and one at a record's tick goes on to the next slot."""
        slots = self.holding(ages)
        return np.where(slots % 2 == 0, slots + 1, slots)


def numbered(ages: Floats, grain: float) -> tuple[Slots, Ints]:
    """The slots of these ages, which include 0, and the slot of each. Ages within a `grain` need not be told apart."""
    longest_tick = min(grain, ages.max() / _FEWEST_TICKS)
    # A power of 2 leaves round ages as they are.
    tick = 2 ** np.floor(np.log2(longest_tick)) if longest_tick else 0
    # Ticks pay only where they are fewer than the ages.
    if len(ages) * tick > ages.max():
        ticks, index = compacted(_in_ticks(ages, tick))
        return _TickSlots(ticks, tick), 2 * index
    distinct, index = np.unique(ages, return_inverse=True)
    return Slots(distinct), 2 * index


def _in_ticks(ages: Floats, tick: float) -> Ints:
    """Halves go up, even if rounding has left them a little short. Only a new unit is 0 ticks old."""
    nearest = (ages * ((1 + AGE_ROUNDING) / tick) + 0.5).astype(np.intp)
    is_used = ages > 0
    return np.maximum(nearest, is_used)
