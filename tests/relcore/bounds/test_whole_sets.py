"""Credible limits and tested systems reach their extremes over a whole set of priors, and each cut has its own."""

import numpy as np
import polars as pl
import pytest
from scipy import special, stats

import relcore as rc
from relcore.bounds.bands import ONE_UNIT, BandFinder, evaluator_for, sides
from relcore.models.base import Case, Observations, Posterior
from tests.examples import ends, lifetimes, voting

PAIR = {"A": ["a"], "B": ["b"]}


def mission(models, layout, trials, successes, **options):
    tests = pl.DataFrame({"system": ["s"], "trials": [trials], "successes": [successes]})
    return rc.Study(models=models, systems={"s": layout}, tests=tests, **options).mission()


def test_system_tests_reach_the_far_end_of_a_wide_strength():
    table = mission({"unit": rc.PassFail(strength=(1, 200), survival=(0.6, 0.8))}, voting(1, 1), 50, 50)
    n = np.geomspace(1, 200, 500)
    low, high = (stats.beta(n * y + 50, n * (1 - y)) for y in (0.6, 0.8))
    np.testing.assert_allclose(ends(table)[0], [low.mean().min(), high.mean().max()], atol=0.001)
    np.testing.assert_allclose(ends(table, "credible_")[0], [low.ppf(0.05).min(), high.ppf(0.95).max()], atol=0.002)


def test_system_tests_can_make_the_best_known_part_the_worst_case():
    """Beside a sure part, failures show that the other is poor. Beside a poor part, they show nothing."""
    models = {"A": rc.PassFail(beta_prior={"a": 2, "b": 0.3}), "B": rc.Known(reliability=(0.6, 0.9))}
    table = mission(models, rc.series("a", "b", components=PAIR), 40, 20)
    works = np.linspace(0.6, 0.9, 61)[:, None] * stats.beta(2, 0.3).ppf((np.arange(4000) + 0.5) / 4000)
    means = np.average(works, weights=stats.binom.pmf(20, 40, works), axis=1)
    assert means[0] > means[-1] + 0.02
    np.testing.assert_allclose(ends(table)[0], [means.min(), means.max()], atol=0.002)


def test_cuts_with_equal_means_keep_their_own_priors():
    models = {"unit": rc.PassFail(strength=(2, 8, 16), survival=0.5)}
    tested = mission(models, voting(1, 1), 10, 8, alphas=[0, 1])
    np.testing.assert_allclose(ends(tested), [[16 / 26, 9 / 12], [12 / 18, 12 / 18]], atol=0.001)
    untested = rc.bands(models=models, times=[1], alphas=[0, 1])
    np.testing.assert_allclose(ends(untested, "credible_")[1], stats.beta(4, 4).ppf([0.05, 0.95]), atol=0.001)


def test_cuts_that_differ_only_inside_their_grids_are_searched_apart():
    class Dip(Posterior):
        def counts(self, m, times, case):
            works = 0.9 - (1 - case.alpha) * np.array([0, 0.3, 0.4, 0.3, 0])
            return np.stack([1 - works, works], axis=1)[None, :, :, None]

    posteriors = {"unit": Dip("unit")}
    found = BandFinder(np.ones(1), sides([0, 1])).band(evaluator_for(ONE_UNIT, posteriors), posteriors)
    np.testing.assert_allclose(found.works.ravel(), [0.5, 0.9, 0.9, 0.9])


def test_weibull_limits_between_the_nodes_of_shape_and_strength():
    model = rc.Weibull(shape=(1.5, 2.5), mean_life=(400, 1260), strength=(1, 100))
    times = np.array([200, 600, 2000])
    table = rc.bands(
        lifetimes([340], []), models={"unit": model}, systems={"s": voting(2, 3)}, times=times, credible=0.9
    )
    shape, n = np.linspace(1.5, 2.5, 200)[:, None, None], np.geomspace(1, 100, 200)[:, None]
    for side, (life, level, extreme) in enumerate([(400, 0.95, np.min), (1260, 0.05, np.max)]):
        b = n * (life / special.gamma(1 + 1 / shape)) ** shape + 340**shape
        p = extreme(np.exp(-(times**shape) * stats.gamma(n + 2).ppf(level) / b), axis=(0, 1))
        np.testing.assert_allclose(ends(table, "credible_")[:, side], 3 * p**2 - 2 * p**3, atol=0.001)


@pytest.mark.parametrize("level", [0.9, 0.99])
@pytest.mark.parametrize("model", [rc.PassFail, rc.Nonparametric])
def test_beta_limits_at_an_inner_strength(model, level):
    data = {"records": lifetimes([1, 2, 3, 4, 5, 9], [])}
    if model is rc.PassFail:
        data = {"tests": pl.DataFrame({"component_type": ["unit"], "trials": [6], "successes": [1]})}
    models = {"unit": model(strength=(0.5, 77), survival=(0.2, 0.77))}
    table = rc.bands(models=models, systems={"s": voting(8, 8)}, times=[6], credible=level, **data)
    n = np.geomspace(0.5, 77, 500)
    best = stats.beta(0.77 * n + 1, 0.23 * n + 5).ppf((1 + level) / 2).max()
    assert table["credible_upper"][0] == pytest.approx(best**8, abs=0.003)


def test_huge_counts_leave_no_doubt():
    records = lifetimes([100, 300], [200]).with_columns(count=9 * 10**15)
    table = rc.bands(records, models={"unit": rc.Nonparametric()}, times=[150], credible=0.9)
    np.testing.assert_allclose(ends(table, "credible_"), 2 / 3, atol=1e-4)


def test_a_sampler_follows_the_points_that_it_is_given():
    posterior = rc.Exponential(gamma_shape=3, rate_mean=1)._fit(Observations("unit"))
    sampler = posterior.sampler(np.ones(1), Case(0, upper=False))
    for point in (0.2, 0.7):
        drawn = sampler.draw(0, np.zeros(1, int), np.array([[point]]))
        assert drawn.item() == pytest.approx(np.exp(-stats.gamma(3).ppf(point) / 3))


def test_a_type_named_reliability_keeps_its_draws():
    layout = rc.series("a", "b", components={"reliability": ["a", "b"]})
    study = rc.Study(models={"reliability": rc.PassFail(beta_prior={"a": 3, "b": 1})}, systems={"s": layout})
    draws = study.mission_draws("s", size=10)
    np.testing.assert_allclose(draws["reliability"], draws["reliability_type"] ** 2)
