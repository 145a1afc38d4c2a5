import math

import mpmath
import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import relcore as rc
from relcore.numerics.life_table import straddling
from tests import oracles
from tests.examples import ends, lifetimes, voting

pytestmark = pytest.mark.filterwarnings("ignore:.*with late entry")


def band(records, times, system=None, **prior):
    systems = system and {"s": system}
    return ends(rc.bands(records, models={"unit": rc.Nonparametric(**prior)}, systems=systems, times=times))


@pytest.mark.parametrize("size", [0, 3, 40, 5000])
@pytest.mark.parametrize(("k", "m"), [(1, 1), (2, 3), (3, 6), (25, 40)])
def test_complete_data_give_the_papers_beta_binomial(size, k, m):
    failures = np.random.default_rng(size).integers(0, 20, size)
    times, strength = [0, 2, 7, 7.5, 12, 30], np.geomspace(0.5, 12, 3000)
    found = band(lifetimes(failures), times, voting(k, m), strength=(0.5, 12), survival=(0.4, 0.7))
    for time, row in zip(times, found, strict=True):
        s = (failures > time).sum()
        low, high = (
            stats.betabinom.pmf(np.arange(k, m + 1)[:, None], m, strength * y + s, strength * (1 - y) + size - s).sum(
                axis=0
            )
            for y in (0.4, 0.7)
        )
        np.testing.assert_allclose(row, [low.min(), high.max()], atol=1e-6)


@pytest.mark.filterwarnings("ignore::relcore.errors.DataWarning")
@pytest.mark.parametrize("censoring", ["noninformative", "worst_case"])
@pytest.mark.parametrize("late", [False, True])
def test_the_short_cuts_for_few_records_agree_with_the_long_way(late, censoring, monkeypatch):
    """Many times are looked up among the records' ages, and their windows are taken at once."""
    rng = np.random.default_rng(4)
    low = rng.integers(2, 12, 30)
    ages = {"time_min": low, "time_max": low + rng.integers(0, 4, 30), "entry": late * rng.integers(0, 3, 30)}
    records = pl.DataFrame({"component_type": "unit", "failed": rng.random(30) < 0.7, **ages})
    times = np.arange(0, 16, 0.5)
    prior = {
        "censoring": censoring,
        "survival": [{"from": 0, "value": (0.5, 0.9)}, {"from": 6.25, "value": (0.1, 0.5)}],
    }
    quick = band(records, times, voting(2, 3), **prior)
    monkeypatch.setattr(straddling, "_MOST_CELLS_AT_ONCE", 0)
    plain = np.concatenate([band(records, few, voting(2, 3), **prior) for few in np.split(times, 4)])
    np.testing.assert_allclose(quick, plain, rtol=1e-10, atol=1e-14)


def test_a_failure_at_t_has_not_survived_but_a_running_unit_has():
    np.testing.assert_allclose(band(lifetimes([5], [5, 5]), [5], strength=1), [[2 / 4, 3 / 4]])


@pytest.mark.parametrize("size", [25, 20_000])
def test_a_vanishing_prior_gives_kaplan_meier(size):
    rng = np.random.default_rng(2)
    life, stop = rng.weibull(1.5, size).round(3), rng.uniform(0, 2, size).round(3)
    failures, running, times = life[life <= stop], stop[life > stop], [0.1, 0.5, 1.0]
    expected = stats.ecdf(stats.CensoredData(failures, right=running)).sf.evaluate(times)
    np.testing.assert_allclose(
        band(lifetimes(failures, running), times, strength=1e-9), np.c_[expected, expected], atol=1e-8
    )


@pytest.mark.parametrize(
    ("size", "k", "m"), [(6, 2, 3), (15, 3, 6), (15, 6, 6), (60, 1, 4), (60, 15, 30), (700, 60, 120)]
)
def test_censored_systems_against_exact_moments(size, k, m):
    rng = np.random.default_rng(size)
    life, stop = rng.weibull(1.2, size), rng.exponential(0.7, size)
    rows = [(min(pair), pair[0] <= pair[1], 0) for pair in zip(life, stop, strict=True)]
    times = [0.3, 0.8, 1.2]
    found = band(lifetimes(life[life <= stop], stop[life > stop]), times, voting(k, m), strength=1.5, survival=0.6)
    ages = np.array([row[0] for row in rows])
    with mpmath.workdps(40 + m):
        for time, row in zip(times, found, strict=True):
            risks = [int((ages >= age).sum()) for age, failed, _ in rows if failed and age <= time]
            lower = [(r - 1 + 1.5, 1) for r in risks] + [((ages >= time).sum() + 0.9, 0.6)]
            upper = [(r - 1 + 0.9, 1) for r in risks] + [(size + 0.9, 0.6)]
            for factors, value in zip((lower, upper), row, strict=True):
                moments = [mpmath.mpf(1)]
                for j in range(m):
                    moments.append(
                        moments[-1] * mpmath.fprod((mpmath.mpf(a) + j) / (mpmath.mpf(a) + b + j) for a, b in factors)
                    )
                assert value == pytest.approx(float(sum(oracles.from_moments(moments)[k:])), abs=1e-9)


@pytest.mark.filterwarnings("ignore:.*known only within windows")
def test_the_upper_mean_with_many_straddling_intervals_is_exact():
    rng = np.random.default_rng(3)
    low, failed = rng.uniform(0, 10, 4000).round(2), rng.random(4000) < 0.6
    width = rng.exponential(2, 4000)
    high = np.where(rng.random(4000) < 0.5, low + width, low)
    count = rng.integers(1, 4, 4000)
    records = pl.DataFrame(
        {"component_type": "unit", "status": failed, "time_min": low, "time_max": high, "count": count}
    )
    for time, (_, upper) in zip([1, 5, 9.9, 14], band(records, [1, 5, 9.9, 14], strength=2, survival=0.5), strict=True):
        dead = failed & (high <= time)
        leaves = np.where(dead, low, np.where(failed, np.inf, high))
        factors = [1 - count[dead & (low == u)].sum() / (count[leaves >= u].sum() + 1) for u in np.unique(low[dead])]
        assert upper == pytest.approx(math.prod(factors) * (count.sum() + 1) / (count.sum() + 2), abs=1e-8)


def test_worst_case_counts_the_censored_both_ways():
    records = (
        lifetimes([2, 9], [3, 5, 8]).with_columns(time_max=pl.Series([6, 9, 3, 5, 8]), time_min="time").drop("time")
    )
    found = band(records, [5], voting(2, 3), strength=2, survival=0.5, censoring="worst_case")
    np.testing.assert_allclose(found[0], [stats.betabinom.sf(1, 3, 1 + s, 1 + 5 - s) for s in (3, 5)], atol=1e-12)


def test_steps_of_the_prior():
    survival = [{"from": 0, "value": (0.8, 1)}, {"from": 2, "value": (0, 0.3)}]
    strength = [{"from": 0, "value": 4}, {"from": 3, "value": 1}]
    found = band(lifetimes([2.5]), [1, 2, 3], strength=strength, survival=survival)
    np.testing.assert_allclose(found, [[4.2 / 5, 1], [1 / 5, 2.2 / 5], [0, 0.3 / 2]])


row = st.tuples(st.integers(0, 8), st.integers(0, 3), st.booleans(), st.integers(0, 8))


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("censoring", ["noninformative", "worst_case"])
@given(
    st.lists(row, min_size=1, max_size=7),
    st.sampled_from([(0, 1), (0.3, 0.6), (0.5, 0.5)]),
    st.randoms(use_true_random=True),
)
def test_the_band_holds_every_reading_and_placing_of_the_prior(late, censoring, rows, guesses, random):
    rows = [(low, low + width, failed, entry if late and entry <= low else 0) for low, width, failed, entry in rows]
    records = pl.DataFrame(rows, schema=["time_min", "time_max", "status", "entry"], orient="row").with_columns(
        component_type=pl.lit("unit")
    )
    times, prior = [0, 2, 4.5, 7, 12], {"strength": (1, 3), "survival": guesses, "censoring": censoring}
    single, pair = band(records, times, **prior), band(records, times, voting(1, 2), **prior)
    for _ in range(40):
        exact = [
            (random.choice([low, high, random.uniform(low, high)]), failed, entry) for low, high, failed, entry in rows
        ]
        for index, time in enumerate(times):
            chosen = random.choice([1, 2, 3]), random.choice(guesses), random.choice([0, time, random.uniform(0, time)])
            one, two = (oracles.dirichlet_moment(power, time, exact, *chosen) for power in (1, 2))
            # An extreme at an interior strength is interpolated, which the design asks to be within 1e-6.
            assert single[index, 0] - 2e-7 <= one <= single[index, 1] + 2e-7
            assert pair[index, 0] - 1e-6 <= 2 * one - two <= pair[index, 1] + 1e-6


def test_late_entry_closes_on_the_product_limit_estimate():
    rng = np.random.default_rng(4)
    life, entry = rng.weibull(2, 3000), rng.uniform(-1, 1, 3000).clip(0)
    life, entry = life[life > entry], entry[life > entry]
    records = lifetimes(life).with_columns(entry=entry)
    expected = math.prod(1 - 1 / ((entry < u) & (life >= u)).sum() for u in life[life <= 1.1])
    ((low, high),) = band(records, [1.1])
    assert expected - 0.002 < low <= expected <= high < expected + 0.002


def test_one_late_entrant_hardly_widens_the_band():
    records = lifetimes(np.arange(1, 51))
    late = pl.concat([records, lifetimes(running=[3.5]).with_columns(entry=2.5)], how="diagonal")
    np.testing.assert_allclose(band(late, [20, 47]), band(records, [20, 47]), atol=0.002)


def test_billions_of_units():
    records = lifetimes([1], [2]).with_columns(count=pl.Series([3, 5_000_000_000]))
    table = rc.bands(records, systems={"s": voting(1, 2)}, times=[1.5])
    np.testing.assert_allclose(ends(table, "unreliability_")[0], [3 * 4 / 25e18, 5 * 6 / 25e18], rtol=1e-5)


@pytest.mark.parametrize("size", [4, 30, 4000])
def test_conflict_by_time_against_the_beta_binomial(size):
    failures, times = np.linspace(1, 10, size), [0.5, 2, 5, 8, 11]
    model = rc.Nonparametric(strength=(2, 20), survival=(0.7, 0.85))
    study = rc.Study(lifetimes(failures), models={"unit": model}, times=times)
    table, n, y = study.component_bands(), *np.meshgrid(np.linspace(2, 20, 10), [0.7, 0.85])
    for time, flag, tail in table.select("time", "conflict", "conflict_p").rows():
        s = (failures > time).sum()
        chances = stats.betabinom.pmf(np.arange(size + 1)[:, None, None], size, n * y, n * (1 - y))
        assert flag == (not 0.7 <= s / size <= 0.85)
        expected = np.minimum(chances[: s + 1, 0].sum(axis=0), chances[s:, 1].sum(axis=0)).max()
        assert tail == pytest.approx(min(1, 2 * expected), rel=1e-4)
    assert study.posteriors()["conflict_p"][0] == table["conflict_p"].min()


def test_censoring_does_not_hide_a_conflict_or_make_one():
    rng = np.random.default_rng(5)
    life, stop = rng.exponential(1, 400), rng.exponential(0.5, 400)
    records = lifetimes(life[life <= stop], stop[life > stop])
    tails = [
        rc.bands(records, models={"unit": rc.Nonparametric(strength=200, survival=guess)}, times=[0.7])["conflict_p"][0]
        for guess in (0.5, 0.9, 0.1)
    ]
    assert tails[0] > 0.1 and max(tails[1:]) < 1e-4


@pytest.mark.parametrize("entry", [0, 2])
def test_equal_intervals_need_not_be_at_risk_together(entry):
    records = pl.DataFrame({"component_type": "unit", "time": ["6+", "2-4", "2-4"], "entry": [0, entry, 2]})
    exact = oracles.dirichlet_moment(1, 4.5, [(6, False, 0), (2, True, entry), (4, True, 2)], 1, 0.5, 2)
    assert band(records, [4.5], strength=1, survival=0.5)[0, 0] <= exact + 1e-12
