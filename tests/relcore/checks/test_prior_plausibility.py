"""Priors scaled to 1 at their top, and the tail probability that is built on them, against scipy."""

import numpy as np
import pytest
from scipy import optimize, stats

import relcore as rc
from relcore.models.posteriors.parametric.parameter_prior import Prior
from relcore.numerics.families import FAMILIES
from tests.examples import lifetimes

VALUES = np.geomspace(0.01, 30, 40)
PARAMETERS = FAMILIES["lognormal"].parameters


def plausibility(name, values, **prior):
    parameter = PARAMETERS[name]
    return Prior(**prior).log_plausibility(parameter, parameter.coordinate(values))


@pytest.mark.parametrize(("name", "mean", "top"), [("sigma", 2, 2), ("sigma", -2, 0), ("mu", -2, -2)])
def test_a_normal_prior_falls_from_the_likeliest_value_that_the_parameter_can_take(name, mean, top):
    law = stats.norm(mean, 3)
    found = plausibility(name, VALUES, dist="normal", mean=mean, sd=3)
    np.testing.assert_allclose(found, law.logpdf(VALUES) - law.logpdf(top))


@pytest.mark.parametrize("name", PARAMETERS)
@pytest.mark.parametrize("shape", [0.4, 1, 3])
def test_a_gamma_prior_is_flat_from_its_mode_to_its_mean_and_falls_on_either_side(name, shape):
    law, mode = stats.gamma(shape, scale=1 / 2.5), (shape - 1) / 2.5
    expected = np.zeros(len(VALUES))
    low, high = mode > VALUES, law.mean() < VALUES
    expected[low] = law.logpdf(VALUES[low]) - law.logpdf(mode)
    expected[high] = np.log(VALUES[high] * law.pdf(VALUES[high]) / (law.mean() * law.pdf(law.mean())))
    np.testing.assert_allclose(plausibility(name, VALUES, dist="gamma", shape=shape, rate=2.5), expected, atol=1e-12)


@pytest.mark.parametrize("prior", [{"dist": "normal", "mean": 2, "sd": 3}, {"dist": "gamma", "shape": 3, "rate": 2}])
@pytest.mark.parametrize("curve", [Prior.log_density, Prior.log_plausibility])
def test_a_prior_goes_on_falling_however_far_out_a_search_strays(prior, curve):
    heights = curve(Prior(**prior), PARAMETERS["precision"], np.array([5.0, 50, 120, 200, 300]))
    assert np.isfinite(heights).all() and (np.diff(heights) < 0).all()


def top(log_curve, start):
    return -optimize.minimize(lambda point: -log_curve(*point), start, method="Nelder-Mead").fun


@pytest.mark.parametrize("given", [["scale"], ["shape"], ["scale", "shape"]])
def test_the_tail_probability_against_a_general_optimiser(given):
    ages = np.array([5.0, 7, 8, 9, 11])
    means, sds = {"scale": 12, "shape": 2}, {"scale": 1.5, "shape": 0.7}

    def log_product(names):
        def at(log_scale, log_shape):
            values = {"scale": np.exp(log_scale), "shape": np.exp(log_shape)}
            total = stats.weibull_min.logpdf(ages, values["shape"], scale=values["scale"]).sum()
            total -= sum(((values[name] - means[name]) / sds[name]) ** 2 / 2 for name in names)
            return total if "shape" in names else total - (log_shape / 1.25) ** 2 / 2

        return at

    fall = top(log_product([]), [2, 1]) - top(log_product(given), [2, 1])
    priors = {name: {"dist": "normal", "mean": means[name], "sd": sds[name]} for name in given}
    study = rc.Study(lifetimes(ages), models={"unit": rc.Parametric(family="weibull", priors=priors)}, times=[1])
    assert study.posteriors()["conflict_p"][0] == pytest.approx(stats.chi2.sf(2 * fall, len(given)), rel=0.01)
