"""How many units are at risk at each age. With late entry that number rises as well as falls."""

import numpy as np

from relcore.arrays import Floats, Ints
from relcore.numerics.life_table.tally import Tally
from relcore.numerics.runs import extreme_in_runs


class RiskSet:
    """`entries` are the ages of late entry. The other `units` were watched from new."""

    def __init__(self, units: float, entries: Tally, censored: Tally, failures: Tally) -> None:
        self._from_new = units - entries.up_to(np.array([np.inf]))[0]
        self._entries = entries
        self._censored = censored
        self._failures = failures

    def watched(self, ages: Floats) -> Floats:
        """Those who have entered before each age and were not censored before it, failed or not."""
        entered = self._from_new
        if len(self._entries):
            entered = entered + self._entries.below(ages)
        return entered - self._censored.below(ages)

    def most_at_risk(self, start: Floats, stop: Floats) -> Floats:
        """At any age from each `start` to its `stop`."""
        changes = self._changes()
        at_risk = self.watched(changes) - self._failures.below(changes)
        return extreme_in_runs(
            np.maximum, self._steps(changes, at_risk), _step_of(start, changes), _step_of(stop, changes)
        )

    def fewest_survivors(self, start: Floats, stop: Floats) -> Floats:
        """At any age from each `start` to its `stop`."""
        changes = self._changes()
        left = self.watched(changes) - self._failures.up_to(changes)
        return extreme_in_runs(
            np.minimum, self._steps(changes, left), _step_of(start, changes), _step_of(stop, changes)
        )

    def _changes(self) -> Floats:
        """The ages at which anyone enters or leaves."""
        return np.unique(np.concatenate([self._entries.ages, self._censored.ages, self._failures.ages]))

    def _steps(self, changes: Floats, at_changes: Floats) -> Floats:
        """The count before the first change, at it, after it, at the second, after the second, and so on."""
        after_changes = self.watched(np.nextafter(changes, np.inf)) - self._failures.up_to(changes)
        return np.concatenate([[self._from_new], np.column_stack([at_changes, after_changes]).ravel()])


def _step_of(ages: Floats, changes: Floats) -> Ints:
    """Each age's index in `RiskSet._steps`: two for every change below it, and one for a change at it."""
    return np.searchsorted(changes, ages, "left") + np.searchsorted(changes, ages, "right")
