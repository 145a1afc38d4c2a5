"""The life tables of many small samples in one go, since each alone costs only its numpy calls.

A life table depends only on the order of the ages and the times. So each sample gets a segment of one long axis, on
which its ages and the times keep their order, and all are taken as one sample. That differs from the separate tables in
just one way: the units of later segments are at risk too. They are taken off again.

Each *column* of the result is a time in one sample: the first time in every sample, then the second, and so on.
"""

from collections.abc import Callable, Sequence
from typing import Generic

import numpy as np

from relcore.arrays import Floats, Ints
from relcore.numerics.life_table.factors import Keeper
from relcore.numerics.life_table.reading import Reading
from relcore.numerics.life_table.table import LifeTable, life_table


def life_tables(
    readings: Sequence[Reading], times: Floats, *, upper: bool, new_keeper: Callable[[], Keeper]
) -> LifeTable[Keeper]:
    """For readings with no late entry. `new_keeper` makes a keeper with a column for each time in each of them."""
    units = np.array([reading.units for reading in readings], float)
    later_units = units.sum() - units.cumsum()
    joined, joined_times = _end_to_end(readings, times)
    table = life_table(
        joined, joined_times, upper=upper, new_keeper=lambda: _Dealer(new_keeper(), later_units, len(times))
    )

    def by_column(by_joined_time: Floats, surplus: Floats | float) -> Floats:
        """Without each segment's last time, and less what other samples added to each."""
        by_sample = by_joined_time.reshape(len(readings), -1)[:, :-1]
        return (by_sample.T - surplus).ravel()

    failed_by_end = table.failures.reshape(len(readings), -1)[:, -1]
    failed_in_earlier = np.append(0, failed_by_end[:-1])
    return LifeTable(
        early=table.early.keeper,
        late=table.late.keeper,
        entered=np.zeros(len(times) * len(readings), bool),
        prior_risk=np.tile(units, len(times)),
        survivors=by_column(table.survivors, later_units),
        straddling=by_column(table.straddling, 0),
        failures=by_column(table.failures, failed_in_earlier),
    )


def _end_to_end(readings: Sequence[Reading], times: Floats) -> tuple[Reading, Floats]:
    """Ages and times as their ranks, within each sample's segment. That ends in one more time, past all its ages."""
    low = np.concatenate([reading.low for reading in readings])
    high = np.concatenate([reading.high for reading in readings])
    failed = np.concatenate([reading.failed for reading in readings])
    values, ranks = np.unique(np.concatenate([low, high, times]), return_inverse=True)
    low_ranks, high_ranks, time_ranks = np.split(ranks, [len(low), 2 * len(low)])
    starts = np.arange(len(readings)) * (len(values) + 1.0)
    own_start = starts.repeat([len(reading.low) for reading in readings])
    weight = np.concatenate([np.ones(len(each.low)) if each.weight is None else each.weight for each in readings])
    joined = Reading(own_start + low_ranks, own_start + high_ranks, failed, weight, entry=None)
    return joined, np.add.outer(starts, np.append(time_ranks, len(values))).ravel()


class _Dealer(Generic[Keeper]):
    """Takes the factors of the joined sample, and deals them to the columns of a `keeper`."""

    # The joined sample has more survivors than any of its parts, so they do not tell how wide a block may be.
    block_width = 0.0

    def __init__(self, keeper: Keeper, later_units: Floats, times: int) -> None:
        self.keeper = keeper
        self._later_units = later_units
        self._times = times

    def add(
        self, survivors: Floats, failures: Floats, time: Ints, *, onwards: bool, repeats: Floats | None = None
    ) -> None:
        sample, own_time = np.divmod(time, self._times + 1)
        asked = own_time < self._times
        self.keeper.add(
            (survivors - self._later_units[sample])[asked],
            failures[asked],
            (own_time * len(self._later_units) + sample)[asked],
            onwards=onwards,
            repeats=None if repeats is None else repeats[asked],
        )
