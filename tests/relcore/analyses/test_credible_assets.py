"""Credible limits of running assets, against closed forms for one unit and plain simulation for systems."""

import itertools

import numpy as np
import polars as pl
import pytest
from scipy import stats

import relcore as rc
from relcore.assets import credible
from relcore.tables import asset_bands
from tests.examples import SKID, ends, lifetimes, voting

pytestmark = pytest.mark.filterwarnings("ignore::relcore.DataWarning")

TAILS = [0.05, 0.95]
SKID_AGES = {"p1": 1, "p2": 3, "p3": 6, "v1": 2, "v2": 5}


def units(ages, kind="unit", down=(), asset="x"):
    """The records of one asset. On the skid, a position's first letter tells its type."""
    kinds = {"p": "pump", "v": "valve"}
    rows = [
        (asset, name, kinds.get(name[0], kind), "failed" if name in down else "running", str(age))
        for name, age in ages.items()
    ]
    return pl.DataFrame(rows, ["asset", "position", "component_type", "status", "time"], orient="row")


def study(system, models, *records, **settings):
    records = pl.concat(records, how="diagonal_relaxed")
    assets = records.select(pl.col("asset").drop_nulls().unique(), system=pl.lit("s"))
    return rc.Study(records, models=models, systems={"s": system}, assets=assets, **{"horizons": [2]} | settings)


def limits(*arguments, **settings):
    return ends(study(*arguments, **settings).asset_bands(), "credible_")


def skid_works(lasts):
    p1, p2, p3, v1, v2 = (lasts[name] for name in SKID_AGES)
    return (p1 * p2 + p1 * p3 + p2 * p3 - 2 * p1 * p2 * p3) * (v1 + v2 - v1 * v2)


def test_one_unit_of_vague_age_in_every_cut():
    model = rc.Exponential(gamma_shape=3, gamma_rate=(10, 20))
    settings = {"credible": 0.8, "alphas": [0, 0.5, 1], "about": 0.5, "horizons": [0, 2]}
    found = limits(voting(1, 1), {"unit": model}, units({"unit0": "about 8"}), **settings)
    totals = np.array([[14, 32], [16, 30], [18, 28]])
    np.testing.assert_allclose(found[:3], 1)
    np.testing.assert_allclose(found[3:], np.exp(-2 * stats.gamma(3).ppf([0.9, 0.1]) / totals), atol=1e-3)


def test_a_new_unit_has_the_limits_of_a_new_system_over_shapes_and_strengths():
    models = {"unit": rc.Weibull(shape=(1.5, 3), mean_life=(5, 9), strength=(1, 8))}
    records = units({"unit0": 4}), lifetimes([1, 2, 2])
    whole = study(voting(1, 1), models, *records, credible=0.9, times=[1, 4], horizons=[1, 4])
    renewed = whole.asset_bands(replace={"x": "unit0"})
    np.testing.assert_allclose(ends(renewed, "credible_"), ends(whole.bands(), "credible_"), atol=2e-3)


def test_the_extreme_is_over_both_types_strengths_together():
    models = {
        name: rc.Exponential(gamma_shape=(1, 9), rate_mean=mean) for name, mean in [("pump", 0.1), ("valve", 0.3)]
    }
    found = limits(SKID, models, units(SKID_AGES), credible=0.9)
    rng, quantiles = np.random.default_rng(0), []
    for a, b in itertools.product([1, 2, 3, 5, 9], repeat=2):
        rates = {"p": rng.gamma(a, 1 / (a / 0.1 + 10), 200_000), "v": rng.gamma(b, 1 / (b / 0.3 + 7), 200_000)}
        quantiles.append(np.quantile(skid_works({name: np.exp(-2 * rates[name[0]]) for name in SKID_AGES}), TAILS))
    np.testing.assert_allclose(found[0], [np.min(quantiles), np.max(quantiles)], atol=0.005)


def test_parametric_types_with_unequal_ages_and_a_position_down_by_default():
    rng = np.random.default_rng(1)
    draws = {name: {"scale": rng.lognormal(2, 0.3, 3000), "shape": rng.uniform(1, 3, 3000)} for name in "pv"}
    models = {name: rc.Parametric(family="weibull", draws=pl.DataFrame(draws[name[0]])) for name in ("pump", "valve")}
    records = units(SKID_AGES), units(SKID_AGES, down=["p2"], asset="y"), units(SKID_AGES, down=["v1", "v2"], asset="z")
    found = limits(SKID, models, *records)

    laws = {}
    for kind, own in draws.items():
        rows = rng.integers(3000, size=300_000)
        laws[kind] = stats.weibull_min(own["shape"][rows], scale=own["scale"][rows])
    lasts = {name: np.exp(laws[name[0]].logsf(age + 2) - laws[name[0]].logsf(age)) for name, age in SKID_AGES.items()}
    expected = [np.quantile(skid_works(each), TAILS) for each in (lasts, lasts | {"p2": 0})]
    np.testing.assert_allclose(found, [*expected, [0, 0]], atol=0.005)


def test_a_lognormal_unit_is_at_its_worst_at_an_inner_age():
    mu = np.linspace(0, 1, 1000)
    model = rc.Parametric(family="lognormal", draws=pl.DataFrame({"mu": mu, "sigma": 0.8}))
    law, age = stats.lognorm(0.8, scale=np.exp(mu)), np.linspace(0, 9, 200)[:, None]
    by_age = np.quantile(law.sf(age + 0.4) / law.sf(age), TAILS, axis=1)
    found = limits(voting(1, 1), {"unit": model}, units({"unit0": "0-9"}), horizons=[0.4])
    np.testing.assert_allclose(found[0], [by_age[0].min(), by_age[1].max()], atol=0.005)


def test_a_nonparametric_unit_has_beta_quantiles():
    """Of the 31 units that reach the age of 10.5, ten fail in the window. The one that is running is censored there."""
    records = units({"unit0": 10.5}), lifetimes(range(1, 41))
    found = limits(voting(1, 1), {"unit": rc.Nonparametric(strength=1)}, *records, credible=0.9, horizons=[10])
    np.testing.assert_allclose(found[0], [stats.beta(20, 11).ppf(0.05), stats.beta(21, 10).ppf(0.95)], atol=0.01)


def test_a_running_pass_fail_unit_goes_on_working_beside_an_uncertain_one():
    models = {"pump": rc.PassFail(), "valve": rc.Exponential(gamma_shape=3, gamma_rate=10)}
    lasts = np.exp(-2 * stats.gamma(3).isf(TAILS) / 17)
    np.testing.assert_allclose(limits(SKID, models, units(SKID_AGES))[0], lasts * (2 - lasts), atol=1e-3)


def test_with_nothing_uncertain_the_limits_are_the_band():
    models = {"pump": rc.PassFail(), "valve": rc.Known(family="exponential", parameters={"rate": (0.1, 0.2)})}
    table = study(SKID, models, units(SKID_AGES)).asset_bands()
    assert ends(table, "credible_").tolist() == ends(table).tolist()


def test_an_event_of_a_fault_tree_holds_from_now(tmp_path):
    (tmp_path / "tree.xml").write_text(
        """<opsa-mef><define-fault-tree name="tree">
        <define-gate name="top"><or><basic-event name="motor"/><basic-event name="flood"/></or></define-gate>
        <define-basic-event name="motor"><float value="0.5"/></define-basic-event>
        <define-basic-event name="flood"><float value="0.25"/></define-basic-event>
        </define-fault-tree></opsa-mef>"""
    )
    system = rc.System(fault_tree=(tmp_path / "tree.xml").read_text(), components={"unit": ["motor"]})
    found = limits(system, {"unit": rc.Exponential(gamma_shape=3, gamma_rate=10)}, units({"motor": 4}), credible=0.9)
    np.testing.assert_allclose(found[0], 0.75 * np.exp(-2 * stats.gamma(3).isf(TAILS) / 14), atol=1e-3)


@pytest.mark.parametrize(("level", "layers"), [(None, 2), (0.9, 3)])
def test_without_a_level_there_are_no_limits_in_the_table_or_its_chart(level, layers):
    models = {"unit": rc.Exponential(mean_life=5, strength=2)}
    table = study(voting(1, 1), models, units({"unit0": 1}), credible=level).asset_bands()
    assert table["credible_lower"].is_null().all() == (level is None)
    assert len(rc.plot_assets(table).to_dict()["layer"]) == layers
    assert len(rc.plot_assets(table.drop("credible_lower", "credible_upper")).layer) == 2


def test_equal_states_and_equal_cases_are_simulated_once(monkeypatch):
    columns, simulate = [], credible._limits
    monkeypatch.setattr(
        credible, "_limits", lambda draws, tail: columns.append(len(draws.every_column)) or simulate(draws, tail)
    )
    records = [units({"unit0": age}, asset=asset) for asset, age in zip("xyz", [1, 4, 1], strict=True)]
    models = {"unit": rc.Weibull(shape=2, mean_life=5, strength=2)}
    found = limits(voting(1, 1), models, *records, credible=0.9, alphas=[0, 1])[::2]
    assert columns == [2]
    assert found[0, 0] == found[2, 0] > found[1, 0]


def test_long_work_is_left_undone_with_a_remedy_that_works(monkeypatch):
    models = {"pump": rc.PassFail(), "valve": rc.Exponential(mean_life=5, strength=2)}
    monkeypatch.setattr(asset_bands, "_MOST_WORK_UNASKED", 1)
    with pytest.warns(rc.DataWarning, match="Set credible = 0.9"):
        assert np.isnan(limits(SKID, models, units(SKID_AGES))).all()
    assert np.isfinite(limits(SKID, models, units(SKID_AGES), credible=0.9)).all()
    monkeypatch.setattr(asset_bands, "_MOST_WORK", 1)
    with pytest.warns(rc.DataWarning, match="list only the assets of most concern"):
        assert np.isnan(limits(SKID, models, units(SKID_AGES), credible=0.9)).all()
