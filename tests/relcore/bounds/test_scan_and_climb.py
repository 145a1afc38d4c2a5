"""The steps of the search over the priors of a system with tests of its own."""

import numpy as np
import pytest

import relcore as rc
from relcore.bounds.bands import ONE_UNIT
from relcore.bounds.tested import climb
from relcore.bounds.tested.choices import ChoiceSampler, Figures, Option
from relcore.bounds.tested.climb import Climber, Target, _Reweighting
from relcore.bounds.tested.clouds import Cloud, TypeBetas, effective_size, normalised
from relcore.bounds.tested.mission import MissionSystem
from relcore.bounds.tested.particles import ParticleSampler, _Particles
from relcore.bounds.tested.spots import Spot, TypeOptions
from relcore.bounds.tested.system_tests import TestedSystem
from relcore.models.base import Case, Observations
from relcore.records.side_tables import Score
from relcore.structures.signature import Signature
from relcore.structures.structure import Structure

GREATEST_MEAN = Target(upper=True, mean=True, tail=0.05)


def posterior(**keys):
    return rc.PassFail(**keys)._fit(Observations("unit"))


def one_unit(trials, successes):
    return MissionSystem(ONE_UNIT, {"unit": posterior()}, Case(0, upper=False), Score(trials, successes))


@pytest.mark.parametrize(
    ("upper", "mean", "score"), [(True, True, 0.5), (True, False, 0.9), (False, True, -0.5), (False, False, -0.2)]
)
def test_each_goal_scores_its_own_figure(upper, mean, score):
    assert Target(upper, mean, 0.05).rough_score(Figures(mean=0.5, lower=0.2, upper=0.9)) == score


@pytest.mark.parametrize(("strongest", "strengths"), [(4, 2), (8, 3), (200, 6)])
def test_the_scan_takes_both_guesses_at_the_fewest_strengths_within_a_ratio_of_three(strongest, strengths):
    options = TypeOptions(posterior(strength=(2, strongest), survival=(0.1, 0.9)), 0)
    expected = [(n * guess, n * (1 - guess)) for n in np.geomspace(2, strongest, strengths) for guess in (0.1, 0.9)]
    np.testing.assert_allclose([options.at(spot) for spot in options.coarse()], expected)


class ThreeOptions:
    """A type whose option is its row or column in a `Landscape`."""

    def at(self, spot):
        return Option(round(2 * spot.strength), 0)

    def coarse(self):
        return [Spot(strength, 1) for strength in (0, 0.5, 1)]


class Landscape:
    """A sampler for two types that cannot be reweighted, with tables of the rough and the true means."""

    def __init__(self, rough, true):
        self.rough, self.true = np.array(rough), np.array(true)
        self.sampled = []

    def pilot(self, choice):
        return Figures(self.rough[choice[0].a, choice[1].a], 0, 1)

    def clouds(self, choice):
        place = (choice[0].a, choice[1].a)
        self.sampled.append(place)
        return [Cloud.of(np.empty((0, 1)), np.array([self.true[place]]), np.ones(1))]

    def greatest(self):
        return Climber(self, [ThreeOptions()] * 2, GREATEST_MEAN).extreme()


@pytest.mark.parametrize(
    "means",
    [
        [[0.8, 0.1, 0.1], [0.1, 0.1, 0.1], [0.1, 0.1, 0.6]],
        [[0.6, 0.1, 0.1], [0.1, 0.1, 0.1], [0.1, 0.1, 0.8]],
        [[0.3, 0.1, 0.1], [0.4, 0.8, 0.1], [0.1, 0.1, 0.3]],
    ],
    ids=["weakest", "strongest", "two moves away"],
)
def test_the_scan_finds_a_lone_peak_and_only_that_is_sampled(means):
    landscape = Landscape(means, means)
    assert landscape.greatest() == 0.8
    assert len(landscape.sampled) == 1


@pytest.mark.parametrize("best", range(3))
def test_any_of_three_that_the_scan_cannot_tell_apart_may_be_the_extreme(best):
    rough = np.full((3, 3), 0.1)
    rough[:, 0] = 0.8, 0.799, 0.798
    true = rough.copy()
    true[best, 0] = 0.803
    assert Landscape(rough, true).greatest() == 0.803


def test_a_climb_goes_over_to_a_rival_that_its_sample_shows_to_be_better(monkeypatch):
    options = TypeOptions(posterior(strength=4, survival=(0.4, 0.6)), 0)
    climber = Climber(ChoiceSampler(one_unit(2, 1), 0.05), [options], GREATEST_MEAN)
    monkeypatch.setattr(climber, "_most_promising", lambda spots, reweighting: spots)
    assert climber._climb((Spot(0, 0),), rivals=[(Spot(0, 1),)]) == []
    assert list(climber._scores.values()) == pytest.approx([2.6 / 6, 3.4 / 6], abs=1e-4)


class Hill:
    """A reweighting with one peak."""

    def __init__(self, peak):
        self.peak = peak

    def score(self, choice):
        return -np.abs(np.subtract(choice, self.peak)).sum()


def test_the_most_promising_prior_may_lie_inside_the_set_on_both_axes():
    options = TypeOptions(posterior(beta_prior={"a": (2, 3), "b": (4, 5)}), 0)
    peak = Option(2.3, 4.6)
    (spot,) = Climber(None, [options], GREATEST_MEAN)._most_promising((Spot(1, 1),), Hill(peak))
    np.testing.assert_allclose(options.at(spot), peak, atol=1 / 256)


def test_a_forecast_judges_a_near_prior_but_not_a_far_one():
    choice = (Option(3, 3),)
    (cloud,) = ChoiceSampler(one_unit(2, 1), 0.05).clouds(choice)
    reweighting = _Reweighting(cloud, choice, GREATEST_MEAN)
    assert reweighting.score((Option(4, 3),)) == pytest.approx(5 / 9, abs=1e-4)
    assert reweighting.score((Option(3, 4),)) == pytest.approx(4 / 9, abs=1e-4)
    assert reweighting.score((Option(300, 3),)) == -np.inf


@pytest.mark.parametrize("errors", [[3, 0.5], [0.5, 3]])
def test_a_bound_owns_to_the_worse_error_of_its_mean_and_its_limit(monkeypatch, errors):
    in_turn = iter(errors)
    monkeypatch.setattr(climb, "disagreement", lambda clouds, tail: next(in_turn))
    system = TestedSystem(ONE_UNIT, {"unit": posterior(strength=4, survival=0.5)}, Score(2, 1), 0.9)
    assert system.bound(Case(0, upper=True)).error == 3


def known_unit_tested(reliability, successes):
    unit = rc.Known(reliability=reliability)._fit(Observations("unit"))
    system = TestedSystem(ONE_UNIT, {"unit": unit}, Score(1, successes), 0.9)
    return [system.bound(Case(0, upper)).mean for upper in (False, True)]


@pytest.mark.parametrize(
    ("certain", "possible", "successes", "phrase"), [(1, (0.9, 1), 0, "never fail"), (0, (0, 0.1), 1, "never work")]
)
def test_a_result_is_refused_only_if_the_whole_range_of_a_known_part_rules_it_out(certain, possible, successes, phrase):
    assert known_unit_tested(possible, successes) == pytest.approx(possible)
    with pytest.raises(rc.InputError, match=phrase):
        known_unit_tested(certain, successes)


@pytest.mark.parametrize("place", [(0, 0), (0, 1), (1, 0), (1, 1)])
def test_weighted_points_are_not_trusted_if_any_one_parameter_is_tiny(place):
    works = np.array([[0.0, 0], [0, 1]])
    series = Structure.stored(Signature(("A", "B"), works, 1 - works))
    system = MissionSystem(series, dict.fromkeys("AB", posterior()), Case(0, upper=False), Score(0, 0))
    sampler, parameters = ChoiceSampler(system, 0.05), np.ones((2, 2))
    assert sampler._weighted_points(system, TypeBetas(*parameters)) is not None
    parameters[place] = 0.19
    assert sampler._weighted_points(system, TypeBetas(*parameters)) is None


@pytest.mark.parametrize("offset", [-2000, 2000])
def test_weights_keep_their_ratio_however_large_their_logarithms(offset):
    np.testing.assert_allclose(normalised(offset + np.log([1, 3])), [0.25, 0.75])


def test_a_step_of_the_particles_is_shortened_just_until_enough_stay_effective():
    system, size = one_unit(40, 4), 500
    sampler = ParticleSampler(system, TypeBetas(np.ones(1), np.ones(1)), 0, size)
    works = (np.arange(size) + 0.5) / size
    odds = np.log(works / (1 - works))[None]
    reached, weights = sampler._next_step(_Particles(np.arcsinh(odds), *system.judge(odds)), 0)
    log_likelihood = 4 * np.log(works) + 36 * np.log1p(-works)
    np.testing.assert_allclose(weights, normalised(reached * log_likelihood))
    assert effective_size(weights) >= 0.6 * size > effective_size(normalised(reached / 0.7 * log_likelihood))
