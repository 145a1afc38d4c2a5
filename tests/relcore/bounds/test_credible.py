import math

import numpy as np
import polars as pl
import pytest
from scipy import stats

import relcore as rc
from tests.examples import SKID, ends, lifetimes, voting


def test_one_unit_against_gamma_quantiles_over_the_whole_set():
    model = rc.Weibull(shape=(1, 3), mean_life=(5, 9), strength=(0.5, 20))
    table = rc.bands(lifetimes([4], [6]), models={"unit": model}, times=[1, 4, 7, 15], credible=0.8)
    shape, life, n = np.meshgrid(np.linspace(1, 3, 80), [5, 9], np.geomspace(0.5, 20, 80))
    b = n * (life / np.vectorize(math.gamma)(1 + 1 / shape)) ** shape + 4**shape + 6**shape
    for time, limits in zip([1, 4, 7, 15], ends(table, "credible_"), strict=True):
        low, high = (np.exp(-(time**shape) * stats.gamma(n + 2).ppf(q) / b) for q in (0.9, 0.1))
        np.testing.assert_allclose(limits, [low.min(), high.max()], atol=0.002)


def test_a_mixed_system_against_plain_simulation_and_from_run_to_run():
    layout = rc.series(SKID, rc.parallel("r", "k"), components={"relief": ["r"], "cable": ["k"]})
    models = {
        "pump": rc.Exponential(gamma_shape=(1, 4), rate_mean=(0.1, 0.2)),
        "valve": rc.Nonparametric(strength=2, survival=(0.5, 0.9)),
        "relief": rc.PassFail(beta_prior={"a": (2, 3), "b": 1}),
        "cable": rc.Known(reliability=0.5),
    }
    options = {"models": models, "systems": {"s": layout}, "times": [0.5, 3]}
    records = lifetimes([1, 5], [2, 6], "valve")
    table, rng, size = rc.bands(records, **options), np.random.default_rng(0), 400_000
    assert table.equals(rc.bands(records, **options))
    valves = {
        (0.5, 0): rng.beta(5, 1, size),
        (0.5, 1): rng.beta(5.8, 0.2, size),
        (3, 0): rng.beta(5, 1, size) * rng.beta(3, 1, size),
        (3, 1): rng.beta(4.8, 1, size) * rng.beta(5.8, 0.2, size),
    }
    for (time, side), v in valves.items():
        found = []
        for shape in (1, 2, 4):
            p = np.exp(-time * rng.gamma(shape, (0.2, 0.1)[side] / shape, size))
            works = (3 * p**2 - 2 * p**3) * v * (2 - v) * (0.5 + 0.5 * rng.beta(2 + side, 1, size))
            found.append(np.quantile(works, (0.05, 0.95)[side]))
        assert ends(table, "credible_")[int(time > 1), side] == pytest.approx((min, max)[side](found), abs=0.005)


def covered(table, truth):
    table = table.sort(pl.col("trial").cast(int))
    return np.mean((table["credible_lower"].to_numpy() <= truth) & (truth <= table["credible_upper"].to_numpy()))


def trials(lives, stop):
    return pl.DataFrame(
        {"trial": np.arange(len(lives)).repeat(lives.shape[1]), "component_type": "unit"}
        | {"status": (lives < stop).ravel(), "time": lives.clip(max=stop).ravel()}
    )


# With 250 trials, a true coverage of 0.9 lands within 0.055 of that 99.6 % of the time.
@pytest.mark.parametrize(("strength", "most"), [(3, 0.955), ((1, 6), 1)])
def test_weibull_limits_cover_the_truth(strength, most):
    rng = np.random.default_rng(1)
    rate = rng.gamma(4, 1 / (3 * (10 / math.gamma(1.5)) ** 2), 250)
    records, p = trials(np.sqrt(rng.exponential(1 / rate[:, None], (250, 5))), 11), np.exp(-rate * 49)
    model = rc.Weibull(shape=2, mean_life=10, strength=strength)
    table = rc.bands(records, models={"unit": model}, systems={"s": voting(2, 3)}, times=[7], credible=0.9, by="trial")
    assert 0.845 <= covered(table, 3 * p**2 - 2 * p**3) <= most


def test_nonparametric_limits_cover_the_truth():
    rng = np.random.default_rng(2)
    p = rng.beta(2.4, 1.6, 250)
    records = trials(np.where(rng.random((250, 8)) < p[:, None], 2, rng.random((250, 8))), 1.5)
    model = rc.Nonparametric(strength=4, survival=0.6)
    table = rc.bands(records, models={"unit": model}, systems={"s": voting(1, 2)}, times=[1], credible=0.9, by="trial")
    assert 0.845 <= covered(table, p * (2 - p)) <= 0.955


@pytest.mark.filterwarnings("ignore::relcore.DataWarning")
def test_parametric_limits_cover_the_truth():
    rng = np.random.default_rng(3)
    scale, shape = rng.uniform(5, 15, 250), rng.uniform(1, 3, 250)
    priors = {"scale": {"dist": "uniform", "low": 5, "high": 15}, "shape": {"dist": "uniform", "low": 1, "high": 3}}
    records = trials(scale[:, None] * rng.weibull(shape[:, None], (250, 6)), 10)
    table = rc.bands(records, models={"unit": rc.Parametric(family="weibull", priors=priors)}, times=[6], by="trial")
    assert 0.845 <= covered(table, np.exp(-((6 / scale) ** shape))) <= 0.955


def test_limits_are_on_by_default_only_with_parametric_or_pass_fail_types():
    models = {"a": rc.PassFail(), "b": rc.Weibull(shape=2, mean_life=9, strength=2)}
    assert rc.bands(models=models, times=[1])["credible_lower"].is_null().to_list() == [False, True]
    assert rc.bands(models=models, times=[1], credible=False)["credible_lower"].is_null().all()
