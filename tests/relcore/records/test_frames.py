"""Frames of every kind that the API takes."""

import datetime
from decimal import Decimal
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import relcore as rc

RECORDS = {"component_type": ["pump", "pump"], "time": [100.0, 250.0]}
KINDS = {
    "table": pa.table,
    "batch": pa.record_batch,
    "reader": lambda columns: pa.table(columns).to_reader(),
    "relation": lambda columns: duckdb.from_arrow(pa.table(columns)),
}


def time_on_test(records, **options):
    table = pl.DataFrame(rc.Study(records, times=[1], alphas=[0], **options).statistics())
    return pytest.approx(table.select("time_on_test_lower", "time_on_test_upper").row(0))


def pumps(**columns):
    return pd.DataFrame({"component_type": "pump", **columns})


@pytest.mark.parametrize("decimal", [None, ","])
@pytest.mark.parametrize("kind", [object, "category", pl.Object])
def test_a_number_among_text_is_never_parsed_as_text(kind, decimal):
    cells = [1.234, "2,5", "450-500", 7, Decimal("1.001"), np.float32(0.5), 1e-05]
    if kind is pl.Object:
        frame = pl.DataFrame({"component_type": "pump", "time": pl.Series(cells, dtype=kind)})
    else:
        frame = pumps(time=pd.Series(cells, dtype=object).astype(kind))
    assert time_on_test(frame, source={"decimal": decimal}) == (462.23501, 512.23501)


def test_categories_keep_their_type_and_their_gaps():
    frame = pumps(time=pd.Categorical([1.234, 5.678]), count=pd.Categorical([None, 2]))
    assert time_on_test(frame, source={"decimal": ","}) == (12.59, 12.59)


@pytest.mark.parametrize("decimal", [None, ","])
def test_bins_are_times_between_their_ends(decimal):
    bins = pd.cut([1, 50, 700], [0, 1.125, 100, 1000], include_lowest=True)
    for times in (bins, bins.astype("interval"), bins.astype(object)):
        assert time_on_test(pumps(time=times), source={"decimal": decimal}) == (101.125, 1101.125)


def test_times_with_offsets_count_as_their_clocks_showed_them():
    frame = pumps(installed=[datetime.date(2023, 1, 1)], ended=pd.to_datetime(["2023-01-11 00:00+05:30"]))
    assert time_on_test(frame) == (10, 10)
    assert time_on_test(pa.table(frame)) == (10, 10)


def test_unused_columns_of_any_kind_are_harmless():
    odd = {
        "a": [1j, 2j],
        "b": [{"x": 1}, [2]],
        "c": [2**70, 2**71],
        "d": pd.arrays.SparseArray([7.5, 8.5]),
        "e": [b"\xff", "\udcff"],
        "f": [object(), object()],
        "g": pd.array([pd.NA, pd.NA], "Int8"),
        "h": pd.array(["x", "y"], pd.ArrowDtype(pa.string())),
        "i": pd.Categorical([None, None]),
    }
    assert time_on_test(pd.DataFrame(RECORDS | odd)) == (350, 350)
    assert time_on_test(pl.DataFrame(RECORDS | {"unit": [b"\xff", b"\xfe"]})) == (350, 350)


def test_durations_from_duckdb_and_as_objects():
    assert time_on_test(duckdb.sql("select 'pump' component_type, interval 36 hours as time, uuid() unit")) == (
        1.5,
        1.5,
    )
    assert time_on_test(pumps(time=pd.Series([datetime.timedelta(hours=36)], dtype=object))) == (1.5, 1.5)


@pytest.mark.parametrize("kind", KINDS)
def test_every_argument_takes_arrow_and_duckdb(kind):
    def results(frame):
        records = RECORDS | {"asset": ["east"] * 2, "position": ["a-b", "a-b#2"], "status": ["running"] * 2}
        links = frame({"from": ["a", "a"], "to": ["b", "b"], "type": ["pump", "pump"]})
        systems = {
            "net": rc.System(network=links, source="a", target="b"),
            "stored": rc.System(signature=frame({"seal": [0, 1], "probability": [0.0, 1.0]})),
        }
        draws = frame({"shape": np.linspace(1, 2, 2000), "scale": np.linspace(900, 1100, 2000)})
        models = {
            "pump": rc.Exponential(mean_life=900, strength=2),
            "motor": rc.Parametric(family="weibull", draws=draws),
            "seal": rc.PassFail(beta_prior={"a": 1, "b": 1}),
        }
        tests = frame({"component_type": ["seal"], "trials": [8], "successes": [7]})
        assets = frame({"asset": ["east"], "system": ["net"]})
        study = rc.Study(
            frame(records), systems=systems, models=models, tests=tests, assets=assets, times=[500], horizons=[100]
        )
        return study.bands().rows(), study.component_bands().rows(), study.asset_bands().rows()

    assert results(KINDS[kind]) == results(pl.DataFrame)


def test_a_reader_serves_every_scenario_and_is_not_taken_for_empty_afterwards():
    reader = pa.table(RECORDS).to_reader()
    tried = rc.what_if({"one": None, "other": None}, records=reader, times=[150], alphas=[0])
    assert tried["lower"][0] == tried["lower"][1] > 0
    with pytest.raises(rc.InputError, match="only once"):
        rc.bands(reader)


def test_a_dict_will_do_for_a_source():
    frame, keys = pl.DataFrame({"Hours": [5]}), {"component_type": "pump", "columns": {"time": "Hours"}}
    assert time_on_test([frame, (frame, keys)], source=keys) == (10, 10)


def test_a_total_is_left_out():
    frame = pd.DataFrame({"component_type": ["pump", "pump", "Total"], "time": [100, 250, 350]})
    with pytest.warns(rc.DataWarning, match="row 3"):
        assert rc.Study(frame).statistics()["component_type"].unique().tolist() == ["pump"]


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        ({"records": "a.csv"}, "Read the file first"),
        ({"records": Path("a.csv")}, "Read the file first"),
        ({"records": RECORDS}, r"not a dict\. Make one"),
        ({"records": pd.Series([1])}, "not a Series"),
        ({"records": np.ones((2, 2))}, "not a ndarray"),
        ({"records": (pl.DataFrame(RECORDS),)}, "in a list"),
        ({"records": pl.DataFrame(RECORDS), "source": {"colums": {}}}, "Did you mean 'columns'"),
        ({"records": pl.DataFrame(RECORDS), "source": "pump"}, "dict of its keys"),
        ({"records": pl.LazyFrame(RECORDS).with_columns(pl.col("tmie"))}, "could not be read.*tmie"),
        ({"records": pl.DataFrame(RECORDS), "tests": "tests.csv"}, "`tests` must be"),
    ],
)
def test_wrong_things_are_named(options, phrase):
    with pytest.raises(rc.InputError, match=phrase):
        rc.bands(**options)
