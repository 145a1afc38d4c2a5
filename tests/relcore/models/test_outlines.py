"""An outline runs along the least and the most certain posteriors of a set, closely, and never leaves the set."""

import numpy as np
import polars as pl
import pytest
from scipy.stats import betabinom

import relcore as rc
from relcore.models.base import Observations
from tests import oracles
from tests.examples import ends, voting

UNITS = 4
WORKING = np.arange(UNITS + 1)


def gaps(some, others):
    """From each of some distributions to the nearest of the others."""
    return np.abs(some[:, None] - others).max(axis=2).min(axis=1)


def outline(model):
    return model._fit(Observations("unit")).outline(UNITS, np.array([5.0]), 0)[..., 0]


@pytest.mark.parametrize("guesses", [(0.02, 0.97), (0.5, 0.8)])
@pytest.mark.parametrize("model", [rc.PassFail, rc.Nonparametric])
def test_every_guess_at_both_ends_of_the_strength(model, guesses):
    found = outline(model(strength=(2, 40), survival=guesses))
    n, y = np.array([2, 40])[:, None, None], np.linspace(*guesses, 400)[:, None]
    sides = betabinom.pmf(WORKING, UNITS, n * y, n * (1 - y)).reshape(-1, UNITS + 1)
    assert gaps(sides, found).max() < 0.03
    means = found @ WORKING / UNITS
    np.testing.assert_allclose([means.min(), means.max()], guesses)


def test_every_mean_life_at_both_ends_of_the_strength():
    found = outline(rc.Exponential(mean_life=(2, 90), strength=(1, 30)))
    lives = np.geomspace(2, 90, 600)
    sides = oracles.weibull_counts(UNITS, 5, 1, lives, np.array([[1], [30]])).reshape(-1, UNITS + 1)
    assert gaps(sides, found).max() < 0.02 and gaps(found, sides).max() < 0.002


@pytest.mark.parametrize("strength", [(2, 2), (1, 30)])
def test_birnbaum_is_greatest_when_some_of_the_suspected_units_have_failed(strength):
    records = pl.DataFrame({"component_type": ["unit"], "status": "suspected", "time": 1.0, "count": 300})
    models, times = {"unit": rc.Exponential(mean_life=10, strength=strength)}, [2, 8, 30]
    table = rc.Study(records, models=models, systems={"s": voting(2, 3)}, times=times).importance()
    n, failures = np.ix_(np.geomspace(*strength, 30), np.arange(301))
    for time, found in zip(times, ends(table, "birnbaum_"), strict=True):
        one, two = ((1 + k * time / (10 * n + 300)) ** -(n + 1 + failures) for k in (1, 2))
        np.testing.assert_allclose(found, [2 * (one - two).min(), 2 * (one - two).max()], rtol=1.5e-3)
