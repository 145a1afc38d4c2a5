"""How a parametric posterior chooses its grids, and when it integrates its tails again."""

import numpy as np
import pytest
from scipy import stats

import relcore as rc
from relcore.models.base import Case, Observations
from relcore.numerics.integration.quadrature import WeightedNodes
from tests.examples import fitted, lifetimes

TIMES = np.array([1.0, 2.0])


@pytest.fixture
def posterior():
    """Its rate is Gamma(2, 3)."""
    model = rc.Parametric(family="exponential", priors={"rate": {"dist": "gamma", "shape": 2, "rate": 3}})
    return model._fit(Observations("unit"))


def at_most_working(most, m, times):
    rate = np.linspace(0, 40, 20_001)[1:, None]
    return np.average(stats.binom.cdf(most, m, np.exp(-rate * times)), 0, stats.gamma(2, scale=1 / 3).pdf(rate[:, 0]))


def nodes(lives, weights):
    return WeightedNodes(np.log(lives), np.zeros(len(lives)), np.array(weights))


def test_grids_are_compared_by_the_chance_that_at_most_so_many_work(posterior):
    expected = [at_most_working(most, 2, TIMES) for most in range(3)]
    np.testing.assert_allclose(posterior._at_most_working(1, 2, TIMES), expected, atol=2e-5)


@pytest.mark.parametrize("settled", range(4))
def test_refining_stops_at_the_first_grid_that_agrees_with_the_next_everywhere(posterior, monkeypatch, settled):
    def curves(level, m, times):
        return np.array([[0.2, 0.5 + 0.01 * min(level, settled)], [1, 1]])

    monkeypatch.setattr(posterior, "_at_most_working", curves)
    assert posterior._level(1, TIMES) == settled


@pytest.mark.parametrize("settled", range(3))
def test_tails_are_refined_until_the_small_chances_agree(posterior, monkeypatch, settled):
    """The negligible chance and the large ones never agree, and must not count."""
    sizes = [len(posterior._with_tails.grid(level).nodes.weights) for level in range(4)]

    def chances(grid, m, times, share):
        level = sizes.index(len(grid.weights))
        large = 0.1 * (1 + level)
        return np.outer([1e-30 * (1 + level), 1e-10 * (1 + min(level, settled)), large, 1 - large], np.ones(len(times)))

    monkeypatch.setattr(posterior, "_mixed", chances)
    assert len(posterior._tail_nodes(3, TIMES, share=0).weights) == sizes[settled + 1]


@pytest.mark.parametrize(
    ("usual_life", "fringe_weight", "matters"), [(2e7, 1e-10, True), (7e6, 1e-10, False), (2e7, 1e-8, False)]
)
def test_the_fringe_matters_if_it_gives_a_thousandth_of_a_chance(posterior, usual_life, fringe_weight, matters):
    """A light node of life 1 gives the share weight × usual life of an early failure. At 1e-8 it is not light."""
    grid, times = nodes([usual_life, 1], [1 - fringe_weight, fringe_weight]), np.array([0.001, 0.0011])
    failed = times * (1 / usual_life + fringe_weight)
    assert posterior._rests_on_fringe(grid, 1, times, np.array([failed, np.ones(2)]), share=0) is matters


def test_chances_from_the_far_tail_keep_their_digits_beside_large_ones(posterior):
    times = np.array([3, 0.05, 0.04, 0.03, 0])
    expected = at_most_working(50, 100, times)
    assert 1e-20 < expected[-2] < 1e-17
    found = posterior.counts(100, times, Case(0, upper=False))[0, 0, :51].sum(axis=0)
    np.testing.assert_allclose(found, expected, rtol=2e-3, atol=1e-100)


def test_only_small_chances_are_taken_from_the_wide_grid(posterior, monkeypatch):
    monkeypatch.setattr(posterior, "_tail_nodes", lambda m, times, share: nodes([1e9], [1.0]))
    times = np.array([0.04, 3])
    found = posterior.counts(100, times, Case(0, upper=False))[0, 0, :51].sum(axis=0)
    np.testing.assert_allclose(found, at_most_working(50, 100, times), atol=2e-5)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_nodes_for_running_units_are_fine_enough_in_any_unit_of_time(unit):
    """After one failure at age 1, the rate is Gamma(3, 3)."""
    model = rc.Parametric(family="exponential", priors={"rate": {"dist": "gamma", "shape": 2, "rate": 2 * unit}})
    posterior, m = fitted(model, lifetimes([unit])), 300
    (ageing,) = posterior.ageing(m, Case(0, upper=False))
    times = np.geomspace(0.05, 5, 40)
    works = np.exp(-ageing.hazard(np.zeros_like(times), unit * times))
    rate = np.linspace(0, 15, 20_001)[1:, None]
    density = stats.gamma(3, scale=1 / 3).pdf(rate[:, 0])
    expected = np.average(stats.binom.cdf(m // 2, m, np.exp(-rate * times)), axis=0, weights=density)
    np.testing.assert_allclose(stats.binom.cdf(m // 2, m, works) @ ageing.weights[0], expected, atol=2e-5)
