"""Exposure summaries say what the records that they sum would say, and nothing of ages."""

import warnings

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from scipy import integrate, stats

import relcore as rc
from relcore.records import ingest
from tests.examples import lifetimes

EXPONENTIAL = rc.Exponential(mean_life=(200, 900), strength=(1, 4))
PARAMETRIC = rc.Parametric(family="exponential")
FIT = ("fit_p", "misfit")
TOTALS = ("units", "failures_lower", "failures_upper", "time_on_test_lower", "time_on_test_upper")


def summary(failures, time_on_test, **others):
    return pl.DataFrame({"component_type": "unit", "failures": failures, "time_on_test": time_on_test, **others})


def study(records, model=EXPONENTIAL, **keys):
    return rc.Study(records, models={"unit": model}, **{"times": [50, 400]} | keys)


def totals(records, **keys):
    return study(records, **keys).statistics().select(TOTALS).row(0)


def summed(records):
    return summary([(records["status"] == "failed").sum()], [records["time"].sum()], count=[records.height])


@pytest.mark.parametrize(
    "model",
    [
        EXPONENTIAL,
        rc.Weibull(shape=1, mean_life=(200, 900), strength=(1, 4)),
        PARAMETRIC,
        rc.Parametric(family="exponential", priors={"rate": {"dist": "uniform", "low": 0, "high": 0.1}}),
    ],
    ids=["exponential", "weibull", "parametric", "with a prior"],
)
@pytest.mark.parametrize("with_ages", [0, 12])
def test_a_summary_gives_the_posterior_of_the_records_that_it_sums(model, with_ages):
    ages = np.random.default_rng(1).exponential(500, 30)
    records = lifetimes(ages[ages < 600], [600] * (ages >= 600).sum()).sample(fraction=1, shuffle=True, seed=1)
    parts = [summed(records[with_ages:20]), summed(records[20:])] + ([records[:with_ages]] if with_ages else [])
    one, other = study(records, model, credible=0.9), study(parts, model, credible=0.9)
    for table in ("statistics", "component_bands", "parameters"):
        assert_frame_equal(getattr(one, table)(), getattr(other, table)(), rel_tol=1e-5)
    assert_frame_equal(one.posteriors().drop(FIT), other.posteriors().drop(FIT), rel_tol=1e-5)


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 50), st.integers(1, 999), st.integers(0, 9)), min_size=1))
def test_totals_add_up_whatever_the_batches_and_the_count_multiplies_nothing(rows):
    count, failures, low, width = np.array(rows).T
    times = [f"{start}-{start + more}" for start, more in zip(low, width, strict=True)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ingest, "BATCH_ROWS", 3)
        found = totals(summary(failures, times, count=count))
    assert found == (count.sum(), failures.sum(), failures.sum(), low.sum(), (low + width).sum())


@pytest.mark.parametrize(
    ("cell", "density"),
    [("1.2e5-1.5e5", stats.uniform(1.2e5, 3e4)), ("<2e5", stats.uniform(0, 2e5)), ("about 1e5", None)],
)
@pytest.mark.parametrize("failures", [2, 300])
def test_a_vague_total_is_averaged_over_as_by_quadrature(cell, density, failures):
    """With a flat prior on the rate, a time T has the weight 1/T and gives S(t) = (T / (T + t))^(d + 1)."""
    time = 1e5 / failures

    def average(function):
        if density is not None:
            return integrate.quad(function, *density.support())[0]
        over_cut = lambda half: integrate.quad(function, 1e5 - half, 1e5 + half)[0] / half  # noqa: E731
        return integrate.quad(over_cut, 0, 2e4)[0]

    def weight(total):
        return stats.gamma.cdf(total, failures + 1) / total  # The prior ends at the rate 1.

    def survival(total):
        kept = stats.gamma.cdf(total + time, failures + 1)
        return kept / total * (total / (total + time)) ** (failures + 1)

    model = rc.Parametric(family="exponential", priors={"rate": {"dist": "uniform", "low": 0, "high": 1}})
    bands = study(summary([failures], [cell]), model, times=[time], about=0.2).component_bands()
    assert bands["lower"][0] == pytest.approx(average(survival) / average(weight), rel=1e-3)


def test_about_narrows_with_the_cut():
    statistics = study(summary([3], ["about 1e6"]), alphas=[0, 0.5, 1], about=0.2).statistics()
    assert statistics["time_on_test_lower"].to_list() == pytest.approx([8e5, 9e5, 1e6])
    assert statistics["time_on_test_upper"].to_list() == pytest.approx([1.2e6, 1.1e6, 1e6])


@pytest.mark.parametrize(
    "model",
    [
        None,
        rc.Weibull(shape=2, mean_life=500, strength=1),
        rc.Weibull(shape=(1, 1.1), mean_life=500, strength=1),
        rc.Weibull(mean_life=500, strength=1),
        rc.Parametric(family="gamma"),
        rc.Known(reliability=0.9),
        rc.Known(family="weibull", parameters={"scale": 500, "shape": (1, 2)}),
        rc.Known(distribution=stats.expon(loc=5)),
    ],
)
def test_any_other_model_is_refused(model):
    with pytest.raises(rc.InputError, match=r"'unit' only totals.*exponential"):
        rc.Study(summary([3], [900]), models={"unit": model} if model else {}).statistics()


@pytest.mark.parametrize(
    "model",
    [
        rc.Known(family="exponential", parameters={"rate": 0.01}),
        rc.Known(family="weibull", parameters={"scale": 100, "shape": 1}),
        rc.Known(distribution=stats.expon(scale=100)),
    ],
)
def test_a_known_constant_rate_takes_totals_and_is_not_changed(model):
    with pytest.warns(UserWarning, match="do not change"):
        bands = study(summary([3], [900], count=[0]), model).component_bands()
    assert bands["lower"].to_list() == pytest.approx(np.exp([-0.5, -4]))


@pytest.mark.parametrize("model", [EXPONENTIAL, PARAMETRIC])
def test_totals_are_no_ages(model):
    records = lifetimes(np.random.default_rng(2).exponential(500, 60), [700] * 5)
    large = summary([2000], [1e6], count=[40])
    alone, mixed, only = study(records, model), study([records, large], model), study(large, model, times=None)
    assert_frame_equal(alone.observed(), mixed.observed())
    assert_frame_equal(alone.fits(), mixed.fits())
    assert alone.posteriors()["fit_p"][0] == mixed.posteriors()["fit_p"][0] > 0
    assert only.observed().is_empty() and only.fits().is_empty() and only.posteriors()["fit_p"][0] is None
    assert 500 < only.component_bands()["time"].max() < 2000


def test_totals_are_no_running_assets():
    pump = rc.System(structure="a", components={"unit": ["a"]})
    running = lifetimes(running=[30]).with_columns(asset=pl.lit("A"), position=pl.lit("a"))
    keys = {"systems": {"s": pump}, "assets": pl.DataFrame({"asset": ["A"], "system": "s"}), "horizons": [10]}
    named, unnamed = summary([1], [900], asset="A", position="a"), summary([1], [900])
    assert_frame_equal(study([running, named], **keys).asset_bands(), study([running, unnamed], **keys).asset_bands())


def test_beside_ages_the_totals_stay_ignored():
    assert totals(lifetimes([5], [7]).with_columns(failures=9, time_on_test=1000)) == (2, 1, 1, 12, 12)


def test_columns_constants_and_groups():
    records = pl.DataFrame({"Site": ["N", "n ", "S"], "Qty": [5, 6, 7], "time": [10, 20, 40], "Events": [9, 1, 0]})
    source = rc.Source(component_type="unit", columns={"failures": "Events", "time_on_test": "time"})
    statistics = study(records, source=source, by=["site"]).statistics()
    assert statistics.select("site", *TOTALS).rows() == [("N", 11, 10, 10, 30, 30), ("S", 7, 0, 0, 40, 40)]


def test_units_and_usage():
    assert totals(summary([1, 2], ["2 days", "1200 h"]), time_unit="hours") == (2, 3, 3, 1248, 1248)
    assert totals(summary([1, 2], [100, 10], usage=["8-10", "2"])) == (2, 3, 3, 820, 1020)
    with pytest.warns(UserWarning, match="no rate of use"):
        assert totals(summary([1, 2], [100, 10], usage=[2, None])) == (2, 3, 3, 210, 210)
    with pytest.raises(rc.InputError, match="cannot be added"):
        totals([summary([1], ["2 days"]), lifetimes([5]).with_columns(time=pl.lit("5 h"))])


@pytest.mark.parametrize(
    ("failures", "time", "reason"),
    [
        ("-1", "10", "whole number"),
        ("1.5", "10", "whole number"),
        (None, "10", "whole number"),
        ("1", "-10", "negative"),
        ("1", "0", "no time on test"),
        ("0", None, "no time"),
        ("1", ">10", "upper end"),
        ("1", "20-10", "low end"),
        ("1", "lots", "write a number"),
    ],
)
def test_bad_rows(failures, time, reason):
    records = summary(["2", failures, "0"], ["100", time, "0"])
    with pytest.raises(rc.InputError, match=f"row 2.*{reason}"):
        totals(records)
    with pytest.warns(UserWarning, match=f"1 of 3 rows were set aside, and {int(failures != '0')} of them"):
        assert totals(records, max_rejected=0.5) == (2, 2, 2, 100, 100)


@pytest.mark.parametrize("name", ["ended", "reported_at", "entry"])
def test_totals_beside_dates_are_read_only_once_those_are_ignored(name):
    records = summary([1], [10], **{name: "2024"})
    with pytest.raises(rc.InputError, match=rf'ignore = \["{name}"\]'):
        totals(records)
    assert totals(records, source=rc.Source(ignore=[name])) == (1, 1, 1, 10, 10)


def test_half_a_summary_is_told_what_it_lacks():
    with pytest.raises(rc.InputError, match=r"no `time_on_test` column.*if each is one life"):
        totals(summary([1], [10]).rename({"time_on_test": "Hours"}))


def test_a_summary_with_no_rows_adds_nothing():
    full = summary([3], [500.0])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*no rows")
        assert totals([full.clear(), full]) == totals(full)
