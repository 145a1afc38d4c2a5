import numpy as np
import pytest
from scipy import stats

import relcore as rc
from tests.examples import ends, voting

TIMES = np.array([0, 1e-7, 0.3, 2, 40])


@pytest.mark.parametrize(
    ("options", "law"),
    [
        ({"family": "exponential", "parameters": {"rate": 0.5}}, stats.expon(scale=2)),
        ({"family": "weibull", "parameters": {"scale": 1.8, "shape": 2.2}}, stats.weibull_min(2.2, scale=1.8)),
        ({"family": "gamma", "parameters": {"scale": 0.9, "shape": 3.2}}, stats.gamma(3.2, scale=0.9)),
        ({"family": "lognormal", "parameters": {"mu": -0.4, "sigma": 2}}, stats.lognorm(2, scale=np.exp(-0.4))),
        ({"family": "lognormal", "parameters": {"mu": 1, "precision": 0.25}}, stats.lognorm(2, scale=np.e)),
        ({"distribution": stats.fisk(3)}, stats.fisk(3)),
        ({"distribution": stats.uniform(0, 3)}, stats.uniform(0, 3)),
    ],
)
def test_against_scipy_in_both_tails(options, law):
    table = rc.bands(models={"unit": rc.Known(**options)}, systems={"s": voting(1, 2)}, times=TIMES)
    np.testing.assert_allclose(table["unreliability_upper"], law.cdf(TIMES) ** 2, rtol=1e-9)
    np.testing.assert_allclose(table["lower"], law.sf(TIMES) * (1 + law.cdf(TIMES)), rtol=1e-9, atol=1e-280)


def test_imprecise_parameters_against_a_dense_search():
    model = rc.Known(family="weibull", parameters={"scale": (1, 3), "shape": (0.8, 2.5)})
    scale, shape = np.meshgrid(np.linspace(1, 3, 21), np.linspace(0.8, 2.5, 21))
    dense = stats.weibull_min(shape.ravel(), scale=scale.ravel()).sf(TIMES[:, None])
    np.testing.assert_allclose(
        ends(rc.bands(models={"u": model}, times=TIMES)), np.c_[dense.min(1), dense.max(1)], atol=1e-14
    )


def test_a_constant_needs_no_times():
    study = rc.Study(
        models={"unit": rc.Known(reliability=(0.8, 0.9, 0.95))}, systems={"s": voting(2, 2)}, alphas=[0, 1]
    )
    np.testing.assert_allclose(ends(study.mission()), [[0.64, 0.9025], [0.81, 0.81]])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"reliability": 1.2},
        {"family": "weibull", "parameters": {"scale": 1}},
        {"distribution": stats.gamma(-1)},
        {"family": "exponential", "parameters": {"rate": 0}},
    ],
)
def test_incomplete_or_impossible_values_are_refused(options):
    with pytest.raises(rc.InputError):
        rc.Known(**options)
