"""Censored records as a complete test, which a prior's guess can be checked against."""

import numpy as np

from relcore.numerics.conflict.beta_tails import CompleteTest
from relcore.numerics.life_table import Factors, LifeTable

# A Kaplan-Meier estimate near 0 would imply endless units. Floats count exactly up to this.
_MOST_UNITS = 1e15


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
