"""The age of replacement, against scipy's quadrature and minimisation, and against sums over steps."""

from itertools import product

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, special, stats

import relcore as rc
from tests.examples import ends, lifetimes

COSTS = {"planned": 1, "failure": 5}


def study(model, records=None, **settings):
    return rc.Study(records, models={"unit": model}, **{"times": [1]} | settings)


def policy(model, records=None, **settings):
    return study(model, records, **settings).replacement().row(0, named=True)


def rate(survival, age, planned=1, failure=5):
    area = integrate.quad(survival, 0, age, epsabs=0, epsrel=1e-9, limit=200)[0]
    return (planned * survival(age) + failure * (1 - survival(age))) / area


def least(survival, low, high, **costs):
    ages = np.geomspace(low, high, 60)
    best = np.argmin([rate(survival, age, **costs) for age in ages])
    around = ages[best - 1], ages[best + 1]
    return optimize.minimize_scalar(lambda age: rate(survival, age, **costs), bounds=around, options={"xatol": 1e-9})


@pytest.mark.parametrize(
    ("law", "planned"),
    [
        (stats.weibull_min(2.5, scale=1000), 1),
        (stats.weibull_min(1.3, scale=1000), 1),
        (stats.weibull_min(40, scale=1000), 3),
        (stats.weibull_min(2, scale=1000), 1e-5),
        (stats.gamma(3, scale=200), 0.5),
        (stats.lognorm(0.5, scale=700), 1),
        (stats.fisk(3, scale=500), 0.4),
    ],
)
def test_against_scipy(law, planned):
    found = policy(rc.Known(distribution=law, costs={"planned": planned, "failure": 5}))
    expected = least(law.sf, 0.1, 5000, planned=planned)
    assert found["age"] == pytest.approx(expected.x, rel=1e-4)
    assert [found["cost_rate_lower"], found["cost_rate_upper"]] == pytest.approx([expected.fun] * 2, rel=1e-6)
    assert found["run_to_failure_upper"] == pytest.approx(5 / law.mean(), rel=1e-5)


@pytest.mark.parametrize(
    ("law", "planned"),
    [
        (stats.expon(scale=30), 1),
        (stats.expon(scale=30), 1e-9),
        (stats.weibull_min(0.5), 1),
        (stats.weibull_min(3), 5),
        (stats.weibull_min(3), 50),
        (stats.pareto(1.1), 1),
        # Its rate has a valley, but falls lower still in the tail.
        (stats.lognorm(1), 0.45),
    ],
)
def test_no_age_beats_running_to_failure(law, planned):
    found = policy(rc.Known(distribution=law, costs={"planned": planned, "failure": 5}))
    assert found["age"] is None
    assert found["cost_rate_upper"] == found["run_to_failure_upper"] == pytest.approx(5 / law.mean(), rel=2e-5)


def test_an_infinite_mean_gets_a_warning():
    with pytest.warns(rc.DataWarning, match="too slowly to bound the mean"):
        found = policy(rc.Weibull(shape=0.4, mean_life=100, strength=1, costs=COSTS))
    assert (found["age"], found["cost_rate_upper"]) == (None, 0)


def test_no_age_is_taken_from_the_far_tail_of_a_fit_to_three_failures():
    with pytest.warns(rc.DataWarning, match="too slowly to bound the mean"):
        found = policy(rc.Parametric(family="lognormal", costs=COSTS), lifetimes([400, 900, 1500]))
    assert (found["age"], found["run_to_failure_lower"]) == (None, 0)


def test_a_parametric_type_in_each_cut_of_its_costs():
    scales = [800.0, 1000.0, 1300.0]
    draws = pl.DataFrame({"scale": scales * 400, "shape": 3.0})
    model = rc.Parametric(family="weibull", draws=draws, costs={"planned": 1, "failure": [3, 5, 9]})
    table = study(model, alphas=[0, 1]).replacement()

    def survival(age):
        return np.exp(-((age / np.array(scales)) ** 3)).mean()

    for row, (low, high) in zip(table.to_dicts(), [(3, 9), (5, 5)], strict=True):
        expected = least(survival, 10, 3000, failure=high)
        assert (row["age"], row["cost_rate_upper"]) == pytest.approx((expected.x, expected.fun), rel=1e-4)
        assert row["cost_rate_lower"] == pytest.approx(rate(survival, row["age"], failure=low), rel=1e-6)


@pytest.mark.filterwarnings("ignore:.*where its curve ends")
@pytest.mark.parametrize("size", [3, 25, 400, 20_000])
@pytest.mark.parametrize("seed", range(3))
def test_a_step_curve_is_best_just_before_a_failure(size, seed):
    """Some units wear out early, so there are two valleys. With s of n left, S is s/(n + 2) to (s + 2)/(n + 2)."""
    random = np.random.default_rng(seed)
    ages = np.sort(random.choice([300, 1000], size, p=[0.25, 0.75]) * random.weibull(6, size))
    lower = np.arange(size, 0, -1) / (size + 2)
    upper = lower + 2 / (size + 2)
    lower_areas, upper_areas = (np.cumsum(curve * np.diff(ages, prepend=0)) for curve in (lower, upper))
    rates = (5 - 4 * lower) / lower_areas
    best = rates.argmin()

    found = policy(rc.Nonparametric(costs=COSTS), lifetimes(ages))
    assert ages[best] * (1 - 1e-6) < found["age"] < ages[best]
    assert found["cost_rate_upper"] == pytest.approx(rates[best], rel=1e-5)
    assert found["cost_rate_lower"] == pytest.approx((5 - 4 * upper[best]) / upper_areas[best], rel=1e-5)
    assert found["run_to_failure_upper"] == pytest.approx(5 / lower_areas[-1], rel=1e-5)
    assert found["run_to_failure_lower"] == 0


def test_an_age_at_the_end_of_the_records_gets_a_warning():
    with pytest.warns(rc.DataWarning, match="no sign of wear"):
        assert policy(rc.Nonparametric(costs=COSTS), lifetimes(running=[100] * 9))["age"] == pytest.approx(100)


def test_a_prior_that_levels_off_does_not_make_failures_free():
    with pytest.warns(rc.DataWarning, match="past age 30"):
        found = policy(rc.Nonparametric(survival=0.5, strength=2, costs=COSTS), lifetimes([10, 20, 30]))
    assert found["run_to_failure_upper"] == pytest.approx(5 / (10 * (4 + 3 + 2) / 5))


def test_with_nothing_known_the_rate_has_no_bounds():
    found = study(rc.Nonparametric(costs=COSTS))
    assert found.replacement().row(0)[2:] == (None, 0, np.inf, 0, np.inf)
    assert found.replacement_costs().is_empty()


@pytest.mark.parametrize("unit", [1e-12, 3600, 1e15])
def test_neither_times_nor_their_unit_matter(unit):
    def in_unit(unit, times):
        model = rc.Weibull(shape=(2, 3), mean_life=(6 * unit, 11 * unit), strength=(1, 4), costs=COSTS)
        return policy(model, lifetimes(unit * np.array([5, 7, 8]), [9 * unit]), times=times)

    plain, found = in_unit(1, [1]), in_unit(unit, [0, 77])
    assert found["age"] / unit == pytest.approx(plain["age"], rel=1e-5)
    assert found["cost_rate_upper"] * unit == pytest.approx(plain["cost_rate_upper"], rel=1e-6)


@given(
    planned=st.tuples(st.floats(0.1, 3), st.floats(0, 2)),
    failure=st.tuples(st.floats(0.5, 10), st.floats(0, 20)),
    places=st.lists(st.sampled_from([0, 0.3, 1]), min_size=6, max_size=6),
)
def test_the_rates_hold_every_prior_reading_and_cost(planned, failure, places):
    ranges = [(2, 3), (6, 11), (1, 4), (4, 7), np.cumsum(planned), np.cumsum(failure)]
    shape, mean, strength, vague, *prices = (np.interp(at, [0, 1], two) for at, two in zip(places, ranges, strict=True))
    records = pl.DataFrame({"component_type": "unit", "time": ["4-7", "8", ">9"]})
    costs = {"planned": ranges[4], "failure": ranges[5]}
    found = study(rc.Weibull(shape=ranges[0], mean_life=ranges[1], strength=ranges[2], costs=costs), records)
    total = strength * (mean / special.gamma(1 + 1 / shape)) ** shape + vague**shape + 8**shape + 9**shape

    def survival(age):
        return (total / (total + age**shape)) ** (strength + 3)

    best = found.replacement().row(0, named=True)
    to_failure = rate(survival, np.inf, *prices)
    assert best["run_to_failure_lower"] * (1 - 1e-5) <= to_failure <= best["run_to_failure_upper"] * (1 + 1e-5)
    listed = found.replacement_costs()
    assert best["cost_rate_upper"] <= listed["cost_rate_upper"].min() * (1 + 1e-5)
    for row in [best, *listed.gather_every(12).to_dicts()]:
        true = rate(survival, row["age"] or np.inf, *prices)
        assert row["cost_rate_lower"] * (1 - 1e-5) <= true <= row["cost_rate_upper"] * (1 + 1e-5)


@pytest.mark.parametrize(("planned", "failure"), [(9, 1), (3, (0.1, 30))])
def test_the_rates_hold_where_planned_work_costs_more_than_a_failure(planned, failure):
    """A cycle is then dearer on the upper curve, which can outweigh its being longer."""
    costs = {"planned": planned, "failure": failure}
    model = rc.Known(family="weibull", parameters={"scale": (9, 11), "shape": 8}, costs=costs)
    for row in study(model).replacement_costs().gather_every(10, offset=9).to_dicts():
        for scale, price in product((9, 11), np.atleast_1d(failure)):
            true = rate(stats.weibull_min(8, scale=scale).sf, row["age"], planned, price)
            assert row["cost_rate_lower"] * (1 - 1e-5) <= true <= row["cost_rate_upper"] * (1 + 1e-5)


def test_each_group_has_its_age_and_types_without_costs_have_none():
    records = pl.concat(
        lifetimes(scale * np.arange(5, 15), kind=kind).with_columns(site=pl.lit(site))
        for site, scale in [("a", 1), ("b", 2)]
        for kind in ("Unit", "other")
    )
    table = study(rc.Nonparametric(costs=COSTS), records, by="site").replacement()
    assert table["component_type"].to_list() == ["unit", "unit"]
    assert table["age"][1] == pytest.approx(2 * table["age"][0])
    np.testing.assert_allclose(ends(table, "cost_rate_")[0], 2 * ends(table, "cost_rate_")[1], rtol=1e-5)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rc.PassFail(costs=COSTS), "does not depend on its age"),
        (lambda: rc.Known(reliability=0.9, costs=COSTS), "Take out `costs`"),
        (lambda: rc.Nonparametric(costs={"planned": 0, "failure": 5}), "costs: planned: 0 must be above 0"),
        (lambda: rc.Nonparametric(costs={"planned": 1, "failure": [-1, 5]}), "failure: .* must be above 0"),
        (lambda: rc.Nonparametric(costs={"planned": 1}), "'failure' is missing"),
        (lambda: rc.Nonparametric(costs={"planned": 1, "failed": 2}), "unknown key 'failed'.*'failure'"),
        (lambda: rc.Nonparametric(costs=[1, 5]), "planned = 1, failure = 5"),
        (lambda: rc.Exponential(mean_life=5, costs=COSTS), "give `mean_life` and `strength`"),
        (lambda: policy(rc.Nonparametric()), "needs a model with costs"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(rc.InputError, match=message):
        make()
