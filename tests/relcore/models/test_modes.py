"""Failure modes against closed forms, numerical integration and simulation. All records are simulated."""

import datetime
import itertools
import math

import numpy as np
import polars as pl
import pytest
from scipy import integrate, stats

import relcore as rc

pytestmark = pytest.mark.filterwarnings("ignore::relcore.DataWarning")

NAMES = ["seal", "bearing", "shaft"]
RECORDS = pl.DataFrame(
    {
        "component_type": "pump",
        "time": [100.0, 300, 450, 700, 200, 500, 900],
        "status": ["failed"] * 4 + ["running"] * 3,
        "failure_mode": ["seal", "Seal ", "bearing", "seal", None, "n/a", "anything"],
    }
)
FAILURES, AGES, RUNNING = [3, 1, 0], RECORDS["time"].to_numpy(), np.array([200.0, 500, 900])
LIVES = [1000, 3000, 5000]
SKID = rc.System(structure="k_of_n(2, a, b, c)", components={"pump": ["a", "b", "c"]})


def exponential_modes(k, strength=2, **options):
    models = [rc.Exponential(mean_life=life, strength=strength) for life in LIVES[:k]]
    return rc.Modes(modes=dict(zip(NAMES, models, strict=False)), **options)


def gammas(strengths):
    """The shape and rate of each exponential mode's posterior."""
    return [(n + 1 + d, n * life + AGES.sum()) for n, d, life in zip(strengths, FAILURES, LIVES, strict=False)]


def log_lasting(time, strengths):
    return sum(-a * math.log1p(time / b) for a, b in gammas(strengths))


def two_of_three(time, strengths):
    return 3 * math.exp(log_lasting(2 * time, strengths)) - 2 * math.exp(log_lasting(3 * time, strengths))


def total_rates(k, size=400_000):
    rng = np.random.default_rng(1)
    return sum(rng.gamma(a, 1 / b, size) for a, b in gammas([2] * k))


def row(table, name="pump"):
    return table.filter(component_type=name).row(0, named=True)


@pytest.mark.parametrize("k", [2, 3])
def test_band_is_the_extreme_of_the_closed_form_over_all_strengths(k):
    models = {"pump": exponential_modes(k, strength=(1, 6))}
    band = rc.bands(RECORDS, models=models, systems={"skid": SKID}, times=[50, 400, 2000])
    for time, lower, upper in band["time", "lower", "upper"].rows():
        values = [two_of_three(time, each) for each in itertools.product(np.geomspace(1, 6, 21), repeat=k)]
        if k == 3 and time == 2000:
            # No one strength of the third mode dominates so late, and its envelope errs wide.
            assert min(values) - 5e-4 < lower < min(values) < max(values) < upper < max(values) + 5e-4
        else:
            assert (lower, upper) == pytest.approx((min(values), max(values)), abs=1e-5)


def test_a_common_cause_strikes_every_mode():
    shocked = rc.System(structure=SKID.structure, components=SKID.components, common_cause={"pump": 0.2})
    band = rc.bands(RECORDS, models={"pump": exponential_modes(2, (1, 6))}, systems={"skid": shocked}, times=[400])
    values = [
        3 * math.exp(log_lasting(400 * 1.8, each)) - 2 * math.exp(log_lasting(400 * 2.6, each))
        for each in itertools.product(np.geomspace(1, 6, 21), repeat=2)
    ]
    assert band["lower", "upper"].row(0) == pytest.approx((min(values), max(values)), abs=1e-5)


def test_small_unreliability_keeps_its_digits():
    pair = rc.parallel("a", "b", components={"pump": ["a", "b"]})
    band = rc.bands(RECORDS, models={"pump": exponential_modes(3, (1, 6))}, systems={"pair": pair}, times=[0, 1e-7])
    second_moments = [
        sum(a / b for a, b in gammas(each)) ** 2 + sum(a / b**2 for a, b in gammas(each))
        for each in itertools.product([1, 6], repeat=3)
    ]
    assert band["unreliability_upper"].to_list() == pytest.approx([0, 1e-14 * max(second_moments)], rel=1e-4, abs=0)


def test_one_mode_is_the_model_itself():
    model = rc.Weibull(shape=(1.2, 2.5), mean_life=(600, 1500), strength=(1, 5))
    records = RECORDS.with_columns(failure_mode=None)
    alone, whole = (
        rc.bands(records, models={"pump": each}, systems={"skid": SKID}, times=[100, 500, 900])["lower", "upper"]
        for each in (model, rc.Modes(modes={"seal": model}))
    )
    assert whole.to_numpy() == pytest.approx(alone.to_numpy(), abs=1e-4)


def test_credible_limits_against_simulation():
    found = row(rc.bands(RECORDS, models={"pump": exponential_modes(3)}, times=[300], credible=0.9))
    expected = np.quantile(np.exp(-300 * total_rates(3)), [0.05, 0.95])
    assert [found["credible_lower"], found["credible_upper"]] == pytest.approx(expected, abs=0.004)


@pytest.mark.parametrize(("k", "error"), [(2, 1e-6), (3, 1e-3)])
def test_an_asset_with_constant_hazards_is_as_good_as_new(k, error):
    placed = RECORDS.with_columns(asset=pl.Series([None] * 4 + ["east"] * 3), position=pl.Series([None] * 4 + [*"abc"]))
    study = rc.Study(
        placed,
        models={"pump": exponential_modes(k, (1, 6))},
        systems={"skid": SKID},
        assets=pl.DataFrame({"asset": ["east"], "system": ["skid"]}),
        horizons=[200],
        times=[200],
        credible=0.9,
    )
    asset, new = study.asset_bands(), study.bands()
    assert asset["lower", "upper"].row(0) == pytest.approx(new["lower", "upper"].row(0), abs=error)
    limits = ["credible_lower", "credible_upper"]
    assert asset[limits].row(0) == pytest.approx(new[limits].row(0), abs=0.005)


def test_forecast_of_the_whole_against_simulation():
    table = rc.Study(RECORDS, models={"pump": exponential_modes(3)}, horizons=[600]).forecast()
    whole, rates = row(table), total_rates(3)
    assert whole["failures_upper"] == pytest.approx(-3 * math.expm1(log_lasting(600, [2] * 3)), rel=1e-6)
    assert whole["replacements_upper"] == pytest.approx(3 * 600 * rates.mean(), rel=5e-3)
    assert whole["spares"] == np.quantile(np.random.default_rng(2).poisson(3 * 600 * rates), 0.95)
    assert table["failures_upper"][1:].sum() == pytest.approx(whole["failures_upper"])


def test_forecast_is_the_extreme_over_all_strengths():
    found = row(rc.Study(RECORDS, models={"pump": exponential_modes(2, (1, 6))}, horizons=[600]).forecast())
    values = [-3 * math.expm1(log_lasting(600, each)) for each in itertools.product(np.geomspace(1, 6, 21), repeat=2)]
    assert (found["failures_lower"], found["failures_upper"]) == pytest.approx((min(values), max(values)), rel=1e-5)


def test_forecast_of_a_mode_is_its_cumulative_incidence():
    seal, bearing = stats.weibull_min(0.7, scale=2000), stats.weibull_min(3, scale=900)
    modes = {
        "seal": rc.Known(distribution=seal),
        "bearing": rc.Known(family="weibull", parameters={"shape": 3, "scale": (700, 900)}),
    }
    found = row(rc.Study(RECORDS, models={"pump": rc.Modes(modes=modes)}, horizons=[600]).forecast(), "pump/seal")

    def expected(other):
        chances = [integrate.quad(lambda t: seal.pdf(t) * other.sf(t), age, age + 600)[0] for age in RUNNING]
        return sum(chances / (seal.sf(RUNNING) * other.sf(RUNNING)))

    assert found["failures_upper"] == pytest.approx(expected(bearing), rel=1e-3)
    assert found["failures_lower"] == pytest.approx(expected(stats.weibull_min(3, scale=700)), rel=1e-3)
    assert found["spares"] is None


def test_limits_of_a_mode_against_simulation():
    records = RECORDS.with_columns(count=pl.Series([1] * 4 + [100] * 3), time=pl.Series([*AGES[:4], 0, 0, 0]))
    found = row(rc.Study(records, models={"pump": exponential_modes(2)}, horizons=[600]).forecast(), "pump/seal")
    rng = np.random.default_rng(4)
    seal, bearing = (rng.gamma(a, 1 / (b - RUNNING.sum()), 200_000) for a, b in gammas([2, 2]))
    failures = rng.binomial(300, seal / (seal + bearing) * -np.expm1(-600 * (seal + bearing)))
    assert found["failures_upper"] == pytest.approx(failures.mean(), rel=2e-3)
    limits = [found["credible_lower"], found["credible_upper"]]
    assert limits == pytest.approx(np.quantile(failures, [0.05, 0.95]), abs=2)


def test_forecasts_hold_every_age_of_a_range():
    modes = {
        name: rc.Known(family="weibull", parameters={"shape": shape, "scale": 900})
        for name, shape in (("seal", 0.6), ("bearing", 3))
    }

    def forecast(age):
        unit = pl.DataFrame({"component_type": ["pump"], "time": age, "status": "running"})
        return rc.Study(unit, models={"pump": rc.Modes(modes=modes)}, horizons=[200]).forecast()

    vague = forecast("10-600")
    for age in (10, 200, 600):
        assert forecast(age)["failures_upper"].is_between(vague["failures_lower"], vague["failures_upper"]).all()


def test_life_importance_and_replacement_against_closed_forms():
    model = exponential_modes(2, (1, 6), costs={"planned": 1, "failure": 5})
    study = rc.Study(RECORDS, models={"pump": model}, systems={"skid": SKID}, times=[400])
    strengths = list(itertools.product(np.geomspace(1, 6, 6), repeat=2))
    means = [
        integrate.quad(lambda t, end=end: end(two_of_three(t, each) for each in strengths), 0, np.inf, epsrel=1e-4)[0]
        for end in (min, max)
    ]
    life = study.life().row(0, named=True)
    assert (life["mean_lower"], life["mean_upper"]) == pytest.approx(means, rel=2e-3)

    birnbaum = [2 * (math.exp(log_lasting(400, each)) - math.exp(log_lasting(800, each))) for each in strengths]
    found = study.importance().row(0, named=True)
    assert (found["birnbaum_lower"], found["birnbaum_upper"]) == pytest.approx((min(birnbaum), max(birnbaum)), abs=1e-3)

    shortest = integrate.quad(lambda t: math.exp(min(log_lasting(t, each) for each in strengths)), 0, np.inf)[0]
    assert study.replacement()["run_to_failure_upper"].item() == pytest.approx(5 / shortest, rel=2e-3)


def test_importance_finds_a_peak_between_the_ends():
    mode = rc.Known(family="exponential", parameters={"rate": (1e-5, 4e-3)})
    study = rc.Study(models={"pump": rc.Modes(modes={"a": mode, "b": mode})}, systems={"skid": SKID}, times=[400])
    assert study.importance()["birnbaum_upper"].item() == pytest.approx(0.5, abs=1e-3)


def simulated_fleet(size=600):
    rng = np.random.default_rng(3)
    seal, bearing, watched = rng.exponential(1500, size), 900 * rng.weibull(3, size), rng.integers(1, 1200, size)
    days = np.ceil(np.minimum(seal, bearing))
    installed = np.datetime64("2024-01-01") - watched
    return pl.DataFrame(
        {
            "component_type": "pump",
            "installed": installed,
            "ended": installed + np.minimum(days, watched).astype(int),
            "status": np.where(days <= watched, "failed", "running"),
            "failure_mode": np.where(seal < bearing, "seal", "bearing"),
        }
    )


def test_a_mode_that_does_not_fit_makes_the_whole_a_misfit():
    table = rc.Study(simulated_fleet(), models={"pump": exponential_modes(2)}).posteriors()
    assert dict(table["component_type", "misfit"].rows()) == {"pump": True, "pump/bearing": True, "pump/seal": False}


@pytest.mark.parametrize("seal", [rc.Parametric(family="exponential"), rc.Nonparametric()])
def test_backtest_counts_each_mode_by_itself(seal):
    fleet, day = simulated_fleet(), datetime.date(2023, 6, 1)
    model = rc.Modes(modes={"seal": seal, "bearing": rc.Weibull(shape=3, mean_life=800, strength=1)})
    table = rc.Study(fleet, models={"pump": model}, backtest=[day], horizons=[150], credible=0.99).backtest()
    ahead = (pl.col("ended") - day).dt.total_days()
    failed = fleet.filter(pl.col("installed") <= day, ahead.is_between(1, 150), status="failed")
    for mode in NAMES[:2]:
        assert row(table, f"pump/{mode}")["observed"] == failed.filter(failure_mode=mode).height
    assert row(table)["observed"] == failed.height
    assert table["inside"].all()


def failures_by_type(records, **options):
    table = rc.Study(records, models={"pump": exponential_modes(2)}, **options).statistics()
    return {name: counts for name, *counts in table["component_type", "failures_lower", "failures_upper"].rows()}


ONE_OF_EACH_AND_ONE_UNSTATED = {"pump": [3, 3], "pump/bearing": [1, 2], "pump/seal": [1, 2]}


def test_the_status_column_may_hold_the_modes():
    records = pl.DataFrame({"component_type": "pump", "time": 5, "Mode": ["SEAL", "bearing", "failed", "censored"]})
    source = {"columns": {"status": "Mode", "failure_mode": "Mode"}}
    assert failures_by_type(records, source=source) == ONE_OF_EACH_AND_ONE_UNSTATED
    with pytest.raises(rc.InputError, match=r"row 2.*Did you mean 'bearing'"):
        failures_by_type(records.with_columns(pl.col("Mode").replace("bearing", "baering")), source=source)


def test_modes_in_an_event_log():
    log = pl.DataFrame(
        {
            "asset": "east",
            "component_type": "pump",
            "meter": [10, 10, 25, 40, 50, 60],
            "status": ["failed"] * 4 + ["replaced", "running"],
            "failure_mode": [None, "seal", "bearing", None, "seal", "none of them"],
        }
    )
    assert failures_by_type(log, source={"events": True}) == ONE_OF_EACH_AND_ONE_UNSTATED
    lives = rc.Study(log, models={"pump": exponential_modes(2)}, source={"events": True}).lives()
    assert failures_by_type(lives) == ONE_OF_EACH_AND_ONE_UNSTATED


def test_modes_in_snapshots():
    reports = pl.DataFrame(
        {
            "component_type": "pump",
            "unit": [1, 1, 2, 2, 3],
            "reported_at": ["2024-01-01", "2024-02-01"] * 2 + ["2024-02-01"],
            "time": [5, 9, 7, 7, 8],
            "status": ["running"] + ["failed"] * 4,
            "failure_mode": ["bearing", "seal", "bearing", None, "unknown"],
        }
    )
    assert failures_by_type(reports) == ONE_OF_EACH_AND_ONE_UNSTATED


def test_an_undeclared_mode_is_a_bad_row_only_for_a_type_with_modes():
    records = RECORDS.with_columns(failure_mode=pl.lit("seel"))
    with pytest.raises(rc.InputError, match=r"row 1, failure_mode = 'seel'.*Did you mean 'seal'"):
        failures_by_type(records)
    assert failures_by_type(records.with_columns(component_type=pl.lit("fan")))["fan"] == [4, 4]


def test_many_failures_of_no_mode_are_warned_of():
    with pytest.warns(rc.DataWarning, match="4 of its 4 failures state no mode"):
        rc.bands(RECORDS.drop("failure_mode"), models={"pump": exponential_modes(2)})


def test_a_mode_is_no_type():
    models = {"pump": exponential_modes(2)}
    with pytest.raises(rc.InputError, match="Use its type, 'pump'"):
        rc.bands(models=models, systems={"one": rc.series("a", components={"pump/seal": ["a"]})})
    with pytest.raises(rc.InputError, match="that is a mode"):
        failures_by_type(RECORDS.with_columns(component_type=pl.lit("pump/seal")))
    with pytest.raises(rc.InputError, match="needs a lifetime model"):
        rc.Modes(modes={"seal": rc.Known(reliability=0.9)})
