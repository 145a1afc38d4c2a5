"""Records as the arrays that a life table takes."""

import numpy as np

from relcore.arrays import Bools, Floats
from relcore.cuts import between, may_be_running, may_have_failed
from relcore.models.base import Case
from relcore.numerics.life_table import Reading
from relcore.records.lives.sample import Sample

# Multiples of this, less their whole parts, fill 0 to 1 evenly in any run of them.
_GOLDEN_SHARE = (5**0.5 - 1) / 2


def reading(sample: Sample, case: Case) -> Reading:
    """For a life table. A bound keeps each range of age whole, unless the case asks for another position in it."""
    cut = sample.cut(case.alpha)
    belief = sample.belief
    weight = sample.count if sample.has("count") else None
    position = case.records_position
    if case.upper and position == 1:
        return Reading(cut.low, cut.high, ~may_be_running(belief, case.alpha), weight, _if_late(cut.entry_low))
    if not case.upper and position == 0:
        return Reading(cut.low, cut.high, may_have_failed(belief, case.alpha), weight, _if_late(cut.entry_high))
    age = between(cut.low, cut.high, position)
    entry = None
    if cut.entry_low is not None and cut.entry_high is not None:
        entry = between(cut.entry_low, cut.entry_high, position)
    failed = ~may_be_running(belief, case.alpha) | (may_have_failed(belief, case.alpha) & (belief >= position))
    return Reading(age, age, failed, weight, _if_late(entry))


class MovingUnits:
    """The bound's own reading, from which vague units move to their far ends, and are exact there.

    Failures move in the first half of the way, and the units that may be running in the second. Each row starts to move
    at a point of its own, so that however the rows are ordered, those of any one age move one after another.
    """

    def __init__(self, sample: Sample, case: Case) -> None:
        own, far = reading(sample, case), reading(sample, case._replace(upper=not case.upper))
        far_age = far.low if case.upper else far.high
        self._own = own
        # The far age comes with the rate of use that also gives the bound its entry age.
        self._far = own._replace(low=far_age, high=far_age, failed=far.failed)
        self._units = sample.count
        self._is_vague = (own.low != far_age) | (own.high != far_age) | (own.failed != far.failed)
        self._head_start = np.empty(len(sample))
        self._head_start[np.lexsort((own.high, own.low))] = (np.arange(1, len(sample) + 1) * _GOLDEN_SHARE) % 1

    def moved(self, way: float) -> Floats:
        """How many units of each row have moved, at this share of the way."""
        share = np.where(self._own.failed | self._far.failed, 2 * way, 2 * way - 1).clip(0, 1)
        return np.floor(share * self._units + self._head_start) * self._is_vague

    def reading(self, way: float) -> Reading:
        own, far, moved = self._own, self._far, self.moved(way)
        weight = np.concatenate([self._units - moved, moved])
        kept = weight > 0

        def joined(staying: Floats | Bools, moving: Floats | Bools) -> np.ndarray:
            return np.concatenate([staying, moving])[kept]

        entry = None if own.entry is None else joined(own.entry, own.entry)
        low, high = joined(own.low, far.low), joined(own.high, far.high)
        return Reading(low, high, joined(own.failed, far.failed), weight[kept], entry)


def _if_late(entry: Floats | None) -> Floats | None:
    return entry if entry is not None and entry.any() else None


def without_censoring(records: Reading, *, upper: bool) -> Reading:
    """The worst case: a censored unit lasts for ever in an upper bound, and fails at once in a lower.

    A vague age then goes to its late or early end, unless there is late entry, with which neither is sure to be the
    extreme.
    """
    low, high, failed = records.low, records.high, records.failed
    if upper:
        if records.entry is None:
            low = high
        return records._replace(low=np.where(failed, low, np.inf), high=np.where(failed, high, np.inf))
    if records.entry is None:
        high = low
    else:
        # A failure at its very entry age may only be suspected. If it was censored there, it fails a moment later.
        high = np.where(failed & (records.entry == high), np.nextafter(high, np.inf), high)
    return records._replace(
        low=np.where(failed, low, np.nextafter(low, np.inf)),
        high=np.where(failed, high, np.nextafter(high, np.inf)),
        failed=np.ones(len(low), bool),
    )
