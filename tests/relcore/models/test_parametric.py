import numpy as np
import polars as pl
import pytest
from scipy import optimize, stats

import relcore as rc
from tests.examples import ends, lifetimes, voting

LAWS = {
    "weibull": lambda one, other: stats.weibull_min(other, scale=one),
    "gamma": lambda one, other: stats.gamma(other, scale=one),
    "lognormal": lambda one, other: stats.lognorm(other, scale=np.exp(one)),
}
NAMES = {"weibull": ("scale", "shape"), "gamma": ("scale", "shape"), "lognormal": ("mu", "sigma")}
# Exact, running, left, interval, triangular, grouped and late entry.
MIXED = pl.DataFrame(
    [
        ("failed", 2.1, None, None, 1, 0),
        ("failed", 3.4, None, None, 1, 1.5),
        ("failed", 1.2, None, None, 2, 0),
        ("running", 4.0, None, None, 3, 0),
        ("running", None, 2.5, 3.0, 1, 1),
        ("failed", None, None, 1.0, 1, 0),
        ("failed", None, 2.0, 5.0, 2, 0),
        ("failed", 3.0, 2.0, 4.5, 1, 0),
    ],
    schema=["status", "time", "time_min", "time_max", "count", "entry"],
    orient="row",
    strict=False,
    schema_overrides={"entry": pl.Float64},
).with_columns(component_type=pl.lit("unit"))


def mixed_log_likelihood(law):
    alpha = (np.arange(20)[:, None] + 0.5) / 20
    fuzzy = (law.cdf(4.5 - 1.5 * alpha) - law.cdf(2 + alpha)).mean(axis=0)
    vague_running = law.sf(2.5 + (np.arange(5)[:, None] + 0.5) / 10).mean(axis=0)
    with np.errstate(all="ignore"):
        exact = law.logpdf(2.1) + law.logpdf(3.4) - law.logsf(1.5) + 2 * law.logpdf(1.2)
        censored = 3 * law.logsf(4) + np.log(vague_running) - law.logsf(1) + law.logcdf(1)
        return np.nan_to_num(exact + censored + 2 * np.log(law.cdf(5) - law.cdf(2)) + np.log(fuzzy), nan=-np.inf)


def uniform(low, high):
    return {"dist": "uniform", "low": low, "high": high}


@pytest.mark.parametrize("family", LAWS)
def test_against_an_independent_metropolis_sampler(family):
    rng, chains = np.random.default_rng(0), 1500

    def density(point):
        inside = (point > 0.1).all(axis=0) & (point[0] < 10)
        point = point.clip(0.1)
        return np.where(
            inside, mixed_log_likelihood(LAWS[family](*point)) + stats.gamma(2, scale=2).logpdf(point[1]), -np.inf
        )

    point, kept = rng.uniform(0.8, 2, (2, chains)), []
    height = density(point)
    for step in range(420):
        offer = point * np.exp(rng.normal(0, 0.3, (2, chains)))
        other = density(offer)
        taken = np.log(rng.random(chains)) < other - height + np.log(offer / point).sum(axis=0)
        point, height = np.where(taken, offer, point), np.where(taken, other, height)
        if step >= 120 and step % 3 == 0:
            kept.append(point)
    draws, times = np.hstack(kept), np.array([1.0, 3, 6])
    p = LAWS[family](*draws).sf(times[:, None])
    works = 3 * p**2 - 2 * p**3

    priors = dict(zip(NAMES[family], (uniform(0.1, 10), {"dist": "gamma", "shape": 2, "rate": 0.5}), strict=True))
    model = rc.Parametric(family=family, priors=priors)
    study = rc.Study(MIXED, models={"unit": model}, systems={"s": voting(2, 3)}, times=times)
    np.testing.assert_allclose(ends(study.bands()), works.mean(axis=1)[:, None].repeat(2, axis=1), atol=0.004)
    np.testing.assert_allclose(ends(study.bands(), "credible_"), np.quantile(works, [0.05, 0.95], axis=1).T, atol=0.007)
    table = study.parameters().sort(pl.col("parameter") != NAMES[family][0])
    np.testing.assert_allclose(table["mean"], draws.mean(axis=1), rtol=0.03)
    np.testing.assert_allclose(ends(table, "credible_"), np.quantile(draws, [0.05, 0.95], axis=1).T, rtol=0.05)
    best = optimize.minimize(
        lambda x: -mixed_log_likelihood(LAWS[family](*np.exp(x)))[0],
        [0.3, 0.3],
        method="Nelder-Mead",
        options={"xatol": 1e-7},
    )
    np.testing.assert_allclose(table["mle"], np.exp(best.x), rtol=5e-4)


@pytest.mark.parametrize("failures", [[], [0, 2], [1, 2, 7]])
def test_exponential_with_a_gamma_prior_is_conjugate(failures):
    model = rc.Parametric(family="exponential", priors={"rate": {"dist": "gamma", "shape": 0.5, "rate": 2}})
    study, times = rc.Study(lifetimes(failures, [5]), models={"unit": model}, times=[0, 1, 10]), np.array([0, 1, 10])
    with pytest.warns(rc.DataWarning, match="no maximum") if not failures else np.errstate():
        table = study.component_bands()
    a, b = 0.5 + len(failures), 7 + sum(failures)
    np.testing.assert_allclose(table["lower"], (b / (b + times)) ** a, atol=1e-7)
    np.testing.assert_allclose(table["prior_lower"], (2 / (2 + times)) ** 0.5, atol=1e-4)
    rates = stats.gamma(a, scale=1 / b).ppf([0.95, 0.05])
    np.testing.assert_allclose(ends(table, "credible_"), np.exp(-np.outer(times, rates)), atol=1e-3)
    assert study.parameters()["mle"][0] == (pytest.approx(len(failures) / (b - 2), rel=1e-7) if failures else None)


@pytest.mark.filterwarnings("ignore::relcore.DataWarning")
@pytest.mark.parametrize(
    ("failures", "running", "count", "box"),
    [
        ([230, 330, 420, 990, 1010, 1510], [200, 600, 1000, 1500], 400, (1e6, 0.3, 6)),  # a long ridge
        ([3, 4, 5, 6, 9], [], 1, (4, 0.2, 1.5)),  # the mode is in a corner of the prior
        ([], [5, 8], 3, (50, 0.5, 8)),  # no failures
        ([8], [5], 1, (30, 0.5, 12)),  # the likelihood rises for ever
    ],
)
def test_hard_posteriors_against_a_dense_grid(failures, running, count, box):
    records = lifetimes(failures, running).with_columns(
        count=pl.when(pl.col("status") == "running").then(count).otherwise(1)
    )
    scale = np.exp(np.log(box[0]) - (np.arange(3000)[:, None] + 0.5) / 3000 * 9)
    shape = box[1] + (np.arange(400) + 0.5) / 400 * (box[2] - box[1])
    logs = sum(np.log(shape) + shape * np.log(t / scale) - (t / scale) ** shape for t in failures) + np.log(scale)
    logs = logs - count * sum((t / scale) ** shape for t in running)
    weights = np.exp(logs - logs.max())
    times = max(failures + running) * np.array([0.3, 1, 4])
    expected = [(weights * stats.binom.sf(9, 12, np.exp(-((t / scale) ** shape)))).sum() / weights.sum() for t in times]
    model = rc.Parametric(family="weibull", priors={"scale": uniform(0, box[0]), "shape": uniform(*box[1:])})
    study = rc.Study(records, models={"unit": model}, systems={"s": voting(10, 12)}, times=times, credible=False)
    np.testing.assert_allclose(study.bands()["lower"], expected, atol=2e-5)
    assert study.parameters()["mle"].is_null().all() == (len(failures) < 2)


@pytest.mark.parametrize("family", ["exponential", *LAWS])
def test_default_priors_do_not_depend_on_the_unit(family):
    def table(unit):
        records = MIXED.with_columns(pl.col("time", "time_min", "time_max", "entry") * unit)
        return rc.bands(records, models={"unit": rc.Parametric(family=family)}, times=np.array([1, 3, 9]) * unit)

    for unit in (1e-4, 3.6e6):
        np.testing.assert_allclose(ends(table(unit)), ends(table(1)), atol=1e-6)
        np.testing.assert_allclose(ends(table(unit), "credible_"), ends(table(1), "credible_"), atol=5e-4)


@pytest.mark.parametrize("family", LAWS)
def test_many_records_against_scipys_fit(family):
    rng, law = np.random.default_rng(1), LAWS[family](2, 1.5)
    life, stop = law.rvs(6000, random_state=rng), law.rvs(6000, random_state=rng)
    low, high = life * rng.uniform(0.5, 1, 6000), life * rng.uniform(1, 1.5, 6000)
    vague = (life <= stop) & (rng.random(6000) < 0.5)
    exact, running = life[(life <= stop) & ~vague], stop[life > stop]
    intervals = pl.DataFrame(
        {"component_type": "unit", "status": "failed", "time_min": low[vague], "time_max": high[vague]}
    )
    study = rc.Study([lifetimes(exact, running), intervals], models={"unit": rc.Parametric(family=family)})
    data = stats.CensoredData(exact, right=running, interval=np.c_[low, high][vague])
    shape, _, scale = law.dist.fit(data, 1.5, floc=0, scale=law.kwds["scale"])
    found = dict(study.parameters().select("parameter", "mle").rows())
    expected = (np.log(scale) if family == "lognormal" else scale, shape)
    np.testing.assert_allclose([found[name] for name in NAMES[family]], expected, rtol=1e-4)


def test_billions_of_units():
    edges = np.linspace(0, 3, 7)
    counts = np.round(np.diff(stats.weibull_min(1.7).cdf([*edges, np.inf])) * 5e9)
    records = pl.DataFrame(
        {"component_type": "unit", "time_min": edges, "time_max": [*edges[1:], None], "count": counts}
    )
    study = rc.Study(records, models={"unit": rc.Parametric(family="weibull")}, times=[1])
    np.testing.assert_allclose(study.parameters().select("mle", "mean"), [[1, 1], [1.7, 1.7]], rtol=1e-6)
    np.testing.assert_allclose(ends(study.component_bands(), "credible_"), np.exp(-1), atol=2e-5)


def test_draws_made_elsewhere():
    rng = np.random.default_rng(2)
    draws = pl.DataFrame({"chain": 0, "mu": rng.normal(1, 0.3, 4000), "Precision": rng.gamma(20, 0.1, 4000)})
    table = rc.bands(
        models={"unit": rc.Parametric(family="lognormal", draws=draws)}, systems={"s": voting(2, 2)}, times=[2]
    )
    works = stats.lognorm(draws["Precision"].to_numpy() ** -0.5, scale=np.exp(draws["mu"].to_numpy())).sf(2) ** 2
    np.testing.assert_allclose(ends(table), works.mean(), atol=1e-12)
    np.testing.assert_allclose(ends(table, "credible_")[0], np.quantile(works, [0.05, 0.95]), atol=0.005)
    assert table["prior_lower"][0] is None


def test_a_fit_that_cannot_be_trusted_says_so():
    flat = rc.Parametric(family="exponential", priors={"rate": {"dist": "gamma", "shape": 0.001, "rate": 0.001}})
    with pytest.raises(rc.InputError, match="cannot be trusted"):
        rc.bands(lifetimes(running=[5]), models={"unit": flat}, times=[1])
    table = rc.bands(lifetimes([5]), models={"unit": flat}, times=[1])
    assert (table["lower"][0], table["prior_lower"][0]) == (pytest.approx((5.001 / 6.001) ** 1.001), None)
    wrong_unit = rc.Parametric(family="weibull", priors={"scale": uniform(0, 10)})
    with pytest.warns(rc.DataWarning, match="its prior rules out"):
        rc.bands(lifetimes([500, 900, 700]), models={"unit": wrong_unit}, times=[1])
    with pytest.raises(rc.InputError, match="failure at age 0"):
        rc.bands(lifetimes([0, 4]), models={"unit": rc.Parametric(family="weibull")}, times=[1])
    with pytest.raises(rc.InputError, match=r"priors\.scale"):
        rc.bands(models={"unit": rc.Parametric(family="weibull")}, times=[1])


@pytest.mark.parametrize(
    ("priors", "phrase"),
    [
        ({"shap": uniform(0, 1)}, "Did you mean 'shape'"),
        ({"shape": uniform(-3, -1)}, "outside"),
        ({"shape": {"dist": "normal", "mean": 1}}, "takes 'mean', 'sd'"),
        ({"shape": uniform(2, 1)}, "below"),
    ],
)
def test_bad_priors_are_refused(priors, phrase):
    with pytest.raises(rc.InputError, match=phrase):
        rc.Parametric(family="weibull", priors=priors)
