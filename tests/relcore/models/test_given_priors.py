"""Priors and draws as users give them: what each means, and which are refused."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

import relcore as rc
from tests.examples import ends, lifetimes, voting


@pytest.mark.parametrize(
    ("prior", "law"),
    [
        ({"dist": "normal", "mean": 0.3, "sd": 0.4}, stats.norm(0.3, 0.4)),
        ({"dist": "gamma", "shape": 3, "rate": 4}, stats.gamma(3, scale=0.25)),
        ({"dist": "uniform", "low": 0.2, "high": 0.9}, stats.uniform(0.2, 0.7)),
    ],
    ids=["normal", "gamma", "uniform"],
)
def test_each_prior_of_a_rate_against_a_dense_grid(prior, law):
    model = rc.Parametric(family="exponential", priors={"rate": prior})
    study = rc.Study(lifetimes([1], [2]), models={"unit": model}, times=[2], credible=0.8)
    rate = (np.arange(60_000) + 0.5) / 10_000
    weights = law.pdf(rate) * rate * np.exp(-3 * rate)
    expected = np.average(np.exp(-2 * rate), weights=weights)
    np.testing.assert_allclose(ends(study.component_bands()), expected, atol=2e-5)
    limits = np.quantile(rate, [0.1, 0.9], weights=weights, method="inverted_cdf")
    np.testing.assert_allclose(ends(study.parameters(), "credible_")[0], limits, atol=1e-3)
    assert study.parameters()["mean"][0] == pytest.approx(np.average(rate, weights=weights), rel=1e-4)


@pytest.mark.parametrize("prior", [{"dist": "normal", "mean": -1, "sd": 0.5}, {"dist": "gamma", "shape": 3, "rate": 4}])
def test_a_prior_of_mu_is_on_mu_itself(prior):
    """With sigma all but fixed at 1, each failure is one normal observation of mu."""
    priors = {"mu": prior, "sigma": {"dist": "uniform", "low": 0.999, "high": 1.001}}
    model = rc.Parametric(family="lognormal", priors=priors)
    table = rc.Study(lifetimes(np.exp([-1.0, 1.0])), models={"unit": model}).parameters()
    law = stats.norm(-1, 0.5) if prior["dist"] == "normal" else stats.gamma(3, scale=0.25)
    mu = np.linspace(-5, 5, 10_001)
    assert table["parameter"].to_list() == ["mu", "sigma"]
    assert table["mean"][0] == pytest.approx(np.average(mu, weights=law.pdf(mu) * np.exp(-(mu**2))), abs=1e-4)


def drawn(family, records=None, **draws):
    return rc.Study(records, models={"unit": rc.Parametric(family=family, draws=pl.DataFrame(draws))}, times=[2])


def test_draws_give_their_own_means_and_quantiles():
    mu, precision = np.linspace(-1, 2, 400), np.linspace(3, 0.5, 400)
    table = drawn("lognormal", mu=mu, precision=precision).parameters()
    assert table["parameter"].to_list() == ["mu", "precision", "sigma"]
    values = np.array([mu, precision, precision**-0.5])
    np.testing.assert_allclose(table["mean"], values.mean(axis=1))
    np.testing.assert_allclose(ends(table, "credible_"), np.quantile(values, [0.05, 0.95], axis=1).T, atol=0.005)


def test_sigma_is_read_where_draws_hold_the_precision_too():
    table = drawn("lognormal", mu=[1.0] * 400, sigma=2.0, precision=99.0).component_bands()
    np.testing.assert_allclose(ends(table), stats.lognorm(2, scale=np.e).sf(2))


@pytest.mark.parametrize(
    ("mu", "sigma", "phrase"),
    [([np.inf], [1.0], "finite"), ([1.0], [0.0], "above 0"), ([1.0], [np.inf], "finite"), ([], [], "no draws")],
)
def test_impossible_draws_are_refused(mu, sigma, phrase):
    with pytest.raises(rc.InputError, match=phrase):
        drawn("lognormal", mu=np.array(mu), sigma=np.array(sigma)).component_bands()


def test_few_draws_and_unused_records_are_pointed_out():
    with pytest.warns(rc.DataWarning, match="399 draws are too few"):
        drawn("exponential", rate=[0.5] * 399).posteriors()
    with pytest.warns(rc.DataWarning, match="records do not update it"):
        table = drawn("weibull", lifetimes([0, 9]), scale=[4.0] * 400, shape=2.0).component_bands()
    np.testing.assert_allclose(ends(table), np.exp(-0.25))


def steps(*starts):
    return [{"from": start, "value": 0.5} for start in starts]


def rate_prior(**prior):
    return {"family": "exponential", "priors": {"rate": prior}}


@pytest.mark.parametrize(
    ("model", "keys", "phrase"),
    [
        (rc.Exponential, {"gamma_shape": (1, 3), "rate_mode": 0.1}, "must be above 1"),
        (rc.Exponential, {"gamma_shape": 2, "strength": 2}, "give `mean_life`"),
        (rc.Exponential, {"gamma_shape": 2, "mean_life": 2, "strength": 2}, "give `mean_life`"),
        (rc.Exponential, {"rate_mode": 2, "strength": 2}, "give `mean_life`"),
        (rc.Known, {"reliability": 0.9, "parameters": {"rate": 1}}, "give `family`"),
        (rc.Known, {"family": "exponential", "parameters": {"rate": (0, 1)}}, "above 0"),
        (rc.Known, {"distribution": "weibull"}, "frozen scipy"),
        (rc.Nonparametric, {"survival": steps(1, 2)}, "must begin"),
        (rc.Nonparametric, {"survival": steps(0, 2, 2)}, "must begin"),
        (rc.PassFail, {"beta_prior": {"a": 1, "b": 1}, "strength": 2}, "not both"),
        (rc.Parametric, rate_prior(dist="uniform", low=1, high=1), "below `high`"),
        (rc.Parametric, rate_prior(dist="normal", mean=1, sd=0), "above 0"),
        (rc.Parametric, rate_prior(dist="gamma", shape=1, rate=1) | {"draws": {"rate": [1]}}, "not both"),
    ],
)
def test_models_that_contradict_themselves_are_refused(model, keys, phrase):
    with pytest.raises(rc.InputError, match=phrase):
        model(**keys)


def test_a_known_unreliability_keeps_its_digits():
    table = rc.bands(models={"unit": rc.Known(unreliability=(1e-20, 0.25))}, systems={"s": voting(1, 2)})
    np.testing.assert_allclose(ends(table, "unreliability_"), [[1e-40, 1 / 16]])


@pytest.mark.parametrize("law", [stats.uniform(0, 0.5), stats.uniform(2, 1)], ids=["all failed", "none failed"])
def test_a_known_distribution_may_lie_wholly_to_one_side_of_time_one(law):
    table = rc.bands(models={"unit": rc.Known(distribution=law)}, times=[0.25, 2.5])
    np.testing.assert_allclose(table["lower"], law.sf([0.25, 2.5]), atol=1e-200)


@pytest.mark.parametrize("life", [0.003, 700])
@pytest.mark.parametrize(
    "model",
    [
        lambda life: rc.Exponential(mean_life=life, strength=50),
        lambda life: rc.Exponential(gamma_shape=50, rate_mean=1 / life),
        lambda life: rc.Exponential(gamma_shape=50, gamma_rate=50 * life),
        lambda life: rc.Known(family="exponential", parameters={"rate": (1 / life, 9 / life)}),
        lambda life: rc.Parametric(family="exponential", draws=pl.DataFrame({"rate": [1 / life] * 400})),
    ],
    ids=["mean_life", "rate_mean", "gamma_rate", "known", "draws"],
)
def test_the_default_times_show_most_of_the_fall(model, life):
    times = rc.bands(models={"unit": model(life)}, credible=False)["time"]
    assert life < times.max() < 4.5 * life


@pytest.mark.filterwarnings("ignore:.*records do not update it")
@pytest.mark.parametrize(("oldest", "stop"), [(900, 1000), (1.1, 6)])
def test_the_default_times_pass_the_oldest_record_but_not_far(oldest, stop):
    model = rc.Parametric(family="exponential", draws=pl.DataFrame({"rate": [0.01] * 400}))
    assert rc.bands(lifetimes([oldest]), models={"unit": model}, credible=False)["time"].max() == stop


def test_steps_of_both_keys_with_default_times_that_show_the_last():
    survival = [{"from": 0, "value": 0.9}, {"from": 0.5, "value": 0.6}, {"from": 70, "value": 0.2}]
    strength = [{"from": 0, "value": 2}, {"from": 0.5, "value": (1, 30)}]
    table = rc.bands(lifetimes([3]), models={"unit": rc.Nonparametric(strength=strength, survival=survival)})
    assert table["time"].max() == 100
    expected = [[2.8 / 3, 2.8 / 3], [19 / 31, 1.6 / 2], [0.2 / 2, 6 / 31]]
    np.testing.assert_allclose(ends(table)[[0, 1, -1]], expected)


def test_an_estimated_shape_is_published_with_its_interval_and_its_doubts():
    def fitted(status, last):
        records = pl.DataFrame({"component_type": "unit", "status": [*["failed"] * 3, status], "time": [*"247", last]})
        return rc.Study(records, models={"unit": rc.Weibull(mean_life=5, strength=2)}, alphas=[1])

    exact = fitted("running", "3")
    with pytest.warns(rc.DataWarning, match=r"best fit [\d.]+\)\.$"):
        assert ends(exact.parameters(), "credible_").tolist() == ends(exact.posteriors(), "shape_").tolist()
    for vague in (fitted("suspected", "3"), fitted("failed", "3-5")):
        with pytest.warns(rc.DataWarning, match="these shapes only"):
            vague.posteriors()
    with pytest.raises(rc.InputError, match="age 0"):
        fitted("failed", "0").posteriors()


def test_suspected_failures_do_not_count_towards_the_three_that_a_shape_takes():
    records = lifetimes([2, 4, 7]).with_columns(status=pl.Series(["failed", "failed", "suspected"]), failure_belief=0.9)
    with pytest.raises(rc.InputError, match="too few failures"):
        rc.bands(records, models={"unit": rc.Weibull(mean_life=5, strength=2)})
