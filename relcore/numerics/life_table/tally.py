"""Count the ages below a given age."""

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
