"""Birnbaum bounds against dense searches, and shares of the width against studies of exact records."""

from itertools import product

import numpy as np
import polars as pl
import pytest
from scipy.stats import betabinom, binom

import relcore as rc
from tests import oracles
from tests.examples import ends, voting


def birnbaum(model, k, m, times, records=None):
    """Of k out of m, where a unit decides when just k − 1 of the others work."""
    study = rc.Study(records, models={"unit": model}, systems={"s": voting(k, m)}, times=times)
    return ends(study.importance(), "birnbaum_")


def assert_extremes(found, dense):
    np.testing.assert_allclose(found, [np.min(dense), np.max(dense)], rtol=1.5e-3, atol=1e-12)


@pytest.mark.parametrize("longest", [20_000, 1e12])
@pytest.mark.parametrize("shape", [1, 3, (1.5, 3)])
def test_weibull_birnbaum_is_found_in_any_range_of_mean_lives(shape, longest):
    times = [100, 800, 5000]
    found = birnbaum(rc.Weibull(shape=shape, mean_life=(500, longest), strength=(3, 20)), 2, 3, times)
    lives = np.append(np.geomspace(500, 20_000, 2000), longest)
    priors = np.ix_(np.linspace(np.min(shape), np.max(shape), 15), lives, np.geomspace(3, 20, 9))
    for time, band in zip(times, found, strict=True):
        assert_extremes(band, oracles.weibull_counts(2, time, *priors)[..., 1])


def test_exponential_birnbaum_takes_suspected_failures_and_vague_ages_apart():
    records = pl.DataFrame({"component_type": "unit", "status": "suspected", "time": ["1-400"] * 6})
    times = [3, 30, 150, 900]
    found = birnbaum(rc.Exponential(mean_life=10, strength=(1, 2)), 2, 3, times, records)
    strength, failures, on_test = np.ix_(np.linspace(1, 2, 11), np.arange(7), np.geomspace(6, 2400, 2000))
    b = 10 * strength + on_test
    for time, band in zip(times, found, strict=True):
        moments = [(b / (b + power * time)) ** (strength + 1 + failures) for power in range(3)]
        assert_extremes(band, oracles.from_moments(moments)[..., 1])


@pytest.mark.parametrize(("k", "m"), [(2, 3), (9, 30), (29, 30)])
def test_known_birnbaum_reaches_a_narrow_peak(k, m):
    (found,) = birnbaum(rc.Known(reliability=(0.01, 0.999)), k, m, [1])
    assert_extremes(found, binom.pmf(k - 1, m - 1, np.linspace(0.01, 0.999, 20_000)))


def test_pass_fail_birnbaum_over_a_wide_beta_prior():
    (found,) = birnbaum(rc.PassFail(beta_prior={"a": (0.5, 30), "b": (1, 5000)}), 4, 6, [1])
    assert_extremes(found, betabinom.pmf(3, 5, *np.ix_(np.geomspace(0.5, 30, 200), np.geomspace(1, 5000, 900))))


def test_pass_fail_birnbaum_over_every_guess():
    (found,) = birnbaum(rc.PassFail(survival=(0.01, 0.999), strength=(2, 400)), 19, 20, [1])
    guess, strength = np.ix_(np.linspace(0.01, 0.999, 4000), np.geomspace(2, 400, 30))
    assert_extremes(found, betabinom.pmf(18, 19, strength * guess, strength * (1 - guess)))


@pytest.mark.parametrize("survival", [(0.01, 0.99), (0.5, 0.5)])
def test_nonparametric_birnbaum_lets_some_of_equal_vague_failures_survive(survival):
    records = pl.DataFrame({"component_type": "unit", "time": ["0-10", "20"], "count": [9, 1]})
    (found,) = birnbaum(rc.Nonparametric(survival=survival, strength=(1, 2)), 3, 6, [5], records)
    survivors, guess, strength = np.ix_(np.arange(1, 11), np.linspace(*survival, 200), np.linspace(1, 2, 11))
    a = survivors + strength * guess
    assert_extremes(found, betabinom.pmf(2, 5, a, 10 + strength - a))


def test_the_least_birnbaum_can_lie_inside_too():
    """The spare decides when none of the four others works, or when all do."""
    cells = pl.DataFrame(product(range(5), range(2)), ["unit", "spare"], orient="row")
    cells = cells.with_columns(probability=pl.Series([0, 0.5, *[0.5] * 7, 1], dtype=pl.Float64))
    models = {"unit": rc.Weibull(shape=3, mean_life=(100, 1e6), strength=20), "spare": rc.Known(reliability=0.5)}
    table = rc.Study(models=models, systems={"s": rc.System(signature=cells)}, times=[800]).importance()
    counts = oracles.weibull_counts(4, 800, 3, np.geomspace(100, 1e6, 20_000), 20)
    (found,) = ends(table.filter(component_type="spare"), "birnbaum_")
    np.testing.assert_allclose(found, [(each := (counts[:, 0] + counts[:, 4]) / 2).min(), each.max()], atol=5e-4)


def test_each_cut_has_its_own_birnbaum_bounds():
    model, times = rc.Weibull(shape=3, mean_life=(500, 2000, 3000, 20_000), strength=20), [800, 2500]
    study = rc.Study(models={"unit": model}, systems={"s": voting(2, 3)}, times=times, alphas=[0, 1])
    lives = {0: np.geomspace(500, 20_000, 4000), 1: np.geomspace(2000, 3000, 500)}
    for row in study.importance().iter_rows(named=True):
        dense = oracles.weibull_counts(2, row["time"], 3, lives[row["alpha"]], 20)[:, 1]
        assert_extremes([row["birnbaum_lower"], row["birnbaum_upper"]], dense)


VAGUE = {
    "intervals": ({"time": ["0-1000", "0-1200", "900"]}, {0: {"time": [500, 600, 900]}}),
    "counted and entered late": (
        {"time": ["200-1000", "900"], "entry": [100, 0], "count": [3, 1]},
        {0: {"time": [600, 900], "entry": [100, 0], "count": [3, 1]}},
    ),
    "usage": (
        {"time": [1000, 600], "entry": [400, 0], "usage": ["0.2-1", "1-2"]},
        {0: {"time": [600, 900], "entry": [240, 0]}},
    ),
    "fuzzy": (
        {"time_min": [0, 500], "core_min": [100, 500], "core_max": [300, 900], "time_max": [1200, 900]},
        {0: {"time": [600, 700]}, 0.5: {"time": [400, 700]}, 1: {"time": [200, 700]}},
    ),
}


@pytest.mark.parametrize("shape", [0.6, 3, (2, 3)])
@pytest.mark.parametrize("kind", VAGUE)
def test_the_records_share_is_what_their_middle_ages_would_remove(kind, shape):
    vague, exact_by_cut = VAGUE[kind]

    def study(columns):
        records = pl.DataFrame({"component_type": "unit", "status": "failed"} | columns)
        models = {"unit": rc.Weibull(shape=shape, mean_life=(600, 1300), strength=(1, 6))}
        # A table for each row, so that their sums have to be added.
        tables = list(records.iter_slices(1))
        return rc.Study(tables, models=models, systems={"s": voting(2, 3)}, times=[500], alphas=list(exact_by_cut))

    whole = study(vague)
    for alpha, exact in exact_by_cut.items():
        left, width = (np.ptp(ends(each.bands().filter(alpha=alpha))) for each in (study(exact), whole))
        share = whole.importance().filter(alpha=alpha)["width_from_records"].item()
        assert share == pytest.approx(1 - left / width, abs=1e-7)


def test_birnbaum_among_many_types_is_the_extreme_over_every_corner():
    """A search of the whole system stops at local extremes here, one in each vote."""
    rng = np.random.default_rng(4)
    ranges = {name: (rng.uniform(0.02, 0.4), rng.uniform(0.6, 0.98)) for name in "abcdefghijkl"}
    votes = "k_of_n(2, k_of_n(2, a, b, c), k_of_n(2, d, e, f), k_of_n(2, k_of_n(2, g, h, i), j, series(k, l)))"
    models = {name: rc.Known(reliability=both) for name, both in ranges.items()}
    system = rc.System(structure=votes, components={name: [name] for name in ranges})
    table = rc.Study(None, models=models, systems={"s": system}, times=[1]).importance()

    def vote(x, y, z):
        return x * y + x * z + y * z - 2 * x * y * z

    def works(p):
        inner = vote(vote(*p[6:9]), p[9], p[10] * p[11])
        return vote(vote(*p[:3]), vote(*p[3:6]), inner)

    corners = list(np.array(list(product(*ranges.values()))).T)
    for place, found in enumerate(ends(table, "birnbaum_")):
        perfect, failed = (works([*corners[:place], state, *corners[place + 1 :]]) for state in (1, 0))
        np.testing.assert_allclose(found, [(perfect - failed).min(), (perfect - failed).max()], rtol=1e-9)
