"""The samplers behind credible limits and system tests, where the answer is a Beta or a gamma."""

import numpy as np
import polars as pl
import pytest
from scipy import special, stats

import relcore as rc
from relcore.bounds.bands import ONE_UNIT
from relcore.bounds.credible import pilot
from relcore.bounds.tested import choices
from relcore.bounds.tested.choices import ChoiceSampler, Option
from relcore.bounds.tested.clouds import Cloud, disagreement, effective_size
from relcore.bounds.tested.mission import MissionSystem
from relcore.bounds.tested.particles import ParticleSampler
from relcore.models.base import Case, Observations
from relcore.records.side_tables import Score
from tests.examples import ends, lifetimes, voting


def cloud(works, weights):
    return Cloud.of(np.zeros((1, len(works))), np.array(works, float), np.array(weights, float))


def test_each_draw_of_a_cloud_stands_at_the_middle_of_its_weight():
    draws = cloud([0.9, 0.1, 0.5], [4, 2, 2])
    assert draws.mean() == pytest.approx(0.6)
    assert [draws.quantile(level) for level in (0.125, 0.25, 0.375, 0.75)] == pytest.approx([0.1, 0.3, 0.5, 0.9])
    assert effective_size(draws.weights) == pytest.approx(8 / 3)


@pytest.mark.parametrize(("moved", "aim"), [([1, 1, 1], 5e-4), ([1, 0, 0], 1.3e-3), ([0, 0, 1], 1.3e-3)])
def test_disagreement_is_the_worst_standard_error_over_its_aim(moved, aim):
    shifts = [0, 0.01, 0.04]
    clouds = [cloud(np.array([0.2, 0.5, 0.8]) + shift * np.array(moved), [1, 8, 1]) for shift in shifts]
    assert disagreement(clouds, 0.05) == pytest.approx(stats.sem(shifts) / aim)
    assert disagreement(clouds[:1], 0.05) == 0


def one_unit_system(trials, successes):
    posteriors = {"unit": rc.PassFail()._fit(Observations("unit"))}
    return MissionSystem(ONE_UNIT, posteriors, Case(0, upper=False), Score(trials, successes))


@pytest.mark.parametrize(("a", "b", "trials", "successes"), [(30, 2, 20, 4), (0.1, 3, 2, 0), (4, 0.1, 1, 1)])
def test_particles_reach_the_beta_of_one_tested_unit(a, b, trials, successes):
    system = one_unit_system(trials, successes)
    betas = ChoiceSampler(system, 0.05).betas((Option(a, b),))
    draws = ParticleSampler(system, betas, 0, 4096).cloud()
    law = stats.beta(a + successes, b + trials - successes)
    # 4096 independent draws would come this close 99 times in 100.
    assert stats.kstest(draws.works[draws.works < 1], lambda x: law.cdf(x) / law.cdf(1 - 1e-16)).statistic < 0.026
    np.testing.assert_allclose(special.expit(draws.odds[0]), draws.works)


@pytest.mark.parametrize(("a", "b", "successes", "slack"), [(3, 2, 7, 1e-3), (0.25, 2, 3, 2e-3), (200, 1, 1, 4e-3)])
def test_a_pilot_gives_the_mean_and_both_limits(a, b, successes, slack):
    law = stats.beta(a + successes, b + 10 - successes)
    figures = ChoiceSampler(one_unit_system(10, successes), 0.1).pilot((Option(a, b),))
    np.testing.assert_allclose(figures, [law.mean(), *law.ppf([0.1, 0.9])], atol=slack)


def test_weighted_points_make_up_for_starting_from_a_tamer_beta():
    (draws,) = ChoiceSampler(one_unit_system(1, 1), 0.05).clouds((Option(2, 0.21),))
    assert draws.mean() == pytest.approx(3 / 3.21, abs=5e-4)


def mission(models, layout, trials, successes, **options):
    tests = pl.DataFrame({"system": ["s"], "trials": [trials], "successes": [successes]})
    return rc.Study(models=models, systems={"s": layout}, tests=tests, **options)


def test_every_column_of_a_tested_system():
    models = {"unit": rc.PassFail(beta_prior={"a": (2, 4), "b": (1, 3)})}
    table = mission(models, voting(1, 1), 5, 4, credible=0.8, times=[0, 1]).bands()
    np.testing.assert_allclose(ends(table), [[6 / 10, 8 / 10]] * 2, atol=1e-4)
    np.testing.assert_allclose(ends(table, "unreliability_")[0], [2 / 10, 4 / 10], atol=1e-4)
    np.testing.assert_allclose(ends(table, "prior_")[0], [2 / 5, 4 / 5])
    np.testing.assert_allclose(ends(table, "credible_")[0], stats.beta([6, 8], [4, 2]).ppf([0.1, 0.9]), atol=1e-4)


def test_a_sampler_that_misses_its_aim_says_so(monkeypatch):
    monkeypatch.setattr(choices, "_PARTICLES", 32)
    with pytest.warns(rc.DataWarning, match=r"standard error of only 0\.00[1-9] in"):
        mission({"unit": rc.PassFail(beta_prior={"a": (2, 40), "b": (1, 20)})}, voting(1, 1), 40, 2).mission()


def test_tests_of_known_parts_change_nothing():
    table = mission({"unit": rc.Known(reliability=(0, 1))}, voting(2, 2), 5, 3, credible=0.9).mission()
    assert ends(table).tolist() == ends(table, "credible_").tolist() == [[0, 1]]


@pytest.mark.parametrize(("reliability", "successes", "phrase"), [(0, 1, "never work"), (1, 2, "never fail")])
def test_tests_that_known_parts_rule_out_are_refused(reliability, successes, phrase):
    models = {"unit": rc.Known(reliability=reliability)}
    with pytest.raises(rc.InputError, match=phrase):
        mission(models, voting(1, 1), 3, successes).mission()
    assert mission(models, voting(1, 1), 3, 3 * reliability).mission()["lower"][0] == reliability


@pytest.mark.parametrize(
    "model",
    [rc.PassFail(strength=(1, 4), survival=0.5), rc.PassFail(strength=2, survival=(0.5, 0.6))],
    ids=["strengths", "guesses"],
)
def test_exact_draws_refuse_each_kind_of_set(model):
    with pytest.raises(rc.InputError, match="not a set"):
        rc.Study(models={"unit": model}, systems={"s": voting(1, 1)}).mission_draws("s")


def test_exact_draws_come_in_the_number_asked_for():
    study = mission({"unit": rc.PassFail(beta_prior={"a": 9, "b": 1})}, voting(1, 1), 6, 1)
    assert study.mission_draws("s", size=1).shape == (1, 2)
    draws = study.mission_draws("s", size=2000)["unit"]
    assert len(draws) == 2000 and stats.kstest(draws, stats.beta(10, 6).cdf).pvalue > 0.01
    with pytest.raises(rc.InputError, match="1 or more"):
        study.mission_draws("s", size=0)


@pytest.mark.parametrize("level", [0.5, 0.9, 0.998])
def test_limits_of_a_series_of_five_types(level):
    """Each type's −log p is exponential, so the system's is a gamma. Five dimensions take more than a first sample."""
    models = dict.fromkeys("ABCDE", rc.PassFail(beta_prior={"a": 8, "b": 1}))
    layout = rc.series(*models, components={name: [name] for name in models})
    table = rc.bands(models=models, systems={"s": layout}, credible=level)
    hazards = stats.gamma(5, scale=1 / 8).ppf([(1 + level) / 2, (1 - level) / 2])
    np.testing.assert_allclose(ends(table, "credible_")[0], np.exp(-hazards), atol=0.005)


def test_limits_of_a_uniform_chance_are_their_own_levels():
    """To within half the gap between the 2048 draws."""
    table = rc.bands(models={"unit": rc.PassFail(beta_prior={"a": 1, "b": 1})}, credible=0.7)
    np.testing.assert_allclose(ends(table, "credible_"), [[0.15, 0.85]], atol=0.5 / 2048)


def test_limits_at_a_shape_between_the_nodes():
    """Over these times the shape with the least hazard moves through its range."""
    model, times = rc.Weibull(shape=(0.6, 4), mean_life=10, strength=3), np.linspace(10, 13, 61)
    table = rc.bands(lifetimes([2], [13]), models={"unit": model}, times=times, credible=0.8)
    shape = np.geomspace(0.6, 4, 4000)[:, None]
    hazard = times**shape / (3 * (10 / special.gamma(1 + 1 / shape)) ** shape + 2**shape + 13**shape)
    assert len(set(hazard.argmin(axis=0))) > 10
    expected = np.c_[hazard.max(axis=0), hazard.min(axis=0)] * stats.gamma(5).ppf([0.9, 0.1])
    np.testing.assert_allclose(ends(table, "credible_"), np.exp(-expected), atol=1e-5)


def test_a_system_too_large_to_choose_priors_for_is_refused(monkeypatch):
    monkeypatch.setattr(pilot, "_PILOT_CELLS", 200)
    with pytest.raises(rc.TooLargeError, match="set credible = false"):
        rc.bands(models={"unit": rc.PassFail()}, systems={"s": voting(2, 3)})


@pytest.mark.parametrize(("guess", "successes", "side"), [(0.77, 1, 1), (0.23, 5, 0)])
def test_a_tested_limit_is_climbed_to_between_the_strengths_of_the_scan(guess, successes, side):
    study = mission(
        {"unit": rc.PassFail(strength=(10, 150), survival=guess)}, voting(1, 1), 6, successes, credible=0.99
    )
    n = np.geomspace(10, 150, 500)
    law = stats.beta(guess * n + successes, (1 - guess) * n + 6 - successes)
    limits = law.ppf([0.005, 0.995][side])
    extreme = limits.max() if side else limits.min()
    assert np.abs(limits[[0, -1]] - extreme).min() > 0.005
    assert ends(study.mission(), "credible_")[0, side] == pytest.approx(extreme, abs=3e-4)


def test_component_and_system_tests_add_up_beside_a_known_part():
    tests = pl.DataFrame({"component_type": ["A", None], "system": [None, "s"], "trials": [5, 2], "successes": [3, 2]})
    models = {"A": rc.PassFail(beta_prior={"a": 2, "b": 1}), "B": rc.Known(reliability=0.9)}
    layout = rc.series("a", "b", components={"A": ["a"], "B": ["b"]})
    table = rc.Study(models=models, systems={"s": layout}, tests=tests).mission()
    np.testing.assert_allclose(ends(table), 0.9 * 7 / 10, atol=1e-4)


def test_limits_follow_the_one_type_that_ages_or_is_uncertain():
    models = {"A": rc.Exponential(gamma_shape=3, gamma_rate=10), "B": rc.Known(reliability=0.9)}
    layout = rc.series("a", "b", components={"A": ["a"], "B": ["b"]})
    table = rc.bands(models=models, systems={"s": layout}, times=[1, 4], credible=0.8)
    expected = 0.9 * np.exp(-np.outer([1, 4], stats.gamma(3, scale=0.1).ppf([0.9, 0.1])))
    np.testing.assert_allclose(ends(table, "credible_"), expected, atol=1e-4)


def test_exact_draws_refuse_one_set_among_precise_types_and_carry_their_groups():
    layout = rc.series("a", "b", components={"A": ["a"], "B": ["b"]})
    precise = rc.PassFail(beta_prior={"a": 2, "b": 1})
    with pytest.raises(rc.InputError, match="not a set"):
        rc.Study(models={"A": precise, "B": rc.PassFail()}, systems={"s": layout}).mission_draws("s")
    tests = pl.DataFrame({"component_type": "A", "site": ["x", "y"], "trials": 3, "successes": [0, 3]})
    study = rc.Study(models={"A": precise, "B": precise}, systems={"s": layout}, tests=tests, by="site")
    assert study.mission_draws("s", size=2)["site"].to_list() == ["x", "x", "y", "y"]
