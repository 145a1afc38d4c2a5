"""Reports that contradict each other, failures at age 0, and studies too large to make."""

import polars as pl
import pytest

import relcore as rc
from relcore.records import ingest
from tests.examples import lifetimes, voting

pytestmark = pytest.mark.filterwarnings("ignore:.*set aside")


def history(*reports, days=None):
    """One unit's daily reports, after a row of another unit. A negative age is a failure."""
    days = days or range(1, len(reports) + 1)
    return pl.DataFrame(
        {
            "component_type": "disk",
            "unit": ["other", *["007"] * len(reports)],
            "reported_at": [f"2026-01-{day:02}" for day in (1, *days)],
            "failed": [False, *(age < 0 for age in reports)],
            "time": [0, *map(abs, reports)],
        }
    )


@pytest.mark.parametrize(
    ("records", "bad_rows", "failures", "age"),
    [
        (history(100, 124, 3, 172), [4], 0, 172),
        (history(100, 124, 3), [4], 0, 124),
        (history(100, 9999, 148, -172), [3], 1, 172),
        (history(100, 124, 3, 27, 51), [4, 5, 6], 0, 124),
        (history(100, -124, 148, -172), [4, 5], 1, 124),
        (history(100, 124, -124, days=[1, 2, 2]), [3], 1, 124),
        (history(100, 110, 110, days=[1, 1, 1]), [2], 0, 110),
    ],
    ids=["dip", "dip at the end", "spike", "reset", "revival", "failure wins the day", "later reading wins the day"],
)
def test_a_report_that_cannot_be_true_is_a_bad_row_and_the_rest_stand(records, bad_rows, failures, age):
    with pytest.raises(rc.InputError, match=rf"records, row {bad_rows[0]},.*unit '007' was(.|\n)*max_rejected"):
        rc.Study(records).statistics()
    study = rc.Study(records, max_rejected=0.5)
    assert study.statistics().select("units", "failures_upper", "time_on_test_upper").row(0) == (2, failures, age)
    assert study.rejected()["row"].to_list() == bad_rows


def test_a_failure_that_is_set_aside_is_counted_as_one():
    with pytest.warns(rc.DataWarning, match="1 of 4 rows were set aside, and 1 of them were"):
        (row,) = rc.Study(history(100, 124, -3), max_rejected=0.3).rejected().to_dicts()
    assert row["value"] == "failed at 3" and "was running at 124 in records, row 3" in row["reason"]


def test_a_failure_whose_age_moves_gets_a_warning():
    with pytest.warns(rc.DataWarning, match=r"failed at 5 \(records, row 2\), then failed at 9 \(records, row 3\)"):
        rc.Study(history(-5, -9)).statistics()


@pytest.mark.parametrize("model", [rc.Parametric(family="gamma"), rc.Weibull(mean_life=100, strength=1)], ids=repr)
def test_a_failure_at_age_0_is_a_bad_row_where_the_model_cannot_take_it(model, monkeypatch):
    monkeypatch.setattr(ingest, "BATCH_ROWS", 3)
    records = pl.DataFrame(
        {
            "component_type": ["Pump"] * 6 + ["fan"],
            "time": ["40", "75", "90", "soon", "0", ">0", "0"],
        }
    )
    study = rc.Study(records, models={"pump": model}, max_rejected=0.3)
    assert study.rejected().select("row", "value").rows() == [(4, "soon"), (5, "failed at 0")]
    assert study.statistics()["units"].to_list() == [1, 4]
    followed = records.with_columns(pl.col("time").replace({"soon": "9", "0": "<1"}))
    assert rc.Study(followed, models={"pump": model}).statistics()["failures_upper"].to_list() == [1, 5]


@pytest.mark.parametrize("model", [rc.Parametric(family="exponential"), rc.Weibull(shape=2, mean_life=9, strength=1)])
def test_other_models_keep_a_failure_at_age_0(model):
    assert rc.Study(lifetimes([0, 5]), models={"unit": model}).statistics()["failures_upper"].item() == 2


@pytest.mark.parametrize(("rows", "types"), [(1000, 200), (150_000, 1)])
def test_grouping_by_a_serial_number_is_refused(rows, types):
    records = pl.select(serial=pl.int_range(rows), time=5).with_columns(component_type=pl.col("serial") % types)
    with pytest.raises(rc.TooLargeError, match=f"'serial' makes at least {rows:,} groups"):
        rc.bands(records, by="serial")


def test_a_table_is_refused_by_its_own_size_before_it_is_worked_out():
    options = {"models": {"unit": rc.Known(reliability=0.9)}, "times": range(20_000)}
    study = rc.Study(systems={"wide": voting(1, 800)}, **options)
    with pytest.raises(rc.TooLargeError, match=r"`redundancy`.*800 components × 20,000 times.*limit"):
        study.redundancy()
    assert study.component_bands().height == 20_000
    with pytest.raises(rc.TooLargeError, match="times × cuts comes to 1,020,000"):
        rc.bands(alphas={"stop": 1, "steps": 51}, **options)


@pytest.mark.parametrize("slip", ["#DIV/0!", "about 2", "inf"])
def test_one_odd_cell_under_qty_is_a_bad_row_and_the_other_counts_stand(slip):
    records = lifetimes([1, 2], [3, 4]).with_columns(qty=pl.Series([slip, "2", "1.2E+03", "40"]))
    study = rc.Study(records, max_rejected=0.25)
    assert study.statistics()["units"].item() == 1242 and study.rejected()["row"].to_list() == [1]


def test_classes_made_by_cut_are_intervals():
    records = lifetimes([5, 15]).with_columns(time=pl.Series(["(-inf, 10]", "(10, 20]"], dtype=pl.Categorical))
    assert rc.Study(records).statistics().select("time_on_test_lower", "time_on_test_upper").row(0) == (10, 30)
