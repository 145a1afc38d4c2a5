"""Running units of nonparametric types. All records are simulated."""

import warnings

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import relcore as rc
from relcore.errors import DataWarning
from relcore.forecasts import outlook
from relcore.models.ageing import AgeRanges, extreme_hazard
from relcore.models.base import Case
from relcore.models.posteriors.nonparametric import ageing
from relcore.numerics.hazards.slots import numbered
from tests.examples import ends, fitted, lifetimes, voting

pytestmark = pytest.mark.filterwarnings("ignore::relcore.errors.DataWarning")


def forecast(records, horizons, **prior):
    return rc.Study(records, models={"unit": rc.Nonparametric(**prior)}, horizons=horizons, times=[1]).forecast()


def lasting(posterior, least, greatest, horizon, power=1, alpha=0):
    """Bounds on a moment of the chance of lasting the horizon. Those above the first come from the draws."""
    ages, bounds = AgeRanges(np.array([least], float), np.array([greatest], float)), []
    for extreme, upper in ((min, False), (max, True)):
        laws = posterior.ageing(power, Case(alpha, upper))
        hazards = [extreme_hazard(law, ages, np.array([horizon], float), upper) for law in laws]
        bounds.append(extreme(np.exp(-power * hazard).mean() for hazard in hazards))
    return bounds


def dirichlet_lasting(age, horizon, lives, atoms, power=1):
    """Susarla and Van Ryzin's posterior, for (age, failed, entry) lives and a prior of (age, units) atoms."""
    chance = 1.0
    for u in {life[0] for life in lives} | {atom[0] for atom in atoms}:
        if horizon and (age < u or age == 0) and u <= age + horizon:
            watched = [
                (end, failed) for end, failed, entry in lives if entry < u or entry == 0 or (failed and end == u)
            ]
            at_risk = sum(end >= u for end, _ in watched) + sum(units for at, units in atoms if at >= u)
            fail = sum(end == u and failed for end, failed in watched) + sum(units for at, units in atoms if at == u)
            if fail:
                chance *= np.prod([(at_risk - fail + k) / (at_risk + k) for k in range(power)])
    return chance


@pytest.mark.parametrize("size", [0, 4, 60, 5000])
@pytest.mark.parametrize(("age", "horizon"), [(0, 3), (2, 4), (6.5, 0.5), (12, 30)])
def test_complete_records_give_a_beta(size, age, horizon):
    failures = np.random.default_rng(size).integers(1, 20, size)
    steps = [{"from": 0, "value": (0.8, 0.9)}, {"from": 5, "value": (0.4, 0.6)}, {"from": 15, "value": (0.1, 0.2)}]
    posterior = fitted(rc.Nonparametric(strength=3, survival=steps), lifetimes(failures))
    start, end = (max(steps, key=lambda step: (step["from"] <= t, step["from"]))["value"] for t in (age, age + horizon))
    start = start if age else (1, 1)
    reach, last = (failures > age).sum(), (failures > age + horizon).sum()
    for power, tolerance in ((1, 1e-12), (2, 0.004), (4, 0.004)):
        expected = [
            np.prod([(last + 3 * after + k) / (reach + 3 * max(before, after) + k) for k in range(power)])
            for before, after in zip(start[::-1], end, strict=True)
        ]
        np.testing.assert_allclose(lasting(posterior, age, age, horizon, power), expected, atol=tolerance)


@pytest.mark.parametrize("prior", [{}, {"strength": (1, 9), "survival": (0.5, 0.7)}, {"censoring": "worst_case"}])
def test_a_new_unit_agrees_with_the_component_bands(prior):
    rng, times = np.random.default_rng(1), [0.5, 1, 4, 6.5, 9, 30]
    records, model = lifetimes(rng.integers(0, 9, 15), rng.integers(0, 10, 12)), rc.Nonparametric(**prior)
    expected = ends(rc.Study(records, models={"unit": model}, times=times).component_bands())
    np.testing.assert_allclose([lasting(fitted(model, records), 0, 0, time) for time in times], expected, atol=1e-4)


ROWS = st.tuples(
    st.integers(0, 8),
    st.sampled_from([0, 0, 1, 4]),
    st.sampled_from(["failed", "running", "suspected"]),
    st.integers(0, 6),
)


@settings(deadline=None)
@given(
    st.lists(ROWS, min_size=1, max_size=8),
    st.booleans(),
    st.booleans(),
    st.booleans(),
    st.randoms(use_true_random=True),
)
def test_bounds_hold_every_reading_and_prior(rows, late, worst_case, informed, random):
    rows = [(low, low + width, status, entry if late and entry <= low else 0) for low, width, status, entry in rows]
    records = pl.DataFrame(rows, schema=["time_min", "time_max", "status", "entry"], orient="row")
    steps = [{"from": 0, "value": (0.5, 1)}, {"from": 5, "value": (0.25, 0.5)}] if informed else (0, 1)
    model = rc.Nonparametric(
        strength=(1, 2), survival=steps, censoring="worst_case" if worst_case else "noninformative"
    )
    posterior = fitted(model, records.with_columns(component_type=pl.lit("unit")))

    def within(low, high):
        return random.choice([low, high, random.randint(low, high), random.uniform(low, high)])

    def life(low, high, status, entry):
        end, failed = within(low, high), status == "failed" or (status == "suspected" and random.random() < 0.5)
        return (end + 1e-6 + within(0, 12), True, entry) if worst_case and not failed else (end, failed, entry)

    for least, greatest, horizon in [(0, 0, 3), (2, 2, 3), (1, 1, 0.5), (4, 4, 5), (0, 3, 2), (3, 7, 1)]:
        (low, high), (low_pair, high_pair) = (lasting(posterior, least, greatest, horizon, power) for power in (1, 2))
        for _ in range(20):
            places = [within(0, 5), within(0, 5), 5 + within(0, 7), 99] if informed else [within(0, 13)] * 3 + [99]
            if informed:
                places[1] = 5
            shares = [0.25] * 4 if informed else [0.333] * 3 + [0.001]
            strength = within(1, 2)
            atoms = [(place, strength * share) for place, share in zip(places, shares, strict=True)]
            reading = within(least, greatest), horizon, [life(*row) for row in rows], atoms
            assert low - 1e-9 <= dirichlet_lasting(*reading) <= high + 1e-9
            assert low_pair - 0.01 <= dirichlet_lasting(*reading, power=2) <= high_pair + 0.01


def test_fuzzy_ages_narrow_with_the_cut():
    records = pl.DataFrame({"component_type": "unit", "status": "failed", "time": [1.0, 9, 9, 9]})
    fuzzy = pl.DataFrame(
        {"component_type": ["unit"], "status": "failed", "time_min": 1.0, "time": 4.0, "time_max": 8.0}
    )
    posterior = fitted(rc.Nonparametric(strength=1), pl.concat([records, fuzzy], how="diagonal"))
    np.testing.assert_allclose(lasting(posterior, 2, 2, 3, alpha=0), [3 / 5, 1])
    np.testing.assert_allclose(lasting(posterior, 2, 2, 3, alpha=1), [3 / 5, 4 / 5])


@pytest.mark.parametrize("late", [False, True])
def test_many_records_close_on_kaplan_meier(late):
    rng = np.random.default_rng(2)
    life, stop = rng.weibull(2, 30_000), rng.uniform(0, 2, 30_000)
    entry = late * rng.uniform(-1, 0.5, 30_000).clip(0)
    life, stop, entry = (each[np.minimum(life, stop) > entry] for each in (life, stop, entry))
    age, failed = np.minimum(life, stop), life <= stop
    status = np.where(failed, "failed", np.where(age < 1, "running", "removed"))
    table = forecast(
        pl.DataFrame({"component_type": "unit", "status": status, "time": age, "entry": entry}), [0.1, 0.4]
    )
    failures, running = np.sort(age[failed]), age[status == "running"]
    at_risk = np.searchsorted(np.sort(entry), failures) - np.searchsorted(np.sort(age), failures)
    curve = np.r_[1, np.cumprod(1 - 1 / at_risk)]
    for horizon, found in zip([0.1, 0.4], ends(table, "failures_"), strict=True):
        now, then = (curve[np.searchsorted(failures, at, "right")] for at in (running, running + horizon))
        np.testing.assert_allclose(found, (1 - then / now).sum(), rtol=0.004)


@pytest.mark.parametrize(
    ("late", "censoring"), [(False, "noninformative"), (True, "noninformative"), (False, "worst_case")]
)
def test_ticks_keep_the_forecast_of_a_large_vague_fleet(late, censoring, monkeypatch):
    rng = np.random.default_rng(3)
    life, stop = rng.weibull(2, 40_000), rng.uniform(0, 2, 40_000)
    age, width = np.minimum(life, stop), 0.1 * (rng.random(40_000) < 0.2)
    columns = {"failed": life <= stop, "time_min": age * (1 - width), "time_max": age * (1 + width)}
    records = pl.DataFrame(
        {"component_type": "unit", **columns, "entry": late * age * rng.uniform(-1, 0.5, 40_000).clip(0)}
    )
    rounded = forecast(records, [0.1, 0.4], censoring=censoring)
    monkeypatch.setattr(outlook, "_GRAIN", 0)
    exact = forecast(records, [0.1, 0.4], censoring=censoring)
    assert not rounded.equals(exact)
    for figure in ("failures_", "credible_", "replacements_"):
        np.testing.assert_allclose(ends(rounded, figure), ends(exact, figure), rtol=0.003)


@pytest.mark.parametrize("age", [1000.1, 1000.3, 1000.375, 1000.7])
def test_a_large_cohort_has_left_behind_the_failures_at_its_own_age(age):
    """The mean of its equal ages may round to a little less."""
    records = lifetimes([age] * 5000 + [age + 10] * 1000 + [2000] * 3000, [age] * 12_000)
    np.testing.assert_allclose(ends(forecast(records, [10]), "failures_"), 12_000 / 4, rtol=0.002)


@given(st.lists(st.floats(0, 12), min_size=1, max_size=20), st.floats(1e-4, 10))
def test_ticks_keep_equal_ages_together_and_others_in_order(cohorts, grain):
    ages = np.sort(np.r_[0, np.linspace(1, 10, 20_000), cohorts])
    slots, own = numbered(ages, grain)
    assert (slots.holding(ages) == own).all() and (slots.gap_after(ages) == own + 1).all()
    assert (np.diff(own) >= 0).all() and ((own == 0) == (ages == 0)).all()
    assert (np.diff(ages)[np.diff(own) == 0] <= 1.5 * grain).all()
    assert slots.holding(np.array([np.inf])) == len(slots) - 1


def test_nothing_fails_in_no_time_and_anything_may_past_the_oldest():
    table = forecast(lifetimes([0, 1, 2, 5], [0, 5, 5]), [0])
    assert table.select("^(failures|credible|replacements|spares).*$").row(0) == (0,) * 7
    row = forecast(lifetimes([1, 2, 3], [5, 5]), [1]).row(0, named=True)
    assert [row[f"{name}_{end}"] for name in ("failures", "credible") for end in ("lower", "upper")] == [0, 2, 0, 2]
    assert 2 < row["replacements_upper"] < 5


def test_rounding_does_not_move_a_horizon_off_a_record():
    posterior = fitted(rc.Nonparametric(strength=1), lifetimes([0.8], [0.8, 0.3]))
    np.testing.assert_allclose(lasting(posterior, 0.7, 0.7, 0.1), [1 / 3, 2 / 3])
    np.testing.assert_allclose(lasting(posterior, 0.1, 0.1, 0.2), [3 / 4, 1])


@pytest.mark.parametrize(("size", "running"), [(12, 20), (200, 300), (20_000, 50_000)])
def test_limits_of_one_cohort_are_beta_binomial(size, running):
    failures = np.random.default_rng(size).uniform(1, 10, size)
    records = lifetimes(failures, [0.5]).with_columns(count=pl.Series([1] * size + [running]))
    row = forecast(records, [3], strength=2).row(0, named=True)
    early = (failures <= 3.5).sum()
    fewest, most = stats.betabinom(running, early, size - early + 2), stats.betabinom(running, early + 2, size - early)
    assert row["credible_lower"] == pytest.approx(fewest.ppf(0.05), abs=0.06 * fewest.std() + 0.5)
    assert row["credible_upper"] == pytest.approx(most.ppf(0.95), abs=0.06 * most.std() + 0.5)


@pytest.mark.parametrize("k", [1, 2])
def test_an_asset_of_two_units_against_the_bayesian_bootstrap(k):
    rng, ages, horizon = np.random.default_rng(3), [1.0, 2.0], 3.0
    failures, others = rng.uniform(0, 8, 10), rng.uniform(0, 9, 5)
    system = voting(k, 2)
    own = lifetimes(running=ages).with_columns(asset=pl.lit("a"), position=pl.Series(["unit0", "unit1"]))
    study = rc.Study(
        pl.concat([lifetimes(failures, others), own], how="diagonal"),
        models={"unit": rc.Nonparametric(strength=1e-6)},
        systems={"s": system},
        assets=pl.DataFrame({"asset": ["a"], "system": ["s"]}),
        horizons=[horizon],
    )
    every = np.r_[failures, others, ages]
    weights = rng.exponential(size=(200_000, len(every)))
    factors = 1 - weights[:, : len(failures)] / (weights @ (every[:, None] >= failures))
    one, other = (factors[:, (age < failures) & (failures <= age + horizon)].prod(axis=1) for age in ages)
    works = one * other if k == 2 else one + other - one * other
    np.testing.assert_allclose(ends(study.asset_bands()), works.mean(), atol=0.003)


def test_limits_hold_nine_futures_in_ten():
    rng, fleets, size, horizon = np.random.default_rng(4), 40, 300, 0.2
    life, stop = rng.weibull(2, (fleets, size)), rng.uniform(0, 1, (fleets, size))
    stop[:, :60] = np.inf
    records = pl.DataFrame(
        {
            "component_type": np.repeat([f"t{fleet:02}" for fleet in range(fleets)], size),
            "status": np.where(life <= stop, "failed", "running").ravel(),
            "time": np.minimum(life, stop).ravel(),
        }
    )
    table = rc.Study(records, horizons=[horizon], times=[1]).forecast().sort("component_type")
    observed, (low, high) = ((stop < life) & (life <= stop + horizon)).sum(axis=1), ends(table, "credible_").T
    assert ((low <= observed) & (observed <= high)).mean() >= 0.87
    assert (high - low).mean() < 5 * observed.std()


def test_fewer_draws_keep_the_limits_of_a_large_fleet(monkeypatch):
    rng = np.random.default_rng(5)
    life, stop = rng.weibull(2, 8000), rng.uniform(0, 2, 8000)
    records = lifetimes(life[life <= stop], stop[life > stop])
    assert fitted(rc.Nonparametric(), records).laws(Case(0, upper=False), 100)[0].weights.size == 64
    few = ends(forecast(records, [0.02, 0.5]), "credible_")
    monkeypatch.setattr(ageing, "_MANY_FAILURES", np.inf)
    many = ends(forecast(records, [0.02, 0.5]), "credible_")
    assert (np.abs(few - many) <= 1 + 0.03 * np.diff(many)).all()


def test_a_range_of_ages_is_close_to_its_extremes():
    posterior = fitted(rc.Nonparametric(), lifetimes(np.random.default_rng(6).lognormal(0, 0.7, 3000)))
    low, high = lasting(posterior, 0.1, 2.5, 0.4)
    each = np.array([lasting(posterior, age, age, 0.4) for age in np.linspace(0.1, 2.5, 100)])
    assert each.min() - 0.03 < low <= each.min()
    assert each.max() <= high < each.max() + 0.01


def test_wide_failures_do_not_cancel_exact_ones():
    records = pl.DataFrame({"component_type": "unit", "status": "failed", "time": ["0-9"] * 5 + ["3"] * 5 + ["8"] * 5})
    assert lasting(fitted(rc.Nonparametric(strength=1), records), 2, 2, 2)[1] == pytest.approx(11 / 16)


def test_ages_past_the_oldest_get_a_warning():
    records = lifetimes(np.arange(1, 101), [10, 20, 95])
    with pytest.warns(DataWarning, match="horizon 8, 1 of 3 running units may pass .* 100.*weibull"):
        forecast(records, [5, 8])
    with warnings.catch_warnings(action="error"):
        forecast(records, [0, 5])


def test_replacements_are_endless_if_no_unit_was_watched_from_new():
    records = lifetimes(np.arange(11, 60), [15, 20]).with_columns(entry=10.0)
    with pytest.warns(DataWarning, match="`spares` are infinite"):
        assert forecast(records, [0, 5])["spares"].to_list() == [0, np.inf]
    assert forecast(records, [5], survival=(0.9, 1))["spares"][0] < 10


@pytest.mark.parametrize(("first", "censoring"), [("0+", "worst_case"), ("0-9", "noninformative")])
def test_a_failure_that_does_not_count_leaves_the_spread_of_the_others(first, censoring):
    records = pl.DataFrame({"component_type": "unit", "time": [first, "1", "1"]})
    posterior = fitted(rc.Nonparametric(censoring=censoring), records)
    assert lasting(posterior, 0, 0, 3, power=2)[1] == pytest.approx(stats.beta(3, 2).moment(2), abs=0.004)
