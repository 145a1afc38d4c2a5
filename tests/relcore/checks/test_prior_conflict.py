"""Parametric priors against their records. All records are simulated."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

import relcore as rc
from relcore.models.posteriors.parametric.joint_prior import JointPrior
from relcore.models.posteriors.parametric.likelihoods import lifetimes as lifetimes_of
from relcore.models.posteriors.parametric.parameter_prior import Prior
from relcore.models.posteriors.parametric.prior_conflict import tail_probability
from relcore.numerics.families import FAMILIES
from relcore.numerics.likelihood.best_fit import Fitter
from relcore.numerics.likelihood.likelihood import Likelihood
from relcore.records.lives.sample import Sample
from tests import simulated
from tests.examples import lifetimes


def normal(mean, sd):
    return {"dist": "normal", "mean": mean, "sd": sd}


def gamma(shape, rate):
    return {"dist": "gamma", "shape": shape, "rate": rate}


def uniform(low, high):
    return {"dist": "uniform", "low": low, "high": high}


def posteriors(records, family, **priors):
    name = records["component_type"][0]
    return rc.Study(records, models={name: rc.Parametric(family=family, priors=priors)}, times=[100]).posteriors()


def test_it_is_the_prior_predictive_tail_where_all_is_normal():
    logs = np.random.default_rng(0).normal(5, 0.5, 40)
    logs = logs.mean() + 0.5 * (logs - logs.mean()) / logs.std()
    records = simulated.complete(np.exp(logs), None)
    found = posteriors(records, "lognormal", mu=normal(4.5, 0.3), sigma=uniform(0.499, 0.501))
    score = (logs.mean() - 4.5) / np.sqrt(0.3**2 + 0.5**2 / 40)
    # The weak prior that stands in for that of sigma takes a little off the fall.
    allowance = (np.log(0.5) / 1.25) ** 2
    assert found["conflict_p"][0] == pytest.approx(stats.chi2.sf(score**2 - allowance, 2), rel=0.02)
    assert not found["conflict"][0]


def test_a_contradicted_prior_is_named_with_what_the_records_say():
    records = simulated.complete(np.exp(np.random.default_rng(0).normal(4, 0.4, 30)), None)
    with pytest.warns(rc.DataWarning, match=r"'unit'.*prior given for mu.*point to mu = 3\.9"):
        found = posteriors(records, "lognormal", mu=normal(9, 0.1))
    assert found["conflict"][0] and found["conflict_p"][0] < 1e-10


def test_survivors_alone_can_contradict_a_prior():
    with pytest.warns(rc.DataWarning) as caught:
        found = posteriors(lifetimes([], [5000.0] * 50), "weibull", scale=normal(100, 10), shape=gamma(100, 50))
    assert found["conflict"][0] and any("contradict the prior" in str(each.message) for each in caught)


@pytest.mark.parametrize(
    "scale", [uniform(0, 1e9), normal(0, 1e9), gamma(0.001, 1e-6), gamma(1, 1e-9), normal(-1e4, 1e4)]
)
def test_vague_priors_raise_nothing(scale):
    records = simulated.complete(100 * np.random.default_rng(0).weibull(2, 200), None)
    assert posteriors(records, "weibull", scale=scale, shape=gamma(0.01, 0.01))["conflict_p"][0] > 0.5


def test_default_priors_and_no_records_are_not_checked():
    assert posteriors(lifetimes([50.0, 80.0, 90.0], []), "weibull")["conflict_p"][0] is None
    model = rc.Parametric(family="exponential", priors={"rate": gamma(2, 100)})
    assert rc.Study(models={"unit": model}, times=[1]).posteriors()["conflict_p"][0] is None


@pytest.mark.parametrize("units", [1, 3, 40])
def test_false_alarms_are_rare_when_the_truth_is_drawn_from_the_priors(units):
    rng = np.random.default_rng(units)
    prior = JointPrior.of(FAMILIES["weibull"], {"scale": Prior(**gamma(10, 0.01)), "shape": Prior(**gamma(8, 4))})
    tails = []
    for _ in range(200):
        life = rng.gamma(10, 100) * rng.weibull(rng.gamma(8, 0.25), units)
        tails.append(tail_probability(Fitter(likelihood_of(simulated.censored(life, rng, longest=4000))), prior))
    assert np.mean(np.array(tails) < 0.01) <= 0.02 and np.mean(np.array(tails) < 0.5) > 0.15


def likelihood_of(records):
    failed = records["status"] == "failed"
    frame = pl.DataFrame({"status": failed.cast(pl.UInt8), "low": records["time_min"], "high": records["time_max"]})
    return Likelihood(FAMILIES["weibull"], lifetimes_of(Sample(frame)))
