"""Count the units whose age lies below a given age."""

from functools import cached_property

import numpy as np

from relcore.arrays import Floats, Ints

# With fewer ages than this, numpy's plain sort and search are as quick as the longer ways below.
_LONG = 2000


def _rising_order(ages: Floats) -> Ints:
    """argsort for ages, by radix on their leading bits: numpy's own is several times slower on some processors.

    The bits of a float that is not negative rise with its value, and numpy sorts 16-bit integers in linear time. So
    round to 32 bits, sort by the last 16 and then by the first 16, and put right what the rounding tied.
    """
    if len(ages) < _LONG:
        return np.argsort(ages)
    with np.errstate(over="ignore"):
        bits = ages.astype(np.float32).view(np.uint32)
    last_half = bits.astype(np.uint16)
    first_half = (bits >> 16).astype(np.uint16)
    order = np.argsort(last_half, kind="stable")
    order = order.take(np.argsort(first_half.take(order), kind="stable"))
    # A stable sort takes linear time on what is all but sorted.
    return order.take(np.argsort(ages.take(order), kind="stable"))


class Tally:
    """Ages with weights (None for ones). `ages` holds them sorted, and `order` is what sorted them."""

    def __init__(self, ages: Floats, weights: Floats | None) -> None:
        self.unsorted = ages
        # To sort values is many times quicker than to find their order.
        self.ages = np.sort(ages)
        self._totals = None if weights is None else np.concatenate([[0], np.cumsum(weights[self.order])])

    @cached_property
    def order(self) -> Ints:
        return _rising_order(self.unsorted)

    def __len__(self) -> int:
        return len(self.ages)

    def _weight_of_first(self, count: Ints) -> Floats:
        return count.astype(float) if self._totals is None else self._totals[count]

    def below(self, limits: Floats) -> Floats:
        """The weight of the ages < each limit."""
        if len(limits) < _LONG or (limits[1:] < limits[:-1]).any():
            return self._weight_of_first(np.searchsorted(self.ages, limits, "left"))
        # A stable sort merges two sorted runs in linear time. Ahead of the i-th limit then stand i other limits, and
        # the ages below it.
        merged = np.argsort(np.concatenate([limits, self.ages]), kind="stable")
        places_of_limits = np.flatnonzero(merged < len(limits))
        return self._weight_of_first(places_of_limits - np.arange(len(limits)))

    def up_to(self, limits: Floats) -> Floats:
        """The weight of the ages ≤ each limit."""
        return self._weight_of_first(np.searchsorted(self.ages, limits, "right"))

    def distinct(self) -> tuple[Floats, Floats]:
        """The distinct ages, and the weight below each followed by the total."""
        is_edge = np.ones(len(self.ages) + 1, bool)
        is_edge[1:-1] = self.ages[1:] != self.ages[:-1]
        edges = np.flatnonzero(is_edge)
        return self.ages[edges[:-1]], self._weight_of_first(edges)
