"""`fit_p`, its warning, and `fits`. All records are simulated."""

import datetime
import warnings

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import relcore as rc
from tests import simulated
from tests.examples import lifetimes, voting

pytestmark = pytest.mark.filterwarnings("ignore::relcore.DataWarning")


def weibull(shape):
    return rc.Weibull(shape=shape, mean_life=900, strength=1)


def known(scale, shape=2):
    return rc.Known(family="weibull", parameters={"scale": scale, "shape": shape})


def family(name):
    """Draws stand for the posterior, which has no part in the check and takes time to integrate."""
    names = {"lognormal": ("mu", "sigma"), "exponential": ("rate",)}.get(name, ("scale", "shape"))
    return rc.Parametric(family=name, draws=pl.DataFrame({parameter: [1.0] for parameter in names}))


def fit_p(model, way, shape, units, fleets):
    rng = np.random.default_rng([units, simulated.WAYS.index(way)])
    records = pl.concat([way(1000 * rng.weibull(shape, units), rng).with_columns(fleet=i) for i in range(fleets)])
    return rc.Study(records, models={"unit": model}, by="fleet", times=[1]).posteriors()["fit_p"].drop_nulls()


def judged(records, model, **settings):
    """The type's `fit_p` and `misfit`, and the warning about it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = rc.Study(records, models={"unit": model}, times=[1], **settings).posteriors()
    said = [str(each.message) for each in caught if "does not fit" in str(each.message)]
    assert not [each for each in caught if each.category is RuntimeWarning]
    assert len(said) == (table["misfit"][0] is True)
    return table["fit_p"][0], "".join(said)


@pytest.mark.parametrize("model", [weibull(2), family("weibull"), known(1000)], ids=["shape", "family", "known"])
@pytest.mark.parametrize(("units", "fleets"), [(40, 60), (600, 60), (12_000, 4)])
def test_right_models_seldom_fall_below_one_percent(model, units, fleets):
    found = pl.concat([fit_p(model, way, 2, units, fleets) for way in simulated.WAYS])
    assert len(found) > 4 * fleets
    assert (found < 0.01).mean() <= 0.02 < (found < 0.2).mean()


@pytest.mark.parametrize("shape", [1.3, 3])
@pytest.mark.parametrize("way", [simulated.censored, simulated.inspected])
def test_a_wrong_shape_is_found_among_600_units(way, shape):
    assert (fit_p(weibull(2), way, shape, 600, 40) < 0.001).mean() >= 0.95


def fleet(life, way=simulated.censored):
    rng = np.random.default_rng(7)
    return way(life(rng), rng)


def bathtub(rng):
    return np.minimum(1000 * rng.weibull(4, 1500), 30_000 * rng.weibull(0.45, 1500))


@pytest.mark.parametrize(
    ("life", "model", "phrase"),
    [
        (lambda rng: 1000 * rng.weibull(0.8, 1000), weibull(2), "Weibull shape of 0.8"),
        (lambda rng: 1000 * rng.weibull(3, 1000), rc.Exponential(mean_life=900, strength=1), "rises with age"),
        (lambda rng: rng.lognormal(6.5, 0.7, 2000), family("weibull"), 'family = "lognormal"'),
        (lambda rng: 1000 * rng.weibull(3, 1000), family("lognormal"), 'family = "weibull"'),
        (bathtub, family("weibull"), "early failures beside wear-out"),
        (lambda rng: rng.weibull(4, 1000) * rng.choice([300, 1e5], 1000), family("weibull"), "batches"),
        (lambda rng: 1000 * rng.weibull(2, 1000), known(1500), "weibull family with scale"),
        (lambda rng: 1000 * rng.weibull(2, 1000), rc.Known(distribution=stats.uniform(0, 500)), "Check its numbers"),
    ],
)
def test_a_misfit_says_what_the_records_suggest(life, model, phrase):
    p, said = judged(fleet(life), model)
    assert p < 0.001 and said.startswith("type 'unit'") and phrase in said


def test_the_warning_counts_the_failures_against_those_expected():
    records = lifetimes([10.0, 20, 30], [1000.0] * 5)
    p, said = judged(records, rc.Known(family="exponential", parameters={"rate": 1e-5}))
    assert "3 failed where the model expects 0.0506" in said
    assert p == pytest.approx(2 * stats.poisson(0.0506).sf(2), rel=1e-6)


def test_no_failures_can_refute_a_datasheet_but_not_bear_it_out():
    records = lifetimes([], [1000.0] * 10)
    assert judged(records, known(1000))[0] == pytest.approx(2 * np.exp(-10), rel=0.01)
    assert judged(records, known(5000)) == (None, "")


def test_a_shape_is_judged_by_its_likelihood_ratio():
    """With nine failures there is one span, so that is the only test."""
    life = 1000 * np.random.default_rng(1).weibull(1, 9)
    free, held = (stats.weibull_min(*stats.weibull_min.fit(life, floc=0, **shape)) for shape in ({}, {"fc": 2}))
    deviance = 2 * (free.logpdf(life) - held.logpdf(life)).sum()
    assert judged(lifetimes(life), weibull(2))[0] == pytest.approx(stats.chi2(1).sf(deviance / (1 + 2 / 9)), rel=1e-3)


def test_over_a_set_it_is_that_of_the_best_member_and_each_cut_has_its_own():
    records = fleet(lambda rng: 1000 * rng.weibull(2, 1000))
    for model in (weibull((1.5, 3, 4)), known((800, 1500, 2000), (1.5, 2.5))):
        table = rc.Study(records, models={"unit": model}, alphas=[0, 1], times=[1]).posteriors()
        assert table["fit_p"][0] > 0.1 > 0.001 > table["fit_p"][1]
    assert judged(records, weibull((2.2, 9)))[0] == pytest.approx(judged(records, weibull(2.2))[0])
    assert judged(records, known((1080, 3000)))[0] == pytest.approx(judged(records, known(1080))[0])


def test_the_prior_has_no_part_in_it():
    records = fleet(lambda rng: 1000 * rng.weibull(2, 100))
    assert judged(records, rc.Weibull(shape=2, mean_life=3, strength=500)) == judged(records, weibull(2))


@pytest.mark.parametrize(
    ("records", "model"),
    [
        (lifetimes([1.0, 2, 3, 400]), weibull(2)),
        (lifetimes([100.0] * 30, [200.0]), weibull(2)),
        (lifetimes(range(1, 15)), family("weibull")),
        (lifetimes(range(1, 100)), rc.Nonparametric()),
        (lifetimes(range(1, 100)), rc.Known(reliability=0.9)),
    ],
)
def test_it_is_null_with_no_form_or_too_few_failures(records, model):
    assert judged(records, model) == (None, "")


@pytest.mark.parametrize(("shape", "is_misfit"), [(2, False), (2.06, False), (2.3, True)])
def test_among_millions_only_a_gap_that_matters_is_warned_of(shape, is_misfit):
    p, said = judged(fleet(lambda rng: 1000 * rng.weibull(shape, 2_000_000)), weibull(2))
    assert (p < 0.001) == (shape != 2) and bool(said) == is_misfit


def test_a_few_early_failures_among_millions_do_matter():
    records = fleet(lambda rng: 1000 * rng.weibull(2, 300_000) * rng.choice([1, 0.01], 300_000, p=[0.99, 0.01]))
    assert "early failures" in judged(records, weibull(2))[1]


def test_dates_known_by_month_raise_no_false_alarm():
    rng = np.random.default_rng(8)
    start = np.datetime64("2022-01-01") + rng.integers(0, 730, 20_000)
    end = start + (500 * rng.weibull(2, 20_000)).astype(int)
    by_month = {
        "installed": start.astype("datetime64[M]").astype(str),
        "ended": end.astype("datetime64[M]").astype(str),
    }
    records = pl.DataFrame({"component_type": "unit", **by_month})
    assert judged(records, weibull(2), as_of=datetime.date(2023, 12, 31))[0] > 0.01


def test_failures_at_age_zero_are_early_failures():
    records = pl.concat([lifetimes([0.0] * 30), lifetimes(1000 * np.random.default_rng(9).weibull(2, 300))])
    assert judged(records, weibull(2))[0] < 0.001


def test_bands_alone_bring_the_warning():
    records = fleet(lambda rng: 1000 * rng.weibull(0.8, 1000))
    with pytest.warns(rc.DataWarning, match="does not fit"):
        rc.bands(records, models={"unit": weibull(2)}, systems={"s": voting(1, 2)}, times=[100])


@pytest.mark.parametrize("way", [simulated.censored, simulated.inspected, simulated.mostly_running])
@pytest.mark.parametrize("model", [weibull(1), rc.Nonparametric()], ids=["streamed", "sample"])
def test_fits_against_scipys_laws(way, model):
    records = fleet(lambda rng: rng.gamma(3, 300, 150), way)
    low, high, failed = records["time_min"], records["time_max"], (records["status"] == "failed").to_numpy()
    laws = {
        "exponential": lambda rate: stats.expon(scale=1 / rate),
        "weibull": lambda scale, shape: stats.weibull_min(shape, scale=scale),
        "gamma": lambda scale, shape: stats.gamma(shape, scale=scale),
        "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    }

    def log_likelihood(law):
        return np.log(
            np.where(failed, np.where(low == high, law.pdf(low), law.sf(low) - law.sf(high)), law.sf(low))
        ).sum()

    table = rc.Study(records, models={"unit": model}).fits()
    assert table.sort("aic")["rank"].to_list() == [1, 2, 3, 4]
    for row in table.iter_rows(named=True):
        best = {name: row[name] for name in ("scale", "shape", "rate", "mu", "sigma") if row[name] is not None}
        law = laws[row["family"]]
        assert row["log_likelihood"] == pytest.approx(log_likelihood(law(**best)), abs=1e-6)
        assert row["aic"] == pytest.approx(2 * len(best) - 2 * row["log_likelihood"])
        for name in best:
            for factor in (0.9999, 1.0001):
                assert log_likelihood(law(**best | {name: best[name] * factor})) < log_likelihood(law(**best))


def test_fits_leaves_out_what_cannot_be_fitted():
    records = pl.concat([lifetimes([5.0, 5, 5], kind="alike"), lifetimes([1.0, 2], [3.0], kind="few")])
    table = rc.Study(records).fits()
    assert set(table["component_type"]) == {"alike"}
    assert table.drop_nulls("aic").select("family", "rate", "rank").rows() == [("exponential", pytest.approx(0.2), 1)]


ODD_RECORD = st.fixed_dictionaries(
    {
        "status": st.sampled_from(["failed", "failed", "running", "suspected"]),
        "time": st.sampled_from(["0", "1e-9", "1", "5", "5.0000001", "7", "1e9", "<3", "0-1e6", "4-6", "about 5"]),
        "count": st.sampled_from([1, 1, 6, 1000, 10**12]),
        "entry": st.sampled_from([0, 0, 0, 1e-9, 1, 5]),
        "usage": st.sampled_from(["1", "1", "1", "0.5-2", "about 3"]),
    }
)
MODELS = [weibull(2), weibull((0.5, 9)), known(5), known((1, 1e4), (0.3, 30)), family("weibull"), family("lognormal")]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@given(st.lists(ODD_RECORD, min_size=1, max_size=8), st.sampled_from(MODELS))
def test_odd_records_give_a_chance_or_none_and_a_falling_curve(rows, model):
    records = pl.DataFrame(rows, schema_overrides={"entry": pl.Float64}).with_columns(component_type=pl.lit("unit"))
    study = rc.Study(records, models={"unit": model}, times=[0, 1, 4.5, 5, 6, 1e5], max_rejected=1)
    assert study.posteriors()["fit_p"].drop_nulls().is_between(0, 1).all()
    curve = study.observed().drop_nulls().select("confidence_lower", "reliability", "confidence_upper").to_numpy()
    assert (np.diff(curve, prepend=0, append=1) >= -1e-12).all() and (np.diff(curve[:, 1]) <= 1e-12).all()


@pytest.mark.filterwarnings("ignore::relcore.DataWarning")
def test_fit_p_does_not_depend_on_the_order_of_the_records():
    """Simulated."""
    ages = 900 * np.random.default_rng(0).weibull(4, 80)
    rows = pl.DataFrame({"component_type": "unit", "time_min": ages, "time_max": ages * np.tile([1, 1.2], 40)})
    models = {"unit": rc.Weibull(shape=2, mean_life=(800, 1300), strength=2)}
    one, other = (rc.Study(each, models=models, times=[1]).posteriors()["fit_p"][0] for each in (rows, rows.reverse()))
    assert one == other
