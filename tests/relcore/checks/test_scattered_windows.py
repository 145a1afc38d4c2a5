"""Every unit is inspected at a pace of its own, so that no two windows are alike. All records are simulated."""

import numpy as np
import pytest

import relcore as rc
from relcore.records.ages import summary
from tests import simulated

pytestmark = pytest.mark.filterwarnings("ignore::relcore.DataWarning")
TIMES = np.linspace(0, 2000, 41)


def windows(units, shape, seed):
    rng = np.random.default_rng(seed)
    life = 1000 * rng.weibull(shape, units)
    gap = np.exp(rng.uniform(np.log(10), np.log(600), units))
    first = gap * rng.uniform(0, 1, units)
    high = first + gap * np.ceil((life - first) / gap)
    return (high - gap).clip(0), high


def study(low, high, shape):
    records = simulated.table(np.ones(len(low), bool), low, high)
    return rc.Study(records, models={"unit": rc.Weibull(shape=shape, mean_life=900, strength=1)}, times=TIMES)


@pytest.mark.parametrize(("shape", "seed"), [(3, 11), (3, 17), (2, 22)])
def test_no_window_is_ruled_out_on_the_way_to_the_curve(shape, seed):
    """Newton's move once did that in these samples, and the curve was then off by over 0.7."""
    found = study(*windows(9000, shape, seed), shape).observed()["reliability"].fill_null(0)
    np.testing.assert_allclose(found, np.exp(-((TIMES / 1000) ** shape)), atol=0.02)


def test_the_bins_keep_the_curve(monkeypatch):
    low, high = windows(30_000, 3, seed=1)
    binned = study(low, high, 3).observed()["reliability"]
    monkeypatch.setattr(summary, "MOST_EXACT_ROWS", 10**6)
    np.testing.assert_allclose(binned, study(low, high, 3).observed()["reliability"], atol=0.005)


@pytest.mark.parametrize("shape", [3, 10])
def test_the_bins_do_not_refute_a_right_model_and_keep_its_likelihood(shape):
    low, high = windows(200_000, shape, seed=0)
    right = study(low, high, shape)
    assert right.posteriors()["fit_p"].item() > 0.01
    exact = np.log(np.exp(-((low / 1000) ** shape)) - np.exp(-((high / 1000) ** shape))).sum()
    assert right.fits().filter(family="weibull")["log_likelihood"].item() == pytest.approx(exact, abs=0.0015 * len(low))
