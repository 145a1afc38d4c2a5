"""Kaplan-Meier's and Turnbull's estimates. All records are simulated, but for Meeker and Escobar's tubes."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import relcore as rc
from relcore.numerics.turnbull.pooling import rising
from relcore.records.ages import summary
from tests import simulated
from tests.examples import ends, lifetimes

pytestmark = pytest.mark.filterwarnings("ignore::relcore.DataWarning")
STREAMED = {"unit": rc.Weibull(shape=2, mean_life=900, strength=1)}
TIMES = np.linspace(0, 1500, 98)


def observed(records, times, models=STREAMED, **settings):
    return rc.Study(records, models=models, times=times, **settings).observed()


def product_limit(records, times):
    """By the definition, one failure age at a time."""
    age, failed = records["time_min"].to_numpy(), (records["status"] == "failed").to_numpy()
    entry = np.sort(records["entry"].to_numpy()) if "entry" in records.columns else np.zeros(len(age))
    at, failures = np.unique(age[failed], return_counts=True)
    at_risk = np.searchsorted(entry, at) - np.searchsorted(np.sort(age), at)
    return np.append(1, np.cumprod(1 - failures / at_risk))[np.searchsorted(at, times, "right")]


@pytest.mark.parametrize("models", [STREAMED, {}], ids=["streamed", "sample"])
def test_against_scipys_kaplan_meier_and_its_limits(models):
    rng = np.random.default_rng(0)
    records = simulated.rounded(1000 * rng.weibull(2, 3000), rng)
    times = np.arange(100, 1500, 50)
    table = observed(records, times, models, credible=0.8)
    data = stats.CensoredData.right_censored(records["time_min"].to_numpy(), (records["status"] != "failed").to_numpy())
    curve = stats.ecdf(data).sf
    with pytest.warns(RuntimeWarning):
        limits = curve.confidence_interval(0.8, method="log-log")
    np.testing.assert_allclose(table["reliability"], curve.evaluate(times), rtol=1e-12)
    np.testing.assert_allclose(ends(table, "confidence_").T, [end.evaluate(times) for end in limits], rtol=1e-9)
    assert table["at_risk"].to_list() == [(records["time_min"] >= time).sum() for time in times]


def test_late_entry_leaves_units_out_of_the_risk_set():
    rng = np.random.default_rng(1)
    records = simulated.late(1000 * rng.weibull(2, 2000), rng)
    table = observed(records, TIMES[1:])
    np.testing.assert_allclose(table["reliability"], product_limit(records, TIMES[1:]), rtol=1e-12)
    watched = [((records["entry"] < time) & (records["time_min"] >= time)).sum() for time in TIMES[1:]]
    assert table["at_risk"].to_list() == watched


def test_a_failure_at_its_entry_age_was_at_risk():
    records = lifetimes([5.0], [9.0, 9.0, 9.0]).with_columns(entry=pl.Series([5.0, 0, 0, 0]))
    assert observed(records, [6])["reliability"].item() == pytest.approx(0.75)


def test_before_any_failure_after_the_last_and_past_the_oldest_record():
    table = observed(lifetimes([10, 20, 30, 40]), [0, 5, 30, 40, 41])
    assert table["reliability"].to_list() == pytest.approx([1, 1, 0.25, 0, None])
    assert table["at_risk"].to_list() == [4, 4, 2, 1, 0]
    limits = ends(table, "confidence_")
    np.testing.assert_allclose(limits[[0, 1, 3]], [[1, 1], [stats.beta(4, 1).ppf(0.05), 1], [0, limits[2, 1]]])
    assert observed(lifetimes([], [10]), [5])["reliability"].item() == 1


def test_meeker_and_escobars_heat_exchanger_tubes():
    failed = np.array([True] * 3 + [False] * 3)
    records = simulated.table(failed, [0, 1, 2, 1, 2, 3], [1, 2, 3, 1, 2, 3], count=[4, 5, 2, 99, 95, 95])
    table = observed(records, [1, 1.5, 2, 3])
    np.testing.assert_allclose(1 - table["reliability"].gather([0, 2, 3]), [0.0133, 0.0384, 0.0582], atol=5e-5)
    # Between inspections the curve is drawn straight, and the limits allow for either end.
    assert table["reliability"][1] == pytest.approx(table["reliability"].gather([0, 2]).mean())
    assert table.row(1)[-2:] == (table["confidence_lower"][2], table["confidence_upper"][0])


def test_units_seen_once_give_the_isotonic_regression():
    rng = np.random.default_rng(2)
    records = simulated.seen_once(1000 * rng.weibull(2, 3000), rng).sort("time_max")
    expected = 1 - optimize.isotonic_regression((records["status"] == "failed").to_numpy().astype(float)).x
    np.testing.assert_allclose(observed(records, records["time_max"].to_list())["reliability"], expected, atol=1e-6)


def test_a_step_that_the_rounds_empty_does_not_narrow_the_limits():
    """The window's failure is far likelier at age 500, so none has been seen by age 300."""
    failed = np.array([True] * 3 + [False] * 4)
    low, high = [500, 700, 100, 200, 300, 550, 400], [500, 1500, 1000, 200, 300, 550, 400]
    records = simulated.table(failed, low, high, count=[3, 1, 1, 3, 6, 1, 4], entry=[0, 400, 0, 0, 0, 0, 0])
    table = observed(records.vstack(simulated.table(failed[-1:], [450], count=[3], entry=[200])), [250, 300])
    assert table["reliability"].to_list() == [1, 1]
    np.testing.assert_allclose(table["confidence_lower"], 0.05 ** (1 / table["at_risk"].to_numpy()))


def test_a_long_relay_of_late_entries_keeps_its_few_units_at_risk():
    """Three units enter at each whole age, and two of them fail, so the cumulative hazard passes 500."""
    entry, failed = np.arange(600.0), np.ones(600, bool)
    in_windows = simulated.table(failed, entry + 0.25, entry + 1.75, entry=entry)
    others = [simulated.table(failed, entry + 0.5, entry=entry), simulated.table(~failed, entry + 1.1, entry=entry)]
    at_risk = observed(pl.concat([in_windows, *others]), [0.4, 50.4, 300.4, 550.4])["at_risk"].to_numpy()
    # With a hazard λ at each step, the slope of the log likelihood is 2 / (e^2λ − 1) + 1 / (e^λ − 1) − 1.
    lasts = np.exp(-optimize.brentq(lambda hazard: 2 / np.expm1(2 * hazard) + 1 / np.expm1(hazard) - 1, 0.1, 5))
    left_from_last_window = lasts / (1 + lasts)
    np.testing.assert_allclose(at_risk, [3, *[3 + left_from_last_window] * 3], atol=1e-4)


def test_samples_side_by_side_give_what_each_gives_alone(monkeypatch):
    monkeypatch.setattr(summary, "MOST_EXACT_ROWS", 60)
    rng = np.random.default_rng(6)
    ways = [simulated.inspected, simulated.late, simulated.seen_once, simulated.mostly_running, simulated.complete]
    fleets = [way(1000 * rng.weibull(2, units), rng) for way in ways for units in (1, 35, 50, 100)]
    together = pl.concat([fleet.with_columns(fleet=index) for index, fleet in enumerate(fleets)], how="diagonal")
    table = observed(together, TIMES, by="fleet").with_columns(pl.col("fleet").cast(int)).sort("fleet", "time")
    alone = pl.concat(observed(fleet, TIMES) for fleet in fleets)
    np.testing.assert_allclose(table.select(alone.columns[1:]), alone.select(alone.columns[1:]), atol=1e-7)


@pytest.mark.parametrize("length", [1, 12, 300])
def test_pooling_against_scipy(length):
    """The first row rises until its last value, which takes in one more value at each pass."""
    rng = np.random.default_rng(length)
    values, weights = rng.normal(size=(6, length)), rng.lognormal(size=(6, length))
    values[0], weights[0, -1] = np.append(np.arange(1, length), 0), 1e6
    lengths = [length, *rng.integers(1, length + 1, 5)]
    found = rising(values, weights, np.arange(length) < np.array(lengths)[:, None])
    for row, own_values, own_weights, stop in zip(found, values, weights, lengths, strict=True):
        expected = optimize.isotonic_regression(own_values[:stop], weights=own_weights[:stop]).x
        np.testing.assert_allclose(row, np.pad(expected, (0, length - stop)), atol=1e-12)


RECORD = st.tuples(st.booleans(), st.integers(0, 3), st.integers(0, 3), st.integers(0, 3))


@given(st.lists(RECORD, min_size=1, max_size=12))
def test_no_curve_makes_windows_and_late_entry_likelier(rows):
    """A unit that outlasts all others keeps the curve above 0. An exact failure is in the cell that it ends."""
    rows = [(failed, entry, entry + wait, entry + wait + width * failed) for failed, entry, wait, width in rows]
    rows = [row for row in rows if row[3] > row[1]] + [(False, 0, 10, 10)]
    failed, entry, low, high = map(np.array, zip(*rows, strict=True))
    before = np.where(failed & (low == high), low - 1, low)

    def log_likelihood(survival):
        return np.log((survival[before] - failed * survival[high]) / survival[entry] + 1e-300).sum()

    found = observed(simulated.table(failed, low, high, entry=entry), range(11))["reliability"].to_numpy()
    best = optimize.minimize(
        lambda hazards: -log_likelihood(np.exp(-np.append(0, np.cumsum(hazards)))),
        np.full(10, 0.2),
        bounds=[(1e-9, 20)] * 10,
    )
    assert log_likelihood(found) >= -best.fun - 1e-6


@pytest.mark.parametrize("way", [simulated.inspected, simulated.censored])
def test_the_limits_hold_the_truth_about_as_often_as_they_say(way):
    rng = np.random.default_rng(3)
    fleets = [way(1000 * rng.weibull(2, 150), rng).with_columns(fleet=index) for index in range(150)]
    lower, upper = ends(observed(pl.concat(fleets), [800], {}, by="fleet"), "confidence_").T
    assert 0.83 < np.mean((lower < np.exp(-0.64)) & (np.exp(-0.64) < upper)) < 0.98


@pytest.mark.parametrize("shape", [0.5, 2, 40])
@pytest.mark.parametrize("way", [simulated.censored, simulated.late, simulated.rounded])
def test_streamed_records_are_within_their_stated_error(way, shape):
    rng = np.random.default_rng(4)
    records = way(1040 * rng.weibull(shape, 40_000), rng)
    times = np.union1d(TIMES, np.arange(990, 1090, 1.0))
    times = times[times < records["time_min"].quantile(0.99)]
    np.testing.assert_allclose(observed(records, times)["reliability"], product_limit(records, times), atol=0.003)


@pytest.mark.parametrize("way", [simulated.inspected_yearly, simulated.seen_once])
def test_streamed_windows_are_within_it_too(way, monkeypatch):
    rng = np.random.default_rng(5)
    records = way(1000 * rng.weibull(2, 30_000), rng)
    records = records.with_columns((pl.col("time_min", "time_max") / 10).round() * 10.01)
    times = np.unique(records["time_max"])
    binned = observed(records, times)["reliability"]
    monkeypatch.setattr(summary, "MOST_EXACT_ROWS", 10**6)
    np.testing.assert_allclose(binned, observed(records, times, {})["reliability"], atol=0.003)
