"""Parquet and Arrow files as databases and dataframe libraries write them."""

import datetime
import os
import random
from decimal import Decimal

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pipelines.sources.panics import without_panic_text
from pipelines.sources.readers import arrow, parquet
from relcore import InputError
from tests.pipelines.helpers import project, run

BASE = {"component_type": ["pump", "pump"], "time": [100.0, 250.0]}
DAY = datetime.datetime(2023, 5, 1, 20)
ODD = {
    "uuid": pa.array([b"\xff" * 16, b"\xfe" * 16], pa.uuid()),
    "bytes": pa.array([b"\xff", b"\xfe"]),
    "text that is not utf-8": pa.array([b"\xfc", b"\xe4"]).view(pa.string()),
    "fixed bytes": pa.array([b"\xff" * 12, b"\xfe" * 12], pa.binary(12)),
    "wide decimal": pa.array([Decimal(10**45), Decimal(10**45 + 1)], pa.decimal256(50, 0)),
    "small decimal": pa.array([Decimal("1.5"), Decimal("2.5")], pa.decimal32(3, 1)),
    "half": pa.array([1.5, 2.5], pa.float16()),
    "time of day": pa.array([datetime.time(1), datetime.time(2)]),
    "list": pa.array([[11], [12, 13]]),
    "list of bytes": pa.array([[b"\xff"], [b"\xfe"]]),
    "struct": pa.array([{"a": 1, "b": DAY}, {"a": 2, "b": DAY}]),
    "struct with twins": pa.StructArray.from_arrays([[1, 2], [3, 4]], ["a", "a"]),
    "map": pa.array([[("a", 1)], [("a", 2)]], pa.map_(pa.string(), pa.int8())),
    "json": pa.array(["{}", "[]"], pa.json_()),
    "tensor": pa.ExtensionArray.from_storage(
        pa.fixed_shape_tensor(pa.int8(), [2]), pa.array([[1, 2], [3, 4]], pa.list_(pa.int8(), 2))
    ),
    "offset": pa.array([0, 10**9], pa.timestamp("s", "+05:30")),
    "unknown zone": pa.array([0, 10**9], pa.timestamp("s", "Mars/Olympus")),
    "infinity": pa.array([2**63 - 1, 0], pa.timestamp("us")),
    "period": pa.array(pd.period_range("2023-01", periods=2, freq="M").array),
    "week": pa.array(pd.period_range("2023-01", periods=2, freq="W").array),
    "interval": pa.array(pd.interval_range(10, 12).array),
    "coded numbers": pa.array([1.5, 2.5]).dictionary_encode(),
    "coded text": pa.array(["north", "south"]).dictionary_encode(),
}


def totals(folder, write, keys=""):
    """For each group: units, failures and the two ends of the time on test. There must be no warning."""
    write(folder / "a")
    outcome = run(project(folder, f'records = "a"\ntimes = [1]\nalphas = [0]\n{keys}', {}, ""))
    assert not outcome.manifest["warnings"]
    return outcome.tables["statistics"].select("units", "failures_upper", "^time_on_test.*$").rows()


def as_parquet(table, **options):
    return lambda path: pq.write_table(table, path, **options)


def by_duckdb(sql):
    return lambda path: duckdb.sql(sql).write_parquet(str(path))


@pytest.mark.parametrize("kind", ODD)
def test_a_column_of_any_type_can_be_left_alone_or_used(kind, tmp_path):
    write = as_parquet(pa.table(BASE | {"extra": ODD[kind]}))
    assert totals(tmp_path, write) == [(2, 2, 350, 350)]
    assert sorted(totals(tmp_path, write, 'by = ["extra"]')) == [(1, 1, 100, 100), (1, 1, 250, 250)]


def test_twin_names_dots_and_empty_columns(tmp_path):
    columns = [pa.nulls(2), ODD["struct"], ["x", "y"], *BASE.values(), ["u", "v"]]
    table = pa.table(columns, names=["note", "time.a", "note", *BASE, "note"])
    assert totals(tmp_path, as_parquet(table)) == [(2, 2, 350, 350)]


def test_duckdbs_intervals_are_days(tmp_path):
    cells = "(interval '2 days 6 hours', uuid()), (interval '1 year', uuid())"
    sql = f"select 'pump' component_type, *, time '24:00:00' shift from (values {cells}) v(time, unit)"
    assert totals(tmp_path, by_duckdb(sql)) == [(2, 2, 367.5, 367.5)]


def test_a_uuid_reads_as_it_is_written(tmp_path):
    text = "f47ac10b-58cc-4372-a567-0e02b2c3d479"
    by_duckdb(f"select unnest(['{text}'::uuid, null]) unit")(tmp_path / "a")
    assert parquet.read(tmp_path / "a", "a").frame.collect()["c0"].to_list() == [text, None]


def test_types_that_only_polars_has(tmp_path):
    frame = pl.DataFrame(BASE).with_columns(count=pl.lit(2, pl.Int128))
    with pytest.raises(InputError, match="Save it as Parquet"):
        totals(tmp_path, frame.write_ipc)
    assert totals(tmp_path, frame.write_parquet) == [(4, 4, 700, 700)]


def test_sparks_times_do_not_wrap_round(tmp_path):
    late = datetime.datetime(9999, 12, 31)
    pq.write_table(pa.table({"ended": [DAY, late]}), tmp_path / "a", use_deprecated_int96_timestamps=True)
    assert parquet.read(tmp_path / "a", "a").frame.collect()["c0"].to_list() == [DAY, late]


def test_pandas_periods_offsets_and_indices(tmp_path):
    ended = pd.to_datetime(["2023-03-01 00:00+05:30"] * 2)
    months = pd.PeriodIndex(["2023-01", "2023-02"], freq="M")
    frame = pd.DataFrame({"component_type": "pump", "installed": months, "ended": ended}, index=[1, 0])
    assert totals(tmp_path, lambda path: frame.to_parquet(path, index=True)) == [(2, 2, 29 + 1, 59 + 28)]
    stepped = pd.DataFrame({"component_type": "pump"}, index=pd.RangeIndex(100, 400, 100, name="time"))
    assert totals(tmp_path, stepped.to_parquet) == [(3, 3, 600, 600)]


def test_pyarrow_goes_on_from_the_row_at_which_polars_stopped(tmp_path):
    rows = 450_000
    notes = pa.array([b"a"] * (rows - 1) + [b"\xfc"]).view(pa.string())
    pq.write_table(pa.table({"n": range(1, rows + 1), "note": notes}), tmp_path / "a", row_group_size=30_000)
    read = parquet.read(tmp_path / "a", "a").frame.collect()
    assert read["c0"].to_list() == read["#row"].to_list() == list(range(1, rows + 1)) and read["c1"][-1] == "\\xfc"


@pytest.mark.parametrize("new", [pa.ipc.new_file, pa.ipc.new_stream])
def test_arrow_files(new, tmp_path):
    valid = {kind: cells for kind, cells in ODD.items() if "utf-8" not in kind}
    table, path = pa.table(BASE | valid), tmp_path / "a"
    with new(str(path), table.schema, options=pa.ipc.IpcWriteOptions(compression="zstd")) as file:
        file.write_table(table, max_chunksize=1)
    assert path.read_bytes().startswith(arrow.MAGIC)
    read = arrow.read(path, "a")
    assert read.headers == table.column_names and read.frame.collect()["c1"].to_list() == BASE["time"]
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="truncated or damaged"):
        arrow.read(path, "a").frame.collect()


def test_damage_anywhere_is_refused_in_plain_words(tmp_path, capfd):
    frame = pl.DataFrame({"component_type": "pump", "time": pl.int_range(1, 3001, eager=True)})
    frame.write_parquet(tmp_path / "a", row_group_size=1000)
    whole, refused = (tmp_path / "a").read_bytes(), 0
    path = project(tmp_path, 'records = "a"\ntimes = [1]\nalphas = [0]', {}, "")
    dice = random.Random(0)
    cut = [whole[:start] + whole[-900:] for start in (4, 200)]
    places = [dice.randrange(len(whole) - 700, len(whole) - 8) for _ in range(25)]
    for content in cut + [whole[:place] + b"\x7f" + whole[place + 1 :] for place in places]:
        (tmp_path / "a").write_bytes(content)
        try:
            assert run(path).tables["statistics"]["units"][0] == 3000
        except InputError:
            refused += 1
    assert refused >= 2 and capfd.readouterr().err == ""


def test_only_a_panic_is_kept_from_standard_error(capfd):
    with without_panic_text(), without_panic_text():
        os.write(2, b"before\n\nthread '<unnamed>' (7) panicked at src/lib.rs:1:1:\nboom\n")
    os.write(2, b"after\n")
    assert capfd.readouterr().err == "before\nafter\n"
