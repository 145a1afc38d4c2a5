"""How many are at risk."""

from collections.abc import Callable

import numpy as np

from relcore.arrays import Floats, Ints
from relcore.numerics.life_table.tally import Tally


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
