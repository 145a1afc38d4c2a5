"""Posteriors of many failures, against closed forms and dense grids. All records are simulated."""

import numpy as np
import pytest
from scipy import stats

import relcore as rc
from relcore.models.base import Case
from relcore.numerics.families import FAMILIES
from relcore.numerics.integration.bell import Bell
from tests.examples import ends, fitted, lifetimes

CASE = Case(0, upper=False)


def test_an_exponential_with_a_gamma_prior_is_conjugate():
    ages = np.random.default_rng(0).exponential(10, 500)
    model = rc.Parametric(family="exponential", priors={"rate": {"dist": "gamma", "shape": 2, "rate": 30}})
    posterior, times = fitted(model, lifetimes(ages.tolist())), np.array([1e-9, 1, 10, 80])
    assert isinstance(posterior._posterior, Bell)
    a, b = 502, 30 + ages.sum()
    log_all_work = -a * np.log1p(3 * times / b)
    counts = posterior.counts(3, times, CASE)[0, 0]
    np.testing.assert_allclose(
        [counts[3], counts[:3].sum(axis=0)], [np.exp(log_all_work), -np.expm1(log_all_work)], rtol=1e-5
    )
    (rate,) = posterior.parameters(0.9)
    np.testing.assert_allclose([rate.lower, rate.upper], stats.gamma(a, scale=1 / b).interval(0.9), rtol=5e-4)


@pytest.mark.parametrize(("units", "stop"), [(150, 300), (3000, 25)])
def test_a_weibull_agrees_with_a_dense_grid_even_on_a_bent_ridge(units, stop):
    life = 100 * np.random.default_rng(0).weibull(2, units)
    failures, running = life[life < stop], int((life >= stop).sum())
    posterior = fitted(rc.Parametric(family="weibull"), lifetimes(failures.tolist(), [stop] * running))
    assert isinstance(posterior._posterior, Bell)

    location, log_shape = np.linspace(3.8, 6, 900)[:, None], np.linspace(0.1, 1.3, 300)
    shape = np.exp(log_shape)
    powers = (failures[:, None] ** shape).sum(axis=0) + running * stop**shape
    logs = (
        len(failures) * (log_shape - shape * location)
        + shape * np.log(failures).sum()
        - powers * np.exp(-shape * location)
    )
    centre = np.log((failures.sum() + running * stop) / len(failures))
    logs -= ((location - centre) / 5) ** 2 / 2 + (log_shape / 1.25) ** 2 / 2
    weights = np.exp(logs - logs.max())
    weights /= weights.sum()

    times = np.array([5.0, 60, 150])
    works = np.exp(-np.exp(shape * (np.log(times)[:, None, None] - location)))
    found = posterior.counts(20, times, CASE)[0, 0, :11].sum(axis=0)
    np.testing.assert_allclose(found, (stats.binom.cdf(10, 20, works) * weights).sum(axis=(1, 2)), atol=2e-5)
    for estimate, nodes, shares in zip(
        posterior.parameters(0.9), (location[:, 0], log_shape), (weights.sum(1), weights.sum(0)), strict=True
    ):
        levels = np.interp(np.log([estimate.lower, estimate.upper]), nodes, shares.cumsum() - shares / 2)
        np.testing.assert_allclose(levels, [0.05, 0.95], atol=1.5e-3)


def test_a_prior_far_from_the_records_keeps_its_own_higher_peak():
    """The prior is flat where the records point, and they make a sharp bell there."""
    ages = 100 * np.random.default_rng(0).weibull(2, 150)
    model = rc.Parametric(family="weibull", priors={"scale": {"dist": "normal", "mean": 1e5, "sd": 1e3}})
    with pytest.warns(rc.DataWarning, match="contradict"):
        scale, _ = fitted(model, lifetimes(ages.tolist())).parameters(0.9)
    assert 9e4 < scale.mean < 1.1e5


def test_a_prior_that_cuts_through_the_bell_is_obeyed():
    ages = 100 * np.random.default_rng(0).weibull(2, 400)
    model = rc.Parametric(family="weibull", priors={"shape": {"dist": "uniform", "low": 1, "high": 2.1}})
    assert fitted(model, lifetimes(ages.tolist())).parameters(0.999)[1].upper <= 2.1


@pytest.mark.parametrize("life", [0.003, 700.0])
def test_the_shared_prior_band_is_centred_on_each_types_own_records(life):
    times = life * np.array([0, 0.01, 0.7, 1, 40])
    found = fitted(rc.Parametric(family="exponential"), lifetimes([life])).counts(1, times, CASE._replace(prior=True))
    scales = life * np.exp(5 * stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000))
    np.testing.assert_allclose(found[0, 0, 1], np.exp(-times[:, None] / scales).mean(axis=1), atol=1e-3)


@pytest.mark.filterwarnings("ignore:.*does not fit its records")
@pytest.mark.parametrize("family", ["weibull", "gamma", "lognormal"])
@pytest.mark.parametrize(("units", "stop", "level"), [(150, 300, 0.95), (3000, 25, 0.999)])
def test_one_units_limits_are_quantiles_of_the_posterior(family, units, stop, level):
    life = 100 * np.random.default_rng(0).weibull(2, units)
    records = lifetimes(life[life < stop].tolist(), [stop] * int((life >= stop).sum()))
    model, times = rc.Parametric(family=family), np.array([0, 1e-6, 20, 60, 150, 400, 1e6])
    posterior = fitted(model, records)
    assert isinstance(posterior._posterior, Bell)
    location, log_shape, weights = posterior._posterior.grid(4).nodes
    works = np.exp(-FAMILIES[family].hazard(times, location, log_shape))
    tails = [(1 - level) / 2, (1 + level) / 2]
    expected = [np.quantile(row, tails, weights=weights, method="inverted_cdf") for row in works]
    bands = rc.Study(records, models={"unit": model}, times=times, credible=level, alphas=[0]).component_bands()
    np.testing.assert_allclose(ends(bands, "credible_"), expected, atol=2e-3)
