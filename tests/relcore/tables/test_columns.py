"""Each column of each table, against closed forms, where its lower and upper ends differ."""

import math

import numpy as np
import polars as pl
import pytest
from scipy import stats

import relcore as rc
from tests.examples import ends, lifetimes, voting

# One or two failures, and 8 to 13 of time on test.
RECORDS = pl.DataFrame(
    {"component_type": "unit", "status": ["failed", "suspected"], "time_min": [2, 6], "time_max": [4, 9]}
)


@pytest.mark.parametrize("table", ["bands", "component_bands"])
def test_every_curve_of_one_exponential_unit(table):
    models = {"unit": rc.Exponential(gamma_shape=3, gamma_rate=(10, 20))}
    study = rc.Study(RECORDS, models=models, systems={"s": voting(1, 1)}, times=[2, 7], credible=0.8)
    found, time = getattr(study, table)(), np.array([[2], [7]])
    a, b, prior_b = np.array([5, 4]), np.array([18, 33]), np.array([10, 20])
    works = (b / (b + time)) ** a
    np.testing.assert_allclose(ends(found), works)
    np.testing.assert_allclose(ends(found, "unreliability_"), 1 - np.fliplr(works))
    np.testing.assert_allclose(ends(found, "prior_"), (prior_b / (prior_b + time)) ** 3)
    np.testing.assert_allclose(ends(found, "credible_"), np.exp(-time * stats.gamma(a).ppf([0.9, 0.1]) / b), atol=1e-4)


def test_statistics_and_rates_with_a_suspected_failure():
    study = rc.Study(RECORDS, models={"unit": rc.Exponential(gamma_shape=3, gamma_rate=(10, 20))})
    assert ends(study.statistics(), "failures_").tolist() == [[1, 2]]
    assert ends(study.statistics(), "time_on_test_").tolist() == [[8, 13]]
    np.testing.assert_allclose(ends(study.posteriors(), "mle_rate_"), [[1 / 13, 2 / 8]])
    np.testing.assert_allclose(ends(study.posteriors(), "lambda_"), [[18 / 4, 33 / 3]])


@pytest.mark.parametrize("guess", [(0.01, 0.02), (0.1, 0.2), (1, 2)], ids=["low", "as seen", "high"])
def test_the_extreme_rate_takes_whichever_strength_pulls_it_furthest(guess):
    table = rc.Study(RECORDS, models={"unit": rc.Exponential(gamma_shape=(1, 9), rate_mean=guess)}).posteriors()
    shape, rate, failures, total = np.meshgrid(np.linspace(1, 9, 9), guess, [1, 2], [8, 13])
    means = (shape + failures) / (shape / rate + total)
    np.testing.assert_allclose(ends(table, "rate_"), [[means.min(), means.max()]])


@pytest.mark.parametrize(
    ("status", "ages", "expected"),
    [
        ("failed", (0, 0.5), (2, math.inf)),
        ("failed", (0.25, 0.5), (2, 4)),
        ("running", (0, 0.5), (0, 0)),
        ("running", (0, 0), (None, None)),
    ],
)
def test_the_plain_rate_with_little_or_no_time_on_test(status, ages, expected):
    records = pl.DataFrame({"component_type": ["unit"], "status": status, "time_min": ages[0], "time_max": ages[1]})
    table = rc.Study(records, models={"unit": rc.Exponential(mean_life=5, strength=2)}).posteriors()
    assert table.select("mle_rate_lower", "mle_rate_upper").row(0) == expected


@pytest.mark.parametrize("shapes", [(1, 2), (0.5, 1), (2, 3)])
def test_the_mean_of_lambda_over_shapes_and_strengths(shapes):
    model = rc.Weibull(shape=shapes, mean_life=(5, 9), strength=(1, 4))
    table = rc.Study(lifetimes([3], [4]), models={"unit": model}).posteriors()
    shape, life, n = np.meshgrid(np.linspace(*shapes, 9), [5, 9], [1, 2, 4])
    means = (n * (life / np.vectorize(math.gamma)(1 + 1 / shape)) ** shape + 3**shape + 4**shape) / (n + 1)
    np.testing.assert_allclose(ends(table, "lambda_"), [[means.min(), means.max()]])
    assert ends(table, "shape_").tolist() == [list(shapes)]
    assert table["rate_lower"][0] is None


def test_the_mean_of_lambda_is_infinite_up_to_a_gamma_shape_of_one():
    table = rc.Study(models={"unit": rc.Exponential(gamma_shape=(0.5, 1.25), gamma_rate=3)}).posteriors()
    np.testing.assert_allclose(ends(table, "lambda_"), [[12, math.inf]])


def test_the_worst_time_speaks_for_a_nonparametric_type():
    model = rc.Nonparametric(strength=10, survival=(0.8, 0.9))
    study = rc.Study(lifetimes([1, 1, 5, 5, 5, 5, 5, 5], [9] * 4), models={"unit": model}, times=[2, 6])
    assert study.component_bands()["conflict"].to_list() == [False, True]
    flag, tail = study.posteriors().select("conflict", "conflict_p").row(0)
    assert flag and tail == pytest.approx(2 * stats.betabinom(12, 8, 2).cdf(4), rel=1e-3)


def test_every_life_figure_in_every_cut():
    model = rc.Known(family="exponential", parameters={"rate": (0.1, 0.2, 0.25, 0.5)})
    table = rc.Study(models={"unit": model}, systems={"s": voting(1, 1)}, alphas=[0, 1]).life()
    for figure, hazard in (("mean_", 1), ("median_", math.log(2)), ("b10_", -math.log(0.9))):
        np.testing.assert_allclose(ends(table, figure), hazard * np.array([[2, 10], [4, 5]]), rtol=1e-6)
    assert table["note"].is_null().all()


def test_twins_are_ranked_by_the_lower_end_in_each_cut():
    models = {
        "A": rc.Known(reliability=(0.5, 0.9, 0.99)),
        "B": rc.Known(reliability=0.7),
        "C": rc.Known(reliability=0.6),
    }
    layout = rc.series("a", "b", "c", components={"A": ["a"], "B": ["b"], "C": ["c"]})
    table = rc.Study(models=models, systems={"s": layout}, alphas=[0, 1]).redundancy()
    assert table.filter(alpha=0)["rank"].to_list() == [1, 3, 2]
    assert table.filter(alpha=1)["rank"].to_list() == [3, 2, 1]
    np.testing.assert_allclose(ends(table.filter(alpha=0, component="a")), [[0.75 * 0.42, 0.9999 * 0.42]])


def test_a_mission_is_listed_once_and_only_for_systems_that_do_not_age():
    models = {"unit": rc.Known(reliability=(0.8, 0.9)), "pump": rc.Exponential(mean_life=5, strength=2)}
    systems = {"fixed": voting(1, 1), "ageing": voting(1, 1, "pump")}
    table = rc.Study(models=models, systems=systems, times=[1, 2], credible=0.9).mission()
    assert table["system"].to_list() == ["fixed"]
    np.testing.assert_allclose([ends(table), ends(table, "credible_")], [[[0.8, 0.9]]] * 2)


@pytest.mark.parametrize("name", ["*", "^site$", "^site", "site$"])
def test_a_by_column_may_be_named_like_a_pattern(name):
    records = lifetimes([1, 2, 3]).with_columns(pl.Series(name, ["y", "x", "y"]))
    table = rc.Study(records, by=name).statistics().to_dict(as_series=False)
    assert (table[name], table["units"]) == (["x", "y"], [1, 2])
