import itertools
import math

import numpy as np
import polars as pl
import pytest
from scipy import integrate, optimize, stats

import relcore as rc
from tests import oracles
from tests.examples import DATA, ends, lifetimes, voting


def test_hryniewicz_section_4():
    model = rc.Exponential(gamma_shape=3, rate_mode=(5e-4, 6.667e-4))
    study = rc.Study(pl.read_csv(DATA / "fuzzy-failure-rate/records.csv"), models={"equipment": model})
    assert ends(study.statistics(), "time_on_test_").tolist() == [[7023, 7223]]
    np.testing.assert_allclose(ends(study.posteriors(), "rate_"), [[6.237e-4, 6.984e-4]], atol=1e-7)
    np.testing.assert_allclose(ends(study.posteriors(), "mle_rate_"), [[5.538e-4, 5.696e-4]], atol=1e-7)


def test_walter_and_coolen_posterior_mean_and_conflict():
    precise = rc.Study(lifetimes([1, 2]), models={"unit": rc.Weibull(shape=2, mean_life=9, strength=2)})
    assert precise.posteriors()["lambda_lower"][0] == pytest.approx(52.82, abs=0.005)
    vague = {"unit": rc.Weibull(shape=2, mean_life=(9, 11), strength=(2, 5))}
    cases = (lifetimes([1, 2]), lifetimes([10, 11]), lifetimes([30]), lifetimes(running=[5]), lifetimes(running=[13]))
    flags = [rc.Study(records, models=vague).posteriors()["conflict"][0] for records in cases]
    assert flags == [True, False, True, False, True]


@pytest.mark.parametrize(("failures", "running"), [([1, 2, 1.5], []), ([40], [50, 60]), ([], [30]), ([9, 10], [4])])
def test_conflict_probability_against_negative_binomial(failures, running):
    model = rc.Weibull(shape=2, mean_life=(9, 11), strength=(2, 5))
    n, life = np.meshgrid(np.linspace(2, 5, 200), np.linspace(9, 11, 2000))
    b = n * (life / math.gamma(1.5)) ** 2
    law, d = stats.nbinom(n + 1, b / (b + sum(t**2 for t in failures + running))), len(failures)
    expected = min(1, 2 * np.minimum(law.cdf(d), law.sf(d - 1)).max())
    found = rc.Study(lifetimes(failures, running), models={"unit": model}).posteriors()["conflict_p"][0]
    assert found == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("model", "gamma"),
    [
        (
            rc.Exponential(mean_life=(50, 90), strength=(0.5, 6)),
            lambda n, x: (0.5 + 5.5 * n + 1, (0.5 + 5.5 * n) * (50 + 40 * x)),
        ),
        (rc.Exponential(gamma_shape=(0.4, 3), gamma_rate=(20, 70)), lambda n, x: (0.4 + 2.6 * n, 20 + 50 * x)),
        (
            rc.Exponential(gamma_shape=(0.4, 9), rate_mean=(0.01, 0.02)),
            lambda n, x: (0.4 + 8.6 * n, (0.4 + 8.6 * n) / (0.01 + 0.01 * x)),
        ),
        (
            rc.Exponential(gamma_shape=(1.2, 9), rate_mode=(0.01, 0.02)),
            lambda n, x: (1.2 + 7.8 * n, (0.2 + 7.8 * n) / (0.01 + 0.01 * x)),
        ),
    ],
)
def test_every_form_of_exponential_prior_against_a_dense_search(model, gamma):
    a, b = gamma(*np.meshgrid(np.linspace(0, 1, 4001), [0, 1]))
    times = [1, 20, 60, 110, 200, 900]
    study = rc.Study(lifetimes([30], [80]), models={"unit": model}, systems={"s": voting(2, 3)}, times=times)
    for prefix, (d, total) in (("", (1, 110)), ("prior_", (0, 0))):
        for time, found in zip(times, ends(study.bands(), prefix), strict=True):
            two, three = (((b + total) / (b + total + k * time)) ** (a + d) for k in (2, 3))
            np.testing.assert_allclose(found, [(3 * two - 2 * three).min(), (3 * two - 2 * three).max()], atol=2e-7)
    rates = (a + 1) / (b + 110)
    np.testing.assert_allclose(ends(study.posteriors(), "rate_")[0], [rates.min(), rates.max()], rtol=1e-12)


def test_omega_average_with_doubt_usage_and_entry_ignores_the_published_cuts():
    records = pl.DataFrame(
        {"component_type": "unit", "status": ["failed", "suspected", "running"], "failure_belief": [None, 0.3, None]}
        | {"time_min": [100, 50, 200], "time": [200, 80, 400], "time_max": [260, 300, 500], "entry": [0, 0, 270]}
        | {"usage_min": [1, 2, 1], "usage": [2, 2, 1], "usage_max": [4, 2, 1]}
    )

    def integrand(alpha):
        short = (100 + 100 * alpha) * (1 + alpha) + 2 * (50 + 30 * alpha) + max(200 * alpha - 70, 0)
        long = (260 - 60 * alpha) * (4 - 2 * alpha) + 2 * (300 - 220 * alpha) + 230 - 100 * alpha
        return 0.7 * (2 + 1 + (alpha <= 0.6)) / (500 + 300 * alpha + short) + 0.3 * 3 / (1000 - 200 * alpha + long)

    model = rc.Exponential(gamma_shape=2, gamma_rate=(500, 800, 1000))
    for alphas in ([0], [0.1, 0.77, 1]):
        found = rc.Study(records, models={"unit": model}, alphas=alphas, pessimism=0.7).posteriors()["rate_average"]
        np.testing.assert_allclose(found, integrate.quad(integrand, 0, 1, points=[0.35, 0.6])[0], rtol=2e-5)


@pytest.mark.parametrize("shape", [(1.2, 3), (0.5, 6)])
def test_shape_interval_against_a_dense_search(shape):
    failures, running, times = [310, 860, 540], [660, 340, 1200], [30, 300, 700, 900, 1100, 2500]
    model = rc.Weibull(shape=shape, mean_life=(700, 1200), strength=(1, 9))
    found = ends(
        rc.bands(lifetimes(failures, running), models={"unit": model}, systems={"s": voting(2, 4)}, times=times)
    )
    grid = np.meshgrid(np.geomspace(*shape, 500), [700, 1200], np.geomspace(1, 9, 200), sparse=True)
    for time, band in zip(times, found, strict=True):
        dense = oracles.weibull_counts(4, time, *grid, failures, running)[..., 2:].sum(axis=-1)
        np.testing.assert_allclose(band, [dense.min(), dense.max()], atol=1e-5)


def test_missing_shape_is_the_profile_likelihood_interval():
    rng = np.random.default_rng(1)
    lives = 3e7 * rng.weibull(2.5, 30)
    failures, running = lives[lives < 3e7], [3e7] * int((lives >= 3e7).sum())

    def profile(shape):
        total = np.sum((np.append(failures, running) / 3e7) ** shape)
        return len(failures) * np.log(shape / total) + shape * np.log(failures / 3e7).sum()

    best = optimize.minimize_scalar(lambda shape: -profile(shape), bounds=(0.1, 20), options={"xatol": 1e-9}).x
    drop = stats.chi2(1).ppf(0.9) / 2
    interval = [optimize.brentq(lambda shape: profile(shape) - profile(best) + drop, best, end) for end in (0.1, 20)]
    prior, options = {"mean_life": (2e7, 4e7), "strength": (1, 3)}, {"times": [1e7, 4e7]}
    study = rc.Study(lifetimes(failures, running), models={"unit": rc.Weibull(**prior)}, **options)
    with pytest.warns(rc.DataWarning, match="profile-likelihood"):
        np.testing.assert_allclose(ends(study.posteriors(), "shape_")[0], interval, rtol=1e-6)
    assert study.parameters()["mle"][0] == pytest.approx(best, rel=1e-6)
    given = rc.bands(lifetimes(failures, running), models={"unit": rc.Weibull(shape=interval, **prior)}, **options)
    np.testing.assert_allclose(ends(study.component_bands()), ends(given), atol=1e-6)


@pytest.mark.parametrize("failures", [[], [5], [5, 7], [6, 6, 6, 6]])
def test_too_few_failures_ask_for_a_shape(failures):
    with pytest.raises(rc.InputError, match=r"'unit'.*Give `shape`"):
        rc.bands(lifetimes(failures, [3]), models={"unit": rc.Weibull(mean_life=9, strength=2)})


@pytest.mark.parametrize(
    ("failures", "running"), [([], []), ([], [5, 7]), ([0, 0], []), ([0, 3], [0]), ([4, 4, 4], [4])]
)
@pytest.mark.parametrize("shape", [0.7, 2, (2, 2.0001)])
def test_edge_cases_against_the_closed_form(failures, running, shape):
    model = rc.Weibull(shape=shape, mean_life=9, strength=2)
    table = rc.bands(lifetimes(failures, running), models={"unit": model}, times=[6, 0, 2, 6])
    assert table["time"].to_list() == [0, 2, 6]
    for time, band in zip([0, 2, 6], ends(table), strict=True):
        expected = oracles.weibull_counts(1, time, np.ravel(shape), 9, 2, failures, running)[:, 1]
        np.testing.assert_allclose(band, [expected.min(), expected.max()], atol=1e-12)


def test_billions_of_units_in_seconds_with_a_steep_shape():
    records = lifetimes([3e8], [2.9e8]).with_columns(count=pl.Series([4_000_000_000, 9_000_000_000]))
    study = rc.Study(records, models={"unit": rc.Weibull(shape=45, mean_life=3e8, strength=1)}, times=[2.8e8])
    assert study.statistics()["units"][0] == 13_000_000_000
    hazard = (2.8 / 3) ** 45 * 4 / (4 + 9 * (2.9 / 3) ** 45)
    np.testing.assert_allclose(ends(study.component_bands()), math.exp(-hazard), rtol=1e-9)


@pytest.mark.parametrize("keys", [*itertools.combinations(["mean_life", "gamma_rate", "rate_mean"], 2), ["strength"]])
def test_incomplete_exponential_priors_are_refused(keys):
    with pytest.raises(rc.InputError, match="gamma_shape"):
        rc.Exponential(**dict.fromkeys(keys, 2))
