import csv
import os
import shutil
from datetime import UTC, datetime

import duckdb
import polars as pl
import pytest

from pipelines.outputs import query, store
from relcore.errors import InputError
from relcore.notices import collected
from tests.pipelines.helpers import command, project, run


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    """An output folder with three runs, which no test changes."""
    path = project(tmp_path_factory.mktemp("query"))
    for _ in range(3):
        run(path)
    return path.parent / "results"


@pytest.fixture
def out(published, tmp_path):
    return shutil.copytree(published, tmp_path / "results", symlinks=True)


def test_a_draft_is_part_of_the_history(out):
    *earlier, last = store.runs(out)
    draft = store.Run.at(last.rename(out / f".draft-{last.name}"))
    history = [*map(store.Run.at, earlier), draft]
    counts = query.query_runs(draft, history, "select run_id, count(*) from bands_history group by all order by all")
    assert counts.rows() == [(folder.name, 3) for folder in (*earlier, last)]


def saved_rows(out, sql, file):
    query.answer(out, sql, file)
    with file.open(newline="", encoding="utf-8") as text:
        return list(csv.reader(text))


def test_every_type_prints_and_saves_with_no_value_changed(published, tmp_path):
    """DuckDB's own table has the least and the greatest value of each type, and a null."""
    sql = "from test_all_types()"
    assert len(query.answer(published, sql, None).splitlines()) == 4
    query.answer(published, sql, tmp_path / "all.parquet")
    query.answer(published, sql, tmp_path / "all.csv")
    with duckdb.connect() as peer:
        peer.execute("set TimeZone = 'UTC'")
        original = peer.sql(sql)
        as_text = original.project("columns(*)::varchar").pl()
        assert peer.read_parquet(str(tmp_path / "all.parquet")).project("columns(*)::varchar").pl().equals(as_text)
    cells = pl.read_csv(tmp_path / "all.csv", infer_schema=False)
    assert cells.null_count().equals(as_text.null_count())
    for name in ("interval", "time_tz", "uhugeint", "bignum", "uuid", "bit", "blob", "map", "union", "date_array"):
        assert cells[name].str.strip_prefix("'").to_list() == as_text[name].to_list()


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        ("interval '14 months 3 days 2 hours'", "1 year 2 months 3 days 02:00:00"),
        ("timetz '12:00:00+05:30'", "12:00:00+05:30"),
        ("time '24:00:00'", "24:00:00"),
        ("timestamptz '2024-01-01 12:00:00+02'", "2024-01-01 10:00:00+00:00"),
        ("timestamptz 'infinity'", "infinity"),
        ("date '-infinity'", "-infinity"),
        ("date '12000-01-01'", "12000-01-01"),
        ("sum(1234567)", "1,234,567"),
        ("0.000000001", "0.000000001"),
        ("{'a': [date 'infinity']}", "{'a': [infinity]}"),
        ("[1, 2]::variant", "[1, 2]"),
        ("'[1]'::json", "[1]"),
        ("null", ""),
    ],
)
def test_a_value_prints_as_it_is(value, shown, published, tmp_path):
    assert query.answer(published, f"select {value} as x", None).split("\n")[1].strip() == shown
    for name in ("x.csv", "x.parquet"):
        assert query.answer(published, f"select {value} as x", tmp_path / name).startswith("Wrote 1 ")


def test_parquet_keeps_the_types_that_it_can(published, tmp_path):
    sql = "select list(run_at) as times, {'a': 1} as pair, 'x'::blob as bytes, max(run_at) as last from runs"
    query.answer(published, sql, tmp_path / "x.parquet")
    kinds = [pl.List(pl.Datetime("us")), pl.Struct({"a": pl.Int32}), pl.Binary, pl.Datetime("us")]
    assert pl.read_parquet(tmp_path / "x.parquet").dtypes == kinds


def test_repeated_names_are_numbered(published, tmp_path):
    header, row = saved_rows(published, """select 1 a, 2 a, 3 a_1, 4 "*", 5 "^a$" """, tmp_path / "x.csv")
    assert header[:2] == ["a", "a_1"] and len(set(header)) == 5 and row == ["1", "2", "3", "4", "5"]


@pytest.mark.parametrize(
    ("sql", "rows"),
    [
        ("select run_at - lag(run_at) over (order by run_at) as gap from runs", 3),
        ("select now() - max(run_at) as age from runs", 1),
        ("select b.lower, c.lower from bands b join component_bands c using (time, alpha)", 6),
        ("pivot bands on system using first(lower) group by time", 3),
        ("/* é */ WITH b AS (FROM bands_history) PIVOT b ON run_id USING first(lower) GROUP BY time; -- why", 3),
        ("(pivot bands on time using first(lower) group by system)", 1),
        ("unpivot bands on lower, upper", 6),
        ("summarize select lower, upper from bands", 2),
        ("describe select lower, upper from bands", 2),
        ("from bands select lower;; -- why", 3),
        ("from bands where false", 0),
        ("select 1 as copy, 'as (copy x)' -- as (copy x)", 1),
        ("select 1; from bands", 3),
        ("explain analyze from bands", 1),
        ("explain (format json) from bands", 1),
    ],
)
def test_a_statement_that_reads_is_answered(sql, rows, published, tmp_path):
    assert len(saved_rows(published, sql, tmp_path / "x.csv")) == 1 + rows
    assert len(query.answer(published, sql, None).splitlines()) == 1 + rows


@pytest.mark.parametrize(
    "sql",
    [
        "",
        "-- nothing",
        "copy (pivot bands on system using first(lower)) to 'x.csv'",
        "create table t as pivot bands on system using first(lower)",
        "explain analyze copy bands to 'x.csv'",
        "explain (analyze) copy bands to 'x.csv'",
        "with c as (copy bands to 'x.csv') from c",
        "with c as materialized(/* é */COPY(from bands) to 'x.csv') pivot bands on system using first(lower)",
        "select 1; attach 'x.db'",
    ],
)
def test_a_statement_that_writes_is_refused(sql, published, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="give a SELECT"):
        query.query(published, sql)
    assert not os.listdir(tmp_path)


def test_the_age_of_a_run_is_right_in_any_time_zone(published):
    started = datetime.fromisoformat(store.Run.latest(published).manifest.created_at)
    least = (datetime.now(UTC) - started).total_seconds()
    sql = "select epoch(now() - max(run_at))::varchar from runs"
    done = command("query", published, sql, env=os.environ | {"TZ": "Asia/Tokyo"})
    assert least <= float(done.stdout.split()[-1]) <= (datetime.now(UTC) - started).total_seconds()


def spoil_pages(content):
    """The footer stays sound, so that the file opens."""
    footer = int.from_bytes(content[-8:-4], "little") + 8
    return content[:4] + b"\xff" * (len(content) - footer - 4) + content[-footer:]


@pytest.mark.parametrize(
    ("name", "spoil"),
    [
        ("manifest.json", lambda content: content[:100]),
        ("manifest.json", lambda content: content.replace(b'"created_at": "', b'"created_at": "x')),
        ("bands.parquet", lambda content: content[:100]),
        ("bands.parquet", lambda content: b""),
        ("bands.parquet", spoil_pages),
        ("bands.parquet", None),
    ],
)
def test_a_damaged_old_run_is_left_out_with_a_warning(name, spoil, out):
    first, damaged, last = store.runs(out)
    if spoil:
        (damaged / name).write_bytes(spoil((damaged / name).read_bytes()))
    else:
        (damaged / name).unlink()
    with collected() as notices:
        assert query.query(out, "from bands").height == 3 and not notices
        found = query.query(out, "select run_id, max(lower) from bands_history group by all order by all")
    assert found["run_id"].to_list() == [first.name, last.name]
    (notice,) = notices
    assert damaged.name in notice.message and name in notice.message


def test_the_command_warns_of_an_old_run_but_fails_on_the_latest(out):
    first, _, last = store.runs(out)
    (first / "manifest.json").write_text("{")
    done = command("query", out, "select count(*) as n from runs")
    assert done.returncode == 0 and done.stdout.split() == ["n", "2"]
    assert done.stderr.startswith(f"Warning: the run {first.name} is left out")
    (last / "bands.parquet").write_text("")
    done = command("query", out, "from bands_history")
    assert done.returncode == 2 and f"{last.name}/bands.parquet" in done.stderr
