"""Conflict between a nonparametric prior and uncensored records, whose survivors are beta-binomial."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

import relcore as rc
from relcore.numerics.conflict.many_looks import allowing_for_looks
from tests.examples import lifetimes

STRENGTH = 10


def conflict(records, survival, times):
    models = {"unit": rc.Nonparametric(strength=STRENGTH, survival=survival)}
    return rc.Study(records, models=models, times=times).posteriors().select("conflict", "conflict_p").row(0)


def survivors(units, guess):
    return stats.betabinom(units, STRENGTH * guess, STRENGTH * (1 - guess))


@pytest.mark.parametrize(
    ("before", "around", "after", "guess", "flag"),
    [
        (2, 4, 14, 0.3, True),
        (2, 4, 14, 0.75, False),
        (2, 4, 14, 0.97, True),
        (0, 4, 16, 0.5, True),
        (0, 4, 16, 0.9, False),
        (16, 4, 0, 0.1, False),
        (16, 4, 0, 0.5, True),
        (20, 0, 0, 0.3, True),
        (0, 0, 20, 0.7, True),
    ],
)
def test_failures_before_around_and_after_the_time(before, around, after, guess, flag):
    ages = ["1"] * before + ["4-6"] * around + ["9"] * after
    records = pl.DataFrame({"component_type": "unit", "status": "failed", "time": ages})
    law = survivors(len(ages), guess)
    tail = min(law.sf(after - 1), law.cdf(after + around), 0.5)
    assert conflict(records, guess, [5]) == (flag, pytest.approx(2 * tail))


@pytest.mark.parametrize("lasting", range(1, 10))
def test_records_that_match_the_guess_exactly_are_no_conflict(lasting):
    records = lifetimes([*np.linspace(1, 2, 10 - lasting), *[9] * lasting])
    assert conflict(records, lasting / 10, [5]) == (False, 1)


def test_a_conflict_at_one_of_two_times_is_flagged_and_allows_for_both_looks():
    lows, highs = np.array([0.7, 0.6]), np.array([0.99, 0.65])
    steps = [{"from": start, "value": (low, high)} for start, low, high in zip((0, 4), lows, highs, strict=True)]
    records = lifetimes([1] * 4 + [4.5] * 13 + [9] * 3)
    expected = allowing_for_looks(2 * survivors(20, 0.6).cdf(3), lows, highs)
    assert conflict(records, steps, [2, 5]) == (True, pytest.approx(expected))
