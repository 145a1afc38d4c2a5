"""Censored records as a complete test, which a prior's guess can be checked against."""

import numpy as np

from relcore.arrays import Floats
from relcore.models.base import Conflict
from relcore.numerics.conflict.beta_tails import CompleteTest, two_sided_tail
from relcore.numerics.life_table import Factors, LifeTable

# A Kaplan-Meier estimate near 0 would imply endless units. Floats count exactly up to this.
_MOST_UNITS = 1e15
# The relative rounding that is forgiven where survivors are compared with what a prior expects.
_ROUNDING = 1e-12


def conflict_by_time(worst: CompleteTest, best: CompleteTest, strength: Floats, low: Floats, high: Floats) -> Conflict:
    """Between the two extreme readings of the records, and priors whose guesses run from `low` to `high`."""
    too_many_last = worst.survivors > high * worst.units * (1 + _ROUNDING)
    too_few_last = best.survivors < low * best.units * (1 - _ROUNDING)
    return Conflict(too_many_last | too_few_last, two_sided_tail(worst, best, strength, low, high))


def as_complete_test(table: LifeTable[Factors], *, upper: bool) -> CompleteTest:
    """Of as many units as would give the table's Kaplan-Meier estimate."""
    return _test_with_same_failures(table) if upper else _test_with_same_survivors(table)


def _test_with_same_survivors(table: LifeTable[Factors]) -> CompleteTest:
    with np.errstate(all="ignore"):
        units = (table.survivors + table.straddling) / np.exp(table.log_kaplan_meier())
    return CompleteTest(table.survivors, np.where(table.survivors > 0, np.minimum(units, _MOST_UNITS), 0))


def _test_with_same_failures(table: LifeTable[Factors]) -> CompleteTest:
    with np.errstate(all="ignore"):
        units = np.where(table.failures > 0, table.failures / -np.expm1(table.log_kaplan_meier()), 0)
    return CompleteTest(np.maximum(units - table.failures, 0), units)
