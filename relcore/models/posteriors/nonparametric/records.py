"""One type's records as life tables and as steps of the hazard, each kept for as long as it is worth its memory."""

from functools import partial
from weakref import WeakValueDictionary

import numpy as np

from relcore.arrays import Floats
from relcore.cuts import may_be_running
from relcore.memo import Recent
from relcore.models.base import Case
from relcore.models.posteriors.nonparametric.readings import MovingUnits, reading, without_censoring
from relcore.numerics.hazards.steps import HazardSteps
from relcore.numerics.life_table import Factors, Levels, LifeTable, Reading, life_table
from relcore.records.evidence import Evidence
from relcore.records.lives.sample import NO_RECORDS, Sample

# A factor is held as a series in what the prior adds once its survivors are 400 times that, which leaves out about
# 2e-8 of it. It then lies in the sampler's last bucket.
_SERIES_PER_STRENGTH = 400
# Life tables of large samples are large, so no more than this many are remembered.
MOST_TABLES = 32

# The steps of a large sample take megabytes, so they are shared only for as long as someone holds them.
_STEPS_IN_USE: WeakValueDictionary[tuple["TypeRecords", Case], HazardSteps] = WeakValueDictionary()


class TypeRecords:
    """For priors up to the `strongest`. In the `worst_case`, censoring is not taken to be uninformative."""

    def __init__(self, evidence: Evidence, strongest: float, *, worst_case: bool) -> None:
        self._evidence = evidence
        self._worst_case = worst_case
        self.rows = evidence.rows.total()
        self.late_entry = any("entry" in piece.columns and (piece["entry"] > 0).any() for piece in evidence.pieces)
        self.many_survivors = _SERIES_PER_STRENGTH * (strongest + 1)
        self._by_factors: Recent[LifeTable[Factors]] = Recent(MOST_TABLES)
        # A table by levels takes megabytes, so only the latest is kept. Each share of a common cause asks for it.
        self._by_levels: Recent[LifeTable[Levels]] = Recent(1)

    def forget(self) -> None:
        self._by_factors.clear()
        self._by_levels.clear()

    def reading(self, case: Case) -> Reading:
        return self.as_assumed(reading(self._sample(case), case), case)

    def as_assumed(self, records: Reading, case: Case) -> Reading:
        return without_censoring(records, upper=case.upper) if self._worst_case else records

    def moving_units(self, case: Case) -> MovingUnits:
        return MovingUnits(self._sample(case), case)

    def ages(self, case: Case) -> Floats:
        """Every age at which a unit may enter or end."""
        low, high, _, _, entry = self.reading(case)
        ages = np.concatenate([low, high] if entry is None else [low, high, entry])
        return ages[np.isfinite(ages)]

    def by_factors(self, times: Floats, case: Case) -> LifeTable[Factors]:
        def table() -> LifeTable[Factors]:
            new_keeper = partial(Factors, len(times), self.many_survivors)
            return life_table(self.reading(case), times, upper=case.upper, new_keeper=new_keeper)

        # A table does not depend on where in its set the prior is taken.
        return self._by_factors.get((times.tobytes(), case._replace(prior_at=None, pinned=False)), table)

    def by_levels(self, times: Floats, case: Case) -> LifeTable[Levels]:
        return self._by_levels.get((times.tobytes(), case), lambda: table_by_levels(self.reading(case), times, case))

    def steps(self, case: Case) -> HazardSteps:
        if (steps := _STEPS_IN_USE.get((self, case))) is None:
            sample = self._sample(case)
            may_run = may_be_running(sample.belief, case.alpha) if self._worst_case else None
            steps = HazardSteps(reading(sample, case), upper=case.upper, may_run=may_run, grain=case.grain)
            _STEPS_IN_USE[self, case] = steps
        return steps

    def _sample(self, case: Case) -> Sample:
        return NO_RECORDS if case.prior else self._evidence.sample


def table_by_levels(records: Reading, times: Floats, case: Case) -> LifeTable[Levels]:
    return life_table(records, times, upper=case.upper, new_keeper=partial(Levels, len(times), records.units))
