"""Pass/fail and nonparametric posteriors, against the Betas that they are products of."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

import relcore as rc
from tests import oracles
from tests.examples import ends, lifetimes, voting

pytestmark = pytest.mark.filterwarnings("ignore:.*with late entry")


def band(rows, times, k, m, **prior):
    """Of k out of m, for (age, failed, entry) rows."""
    records = pl.DataFrame(rows, schema={"time": float, "status": bool, "entry": float}, orient="row")
    records = records.with_columns(component_type=pl.lit("unit"))
    return ends(rc.bands(records, models={"unit": rc.Nonparametric(**prior)}, systems={"s": voting(k, m)}, times=times))


@pytest.mark.parametrize("m", [1, 2])
def test_with_late_entry_the_lower_bound_is_reached_by_one_placing_of_the_priors_failures(m):
    rows = [(2, True, 0), (4, True, 1), (4.5, False, 0), (4.5, False, 1), (9, False, 1), (9, False, 0), (9, False, 0)]
    moments = [oracles.dirichlet_moment(m, 5, rows, 2, 0.5, age) for age in np.linspace(0, 5, 21)]
    assert band(rows, [5], m, m, strength=2, survival=0.5)[0, 0] == pytest.approx(min(moments))


@pytest.mark.parametrize("strength", [0.5, 1])
def test_before_any_unit_has_entered_the_prior_stands(strength):
    found = band([(6, True, 3), (8, False, 4)], [1], 2, 2, strength=strength, survival=0.7)
    np.testing.assert_allclose(found, stats.beta(0.7 * strength, 0.3 * strength).moment(2))


def test_hundreds_of_failures_that_each_leave_the_same_two_survivors():
    rows = [(500, False, 0)] * 2 + [(age + 1, True, age + 0.5) for age in range(340)]
    expected = [oracles.dirichlet_moment(3, time, rows, 1000, 1, 0) for time in (100.2, 400)]
    np.testing.assert_allclose(band(rows, [100.2, 400], 3, 3, strength=1000, survival=1).T, [expected] * 2, atol=1e-6)


def test_limits_of_an_uncensored_fleet_are_those_of_one_beta():
    model = rc.Nonparametric(strength=2, survival=0.5)
    table = rc.bands(lifetimes(range(1, 31)), models={"unit": model}, times=[12.5], credible=0.8)
    np.testing.assert_allclose(ends(table, "credible_")[0], stats.beta(19, 13).ppf([0.1, 0.9]), atol=0.005)


def test_the_importance_of_a_tested_type_peaks_inside_its_set_of_priors():
    """In 2 out of 3 a unit matters if just one of the others works, and that is likeliest near a chance of a half."""
    tests = pl.DataFrame({"component_type": ["unit"], "trials": 5, "successes": 3})
    model = rc.PassFail(strength=(2, 12), survival=(0.05, 0.95))
    table = rc.Study(models={"unit": model}, systems={"s": voting(2, 3)}, tests=tests).importance()
    n, guess = np.meshgrid(np.linspace(2, 12, 50), np.linspace(0.05, 0.95, 200))
    matters = stats.betabinom(2, n * guess + 3, n * (1 - guess) + 2).pmf(1)
    np.testing.assert_allclose(ends(table, "birnbaum_")[0], [matters.min(), matters.max()], atol=1e-3)
