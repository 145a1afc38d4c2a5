import math

import numpy as np
import polars as pl
import pytest
from scipy import integrate, optimize, stats

import relcore as rc
from tests import oracles
from tests.examples import BRAKE, BRAKE_PRIORS, SKID, ends, lifetimes, voting


def life(model, records=None, system=None, **options):
    return (
        rc.Study(records, models={"unit": model}, systems={"s": system or voting(1, 1)}, **options)
        .life()
        .row(0, named=True)
    )


@pytest.mark.parametrize(
    "law",
    [
        stats.weibull_min(0.3, scale=1e-3),
        stats.weibull_min(40, scale=3e9),
        stats.lognorm(3, scale=50),
        stats.lomax(1.1),
        stats.uniform(2, 3),
    ],
)
def test_life_against_scipy_whatever_the_time_grid(law):
    row = life(rc.Known(distribution=law), times=[1])
    assert [row["mean_lower"], row["median_upper"], row["b10_lower"]] == pytest.approx(
        [law.mean(), law.median(), law.ppf(0.1)], rel=2e-5
    )


def test_life_of_a_prior_set_comes_from_its_envelope():
    row = life(rc.Weibull(shape=1.5, mean_life=(5, 8), strength=(1, 6)), system=voting(2, 3))
    for side, mean_life, extreme in (("lower", 5, np.min), ("upper", 8, np.max)):

        def curve(time, mean_life=mean_life, extreme=extreme):
            return extreme(oracles.weibull_counts(3, time, 1.5, mean_life, np.geomspace(1, 6, 300))[:, 2:].sum(axis=1))

        assert row[f"mean_{side}"] == pytest.approx(
            integrate.quad(curve, 0, np.inf, limit=200, epsrel=1e-6)[0], rel=2e-5
        )
        assert row[f"b10_{side}"] == pytest.approx(optimize.brentq(lambda time: curve(time) - 0.9, 0, 20), rel=1e-5)


def test_what_the_data_cannot_bound_is_infinite_or_null_with_a_reason():
    failures = np.arange(1.0, 20)
    row = life(rc.Nonparametric(), lifetimes(failures))
    assert row["mean_lower"] == pytest.approx(failures.sum() / 21, rel=1e-4)
    assert (row["median_lower"], row["median_upper"]) == pytest.approx((9, 11))
    assert (row["mean_upper"], row["note"]) == (math.inf, "the upper curve never falls below 0.0952")
    row = life(rc.Nonparametric(survival=0.5, strength=2), lifetimes(running=[5] * 9))
    assert row["mean_lower"] is None and row["median_upper"] == math.inf and "lower curve never" in row["note"]
    row = life(rc.Exponential(gamma_shape=0.9, gamma_rate=1))
    assert row["mean_lower"] == math.inf and "too slowly" in row["note"]
    assert life(rc.PassFail())["median_lower"] is None


def test_parametric_mean_life():
    model = rc.Parametric(family="exponential", priors={"rate": {"dist": "gamma", "shape": 2, "rate": 3}})
    assert life(model, lifetimes([1, 2, 4]))["mean_lower"] == pytest.approx(10 / 4, rel=1e-4)
    row = life(rc.Parametric(family="weibull"), lifetimes([2, 30], [40, 50]))
    assert row["mean_lower"] in (None, math.inf) and row["note"] and 0 < row["median_lower"] < math.inf


def test_redundancy_is_the_band_of_the_system_with_the_twin_drawn_in():
    options = {"models": BRAKE_PRIORS, "times": [1, 6], "alphas": [0, 1]}
    table = rc.Study(systems={"brake": BRAKE}, **options).redundancy()
    for name in ("M", "H", "C1", "C4", "P2", "P3"):
        edges = BRAKE.edges + [
            tuple("twin" if end == name else end for end in edge) for edge in BRAKE.edges if name in edge
        ]
        twinned = rc.System(edges=edges, components=BRAKE.components | {name[0]: [*BRAKE.components[name[0]], "twin"]})
        np.testing.assert_allclose(
            ends(table.filter(component=name)), ends(rc.bands(systems={"s": twinned}, **options)), atol=1e-7
        )
    ranks = table.select("rank", expected=pl.col("lower").round(10).rank("min", descending=True).over("time", "alpha"))
    assert (ranks["rank"] == ranks["expected"]).all()


def test_redundancy_ranks_where_reliability_rounds_to_one():
    models = {"pump": rc.Known(unreliability=1e-9), "valve": rc.Known(unreliability=1e-12)}
    assert rc.Study(models=models, systems={"s": SKID}).redundancy()["rank"].to_list() == [1, 1, 1, 4, 4]


def test_birnbaum_importance_of_independent_units():
    models = {"pump": rc.Known(reliability=(0.3, 0.8)), "valve": rc.Known(reliability=(0.6, 0.9))}
    table = rc.Study(models=models, systems={"s": SKID}).importance()
    p, v = np.meshgrid(np.linspace(0.3, 0.8, 501), np.linspace(0.6, 0.9, 301))
    dense = [2 * p * (1 - p) * v * (2 - v), (3 * p**2 - 2 * p**3) * (1 - v)]
    np.testing.assert_allclose(ends(table, "birnbaum_"), [[each.min(), each.max()] for each in dense], atol=1e-3)
    assert table["components"].to_list() == [3, 2]


def test_birnbaum_importance_when_units_share_a_rate():
    table = rc.Study(
        models={"unit": rc.Weibull(shape=2, mean_life=(3, 12), strength=(1, 5))},
        systems={"s": voting(2, 3)},
        times=[0, 1e-5, 5],
    ).importance()
    grid = np.meshgrid(np.geomspace(3, 12, 200), np.geomspace(1, 5, 50))
    dense = oracles.weibull_counts(2, 5, 2, *grid)[..., 1]
    early = [2 * 1e-10 * (1 + 1 / n) * (math.gamma(1.5) / life) ** 2 for n, life in ((5, 12), (1, 3))]
    np.testing.assert_allclose(ends(table, "birnbaum_"), [[0, 0], early, [dense.min(), dense.max()]], rtol=3e-3)


@pytest.mark.parametrize(
    "model", [rc.Exponential(mean_life=(4, 8), strength=(1, 3)), rc.Nonparametric(survival=(0.4, 0.8), strength=(1, 3))]
)
def test_shares_of_the_width_are_what_exact_inputs_would_remove(model):
    vague = pl.DataFrame({"component_type": "pump", "time": ["1-5", "2-7", "6"]})
    exact = vague.with_columns(time=pl.Series([3.0, 4.5, 6]))
    middle = (
        rc.Exponential(mean_life=6, strength=2)
        if model.name == "exponential"
        else rc.Nonparametric(survival=0.6, strength=2)
    )

    def study(records, pump):
        return rc.Study(
            records, models={"pump": pump, "valve": rc.Known(reliability=0.9)}, systems={"s": SKID}, times=[4]
        )

    whole, *parts = (
        np.ptp(ends(study(*inputs).bands())) for inputs in ((vague, model), (exact, model), (vague, middle))
    )
    shares = study(vague, model).importance().select("width_from_records", "width_from_prior")
    np.testing.assert_allclose(shares, [1 - np.array(parts) / whole, [0, 0]], atol=1e-7)


def test_what_if_shows_how_a_prior_would_take_surprises():
    options = {"models": {"unit": rc.Weibull(shape=2, mean_life=(9, 11), strength=(2, 5))}, "times": [8]}
    table = rc.what_if({"none": None, "early": lifetimes([1, 2]), "expected": lifetimes([10, 11])}, **options)
    assert table["scenario"].to_list() == ["none", "early", "expected"]
    np.testing.assert_allclose(ends(table, "prior_"), ends(table)[[0, 0, 0]])
    widths = np.ptp(ends(table), axis=1)
    assert widths[2] < widths[0] < widths[1]
    added = rc.what_if({"more": lifetimes([2])}, records=lifetimes([1]), **options)
    np.testing.assert_allclose(ends(added), ends(table)[[1]])
