"""Credible limits of a system with many types, and the shortcuts that they take."""

import numpy as np
import pytest
from scipy import stats

import relcore as rc
from relcore.bounds.credible.thinning import thinned
from relcore.numerics.unit_counts.log_gamma import gamma_quantiles
from tests.examples import ends


@pytest.mark.parametrize("a", [0.01, 0.5, 1, 7.3, 1e3, 1e5])
def test_gamma_quantiles_against_scipy(a):
    levels = np.append(np.random.default_rng(0).random(1000), [1e-12, 1e-7, 1 - 1e-7, 1 - 1e-12])
    np.testing.assert_allclose(gamma_quantiles(a, levels), stats.gamma.ppf(levels, a), rtol=3e-7)


def test_a_choice_is_borrowed_only_where_that_loses_little():
    """The best prior jumps between two neighbouring times, and the limit falls steeply elsewhere."""
    times = np.random.default_rng(0).permutation(np.arange(100.0))
    best, limit, chosen = times > 42.5, np.interp(times, [70, 74], [0.9, 0.1]), []

    def limits(which, chosen_at):
        assert np.isin(chosen_at, chosen).all()
        return limit[which] + 0.002 * (best[which] != best[chosen_at])

    stand_ins = thinned(times, chosen.extend, limits)
    assert np.array_equal(best[stand_ins], best)
    assert np.array_equal(limit[stand_ins], limit)
    assert len(set(chosen)) == len(chosen) < 30


def test_limits_of_many_pairs_against_a_plain_simulation():
    """The types are alike, so the same strength is extreme for all. Each rate is Gamma(n₀ + 1) / (n₀ × mean life)."""
    names, times = [f"t{index}" for index in range(10)], np.linspace(0, 400, 25)
    models = dict.fromkeys(names, rc.Exponential(mean_life=(900, 1100), strength=(2, 8)))
    structure = f"series({', '.join(f'parallel({name}a, {name}b)' for name in names)})"
    system = rc.System(structure=structure, components={name: [f"{name}a", f"{name}b"] for name in names})
    found = ends(rc.bands(models=models, systems={"s": system}, times=times, credible=0.9), "credible_")

    def limit(mean_life, strength, level):
        rates = np.random.default_rng(1).gamma(strength + 1, size=(10, 40_000)) / (strength * mean_life)
        return [np.quantile((1 - np.expm1(-rates * time) ** 2).prod(axis=0), level) for time in times]

    lower = np.min([limit(900, strength, 0.05) for strength in (2, 8)], axis=0)
    upper = np.max([limit(1100, strength, 0.95) for strength in (2, 8)], axis=0)
    np.testing.assert_allclose(found, np.transpose([lower, upper]), atol=0.005)


def test_limits_with_one_uncertain_rate_are_at_its_quantiles():
    models = {"pump": rc.Exponential(mean_life=(900, 1100), strength=(2, 8)), "relay": rc.Known(reliability=0.9)}
    system = rc.System(structure="series(parallel(a, b), c)", components={"pump": ["a", "b"], "relay": ["c"]})
    times, strengths = np.array([0, 50, 700, 4000]), np.geomspace(2, 8, 9)[:, None]
    found = ends(rc.bands(models=models, systems={"s": system}, times=times, credible=0.9), "credible_")

    def works(mean_life, level):
        return 0.9 * (1 - np.expm1(-times * stats.gamma.ppf(level, strengths + 1) / (strengths * mean_life)) ** 2)

    expected = [works(900, 0.95).min(axis=0), works(1100, 0.05).max(axis=0)]
    np.testing.assert_allclose(found, np.transpose(expected), rtol=1e-8)
