"""Records conflict with a set of priors only if every reading of them does, under every prior."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

import relcore as rc


def conflict(model, records=None, **options):
    return rc.Study(records, models={"unit": model}, **options).posteriors().select("conflict", "conflict_p").row(0)


def rows(*lives):
    return pl.DataFrame(lives, ["status", "time"], orient="row").with_columns(component_type=pl.lit("unit"))


@pytest.mark.parametrize("successes", [1, 5, 6, 14, 15, 20])
def test_pass_fail_against_the_beta_binomial(successes):
    tests = pl.DataFrame({"component_type": ["unit"], "trials": 20, "successes": successes})
    flag, tail = conflict(rc.PassFail(strength=(5, 30), survival=(0.3, 0.7)), tests=tests)
    n = np.geomspace(5, 30, 20)
    so_few, so_many = (stats.betabinom(20, n * y, n * (1 - y)) for y in (0.3, 0.7))
    assert flag == (not 6 <= successes <= 14)
    assert tail == pytest.approx(min(1, 2 * np.minimum(so_few.cdf(successes), so_many.sf(successes - 1)).max()), 1e-3)


@pytest.mark.parametrize(
    ("lives", "expected"),
    [
        ([("failed", "12-13")], True),
        ([("failed", "10-13")], False),
        ([("failed", "7-8.5")], True),
        ([("failed", "7-9.5")], False),
        ([("running", "12")], True),
        ([("suspected", "1")], False),
        ([("failed", "12"), ("suspected", "11")], True),
        ([("failed", "12"), ("suspected", "9")], False),
        ([("failed", "4"), ("suspected", "4")], True),
        ([("failed", "4"), ("suspected", "6")], False),
        ([("failed", "8"), ("failed", "9")], True),
    ],
)
@pytest.mark.parametrize(
    "model",
    [rc.Exponential(mean_life=(9, 11), strength=(0.5, 4)), rc.Exponential(gamma_shape=(10, 12), gamma_rate=99)],
    ids=["by the guess", "by the strength"],
)
def test_time_on_test_for_each_failure_against_mean_lives_of_9_to_11(model, lives, expected):
    assert conflict(model, rows(*lives))[0] == expected


@pytest.mark.parametrize(("age", "expected"), [("8.5", True), ("9.5", False), ("10.5", False), ("12", True)])
def test_every_shape_must_conflict(age, expected):
    """One failure agrees with a mean life of 10 at the age 10 / Γ(1 + 1/β): 8.8 for β = 0.8, and 11.3 for β = 2."""
    assert conflict(rc.Weibull(shape=(0.8, 2), mean_life=10, strength=2), rows(("failed", age)))[0] == expected


@pytest.mark.parametrize(("ages", "span"), [("60-70", (180, 210)), ("0.5-1", (1.5, 3))])
@pytest.mark.parametrize("sure", [0, 1])
def test_the_tail_probability_takes_the_least_surprising_reading(ages, span, sure):
    records = rows(*[("failed", ages)] * sure, *[("suspected", ages)] * (3 - sure))
    _, tail = conflict(rc.Exponential(mean_life=10, strength=4), records)
    so_few, so_many = (stats.nbinom(5, 40 / (40 + total)) for total in span)
    assert tail == pytest.approx(min(1, 2 * so_few.cdf(3), 2 * so_many.sf(sure - 1)))


@pytest.mark.parametrize(
    ("guess", "expected"), [((0.1, 0.25), True), ((0.1, 0.3), False), ((0.7, 0.9), False), ((0.75, 0.9), True)]
)
def test_nonparametric_with_failures_on_either_side_of_the_time(guess, expected):
    """Between three and seven of ten units outlast the time."""
    records = rows(*[("failed", "1")] * 3, *[("failed", "2-8")] * 4, *[("failed", "9")] * 3)
    flag, tail = conflict(rc.Nonparametric(strength=50, survival=guess), records, times=[5])
    low, high = (stats.betabinom(10, 50 * y, 50 * (1 - y)) for y in guess)
    assert flag == expected
    assert tail == pytest.approx(min(1, 2 * low.cdf(7), 2 * high.sf(2)), rel=1e-4)


@pytest.mark.parametrize("guess", [0.02, 0.98])
def test_no_records_are_no_surprise(guess):
    assert conflict(rc.Nonparametric(strength=50, survival=guess), times=[5]) == (False, 1)


@pytest.mark.parametrize(
    ("guess", "expected"), [((0.1, 0.45), True), ((0.1, 0.55), False), ((0.75, 0.9), False), ((0.85, 0.9), True)]
)
def test_nonparametric_with_vague_censoring(guess, expected):
    """Kaplan-Meier gives 0.5 if the six left before the first failures, and 0.8 if they left after."""
    records = rows(*[("failed", "1")] * 2, *[("running", "0.5-2")] * 6, *[("failed", "9")] * 2)
    assert conflict(rc.Nonparametric(survival=guess), records, times=[5])[0] == expected
