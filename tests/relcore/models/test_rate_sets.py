"""What is published of a set of gamma priors on a rate, against closed forms over a dense grid of the set."""

import numpy as np
import polars as pl
import pytest
from scipy import special, stats

import relcore as rc
from relcore.models.grids import grid, grid_size
from relcore.models.posteriors.rate.outline import Rectangle, rate_outline
from tests import oracles
from tests.examples import ends, lifetimes, voting

TOTALS = pl.DataFrame({"component_type": ["unit"], "failures": 2, "time_on_test": 9.0})


def known(family, **parameters):
    return rc.Known(family=family, parameters=parameters)


def drawn(family, **draws):
    return rc.Parametric(family=family, draws=pl.DataFrame({name: [value] * 400 for name, value in draws.items()}))


@pytest.mark.filterwarnings("ignore:.*its records do not")
@pytest.mark.parametrize(
    "model",
    [
        known("exponential", rate=0.25),
        known("weibull", scale=4, shape=1),
        known("gamma", scale=4, shape=1),
        rc.Known(distribution=stats.expon(scale=4)),
        drawn("exponential", rate=0.25),
    ],
)
def test_totals_serve_a_stated_law_whose_rate_is_constant(model):
    np.testing.assert_allclose(ends(rc.bands(TOTALS, models={"unit": model}, times=[2])), np.exp(-0.5))


@pytest.mark.parametrize(
    "model",
    [
        *(known("weibull", scale=4, shape=shape) for shape in (2, (1, 2), (0.5, 1))),
        known("lognormal", mu=1, sigma=1),
        rc.Known(distribution=stats.expon(loc=1)),
        rc.Known(distribution=stats.fisk(3)),
        drawn("weibull", scale=4.0, shape=2.0),
        rc.Parametric(family="weibull"),
    ],
)
def test_totals_are_refused_where_the_rate_may_change_with_age(model):
    with pytest.raises(rc.InputError, match="serve only a constant failure rate"):
        rc.bands(TOTALS, models={"unit": model}, times=[2])


@pytest.mark.parametrize("shapes", [(1, 2), (0.5, 1)])
def test_a_range_of_shapes_bounds_lambda_and_has_no_failure_rate(shapes):
    model = rc.Weibull(shape=shapes, mean_life=(5, 9), strength=(1, 6))
    table = rc.Study(lifetimes([4], [6]), models={"unit": model}).posteriors()
    shape, life, n = np.meshgrid(np.linspace(*shapes, 50), [5, 9], np.linspace(1, 6, 50))
    means = (n * (life / special.gamma(1 + 1 / shape)) ** shape + 4**shape + 6**shape) / (n + 1)
    np.testing.assert_allclose(ends(table, "lambda_")[0], [means.min(), means.max()])
    assert table["rate_lower"][0] is None


def test_the_least_surprised_prior_may_have_any_strength():
    model = rc.Exponential(gamma_shape=(1, 30), gamma_rate=40)
    table = rc.Study(lifetimes([1, 2, 3, 4]), models={"unit": model}).posteriors()
    failures = stats.nbinom(np.geomspace(1, 30, 500), 40 / 50)
    tails = np.minimum(failures.cdf(4), failures.sf(3))
    assert max(tails[0], tails[-1]) < 0.25 and tails.max() > 0.5
    assert table["conflict_p"][0] == 1


def running_unit(model, age):
    """The band of its chance of lasting 20 more."""
    records = lifetimes(running=[age]).with_columns(asset=pl.lit("east"), position=pl.lit("unit0"))
    study = rc.Study(
        records,
        models={"unit": model},
        systems={"s": voting(1, 1)},
        assets=pl.DataFrame({"asset": ["east"], "system": "s"}),
        times=[1],
        horizons=[20],
    )
    return ends(study.asset_bands())


def test_a_running_unit_under_a_prior_whose_rates_span_more_than_floats_do():
    found = running_unit(rc.Exponential(gamma_shape=0.01, gamma_rate=2), age=3)
    np.testing.assert_allclose(found, (5 / 25) ** 0.01, atol=1e-6)


@pytest.mark.filterwarnings("ignore:.*its records do not")
def test_a_unit_of_age_zero_has_all_its_hazard_ahead_however_early_that_comes():
    found = running_unit(known("weibull", scale=4, shape=0.005), age=0)
    np.testing.assert_allclose(found, stats.weibull_min(0.005, scale=4).sf(20))


def test_an_exact_prior_is_taken_at_the_middle_of_its_strength():
    records = pl.DataFrame({"component_type": ["unit"], "status": "failed", "time": "1-3"})
    model = rc.Exponential(mean_life=10, strength=(2, 6))
    table = rc.Study(records, models={"unit": model}, systems={"s": voting(1, 1)}, times=[4]).importance()

    def width(strengths):
        n, age = np.meshgrid(strengths, [1, 3])
        return np.ptp((1 + 4 / (10 * n + age)) ** -(n + 2))

    assert table["width_from_prior"][0] == pytest.approx(1 - width([4]) / width(np.linspace(2, 6, 50)))


@pytest.mark.parametrize("span", [(0.01, 100), (2, 7), (300, 5000)])
def test_a_grid_has_the_fewest_nodes_that_keep_within_its_step(span):
    size = grid_size(*span, 0.2)
    assert np.diff(np.log(grid(span, size))).max() <= 0.2 < np.diff(np.log(grid(span, size - 1))).max()


@pytest.mark.parametrize("life", [0.003, 700])
def test_the_default_times_follow_the_shortest_life_that_a_range_of_gamma_shapes_allows(life):
    model = rc.Exponential(gamma_shape=(2, 50), gamma_rate=50 * life)
    assert life < rc.bands(models={"unit": model})["time"].max() < 4.5 * life


@pytest.mark.filterwarnings("ignore:.*no rate of use")
def test_a_vague_rate_of_use_scales_the_entry_with_the_age_under_every_shape():
    records = lifetimes(running=[10]).with_columns(entry=4.0, usage=pl.lit("0.5-2"))
    table = rc.bands(records, models={"unit": rc.Weibull(shape=(1, 2), mean_life=9, strength=2)}, times=[3])
    shape, usage = np.meshgrid(np.linspace(1, 2, 200), [0.5, 2])
    b = 2 * (9 / special.gamma(1 + 1 / shape)) ** shape + (10 * usage) ** shape - (4 * usage) ** shape
    works = (1 + 3**shape / b) ** -3
    np.testing.assert_allclose(ends(table)[0], [works.min(), works.max()], atol=1e-4)


def test_an_outline_passes_through_each_number_of_suspected_failures():
    log_s = np.array([2.0])
    rectangle = Rectangle(0.1, 3.1, log_s, log_s)
    outline = rate_outline(3, rectangle, rectangle)[:, :, 0]
    for a in (0.1, 1.1, 2.1, 3.1):
        expected = np.array(oracles.gamma_counts(3, a, np.exp(2)), float)
        assert np.abs(outline - expected).max(axis=1).min() < 1e-6


def test_the_warning_of_an_estimated_shape_quotes_the_published_interval():
    study = rc.Study(lifetimes([2, 4, 7], [3]), models={"unit": rc.Weibull(mean_life=5, strength=2)})
    with pytest.warns(rc.DataWarning) as caught:
        ((low, high),) = ends(study.parameters(), "credible_")
    assert f"taken as {low:.3g} to {high:.3g}," in str(caught[0].message)
