"""Common causes, against moments in mpmath, brute force over states, and simulation. All records are simulated."""

import math
from itertools import product

import mpmath
import numpy as np
import polars as pl
import pytest
from scipy import integrate, stats

import relcore as rc
from relcore.numerics.unit_counts.beta import Beta
from relcore.numerics.unit_counts.shocks import (
    shocked_gamma_counts,
    shocked_hits,
    shocked_product_counts,
    shocked_thinning,
)

DIGITS = 150


def counts_from(moment, m, share):
    """P(l work), from E[p^s] by inclusion and exclusion. j given units all work with E[p^(β + j(1 − β))]."""
    with mpmath.workdps(DIGITS):
        share = mpmath.mpf(share)
        all_of = [1, *(moment(share + j * (1 - share)) for j in range(1, m + 1))]
        sums = [sum((-1) ** j * math.comb(m - n, j) * all_of[n + j] for j in range(m - n + 1)) for n in range(m + 1)]
        return np.array([float(math.comb(m, n) * sums[n]) for n in range(m + 1)])


def beta_moment(*factors):
    return lambda s: mpmath.fprod(mpmath.rf(a, s) / mpmath.rf(mpmath.mpf(a) + b, s) for a, b in factors)


def gamma_moment(a, scale):
    return lambda s: (1 + s * scale) ** -mpmath.mpf(a)


def fixed_moment(hazard):
    return lambda s: mpmath.exp(-s * hazard)


def vote(k, m, share):
    names = [f"u{index}" for index in range(m)]
    return rc.k_of_n(k, *names, components={"pump": names}, common_cause={"Pump": share})


def study(system, model, records=None, times=(100,), **options):
    return rc.Study(records, models={"pump": model}, systems={"s": system}, times=times, **options)


def known(rate):
    return rc.Known(family="exponential", parameters={"rate": rate})


SHARES = [1e-9, 0.07, 0.9, 1]
# A hazard of t/2000 times Gamma(3).
VAGUE_RATE = rc.Exponential(mean_life=1000, strength=2)


@pytest.mark.parametrize("share", SHARES)
@pytest.mark.parametrize("m", [2, 5, 24])
def test_betas_match_mpmath(m, share):
    pairs = [(1e-3, 2), (0.4, 0.3), (1, 1), (1.5, 1e-4), (7, 2.5), (3, 4e3), (1e7, 1.5), (1e6, 2e5)]
    found = shocked_product_counts(m, Beta(*np.array(pairs).T), share)
    for column, pair in zip(found.T, pairs, strict=True):
        np.testing.assert_allclose(column, counts_from(beta_moment(pair), m, share), rtol=1e-7, atol=1e-80)


@pytest.mark.parametrize("share", SHARES)
def test_products_of_betas_and_gammas_match_mpmath(share):
    after_hits = shocked_hits(4, np.array([[5.0, 900.0]]), np.array([[1.0, 2.0]]), share)
    found = shocked_thinning(
        after_hits, [Beta(np.array(2.0), np.array(1.0)), Beta(np.array(3.0), np.array(0.6))], share
    )
    moment = beta_moment((5, 1), (900, 1), (900, 1), (2, 1), (3, 0.6))
    np.testing.assert_allclose(found.ravel(), counts_from(moment, 4, share), rtol=1e-8, atol=1e-80)
    for scale in (1e-12, 0.3, 50):
        found = shocked_gamma_counts(6, np.array([2.5]), np.log([scale]), share).ravel()
        np.testing.assert_allclose(found, counts_from(gamma_moment(2.5, scale), 6, share), rtol=1e-7, atol=1e-80)


def complete_test():
    ages = [10, 20, 30, 45, 60, 80, 150, 200, 300]
    return pl.DataFrame({"component_type": "pump", "status": "failed", "time": ages})


DRAWN_RATES = np.geomspace(1e-4, 1e-2, 400)
MODELS = {
    "known": (known(1e-11), None, fixed_moment(1e-9), None),
    "exponential": (VAGUE_RATE, None, gamma_moment(3, 0.05), None),
    "nonparametric": (
        rc.Nonparametric(survival=0.7, strength=2),
        complete_test(),
        beta_moment((4.4, 6.6)),
        beta_moment((1.4, 0.6)),
    ),
    "modes": (
        rc.Modes(modes={"seal": VAGUE_RATE, "shaft": known(1e-3)}),
        None,
        lambda s: gamma_moment(3, 0.05)(s) * fixed_moment(0.1)(s),
        None,
    ),
    "pass_fail": (rc.PassFail(beta_prior={"a": 3, "b": 0.5}), None, beta_moment((3, 0.5)), None),
}


@pytest.mark.parametrize("name", MODELS)
def test_bands_and_prior_bands_match_mpmath(name):
    model, records, moment, prior_moment = MODELS[name]
    row = study(vote(2, 4, 0.1), model, records).bands().row(0, named=True)
    fails = counts_from(moment, 4, 0.1)[:2].sum()
    assert [row["unreliability_lower"], row["unreliability_upper"]] == pytest.approx([fails] * 2, rel=1e-6, abs=0)
    assert row["prior_lower"] == pytest.approx(counts_from(prior_moment or moment, 4, 0.1)[2:].sum())


def test_draws_are_mixed():
    model = rc.Parametric(family="exponential", draws=pl.DataFrame({"rate": DRAWN_RATES}))
    expected = np.mean([counts_from(fixed_moment(100 * rate), 2, 0.2)[0] for rate in DRAWN_RATES])
    assert study(vote(1, 2, 0.2), model).bands()["unreliability_upper"][0] == pytest.approx(expected)


def test_a_parametric_pair_follows_from_one_unit_at_a_later_time():
    """At a constant rate, p(t)^s is p(s·t)."""
    model = rc.Parametric(family="exponential")
    alone = study(vote(1, 1, 0), model, complete_test(), times=[100, 180]).bands()["lower"]
    pair = study(vote(1, 2, 0.2), model, complete_test()).bands()["lower"][0]
    assert pair == pytest.approx(2 * alone[0] - alone[1], abs=1e-5)


def test_a_share_of_zero_is_no_common_cause():
    plain = rc.parallel("u0", "u1", components={"pump": ["u0", "u1"]})
    assert study(vote(1, 2, 0), VAGUE_RATE).bands().equals(study(plain, VAGUE_RATE).bands())


@pytest.mark.parametrize(("k", "m"), [(1, 4), (3, 3), (2, 3), (5, 7)])
def test_a_range_is_searched_in_each_cut(k, m):
    """The worst share is the highest in parallel, the lowest in series, and can be in between for a vote."""
    table = study(vote(k, m, [0, 0.3, 0.9]), known(1e-3), times=[0.001, 400, 800], alphas=[0, 0.5, 1]).bands()
    for row in table.iter_rows(named=True):
        shares = np.linspace(0.3 * row["alpha"], 0.9 - 0.6 * row["alpha"], 61)
        fails = [counts_from(fixed_moment(row["time"] / 1000), m, share)[:k].sum() for share in shares]
        found = [row["unreliability_lower"], row["unreliability_upper"]]
        assert found == pytest.approx([min(fails), max(fails)], rel=2e-4, abs=0)


LATE = complete_test().with_columns(entry=pl.col("time") / 3)


@pytest.mark.filterwarnings("ignore::relcore.DataWarning")
@pytest.mark.parametrize(
    ("model", "records"),
    [
        (rc.Weibull(shape=[1, 3], mean_life=[80, 200], strength=[1, 8]), complete_test()),
        (rc.Nonparametric(survival=[0.3, 0.8], strength=[1, 4]), LATE),
    ],
)
def test_a_range_over_a_prior_set_is_the_hull_of_its_shares(model, records):
    def band(share):
        table = study(vote(2, 3, share), model, records, times=[0, 5, 40, 100, 250]).bands()
        return table.select("lower", "upper", "prior_lower", "prior_upper").to_numpy()

    each = np.array([band(share) for share in (0, 0.01, 0.02, 0.03)])
    hull = np.where([False, True, False, True], each.max(axis=0), each.min(axis=0))
    np.testing.assert_allclose(band([0, 0.03]), hull, atol=1e-6)


def pair_works(p, share):
    return 2 * p - p ** (2 - share)


def test_credible_limits_are_the_quantiles_of_a_pair():
    row = study(vote(1, 2, [0.2, 0.6]), VAGUE_RATE, times=[500], credible=0.9).bands().row(0, named=True)
    low, high = np.exp(-stats.gamma(3, scale=0.25).ppf([0.95, 0.05]))
    expected = [pair_works(low, 0.6), pair_works(high, 0.2)]
    assert [row["credible_lower"], row["credible_upper"]] == pytest.approx(expected, abs=3e-3)


@pytest.mark.parametrize("share", [0.4, [0.2, 0.6]])
def test_tests_of_the_system_match_quadrature(share):
    def mean(share):
        def weight(p, power):
            works = pair_works(p, share)
            return stats.beta(2, 2).pdf(p) * works ** (3 + power) * (1 - works)

        return integrate.quad(weight, 0, 1, args=1)[0] / integrate.quad(weight, 0, 1, args=0)[0]

    tests = pl.DataFrame({"system": ["s"], "trials": [4], "successes": [3]})
    row = study(vote(1, 2, share), rc.PassFail(beta_prior={"a": 2, "b": 2}), tests=tests).mission().row(0, named=True)
    means = [mean(each) for each in np.ravel(share)]
    assert [row["lower"], row["upper"]] == pytest.approx([min(means), max(means)], abs=1e-3)


def test_tests_leave_known_types_as_they_are():
    tests = pl.DataFrame({"system": ["s"], "trials": [4], "successes": [3]})
    row = study(vote(1, 2, [0.2, 0.6]), rc.Known(reliability=0.8), tests=tests).mission().row(0, named=True)
    assert [row["lower"], row["upper"]] == pytest.approx([pair_works(0.8, 0.6), pair_works(0.8, 0.2)])


def test_the_analyses_of_a_pair():
    found = study(vote(1, 2, 0.3), known(1e-3), times=[500])
    p, pair, three = math.exp(-0.5), counts_from(fixed_moment(0.5), 2, 0.3), counts_from(fixed_moment(0.5), 3, 0.3)
    assert found.life()["mean_lower"][0] == pytest.approx(2000 - 1000 / 1.7, rel=1e-4)
    assert found.redundancy()["lower"].to_list() == pytest.approx([1 - three[0]] * 2)
    assert found.cut_sets()["unreliability_upper"][0] == pytest.approx(pair[0])
    assert found.criticality()["achievement_worth"].to_list() == pytest.approx([(1 - p) / pair[0]] * 2)


def test_importance_and_cut_sets_over_ranges():
    """In a vote of 2 from 3, a unit decides when just one of the other two works, which peaks inside the rate's range."""
    found = study(vote(2, 3, [0.1, 0.3]), known([1e-3, 3e-2]))
    pairs = np.array(
        [counts_from(fixed_moment(hazard), 2, share) for hazard in np.linspace(0.1, 3, 100) for share in (0.1, 0.3)]
    )
    row = found.importance().row(0, named=True)
    assert [row["birnbaum_lower"], row["birnbaum_upper"]] == pytest.approx(
        [pairs[:, 1].min(), pairs[:, 1].max()], abs=1e-3
    )
    assert found.cut_sets()["unreliability_upper"].to_list() == pytest.approx([pairs[:, 0].max()] * 3)


SETS = {
    "exponential": (rc.Exponential(mean_life=[20, 900], strength=2), lambda x: gamma_moment(3, 50 / (20 * 45**x))),
    "pass_fail": (rc.PassFail(survival=[0.1, 0.9], strength=3), lambda x: beta_moment((0.3 + 2.4 * x, 2.7 - 2.4 * x))),
    "nonparametric": (
        rc.Nonparametric(survival=[0.1, 0.9], strength=3),
        lambda x: beta_moment((0.3 + 2.4 * x, 2.7 - 2.4 * x)),
    ),
}


@pytest.mark.filterwarnings("ignore::relcore.DataWarning")
@pytest.mark.parametrize("name", SETS)
def test_importance_peaks_inside_a_prior_set(name):
    model, moment_at = SETS[name]
    peak = max(counts_from(moment_at(x), 2, 0.3)[1] for x in np.linspace(0, 1, 60))
    assert study(vote(2, 3, 0.3), model).importance()["birnbaum_upper"][0] == pytest.approx(peak, abs=1e-3)


def lasting(hazards, share):
    """Of series(u0, parallel(u1, u2)), over every state. `hazards` is [unit, draw], and u3 is down."""
    shock = share * hazards.min(axis=0)
    own = np.exp(shock - hazards)
    states = [state for state in product((0, 1), repeat=3) if state[0] and (state[1] or state[2])]
    return np.exp(-shock) * sum(np.where(np.array(state)[:, None], own, 1 - own).prod(axis=0) for state in states)


def asset_row(ages, share, model):
    names = ["u0", "u1", "u2", "u3"]
    system = rc.series("u0", rc.parallel(*names[1:], common_cause={"pump": share}), components={"pump": names})
    records = pl.DataFrame(
        {"asset": "east", "position": names, "component_type": "pump", "status": ["running"] * 3 + ["failed"]}
    ).with_columns(time=pl.Series([str(age) for age in (*ages, 50)]))
    assets = pl.DataFrame({"asset": ["east"], "system": ["s"]})
    return study(system, model, records, assets=assets, horizons=[300], credible=0.9).asset_bands().row(0, named=True)


@pytest.mark.parametrize("share", [0.5, [0.2, 0.9]])
def test_running_units_match_simulation(share):
    ages = np.array([700, 200, 400])
    row = asset_row(ages, share, rc.Weibull(shape=2, mean_life=1000, strength=3))
    b = 3 * (1000 / math.gamma(1.5)) ** 2 + (ages**2).sum() + 50**2
    rates = np.random.default_rng(1).gamma(5, 1 / b, 400_000)
    works = [
        lasting(np.outer((ages + 300) ** 2 - ages**2, rates), each)
        for each in np.unique(np.linspace(np.min(share), np.max(share), 8))
    ]
    means, (low, high) = np.mean(works, axis=1), np.quantile(works, [0.05, 0.95], axis=1)
    assert [row["lower"], row["upper"]] == pytest.approx([means.min(), means.max()], abs=6e-4)
    assert [row["credible_lower"], row["credible_upper"]] == pytest.approx([low.min(), high.max()], abs=4e-3)


@pytest.mark.filterwarnings("ignore:.*do not change its reliability")
def test_vague_ages_are_enclosed():
    row = asset_row([700, "100-500", 400], 0.8, rc.Known(family="weibull", parameters={"shape": 2, "scale": 1000}))
    ages = np.array([[700, age, 400] for age in range(100, 501, 20)]).T
    works = lasting(((ages + 300) ** 2 - ages**2) / 1e6, 0.8)
    assert row["lower"] <= works.min() < works.max() <= row["upper"]


def test_a_stored_signature_takes_a_common_cause():
    stored = rc.System(signature=rc.signature(vote(1, 2, 0.9)), common_cause={"pump": 0.1})
    assert study(stored, known(0.01)).bands()["lower"][0] == pytest.approx(pair_works(math.exp(-1), 0.1))


@pytest.mark.parametrize(
    ("shares", "phrase"),
    [
        ({"pumps": 0.1}, "the type 'pumps', which the system lacks.*'pump'"),
        ({"pump": 10}, "between 0 and 1"),
        ({"pump": [-0.1, 0.1]}, "between 0 and 1"),
        ({"pump": 0.1, "PUMP": 0.2}, "two shares"),
        (0.1, "must name each type"),
    ],
)
def test_bad_shares_are_refused(shares, phrase):
    options = {"components": {"pump": ["a", "b"]}, "common_cause": shares}
    for make in (lambda: rc.parallel("a", "b", **options), lambda: rc.System(structure="parallel(a, b)", **options)):
        with pytest.raises(rc.InputError, match=phrase):
            study(make(), VAGUE_RATE).bands()


def new_asset(m):
    """Records and options for an asset whose units are all new."""
    units = {"asset": "east", "position": [f"u{index}" for index in range(m)], "component_type": "pump"}
    records = [complete_test(), pl.DataFrame(units | {"status": "running", "time": 0})]
    return {"records": records, "assets": pl.DataFrame({"asset": ["east"], "system": ["s"]}), "horizons": [100]}


@pytest.mark.parametrize(
    "model",
    [
        rc.Weibull(shape=[1, 2], mean_life=[80, 200], strength=[1, 8]),
        rc.Parametric(family="lognormal"),
    ],
)
def test_a_new_asset_is_a_new_system(model):
    found = study(vote(1, 2, [0.3, 0.5]), model, credible=0.9, **new_asset(2))
    columns = ["lower", "upper", "credible_lower", "credible_upper"]
    assert found.asset_bands().select(columns).row(0) == pytest.approx(found.bands().select(columns).row(0), abs=0.01)


def test_a_new_nonparametric_asset_has_the_band_of_a_new_system():
    """Its chances are means over 512 draws."""
    found = study(vote(1, 2, [0.3, 0.5]), rc.Nonparametric(survival=0.7, strength=2), **new_asset(2))
    ends = ["lower", "upper"]
    assert found.asset_bands().select(ends).row(0) == pytest.approx(found.bands().select(ends).row(0), abs=0.005)


def test_three_nonparametric_units_in_an_asset_get_a_warning():
    with pytest.warns(rc.DataWarning, match="the band can be a little narrow"):
        study(vote(2, 3, 0.1), rc.Nonparametric(), **new_asset(3)).asset_bands()


@pytest.mark.filterwarnings("ignore::relcore.DataWarning")
@pytest.mark.parametrize("share", [1, [0, 0.3]])
def test_a_new_asset_with_modes_is_a_new_system(share):
    model = rc.Modes(modes={"seal": rc.Exponential(mean_life=[80, 200], strength=[1, 3]), "shaft": known(1e-3)})
    options = new_asset(3)
    options["records"][0] = complete_test().with_columns(failure_mode=pl.lit("seal"))
    options["records"][1] = options["records"][1].with_columns(failure_mode=pl.lit(""))
    found = study(vote(1, 3, share), model, credible=0.9, **options)
    columns = ["lower", "upper", "credible_lower", "credible_upper"]
    assert found.asset_bands().select(columns).row(0) == pytest.approx(found.bands().select(columns).row(0), abs=0.005)
    assert 0 <= found.importance()["birnbaum_lower"][0] < found.importance()["birnbaum_upper"][0] < 1


def test_two_types_are_searched_together():
    models = {"pump": known([1e-3, 2e-3]), "valve": VAGUE_RATE}
    pumps = vote(2, 3, [0.1, 0.6])
    system = rc.series(pumps, "a", "b", components={"valve": ["a", "b"]}, common_cause={"valve": [0, 0.2]})
    row = rc.bands(models=models, systems={"s": system}, times=[400], credible=0.9).row(0, named=True)
    of_pumps = [counts_from(fixed_moment(h), 3, share)[2:].sum() for h in (0.4, 0.8) for share in np.linspace(0.1, 0.6)]
    expected = [min(of_pumps) * 1.4**-3, max(of_pumps) * 1.36**-3]
    assert [row["lower"], row["upper"]] == pytest.approx(expected, abs=1e-5)
    low, high = stats.gamma(3, scale=0.2).ppf([0.05, 0.95])
    expected = [min(of_pumps) * np.exp(-2 * high), max(of_pumps) * np.exp(-1.8 * low)]
    assert [row["credible_lower"], row["credible_upper"]] == pytest.approx(expected, abs=3e-3)
