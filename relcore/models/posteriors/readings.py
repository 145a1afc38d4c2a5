"""Records as the arrays that the numerical routines take."""

import numpy as np

from relcore.cuts import between, may_be_running, may_have_failed
from relcore.models.base import Case
from relcore.numerics.life_table import Reading
from relcore.records.lives.sample import Sample


def _reading(sample: Sample, case: Case, worst_case: bool) -> Reading:
    (low, high, entry_low, entry_high), at, belief = sample.cut(case.alpha), case.records_position, sample.belief
    failed = ~may_be_running(belief, case.alpha) if case.upper else may_have_failed(belief, case.alpha)
    entry = entry_low if case.upper else entry_high
    if at != case.upper:
        low = high = between(low, high, at)
        entry = None if entry_low is None or entry_high is None else between(entry_low, entry_high, at)
        failed = ~may_be_running(belief, case.alpha) | (may_have_failed(belief, case.alpha) & (belief >= at))
    if entry is not None and not entry.any():
        entry = None
    if worst_case and case.upper:
        low, high = (np.where(failed, high if entry is None else low, np.inf), np.where(failed, high, np.inf))
    elif worst_case:
        high = np.where(failed, low if entry is None else high, np.nextafter(low, np.inf))
        low, failed = np.where(failed, low, high), np.ones(len(low), bool)
    return Reading(low, high, failed, sample.count if sample.has("count") else None, entry)
