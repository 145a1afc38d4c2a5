"""Parametric integrals and late entry, against dense grids and closed forms."""

import numpy as np
import polars as pl
import pytest
from scipy import special, stats

import relcore as rc
from relcore.models.posteriors.nonparametric import counts
from tests import oracles
from tests.examples import ends, lifetimes, voting

pytestmark = pytest.mark.filterwarnings("ignore:.*with late entry")


def test_the_default_priors_are_normal_in_the_logarithms():
    """About the time on test for each failure, and a shape of 1."""
    failures, times = np.array([20.0, 50, 60]), [10, 80]
    table = rc.bands(lifetimes(failures, [80]), models={"unit": rc.Parametric(family="weibull")}, times=times)
    log_scale, log_shape = np.ix_(np.linspace(-15, 35, 2500), np.linspace(-5, 3, 120))

    def hazard(age):
        return np.exp(np.exp(log_shape) * (np.log(age) - log_scale))

    logs = stats.norm(np.log(70), 5).logpdf(log_scale) + stats.norm(0, 1.25).logpdf(log_shape) - hazard(80)
    weights = np.exp(logs + sum(log_shape + np.log(hazard(age)) - hazard(age) for age in failures))
    expected = [np.average(np.exp(-hazard(time)), weights=weights) for time in times]
    np.testing.assert_allclose(table["lower"], expected, atol=2e-5)


@pytest.mark.parametrize(("k", "m"), [(1, 30), (150, 300)])
def test_many_parametric_units_early_and_late(k, m):
    """A gamma prior on the rate is conjugate, so the prior-set model with one prior has the same answer."""
    options = {"systems": {"s": voting(k, m)}, "times": [0, 0.02, 0.1, 1, 3], "credible": False}
    integrated, conjugate = (
        rc.bands(lifetimes([1]), models={"unit": model}, **options)["unreliability_lower"].to_numpy()
        for model in (
            rc.Parametric(family="exponential", priors={"rate": {"dist": "gamma", "shape": 1, "rate": 2}}),
            rc.Exponential(gamma_shape=1, gamma_rate=2),
        )
    )
    np.testing.assert_allclose(integrated, conjugate, atol=2e-5)
    np.testing.assert_allclose(integrated, conjugate, rtol=0.005, atol=1e-21)


def test_only_the_time_after_entry_counts_under_a_shape_interval():
    records = lifetimes([6], [9]).with_columns(entry=pl.Series([4, 7]))
    table = rc.bands(records, models={"unit": rc.Weibull(shape=(1.5, 3), mean_life=8, strength=1)}, times=[3])
    shape = np.linspace(1.5, 3, 50)
    b = (8 / special.gamma(1 + 1 / shape)) ** shape + 6**shape - 4**shape + 9**shape - 7**shape
    dense = (b / (b + 3**shape)) ** 3
    np.testing.assert_allclose(ends(table), [[dense.min(), dense.max()]])


@pytest.mark.parametrize("m", [1, 2])
def test_with_exact_late_entry_the_band_is_that_of_the_priors_worst_and_best_age(m):
    lives = [(1, True, 0), (2, False, 0), (5, True, 3), (6, True, 3), (9, False, 3), (9, False, 4)]
    records = pl.DataFrame(lives, ["time", "status", "entry"], orient="row").with_columns(component_type=pl.lit("unit"))
    models = {"unit": rc.Nonparametric(strength=2, survival=0.4)}
    ((lower, upper),) = ends(rc.bands(records, models=models, systems={"s": voting(m, m)}, times=[7]))
    dense = [oracles.dirichlet_moment(m, 7, lives, 2, 0.4, age) for age in np.arange(0.25, 7, 0.5)]
    assert 0.8 * min(dense) < lower <= min(dense) + 1e-9 and max(dense) - 1e-9 <= upper < 1.3 * max(dense)


def test_each_bound_takes_the_entry_age_that_suits_it():
    """The last unit entered at an age from 2 to 6, so it may or may not have been at risk at the failure at 4."""
    records = pl.DataFrame(
        {"component_type": "unit", "status": ["suspected", "failed", "running", "running"], "time": [1, 4, 40, 40]}
        | {"entry": [0, 0, 0, 4], "usage": ["1", "1", "1", "0.5-1.5"]}
    )
    table = rc.bands(records, models={"unit": rc.Nonparametric(strength=1e-9)}, times=[5])
    np.testing.assert_allclose(ends(table), [[2 / 3 * 1 / 2, 2 / 3]], atol=1e-6)


def test_many_lone_failures_are_merged_without_changing_the_first_two_moments(monkeypatch):
    def band():
        records = lifetimes([10]).with_columns(entry=9, usage=pl.lit("0.5-1.5"), count=12)
        models = {"unit": rc.Nonparametric(strength=20, survival=0.8)}
        return ends(rc.bands(records, models=models, systems={"s": voting(1, 2)}, times=[1, 20]))

    one_by_one = band()
    monkeypatch.setattr(counts, "_MOST_REPEATS", 3)
    np.testing.assert_allclose(band(), one_by_one, rtol=1e-9)


@pytest.mark.filterwarnings("error")
def test_late_entry_is_warned_of_only_where_there_is_some():
    rc.bands(lifetimes([3], [4]).with_columns(entry=0), times=[1])
    with pytest.warns(rc.DataWarning, match="with late entry"):
        rc.bands(lifetimes([3], [4]).with_columns(entry=0.5), times=[1])


def test_the_worst_case_puts_vague_ages_at_their_far_ends():
    """At each time the lower bound counts those sure to outlast it, and the upper those not sure to have failed."""
    records = pl.DataFrame(
        {"component_type": "unit", "status": ["failed", "running", "failed"], "time": ["2-4", "6-8", "12"]}
    )
    model = rc.Nonparametric(strength=1, survival=0.5, censoring="worst_case")
    table = rc.bands(records, models={"unit": model}, times=[1, 2, 3, 4, 6, 7, 9])
    survivors = np.array([[3, 3], [2, 3], [2, 3], [2, 2], [2, 2], [1, 2], [1, 2]])
    np.testing.assert_allclose(ends(table), (survivors + 0.5) / 4)


def test_the_worst_case_with_late_entry_holds_a_failure_at_either_side_of_an_entry():
    records = pl.DataFrame(
        {"component_type": "unit", "status": "failed", "time": ["2-4", "9", "9", "9", "9"], "entry": [0, 0, 3, 3, 3]}
    )
    model = rc.Nonparametric(strength=1e-9, censoring="worst_case")
    np.testing.assert_allclose(ends(rc.bands(records, models={"unit": model}, times=[5])), [[1 / 2, 4 / 5]], atol=1e-6)
