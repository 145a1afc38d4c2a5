import numpy as np
import polars as pl
import pytest
from scipy import special, stats

import relcore as rc
from tests.examples import ends, voting

LAYOUT = rc.series("valve", rc.k_of_n(2, "a", "b", "c"), components={"V": ["valve"], "P": ["a", "b", "c"]})


def results(*rows):
    return pl.DataFrame(
        rows, schema={"component_type": pl.String, "system": pl.String, "trials": int, "successes": int}, orient="row"
    )


def precise(a, b):
    return rc.PassFail(beta_prior={"a": a, "b": b})


def dense(valve, pump, trials, successes, size=900):
    """The posterior mean and quantiles of LAYOUT's reliability, on a grid of log odds."""
    odds = 3 * np.sinh(np.linspace(-3.2, 3.2, size))
    (v, p), (not_v, not_p) = (np.meshgrid(special.expit(x), special.expit(x), indexing="ij") for x in (odds, -odds))
    works, fails = v * p**2 * (1 + 2 * not_p), not_v + v * not_p**2 * (1 + 2 * p)
    logs = valve[0] * np.log(v) + valve[1] * np.log(not_v) + pump[0] * np.log(p) + pump[1] * np.log(not_p)
    logs += successes * np.log(works) + (trials - successes) * np.log(fails)
    weights = (np.exp(logs - logs.max()) * np.outer(np.gradient(odds), np.gradient(odds))).ravel()
    return np.average(works.ravel(), weights=weights), *np.quantile(
        works.ravel(), [0.05, 0.95], weights=weights, method="inverted_cdf"
    )


def test_component_tests_update_the_betas_and_add_up():
    tests = results(("v", None, 6, 5), ("V", None, 4, 4), ("P", None, 5, 3))
    study = rc.Study(
        models={"V": precise(5, 2), "P": rc.PassFail(strength=(1, 4), survival=(0.5, 0.9))},
        systems={"s": LAYOUT},
        tests=tests,
    )
    n = np.linspace(1, 4, 300)
    low, high = (14 / 17 * stats.betabinom.sf(1, 3, n * y + 3, n * (1 - y) + 2) for y in (0.5, 0.9))
    np.testing.assert_allclose(ends(study.mission())[0], [low.min(), high.max()], atol=1e-6)


@pytest.mark.parametrize(
    ("valve", "pump", "trials", "successes"),
    [
        ((5, 2), (3, 2), 7, 5),
        ((27.3, 0.5), (7.2, 0.8), 4, 4),
        ((20, 1), (15, 2), 60, 3),
        ((300, 1), (200, 1), 2000, 900),
        ((1, 1), (1, 1), 10**6, 400_000),
    ],
)
def test_system_tests_against_a_dense_grid_however_surprising(valve, pump, trials, successes):
    options = {"models": {"V": precise(*valve), "P": precise(*pump)}, "systems": {"s": LAYOUT}}
    study = rc.Study(tests=results((None, "s", trials, successes)), **options)
    mean, *limits = dense(valve, pump, trials, successes)
    np.testing.assert_allclose(ends(study.mission()), mean, atol=0.002)
    np.testing.assert_allclose(ends(study.mission(), "credible_")[0], limits, atol=0.005)
    assert study.bands()["lower"][0] == study.mission()["lower"][0]


def test_prior_sets_with_system_tests():
    models = {
        "V": rc.PassFail(strength=(2, 12), survival=(0.6, 0.85)),
        "P": rc.PassFail(strength=(2, 6), survival=(0.5, 0.8)),
    }
    table = rc.Study(models=models, systems={"s": LAYOUT}, tests=results((None, "s", 12, 11))).mission()
    valves, pumps = (
        [(n * y, n * (1 - y)) for n in strengths for y in guesses]
        for strengths, guesses in (((2, 5, 12), (0.6, 0.85)), ((2, 3.5, 6), (0.5, 0.8)))
    )
    grid = np.array([dense(valve, pump, 12, 11, 400) for valve in valves for pump in pumps])
    np.testing.assert_allclose(ends(table)[0], [grid[:, 0].min(), grid[:, 0].max()], atol=0.002)
    np.testing.assert_allclose(ends(table, "credible_")[0], [grid[:, 1].min(), grid[:, 2].max()], atol=0.005)


@pytest.mark.parametrize("successes", [0, 7, 10])
def test_a_prior_that_assumes_nothing(successes):
    study = rc.Study(
        models={"unit": rc.PassFail()}, systems={"s": voting(1, 1)}, tests=results((None, "s", 10, successes))
    )
    np.testing.assert_allclose(ends(study.mission())[0], [successes / 12, (successes + 2) / 12], atol=0.002)


def test_botts_draws_follow_the_posterior_and_repeat():
    study = rc.Study(
        models={"V": precise(5, 2), "P": precise(3, 2)}, systems={"s": LAYOUT}, tests=results((None, "s", 7, 5))
    )
    draws = study.mission_draws("s", size=100_000, seed=1)
    found = [draws["reliability"].mean(), *np.quantile(draws["reliability"], [0.05, 0.95])]
    np.testing.assert_allclose(found, dense((5, 2), (3, 2), 7, 5), atol=0.003)
    np.testing.assert_allclose(draws["reliability"], draws["V"] * draws["P"] ** 2 * (3 - 2 * draws["P"]))
    assert draws.equals(study.mission_draws("s", size=100_000, seed=1))


def test_botts_draws_refuse_to_stall_or_to_pick_a_prior():
    stalling = rc.Study(
        models={"unit": precise(500, 1)}, systems={"s": voting(1, 1)}, tests=results((None, "s", 60, 3))
    )
    with pytest.raises(rc.InputError, match="surprising"):
        stalling.mission_draws("s")
    with pytest.raises(rc.InputError, match="not a set"):
        rc.Study(models={"unit": rc.PassFail()}, systems={"s": voting(1, 1)}).mission_draws("s")


def test_among_lifetime_types_the_probability_is_constant_and_system_tests_are_refused():
    options = {
        "models": {"V": precise(9, 1), "P": rc.Known(family="exponential", parameters={"rate": 1})},
        "systems": {"s": LAYOUT},
    }
    p = np.exp(-np.array([0, 1]))
    np.testing.assert_allclose(rc.bands(times=[0, 1], **options)["lower"], 0.9 * p**2 * (3 - 2 * p))
    with pytest.raises(rc.InputError, match=r"system 's' has pass/fail tests.*'P' has a lifetime"):
        rc.bands(tests=results((None, "s", 3, 3)), **options)


def test_system_tests_inform_that_system_alone():
    study = rc.Study(
        models={"unit": precise(1, 1)},
        systems={"s": voting(1, 1), "other": voting(1, 1)},
        tests=results((None, "s", 8, 8)),
    )
    with pytest.warns(rc.DataWarning, match="do not update 'other'"):
        np.testing.assert_allclose(study.mission()["lower"], [0.5, 0.9], atol=0.001)


@pytest.mark.parametrize(
    ("row", "phrase"),
    [
        (("unit", None, 3, 4), "more successes"),
        (("unti", None, 3, 1), "Did you mean 'unit'"),
        (("unit", "s", 3, 1), "either"),
        ((None, "z", 3, 1), "no such system"),
        (("unit", None, -3, -4), "whole number"),
    ],
)
def test_bad_rows_of_tests_are_named(row, phrase):
    with pytest.raises(rc.InputError, match=f"row 1.*{phrase}"):
        rc.bands(models={"unit": rc.PassFail()}, systems={"s": voting(1, 1)}, tests=results(row))
