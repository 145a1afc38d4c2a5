"""The counts of many small samples with the same priors, from one life table with a column for each time in each."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from relcore.arrays import Floats
from relcore.models.base import Case
from relcore.models.posteriors.nonparametric.conflict import as_complete_test
from relcore.models.posteriors.nonparametric.counts import counts_of_one, counts_of_several
from relcore.models.posteriors.nonparametric.prior import PriorSet
from relcore.numerics.conflict.beta_tails import CompleteTest
from relcore.numerics.life_table import Factors, Levels, Reading, life_tables

# The shared table is as wide as the largest sample needs, so a sample has no more units than this.
MOST_UNITS = 500


class Findings(NamedTuple):
    """A sample's `counts`. A table that it shared is not kept, so what the check for conflict needs of it is."""

    counts: Floats
    test: CompleteTest | None = None


def side_by_side(
    readings: Sequence[Reading], priors: PriorSet, m: int, times: Floats, case: Case, many_survivors: float
) -> list[Findings]:
    """For readings with no late entry."""
    samples = len(readings)
    own_columns = [slice(place, None, samples) for place in range(samples)]
    prior = priors.units(times.repeat(samples), case)
    table_by = partial(life_tables, readings, times, upper=case.upper)

    if m > 1:
        most_units = max(reading.units for reading in readings)
        by_levels = table_by(new_keeper=partial(Levels, len(times), most_units, samples))
        counts = np.moveaxis(counts_of_several(m, by_levels, prior, upper=case.upper, late_entry=False), 0, 2)
        return [Findings(counts[..., own]) for own in own_columns]

    by_factors = table_by(new_keeper=partial(Factors, len(times), many_survivors, samples))
    counts = np.moveaxis(counts_of_one(m, by_factors, prior, upper=case.upper, late_entry=False), 0, 2)
    survivors, units = as_complete_test(by_factors, upper=case.upper)
    return [Findings(counts[..., own], CompleteTest(survivors[own], units[own])) for own in own_columns]
