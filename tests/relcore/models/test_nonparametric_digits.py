"""Small unreliability of nonparametric types, against the exact moments of the product of Betas."""

import mpmath
import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import relcore as rc
from tests import oracles
from tests.examples import ends, voting

pytestmark = pytest.mark.filterwarnings("ignore:.*with late entry")

# The alternating sum over moments loses as many digits as the answer has leading zeros, and the smallest is 1e-250.
DIGITS = 350


def exact_unreliability(factors, k, m):
    """Of k out of m, when the chance of working is the product of these Beta(a, b)."""
    with mpmath.workdps(DIGITS):
        moments = [mpmath.mpf(1)]
        for j in range(m):
            step = mpmath.fprod((mpmath.mpf(a) + j) / (mpmath.mpf(a) + b + j) for a, b in factors)
            moments.append(moments[-1] * step)
        return float(sum(oracles.from_moments(moments)[:k]))


def exact_ends(rows, time, k, m, strength, guess):
    """For (age, failed, count) rows. The prior's failures fall first at age 0, and then at the time itself."""
    lasting, failing = strength * guess, strength * (1 - guess)
    steps = []
    for age in {age for age, failed, _ in rows if failed and age <= time}:
        dead = sum(count for own, failed, count in rows if failed and own == age)
        steps.append((sum(count for own, _, count in rows if own >= age) - dead, dead))
    units = sum(count for _, _, count in rows)
    left = sum(count for age, failed, count in rows if age > time or (age == time and not failed))
    best = [(units + lasting, failing), *((survivors + lasting, dead) for survivors, dead in steps)]
    worst = [(left + lasting, failing), *((survivors + strength, dead) for survivors, dead in steps)]
    return [exact_unreliability(factors, k, m) for factors in (best, worst)]


def found_ends(rows, times, k, m, strength, guess, **columns):
    records = pl.DataFrame(rows, schema=["time", "status", "count"], orient="row")
    records = records.with_columns(component_type=pl.lit("unit"), **columns)
    models = {"unit": rc.Nonparametric(strength=strength, survival=guess)}
    return ends(rc.bands(records, models=models, systems={"s": voting(k, m)}, times=times), "unreliability_")


def tolerance(k, m):
    """What sharing failures between levels may cost, where m − k + 1 failures stop the system."""
    return 1.3e-7 * (m - k + 2) ** 2


@pytest.mark.parametrize("last", [3, 150, 2500, 700_000])
@pytest.mark.parametrize(("k", "m"), [(1, 2), (1, 4), (3, 6), (1, 12), (20, 40)])
def test_one_failure_among_few_after_many_among_many(last, k, m):
    rows = [(10, True, 200), (50, False, 130 * last + 20_000), (60, True, 1), (200, False, last)]
    times = [5, 20, 100]
    expected = [exact_ends(rows, time, k, m, 2, 0.75) for time in times]
    np.testing.assert_allclose(found_ends(rows, times, k, m, 2, 0.75), expected, rtol=tolerance(k, m))


failure_rows = st.tuples(st.integers(1, 9), st.just(True), st.sampled_from([1, 1, 2, 7, 300]))
running_rows = st.tuples(st.integers(1, 12), st.just(False), st.sampled_from([1, 9, 80, 1700, 45_001, 3_000_000]))


@given(
    st.lists(failure_rows | running_rows, min_size=1, max_size=10),
    st.integers(2, 16).flatmap(lambda m: st.tuples(st.integers(1, m), st.just(m))),
    st.sampled_from([0.25, 2, 5000]),
    st.sampled_from([0, 0.5, 1]),
)
def test_any_censored_fleet_keeps_its_digits(rows, system, strength, guess):
    times = [2, 5, 9.5]
    expected = [exact_ends(rows, time, *system, strength, guess) for time in times]
    np.testing.assert_allclose(found_ends(rows, times, *system, strength, guess), expected, rtol=tolerance(*system))


@pytest.mark.parametrize(("survivors", "failures"), [(2, 3), (2, 320), (7, 25), (400, 2), (90_000, 6)])
def test_late_entry_that_brings_back_the_same_number_at_risk(survivors, failures):
    rows = [(100, False, survivors), *((age + 1, True, 1) for age in range(failures))]
    entry = pl.Series([0, *np.arange(failures) + 0.5], dtype=float)
    expected = exact_unreliability([(survivors + 1, 1)] * failures, 1, 5)
    np.testing.assert_allclose(found_ends(rows, [50], 1, 5, 1, 1, entry=entry), expected, rtol=tolerance(1, 5))


def test_so_many_failures_that_no_hit_at_all_underflows():
    rows = [(1, True, 10**9), (5, False, 150)]
    ((_, upper),) = found_ends(rows, [2], 1, 100, 1, 1)
    assert 1 - upper == pytest.approx(1 - exact_unreliability([(151, 10**9)], 1, 100), rel=1e-5)
