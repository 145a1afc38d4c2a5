"""The summary of ages. All records are simulated."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import relcore as rc
from relcore.records import ingest
from relcore.records.ages.bins import bin_of, upper_edge
from relcore.records.ages.marks import ENTERED
from relcore.records.cells.status import FAILED, REMOVED, RUNNING
from relcore.records.reducing import reduction
from relcore.records.reducing.keyed import KeyedSample

STREAMED = {"unit": rc.Weibull(shape=2, mean_life=900, strength=1)}


def ages_of(records, models=STREAMED):
    return rc.Study(records, models=models)._stages.fleet.evidence[()]["unit"].ages


def fleet(rows, seed=0):
    rng = np.random.default_rng(seed)
    age = 1000 * rng.weibull(2, rows)
    is_vague = rng.random(rows) < 0.3
    return pl.DataFrame(
        {
            "component_type": "unit",
            "status": rng.choice(["failed", "running"], rows),
            "time_min": age,
            "time_max": age * np.where(is_vague, rng.uniform(1.01, 3, rows), 1),
            "entry": age * rng.random(rows) * (rng.random(rows) < 0.5),
        }
    )


@given(st.floats(1e-200, 1e200))
def test_a_bin_holds_its_upper_edge_and_is_narrow(age):
    own = bin_of(np.array([age]))
    assert upper_edge(own - 1) < age <= upper_edge(own) <= upper_edge(own - 1) * 1.004
    assert bin_of(upper_edge(own)) == own


@pytest.mark.filterwarnings("ignore:.*no rate of use")
@pytest.mark.parametrize("models", [STREAMED, {}], ids=["streamed", "sample"])
def test_each_kind_of_record_leaves_its_marks(models):
    rows = [
        {"status": "failed", "time": "10", "count": 3},
        {"status": "running", "time": "20", "entry": 5, "usage": 2},
        {"status": "suspected", "time": "30", "failure_belief": 0.25},
        {"status": "failed", "time": "40-50"},
        {"status": "failed", "time": "about 100"},
        {"status": "failed", "time": "7", "count": 0},
    ]
    ages = ages_of(pl.DataFrame(rows).with_columns(component_type=pl.lit("unit")), models)
    points = {(FAILED, 10, 3), (RUNNING, 40, 1), (ENTERED, 10, 1), (FAILED, 30, 0.25), (REMOVED, 30, 0.75)}
    assert set(zip(*ages.points, strict=True)) == points
    np.testing.assert_allclose(np.transpose(ages.ranges[1:5]), [[40, 40, 50, 50], [90, 100, 100, 110]])


def test_binning_keeps_counts_and_sums_and_the_size_levels_off():
    sizes = []
    for rows in (100_000, 400_000):
        records = fleet(rows)
        ages = ages_of(records)
        points, ranges = ages.points, ages.ranges
        exact = records.filter(status="failed").filter(pl.col("time_min") == pl.col("time_max"))
        failures, entries = points.where(points.kind == FAILED), points.where(points.kind == ENTERED)
        assert failures.units.sum() == exact.height
        assert failures.units @ failures.age == pytest.approx(exact["time_min"].sum(), rel=1e-12)
        assert entries.units @ entries.age == pytest.approx(records["entry"].sum(), rel=1e-12)
        vague = records.filter(pl.col("time_min") < pl.col("time_max"))
        assert ranges.units @ ranges.high == pytest.approx(vague["time_max"].sum(), rel=1e-12)
        # No two ranges that span over a seventh of their age share a pair of the widest bins.
        wide = ranges.where(ranges.high > 1.16 * ranges.low)
        assert len(set(zip(wide.kind, bin_of(wide.low, 2), bin_of(wide.high, 2), strict=True))) == len(wide.low)
        sizes.append(len(points.age))
    assert sizes[1] < 1.3 * sizes[0]


def test_the_summary_does_not_depend_on_how_the_records_are_split(monkeypatch):
    records = fleet(30_000).with_columns(time_max="time_min")
    whole = ages_of(records).points
    monkeypatch.setattr(ingest, "BATCH_ROWS", 1000)
    monkeypatch.setattr(reduction, "_MOST_WAITING_MARKS", 2500)
    pieces = [records[:12_000], records[12_000:12_010], records[12_010:].with_columns(component_type=pl.lit("Unit"))]
    np.testing.assert_allclose(ages_of(pieces).points, whole, rtol=1e-12)
    np.testing.assert_allclose(ages_of(records, models={}).points, whole, rtol=1e-12)


def test_batches_that_leave_different_columns_out_keep_their_own_marks():
    plain = pl.DataFrame({"component_type": ["unit", "other", "unit"], "status": "failed", "time": ["5", "6", "7-9"]})
    counted = pl.DataFrame({"component_type": "unit", "status": "failed", "time": ["2", "about 100"], "count": [3, 4]})
    ages = ages_of([plain, counted, plain], STREAMED | {"other": STREAMED["unit"]})
    np.testing.assert_allclose(ages.points[1:], [[5, 2, 5], [1, 3, 1]])
    interval = [7, 7, 9, 9, False, 1]
    np.testing.assert_allclose(np.transpose(ages.ranges[1:]), [interval, [90, 100, 100, 110, False, 4], interval])


@pytest.mark.parametrize("keys", [1, 200, 70_000], ids=["one", "joined with their rows", "too many for that"])
def test_records_are_sorted_by_key_and_keep_their_order(keys):
    names = np.random.default_rng(0).integers(0, keys, 100_000).astype(str)
    records = pl.DataFrame({"component_type": names, "low": np.arange(100_000.0)})
    keyed = KeyedSample.of(records)
    expected = records.group_by("component_type", maintain_order=True).agg("low")
    assert keyed.keys["component_type"].equals(expected["component_type"])
    assert keyed.sample.frame["low"].to_list() == [low for own in expected["low"].to_list() for low in own]
    odd = keyed.where(keyed.sample.frame["low"].to_numpy() % 2 == 1)
    sums = [sum(low for low in own if low % 2) for own in expected["low"].to_list()]
    assert odd.runs.sums(odd.sample.frame["low"].to_numpy()).tolist() == sums


def test_a_rare_type_among_many_records_keeps_its_ages():
    crowd = fleet(30_000).with_columns(component_type=pl.lit("other"))
    rare = fleet(2000, seed=1).with_columns(time_max="time_min", entry=0.0)
    ages = ages_of(pl.concat([crowd, rare]), STREAMED | {"other": STREAMED["unit"]})
    np.testing.assert_array_equal(ages.points.age, rare["time_min"])
