"""A running `known` unit's bounds are the extremes over its parameters and its age, wherever those lie."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import relcore as rc
from tests.examples import ends, voting

LAWS = {
    "weibull": lambda scale, shape: stats.weibull_min(shape, scale=scale),
    "gamma": lambda scale, shape: stats.gamma(shape, scale=scale),
    "lognormal": lambda scale, shape: stats.lognorm(shape, scale=scale),
}


def band(model, ages, horizon):
    records = pl.DataFrame(
        {"component_type": ["unit"], "status": "running", "asset": "x", "position": "unit0"}
        | {"time_min": ages[0], "time_max": ages[1]}
    )
    assets = pl.DataFrame({"asset": ["x"], "system": ["s"]})
    study = rc.Study(records, models={"unit": model}, systems={"s": voting(1, 1)}, assets=assets, horizons=[horizon])
    with pytest.warns(rc.DataWarning, match="it is `known`"):
        return ends(study.asset_bands())[0]


def dense(law, ages, horizon):
    age = np.linspace(*ages, 2001 if ages[0] < ages[1] else 1)[:, None, None]
    lasting = np.exp(law.logsf(age + horizon) - law.logsf(age))
    return lasting.min(), lasting.max()


def span(*values):
    return st.lists(st.sampled_from(values), min_size=2, max_size=2).map(sorted)


@given(st.sampled_from(list(LAWS)), span(700, 1000, 2000), span(0.5, 1, 2, 4), span(0, 100, 600, 1500))
def test_against_scipy_on_a_dense_grid(family, scales, shapes, ages):
    parameters = {"mu": list(np.log(scales)), "sigma": shapes} if family == "lognormal" else None
    model = rc.Known(family=family, parameters=parameters or {"scale": scales, "shape": shapes})
    law = LAWS[family](np.linspace(*scales, 3)[:, None], np.unique(np.geomspace(*shapes, 60)))
    (lower, upper), (least, greatest) = band(model, ages, 300), dense(law, ages, 300)
    assert least - 1e-4 < lower <= least + 1e-9 and greatest - 1e-9 <= upper < greatest + 1e-4


def test_the_worst_shape_can_lie_inside_its_range():
    shapes = np.linspace(0.5, 5, 20001)
    lasting = np.exp(0.5**shapes - 0.8**shapes)
    assert 0 < lasting.argmin() < len(shapes) - 1
    found = band(rc.Known(family="weibull", parameters={"scale": 1000, "shape": (0.5, 5)}), (500, 500), 300)
    np.testing.assert_allclose(found, [lasting.min(), lasting.max()], atol=1e-9)


@pytest.mark.parametrize(
    "law", [stats.lognorm(1.2, scale=400), stats.exponweib(0.1, 4, scale=4000)], ids=["hump", "bathtub"]
)
def test_the_extreme_age_can_lie_inside_its_range(law):
    np.testing.assert_allclose(band(rc.Known(distribution=law), (0, 5000), 50), dense(law, (0, 5000), 50), atol=1e-6)
