"""Counts and renewals, against exact distributions and closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from relcore.numerics.fleet_counts.count_laws import Cumulants, exactly, extreme_quantile
from relcore.numerics.fleet_counts.renewals import later_failures


def at_most(function, counts):
    return np.array([function(np.array([float(count)]))[0, 0] for count in counts])


@given(st.integers(100, 3000), st.floats(0.2, 5), st.floats(0.2, 200), st.integers(0, 99))
def test_three_cumulants_give_the_distribution_of_unequal_units(units, a, b, seed):
    chances = np.random.default_rng(seed).beta(a, b, units)
    exact = np.ones(1)
    for chance in chances:
        exact = np.convolve(exact, [1 - chance, chance])
    counts = np.flatnonzero(exact > 1e-6)
    found = at_most(Cumulants.of_trials(chances[:, None, None], np.ones(units)).at_most, counts)
    assert found == pytest.approx(np.cumsum(exact)[counts], abs=2e-3)


@pytest.mark.parametrize("law", [stats.binom(40, 0.97), stats.poisson(0.05), stats.nbinom(3, 0.2), stats.poisson(900)])
def test_the_usual_laws_are_kept(law):
    mean, variance, skew = law.stats("mvs")
    cumulants = Cumulants(*np.array([mean, variance, skew * variance**1.5])[:, None, None])
    counts = np.arange(law.ppf(1e-4), law.ppf(1 - 1e-4) + 1)
    assert at_most(cumulants.at_most, counts) == pytest.approx(law.cdf(counts), abs=1e-4)


def test_a_few_units_are_exact():
    table = exactly(np.array([0.01, 0.5])[:, None, None], np.array([1, 2]))
    assert at_most(table, range(5)) == pytest.approx([0.2475, 0.745, 0.9975, 1, 1])


@pytest.mark.parametrize("level", [0.005, 0.05, 0.95])
@pytest.mark.parametrize("highest", [False, True])
def test_the_extreme_quantile_of_mixtures(level, highest):
    means, weights = np.array([[0.01, 3, 40.0]]), np.array([[0.5, 0.49, 0.01], [0.001, 0.4, 0.599]])
    each = (stats.poisson.cdf(np.arange(99)[:, None], means) @ weights.T >= level).argmax(axis=0)
    cumulants = Cumulants(means, means, means)
    found = extreme_quantile(cumulants.at_most, cumulants, weights, level, highest=highest)
    assert found == (each.max() if highest else each.min())


def test_renewals_against_the_poisson_process_and_the_erlang_formula():
    times = np.arange(129) * 0.04
    poisson = later_failures(lambda time: np.exp(-time)[:, None], 0.04, 128)
    for order, moment in enumerate(poisson, start=1):
        assert moment[0, 32:] == pytest.approx(times[32:] ** order, rel=3e-3)
    erlang = later_failures(lambda time: stats.gamma(2).sf(time)[:, None], 0.04, 128)
    assert erlang[0, 0] == pytest.approx(times / 2 - (1 - np.exp(-2 * times)) / 4, abs=3e-4)


def test_a_life_far_shorter_than_a_step_keeps_its_rate():
    found = later_failures(lambda time: np.exp(-((time / 0.01) ** 2))[:, None], 1.0, 4096)
    assert found[0, 0, -1] == pytest.approx(4096 / (0.01 * np.sqrt(np.pi) / 2), rel=1e-3)
