"""Merged terms and Newton's steps, against a likelihood written out record by record. All records are simulated."""

import numpy as np
import pytest
from scipy import optimize, stats

from relcore.numerics.coordinates import Range
from relcore.numerics.families import FAMILIES
from relcore.numerics.likelihood.best_fit import Fitter
from relcore.numerics.likelihood.condense import Merging, Terms, condensed
from relcore.numerics.likelihood.lifetimes import CutAges, EntryAges, Lifetimes
from relcore.numerics.likelihood.likelihood import Likelihood
from relcore.numerics.likelihood.maximum import maximum

LAWS = {
    "weibull": lambda scale, shape: stats.weibull_min(shape, scale=scale),
    "gamma": lambda scale, shape: stats.gamma(shape, scale=scale),
    "lognormal": lambda scale, shape: stats.lognorm(1 / shape, scale=scale),
}


def lives(low, high, failed, entry=None):
    ones = np.ones(len(low))
    entries = None if entry is None else EntryAges(CutAges.unsloped(entry, entry), ones)
    age = CutAges.unsloped(low, high)
    return Lifetimes(age=age, entries=entries, count=ones, belief=failed * 1.0, has_density=ones == 0)


def fleet(units, shape, seed=0):
    """A third of the ages are windows of any width, and a third of the units enter late."""
    rng = np.random.default_rng(seed)
    life, stop = 100 * rng.weibull(shape, units), rng.uniform(0, 200, units)
    age = np.minimum(life, stop)
    widths = rng.uniform(0, 0.3, (2, units)) * (rng.random(units) < 1 / 3)
    low, high = age * (1 - widths[0]), age * (1 + widths[1])
    return low, high, life < stop, low * rng.random(units) * (rng.random(units) < 1 / 3)


def written_out(law, low, high, failed, entry):
    exact, window, running = failed & (low == high), failed & (low < high), ~failed
    nodes, weights = np.polynomial.legendre.leggauss(12)
    ages = low[running] + np.outer((nodes + 1) / 2, (high - low)[running])
    failures = law.logpdf(low[exact]).sum() + np.log(law.sf(low[window]) - law.sf(high[window])).sum()
    return failures + np.log(weights / 2 @ law.sf(ages)).sum() - law.logsf(entry).sum()


def test_a_cell_keeps_its_first_three_moments_and_no_cell_crosses_an_edge():
    rng = np.random.default_rng(0)
    given = Terms(rng.normal(size=(1, 5000)), rng.exponential(size=5000))
    merged = condensed(given, Merging(spread=1.0, log_edges=np.array([0.3])))
    assert len(merged.weights) < 150

    def moments(terms):
        return [(terms.log_ages[0] ** power * (terms.log_ages[0] < 0.3)) @ terms.weights for power in range(4)]

    np.testing.assert_allclose(moments(merged), moments(given), rtol=1e-11)


@pytest.mark.parametrize(("family", "shape"), [("weibull", 0.6), ("weibull", 6), ("gamma", 2), ("lognormal", 2)])
def test_the_top_of_merged_records_is_that_of_the_records(family, shape):
    """To a hundredth of a standard deviation."""
    records = fleet(6000, shape)
    fitter = Fitter(Likelihood(FAMILIES[family], lives(*records)))
    fit = fitter.free(family)

    def height(step):
        location, log_shape = fitter.coordinates(family, (fitter.summit(family).place + step)[None])
        return written_out(LAWS[family](np.exp(location), np.exp(log_shape)), *records)

    assert fit.log_likelihood == pytest.approx(height(0), abs=0.05)
    for step in 0.1 * fitter.summit(family).axes().T:
        assert abs(height(step) - height(-step)) / 0.2 < 0.01
        assert (2 * height(0) - height(step) - height(-step)) / 0.01 == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(("units", "shape"), [(12, 3), (40, 0.5), (150, 8)])
def test_the_ends_of_a_shape_interval_have_the_wanted_profile(units, shape):
    records = fleet(units, shape)
    found = Fitter(Likelihood(FAMILIES["weibull"], lives(*records))).shape_interval("weibull", level=0.9)

    def profile(shape):
        def depth(location):
            return -written_out(LAWS["weibull"](np.exp(location), shape), *records)

        return -optimize.minimize_scalar(depth, bracket=(4.5, 4.7)).fun

    falls = [2 * (profile(found.best) - profile(end)) for end in (found.low, found.high)]
    np.testing.assert_allclose(falls, stats.chi2.ppf(0.9, 1), atol=1e-4)


@pytest.mark.parametrize(("units", "shape"), [(25, 3), (50, 0.5), (50, 1.1), (190, 2)])
def test_a_rough_climb_ends_near_enough_to_the_top(units, shape):
    """Wide windows keep the first guess well away from it."""
    low, high, failed, entry = fleet(units, shape)
    records = low, np.where(failed & (low < high), 4 * high, high), failed, entry
    fitter = Fitter(Likelihood(FAMILIES["weibull"], lives(*records), rough=True))
    free, held = (fitter.best(FAMILIES["weibull"], None, own) for own in (None, Range(np.log(shape), np.log(shape))))

    def depth(location, log_shape=held.log_shape):
        return -written_out(LAWS["weibull"](np.exp(location), np.exp(log_shape)), *records)

    top = optimize.minimize(lambda place: depth(*place), [4.6, np.log(shape)])
    top_at_shape = optimize.minimize_scalar(depth, bracket=(4.5, 4.7))
    np.testing.assert_allclose([free.location, free.log_shape, held.location], [*top.x, top_at_shape.x], atol=5e-4)
    np.testing.assert_allclose([free.log_likelihood, held.log_likelihood], [-top.fun, -top_at_shape.fun], atol=1e-3)


@pytest.mark.parametrize("units", [20, 2_000_000])
def test_one_inspection_leaves_a_flat_ridge_that_is_no_top(units):
    seen = lives(np.array([0.0, 50.0]), np.array([50.0, 50.0]), np.array([True, False]))
    seen.count[:] = units
    assert Fitter(Likelihood(FAMILIES["weibull"], seen)).shape_interval("weibull", level=0.9) is None


def test_an_entry_past_the_oldest_merged_end_does_not_make_the_likelihood_soar():
    """Units watched from 299.95 to 300 and from 299 to 299.8 have both their ends in one bin, at 299.9."""
    ages = np.array([40.0, 70, 90, 120, 160, 299.9, 299.9])
    entry = np.array([0, 0, 0, 0, 0, 299.95, 299])
    likelihood = Likelihood(FAMILIES["weibull"], lives(ages, ages, entry == 0, entry))
    top = Fitter(likelihood).free("weibull")
    steep = likelihood(np.linspace(0, 6, 13)[:, None], np.linspace(3, 12, 28))
    assert steep.max() + likelihood.constant < top.log_likelihood
    np.testing.assert_allclose(maximum(likelihood), [top.location, top.log_shape], atol=1e-3)
