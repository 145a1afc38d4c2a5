"""Conflict over many times, and bands that windows keep wide. All records are simulated."""

import warnings

import numpy as np
import polars as pl
import pytest

import relcore as rc
from relcore.numerics.conflict.many_looks import allowing_for_looks
from tests import simulated
from tests.examples import lifetimes


def stepped(times, strength):
    steps = [{"from": time, "value": np.exp(-time)} for time in np.append(0, times).tolist()]
    return rc.Nonparametric(strength=strength, survival=steps)


def conflict_ps(looks, strength, fleets, *, censored, rate=1):
    """Each fleet's curve is drawn from the prior, a Dirichlet distribution over the stretches between the times."""
    rng = np.random.default_rng(looks)
    times = np.linspace(0, 3, looks + 1)[1:]
    chances = -np.diff(np.exp(-rate * times), prepend=1, append=0)
    records = []
    for fleet in range(fleets):
        life = rng.choice(np.append(times, 9), 200, p=rng.dirichlet(strength * chances))
        stop = rng.uniform(0, 6, 200) if censored else np.full(200, 9.0)
        records.append(simulated.table(life <= stop, np.minimum(life, stop), fleet=fleet))
    study = rc.Study(pl.concat(records), models={"unit": stepped(times, strength)}, times=times, by="fleet")
    return study.posteriors()["conflict_p"]


@pytest.mark.parametrize(("looks", "strength", "censored"), [(5, 20, False), (60, 200, False), (60, 10, True)])
def test_false_alarms_do_not_grow_with_the_times_looked_at(looks, strength, censored):
    found = conflict_ps(looks, strength, 400, censored=censored)
    assert (found < 0.01).mean() <= 0.015 and 0.01 < (found < 0.1).mean() <= 0.12


def test_a_real_conflict_is_still_found():
    assert (conflict_ps(60, 200, 40, censored=True, rate=1.8) < 0.01).mean() >= 0.95


def test_the_allowance_against_a_simulated_bridge():
    guesses = np.linspace(0.9, 0.1, 9)
    walk = np.random.default_rng(0).normal(0, 0.1**0.5, (200_000, 10)).cumsum(axis=1)
    scores = (walk[:, :9] - (1 - guesses) * walk[:, 9:]) / np.sqrt(guesses * (1 - guesses))
    passed = (np.abs(scores).max(axis=1) > 3).mean()
    assert passed <= allowing_for_looks(0.0027, guesses, guesses) < 1.1 * passed
    assert allowing_for_looks(0.0027, np.full(9, 0.5), np.ones(9)) == 0.0027


def test_more_times_within_the_priors_steps_change_nothing():
    model = {"unit": stepped(np.array([1.0, 2.0]), 50)}
    records = lifetimes([1.0] * 5 + [2.0] * 3, [3.0] * 12)
    few, many = (
        rc.Study(records, models=model, times=times).posteriors() for times in ([1, 2], np.arange(1, 3, 1 / 64))
    )
    assert many["conflict_p"][0] == pytest.approx(few["conflict_p"][0]) and 0 < few["conflict_p"][0] < 0.01


def said(records, models):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = rc.bands(records, models=models, times=[600])
    return table, "".join(str(each.message) for each in caught)


@pytest.mark.parametrize("models", [{}, {"unit": rc.Weibull(shape=2, mean_life=900, strength=1)}])
@pytest.mark.parametrize(("units", "every", "is_wide"), [(20_000, 500, True), (60, 500, False), (20_000, 70, False)])
def test_windows_that_keep_a_band_wide_are_named(models, units, every, is_wide):
    rng = np.random.default_rng(0)
    life = 1000 * rng.weibull(2, units)
    before = np.floor(life / every) * every
    table, text = said(simulated.table(life > 0, before, before + every), models)
    assert ('model = "parametric"' in text) == is_wide
    assert (f"{table['lower'][0]:.2f} to {table['upper'][0]:.2f} at time 600" in text) == is_wide
