"""The forecast, against simulated futures and closed forms. All records are simulated."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import gamma

import relcore as rc
from tests import simulated
from tests.examples import lifetimes

pytestmark = pytest.mark.filterwarnings("ignore::relcore.errors.DataWarning")


def forecast(records, model, horizons, **options):
    return rc.Study(records, models={"unit": model}, horizons=horizons, times=[1], **options).forecast()


def futures(scales, shape, ages, horizon, rng):
    """For each Weibull scale: how many of the units fail, and how many failures there are with renewal."""
    scales = np.asarray(scales)[:, None]
    clock = scales * ((ages / scales) ** shape + rng.exponential(size=(len(scales), len(ages)))) ** (1 / shape) - ages
    first, every = (clock <= horizon).sum(axis=1), 0
    while (due := clock <= horizon).any():
        every = every + due.sum(axis=1)
        clock += scales * rng.weibull(shape, clock.shape)
    return first, every


def quantile(counts, level):
    return np.quantile(counts, level, method="inverted_cdf")


@pytest.mark.parametrize(("shape", "units", "horizon"), [(2.5, 5, 600), (0.6, 60, 900), (3, 300, 150), (1.5, 20, 9000)])
def test_one_prior_against_simulated_futures(shape, units, horizon):
    rng = np.random.default_rng(units)
    failed, ages = 1000 * rng.weibull(shape, 6), rng.uniform(0, 900, units)
    row = forecast(lifetimes(failed, ages), rc.Weibull(shape=shape, mean_life=900, strength=3), [horizon]).row(
        0, named=True
    )
    prior = 3 * (900 / gamma(1 + 1 / shape)) ** shape
    evenly = (np.arange(30_000) + 0.5) / 30_000
    rates = stats.gamma(3 + 1 + 6, scale=1 / (prior + (failed**shape).sum() + (ages**shape).sum())).ppf(evenly)
    first, every = futures(rates ** (-1 / shape), shape, ages, horizon, rng)
    for name, counts in (("failures", first), ("replacements", every)):
        error = 4 * counts.std() / len(counts) ** 0.5 + 1e-3 * counts.mean()
        assert row[f"{name}_lower"] == row[f"{name}_upper"] == pytest.approx(counts.mean(), abs=error)
    for name, counts, level in (
        ("credible_lower", first, 0.05),
        ("credible_upper", first, 0.95),
        ("spares", every, 0.95),
    ):
        assert quantile(counts, level - 0.005) <= row[name] <= quantile(counts, level + 0.005)
    assert row["running"] == units


def test_a_constant_rate_gives_negative_binomial_spares_for_a_million_units():
    records = pl.DataFrame(
        {"component_type": "unit", "status": ["failed", "running"], "time": [10.0, 0.001], "count": [3, 10**6]}
    )
    row = forecast(records, rc.Exponential(gamma_shape=2, gamma_rate=970), [40], credible=0.98).row(0, named=True)
    spares = stats.nbinom(5, 2000 / (2000 + 40e6))
    assert row["replacements_upper"] == pytest.approx(spares.mean(), rel=1e-4)
    assert spares.cdf(row["spares"]) == pytest.approx(0.99, abs=5e-4)
    assert row["credible_lower"] == pytest.approx(1e6 * -np.expm1(-40 * stats.gamma(5).ppf(0.01) / 2000), rel=0.02)


@settings(max_examples=12)
@given(st.floats(0, 1), st.floats(0, 1), st.floats(0, 1), st.floats(0, 1), st.sampled_from(["weibull", "known"]))
def test_the_bounds_hold_every_prior_and_reading(shape, life, strength, reading, kind):
    def model(shape, life, strength):
        if kind == "known":
            return rc.Known(family="weibull", parameters={"shape": shape, "scale": life})
        return rc.Weibull(shape=shape, mean_life=life, strength=strength)

    low = np.array([30.0, 200, 420, 510, 800, 1300])
    failed, high = np.array([False, True, False, True, False, False]), 1.4 * low
    wide = forecast(simulated.table(failed, low, high, count=9), model((0.7, 2.5), (600, 1500), (1, 9)), [50, 1500])
    exact = simulated.table(failed, low + reading * (high - low), count=9)
    one = forecast(exact, model(0.7 + 1.8 * shape, 600 + 900 * life, 1 + 8 * strength), [50, 1500])
    for name in ("failures", "credible", "replacements"):
        assert (wide[f"{name}_lower"] <= one[f"{name}_lower"]).all() and (
            one[f"{name}_upper"] <= wide[f"{name}_upper"]
        ).all()
    assert (one["spares"] <= wide["spares"]).all()


def test_the_units_of_a_known_type_share_one_shape():
    ages, shapes = np.array([10.0, 400, 1500]), np.linspace(0.5, 4, 2001)[:, None]
    expected = -np.expm1((ages / 1000) ** shapes - ((ages + 300) / 1000) ** shapes).sum(axis=1)
    found = forecast(
        lifetimes([], ages), rc.Known(family="weibull", parameters={"shape": (0.5, 4), "scale": 1000}), [300]
    )
    assert found.select("failures_lower", "failures_upper").row(0) == pytest.approx(
        (expected.min(), expected.max()), rel=1e-4
    )


@pytest.mark.parametrize(
    "law", [stats.lognorm(0.7, scale=800), stats.gamma(3, scale=300), stats.weibull_min(4, scale=900)]
)
def test_streamed_ages_give_the_sum_over_the_units(law):
    ages = np.random.default_rng(0).uniform(0, 1500, 60_000)
    found = forecast(simulated.table(np.zeros(len(ages), bool), ages), rc.Known(distribution=law), [0, 5, 400])
    expected = [(1 - law.sf(ages + horizon) / law.sf(ages)).sum() for horizon in (0, 5, 400)]
    assert found["failures_upper"].to_numpy() == pytest.approx(expected, rel=2e-4) and found["running"][0] == len(ages)
    assert found["spares"][0] == 0


@pytest.mark.parametrize(
    ("model", "fleets"),
    [(rc.Weibull(shape=2, mean_life=700, strength=1), 200), (rc.Parametric(family="weibull"), 25)],
    ids=["shape given", "parametric"],
)
def test_the_limits_hold_nine_times_in_ten(model, fleets):
    rng = np.random.default_rng(1)
    tables = [simulated.mostly_running(1000 * rng.weibull(2, 150), rng) for _ in range(fleets)]
    records = pl.concat(table.with_columns(fleet=pl.lit(f"{index:03}")) for index, table in enumerate(tables))
    held, stocked = [], []
    for table, row in zip(tables, forecast(records, model, [400], by="fleet").iter_rows(named=True), strict=True):
        first, every = futures([1000] * 50, 2, table.filter(status="running")["time_min"].to_numpy(), 400, rng)
        held.append(np.mean((row["credible_lower"] <= first) & (first <= row["credible_upper"])))
        stocked.append(np.mean(every <= row["spares"]))
    assert np.mean(held) + 2 * stats.sem(held) > 0.9 and np.mean(held) < 0.96
    assert np.mean(stocked) + 2 * stats.sem(stocked) > 0.95


def test_cuts_nest_and_only_running_units_count():
    records = pl.DataFrame(
        {
            "component_type": ["unit"] * 4 + ["idle"],
            "status": ["running", "removed", "suspected", "failed", "failed"],
            "time": ["about 500", "300", "400", "700", "5"],
            "count": 20,
        }
    )
    models = {"unit": rc.Weibull(shape=2, mean_life=(500, 900, 1500), strength=5), "squib": rc.PassFail()}
    models["idle"] = rc.Exponential(mean_life=5, strength=1)
    found = rc.Study(records, models=models, horizons=[300], alphas=[0, 0.5, 1], times=[1]).forecast()
    assert found["running"].to_list() == [0] * 3 + [20] * 3 and found["spares"][:3].sum() == 0
    assert (found["failures_lower"][3:].diff()[1:] > 0).all() and (found["failures_upper"][3:].diff()[1:] < 0).all()


def test_it_needs_horizons():
    with pytest.raises(rc.InputError, match="horizons"):
        rc.Study(lifetimes([1.0], [2.0])).forecast()
