"""Credible limits of the B10 and the median life, against closed forms and plain simulation."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

import relcore as rc
from relcore.bounds.credible import pilot
from relcore.errors import TooLargeError
from tests.examples import SKID, ends, lifetimes, voting

pytestmark = pytest.mark.filterwarnings("ignore::relcore.DataWarning")

TARGETS = {"b10_credible_": 0.9, "median_credible_": 0.5}


def study(model, records=None, **settings):
    records = lifetimes([3, 5, 6, 9], [4]) if records is None else records
    return rc.Study(records, models={"unit": model}, systems={"s": voting(1, 1)}, **settings)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_an_exponential_unit_with_a_vague_record_in_every_cut(unit):
    records = pl.DataFrame({"component_type": ["unit"], "status": "failed", "time": f"about {10 * unit}"})
    model = rc.Exponential(gamma_shape=3, gamma_rate=(10 * unit, 20 * unit))
    life = study(model, records, credible=0.8, alphas=[0, 0.5, 1], about=0.2).life()
    totals = unit * np.array([[18, 32], [19, 31], [20, 30]])
    for prefix, target in TARGETS.items():
        exact = -np.log(target) * totals / stats.gamma(4).ppf([0.9, 0.1])
        np.testing.assert_allclose(ends(life, prefix), exact, rtol=0.005)


def test_the_extreme_is_over_the_strengths_too():
    life = study(rc.Exponential(gamma_shape=(1, 9), rate_mean=0.05), credible=0.9).life()
    shapes = np.linspace(1, 9, 200)[:, None]
    medians = np.log(2) * (shapes / 0.05 + 27) / stats.gamma(shapes + 4).ppf([0.95, 0.05])
    np.testing.assert_allclose(ends(life, "median_credible_"), [[medians.min(), medians.max()]], rtol=0.005)


def test_a_system_of_two_types_against_simulated_lives():
    models = {
        "pump": rc.Exponential(gamma_shape=4, gamma_rate=40),
        "valve": rc.Exponential(gamma_shape=2, gamma_rate=9),
    }
    life = rc.Study(lifetimes(), models=models, systems={"s": SKID}, credible=0.9).life()
    rng = np.random.default_rng(1)
    pump, valve = rng.gamma(4, 1 / 40, 400_000), rng.gamma(2, 1 / 9, 400_000)
    for prefix, target in TARGETS.items():
        low, high = np.zeros_like(pump), np.full_like(pump, 100)
        for _ in range(20):
            time = (low + high) / 2
            p, v = np.exp(-pump * time), np.exp(-valve * time)
            is_early = p * p * (3 - 2 * p) * v * (2 - v) > target
            low, high = np.where(is_early, time, low), np.where(is_early, high, time)
        np.testing.assert_allclose(ends(life, prefix)[0], np.quantile(low, [0.05, 0.95]), rtol=0.006)


def test_a_parametric_type_has_limits_by_default_whatever_the_times():
    rng = np.random.default_rng(2)
    scale, shape = rng.lognormal(2, 0.3, 4000), rng.uniform(1, 3, 4000)
    model = rc.Parametric(family="weibull", draws=pl.DataFrame({"scale": scale, "shape": shape}))
    life = study(model, lifetimes(), times=[1e-3]).life()
    exact = np.quantile(scale * (-np.log(0.9)) ** (1 / shape), [0.05, 0.95])
    np.testing.assert_allclose(ends(life, "b10_credible_")[0], exact, rtol=0.005)
    assert life.equals(study(model, lifetimes(), times=[5, 500]).life())
    assert study(model, lifetimes(), credible=False).life()["b10_credible_lower"].is_null().all()


def test_nonparametric_limits_are_the_order_statistics_at_which_beta_quantiles_cross():
    life = study(rc.Nonparametric(strength=1), lifetimes(range(1, 41)), credible=0.9).life()
    failed = np.arange(1, 40)
    lower, upper = stats.beta(40 - failed, failed + 1).ppf(0.05), stats.beta(41 - failed, failed).ppf(0.95)
    for prefix, target in TARGETS.items():
        exact = [failed[lower <= target][0], failed[upper <= target][0]]
        np.testing.assert_allclose(ends(life, prefix)[0], exact, rtol=0.005)


def test_few_nonparametric_records_leave_the_limits_open():
    life = study(rc.Nonparametric(), lifetimes([3], [5, 6]), credible=0.9).life()
    assert ends(life, "b10_credible_").tolist() == [[0, np.inf]]
    assert "the upper credible curve never falls below" in life["note"][0]


def test_known_types_have_their_bounds_as_limits():
    life = study(rc.Known(family="exponential", parameters={"rate": (1, 2)}), credible=0.9).life()
    np.testing.assert_allclose(ends(life, "median_credible_"), np.log(2) / [[2, 1]])


def test_a_system_too_large_for_limits_keeps_its_bounds_unless_they_were_asked_for(monkeypatch):
    monkeypatch.setattr(pilot, "_PILOT_CELLS", 100)
    models = {"pump": rc.Exponential(mean_life=5, strength=(1, 5)), "valve": rc.PassFail()}
    life = rc.Study(lifetimes(), models=models, systems={"s": SKID}).life()
    assert life["b10_lower"][0] is not None
    assert "too large for credible limits" in life["note"][0]
    with pytest.raises(TooLargeError):
        rc.Study(lifetimes(), models=models, systems={"s": SKID}, credible=0.9).life()
