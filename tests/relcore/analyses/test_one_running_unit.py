"""One running unit under each kind of model, and the twins that are too many to work out."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

import relcore as rc
from relcore.bounds.rankings import redundancy
from tests.examples import SKID, ends, voting

pytestmark = pytest.mark.filterwarnings("ignore::relcore.DataWarning")

HORIZONS = np.array([0, 0.4, 3])


def band(model, ages):
    records = pl.DataFrame(
        {"component_type": ["unit"], "status": "running", "asset": "x", "position": "unit0"}
        | {"time_min": ages[0], "time_max": ages[1]}
    )
    assets = pl.DataFrame({"asset": ["x"], "system": ["s"]})
    study = rc.Study(records, models={"unit": model}, systems={"s": voting(1, 1)}, assets=assets, horizons=HORIZONS)
    return ends(study.asset_bands())


def lasting(law, ages):
    """As [horizon, age, parameters]."""
    age = np.linspace(*ages, 801)[:, None]
    return law.sf(age + HORIZONS[:, None, None]) / law.sf(age)


@pytest.mark.parametrize("ages", [(0, 0), (0.25, 0.5), (0, 9)])
@pytest.mark.parametrize(
    ("model", "law"),
    [
        (rc.Known(family="exponential", parameters={"rate": (0.2, 0.5)}), stats.expon(scale=[2, 5])),
        (rc.Known(family="weibull", parameters={"scale": (2, 5), "shape": 2}), stats.weibull_min(2, scale=[2, 5])),
        (rc.Known(family="lognormal", parameters={"mu": (0, 1), "sigma": 0.8}), stats.lognorm(0.8, scale=[1, np.e])),
    ],
    ids=["exponential", "weibull", "lognormal"],
)
def test_a_known_family(model, law, ages):
    dense = lasting(law, ages)
    np.testing.assert_allclose(band(model, ages), np.c_[dense.min(axis=(1, 2)), dense.max(axis=(1, 2))], atol=1e-5)


def test_draws_of_a_lognormal_are_at_their_worst_at_an_inner_age():
    model = rc.Parametric(family="lognormal", draws=pl.DataFrame({"mu": [0.0, 0.5] * 200, "sigma": 0.8}))
    dense = lasting(stats.lognorm(0.8, scale=np.exp([0, 0.5])), (0, 9))
    lower, upper = band(model, (0, 9)).T
    assert (lower <= dense.mean(axis=2).min(axis=1) + 1e-5).all() and (lower >= dense.min(axis=(1, 2)) - 1e-5).all()
    assert (upper >= dense.mean(axis=2).max(axis=1) - 1e-5).all() and (upper <= dense.max(axis=(1, 2)) + 1e-5).all()


def test_a_unit_older_than_its_distribution_allows_fails_at_once():
    np.testing.assert_allclose(
        band(rc.Known(distribution=stats.uniform(0, 2)), (5, 5)), [[1, 1], [0, 0], [0, 0]], atol=1e-80
    )


@pytest.mark.parametrize("age", [0, 2])
def test_a_weibull_unit_against_the_closed_form(age):
    b = 3 * 4 / np.pi * 5**2 + age**2
    expected = (b / (b + (age + HORIZONS) ** 2 - age**2)) ** 4
    found = band(rc.Weibull(shape=2, mean_life=5, strength=3), (age, age))
    np.testing.assert_allclose(found, np.c_[expected, expected], atol=1e-7)


def test_twins_past_the_limit_are_refused(monkeypatch):
    monkeypatch.setattr(redundancy, "_MOST_CELLS", 10)
    models = dict.fromkeys(["pump", "valve"], rc.Known(reliability=0.9))
    with pytest.raises(rc.TooLargeError, match="a twin for each of its 2 components"):
        rc.Study(models=models, systems={"s": SKID}).redundancy()
