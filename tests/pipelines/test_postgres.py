"""Publishing to PostgreSQL: what arrives, and what readers see meanwhile. All records are simulated."""

import json
import os
import re
import sys
from datetime import date
from types import SimpleNamespace

import polars as pl
import pytest

import pipelines.run
from pipelines.errors import RunError
from pipelines.outputs.postgres import contents, schema
from pipelines.outputs.postgres.text import storable_json
from pipelines.outputs.tables import PUBLISHED
from pipelines.scheduling.conductor import LocalConductor
from relcore import InputError
from tests.pipelines import test_event_logs
from tests.pipelines.helpers import ROWS, SKID, command, manifest, project, run, table, write
from tests.pipelines.test_outputs import NAMES, awkward
from tests.pipelines.warehouse import SCHEMA, connect, mirrored, relations, rows, values

SITES = {"records/a.csv": "site,component_type,time,reliability\nnorth,pump,300,high\nsouth,pump,400,high\n"}


def test_it_keeps_views_and_publishes_all_or_nothing(database, tmp_path):
    path = mirrored(tmp_path)
    run(path)
    database.execute("create view dashboard as select time, lower from bands")
    write(tmp_path, {"records/b.csv": ROWS.replace("524.5", "7")})
    second = run(path)
    expected = second.tables["bands"].select("time", "lower").rows()
    assert database.execute("select * from dashboard order by time").fetchall() == expected
    assert database.execute("select probability from signatures where working->>'pump' = '1'").fetchall() == [(1,)]

    database.execute("alter table statistics add check (units < 5)")
    write(tmp_path, {"records/c.csv": ROWS.replace("524.5", "8")})
    with pytest.raises(RunError, match="Nothing was published"):
        run(path)
    assert database.execute("select * from dashboard order by time").fetchall() == expected
    assert (
        database.execute("select run_id from manifest").fetchone()[0]
        == manifest(tmp_path / "results")["run_id"]
        == second.manifest["run_id"]
    )


def test_it_keeps_names_as_text_and_takes_new_by_columns(database, tmp_path):
    keys = f"postgres.schema = '{SCHEMA}'"
    run(
        project(
            tmp_path,
            f"records = 'records'\nanalyses = ['life']\n{keys}",
            body=SKID.replace("components.pump", "components.valve"),
        )
    )
    assert database.execute("select mean_upper from life").fetchone() == (float("inf"),)
    run(awkward(tmp_path, keys))
    assert set(database.execute('select "^a ""b$", system from bands').fetchall()) == {("=2+2", name) for name in NAMES}


def test_it_follows_a_name_from_a_result_to_a_by_column_and_back(database, tmp_path):
    def refresh(by):
        keys = f"records = 'r.csv'\nby = {by}\npostgres.schema = '{SCHEMA}'"
        run(project(tmp_path, keys, {"r.csv": "component_type,time,reliability\npump,100,high\npump,500,high\n"}))

    refresh([])
    database.execute("create view dashboard as select reliability from observed")
    with pytest.raises(RunError, match="Drop the view"):
        refresh(["reliability"])
    database.execute("drop view dashboard")
    refresh(["reliability"])
    found = database.execute("select reliability, observed_reliability from observed where time = 300").fetchall()
    assert found == [("high", 0.5)]
    refresh([])
    assert database.execute("select reliability from observed where time = 300").fetchall() == [(0.5,)]


@pytest.mark.parametrize("url", ["postgresql://me:hunter2@127.0.0.1:1/secretdb", "hunter2 secretdb"])
def test_the_address_is_never_shown(url, tmp_path):
    path = project(tmp_path, "records = 'records'\npostgres.url_env = 'WAREHOUSE'")
    done = command("run", path, env=os.environ | {"WAREHOUSE": url})
    assert (
        done.returncode == 1
        and "WAREHOUSE" in done.stderr
        and not re.search(r"hunter2|secretdb|127\.0", done.stderr + done.stdout)
    )
    assert not (tmp_path / "results/latest").exists()
    assert "set the environment variable WAREHOUSE" in command("run", path).stderr


def test_check_notices_a_missing_address_or_extra(tmp_path, monkeypatch):
    monkeypatch.delenv("RELBANDS_POSTGRES_URL", raising=False)
    with pytest.raises(InputError, match="set the environment variable RELBANDS_POSTGRES_URL"):
        pipelines.run.check(mirrored(tmp_path), LocalConductor())
    monkeypatch.setitem(sys.modules, "psycopg", None)
    with pytest.raises(InputError, match=r"relbands\[postgres\]"):
        pipelines.run.check(mirrored(tmp_path), LocalConductor())


def test_check_writes_nothing_and_a_run_makes_the_schema(database, tmp_path):
    database.execute(f'drop schema "{SCHEMA}"')
    pipelines.run.check(mirrored(tmp_path), LocalConductor())
    assert values(database, "select current_schema()") == [None]
    run(tmp_path)
    assert relations(database) >= {*PUBLISHED, "signatures", "manifest"}


def test_every_table_arrives_a_batch_at_a_time(database, tmp_path, monkeypatch):
    sizes, spell = [], schema.storable_cells
    monkeypatch.setattr(contents, "BATCH_ROWS", 2)
    monkeypatch.setattr(schema, "storable_cells", lambda batch: sizes.append(batch.height) or spell(batch))
    keys = f"as_of = 2021-06-30\npostgres.schema = '{SCHEMA}'\nalerts.failed = \"from lives where status = 'failed'\""
    run(project(tmp_path, keys, test_event_logs.FILES, test_event_logs.SOURCES))
    for name in PUBLISHED:
        assert sorted(rows(database, f"table {name}"), key=repr) == sorted(
            table(tmp_path / "results", name).rows(), key=repr
        )
    assert values(database, "select ended from lives where asset = '007' and life = 1") == [date(2020, 5, 20)]
    assert values(database, "select alert from alerts") == ["failed"] * 2
    assert max(sizes) == 2 < values(database, "select count(*) from lives")[0]


def test_a_nul_is_spelt_out_wherever_it_is(database, tmp_path):
    records = pl.DataFrame({"component_type": "p\0", "time": ["300", "400", "6\0x"], "s\0": "n\0", "x\0": ""})
    body = SKID.replace("pump", '"p\\u0000"').replace("pair", '"q\\u0000"')
    keys = 'name = "f\\u0000"\nby = ["s\\u0000"]\nmax_rejected = 0.5\npostgres.history = ["bands", "rejected"]'
    path = mirrored(tmp_path, keys, {"records/a.parquet": records}, body)
    for _ in range(2):
        run(path)
    assert values(database, "select value from rejected") == [r"6\x00x"]
    assert rows(database, r'select distinct "s\x00", system from bands_history') == [(r"n\x00", r"q\x00")]
    assert values(database, "select working from signatures where probability = 0") == [{r"p\x00": 0}]
    assert values(database, "select manifest #> '{readings,0,ignored}' from manifest") == [[r"x\x00"]]


def test_json_loses_its_nuls_and_lone_surrogates_and_nothing_else():
    text = json.dumps({"\0": ["\udcff", r"\u0000", "😀", 1.5, None]})
    assert json.loads(storable_json(text)) == {r"\x00": [r"\udcff", r"\u0000", "😀", 1.5, None]}


@pytest.fixture
def reader(database, tmp_path, monkeypatch):
    """A dashboard's connection, with a transaction open, after a first run."""
    run(mirrored(tmp_path, files=SITES))
    monkeypatch.setattr(schema, "LOCK_SECONDS", 0.05)
    monkeypatch.setattr(schema, "TRIES", 3)
    database.execute("set lock_timeout = '1s'")
    with connect() as connection:
        connection.execute("begin")
        yield connection


def in_pauses(monkeypatch, action):
    monkeypatch.setattr(schema, "time", SimpleNamespace(sleep=lambda _: action()))


def locked_tables(database):
    """Those that a reader would have to wait for."""
    held = "select relation from pg_locks where mode = 'AccessExclusiveLock'"
    return set(values(database, f"select relname from pg_class where oid in ({held}) and pg_table_is_visible(oid)"))


@pytest.mark.parametrize(("by", "held"), [("site", "life"), ("reliability", "observed")])
def test_a_change_of_columns_lets_readers_through_and_gives_up(
    database, reader, by, held, tmp_path, monkeypatch, capsys
):
    before, seen = rows(database, "select run_id, lower from manifest, bands"), []
    reader.execute(f"table {held}")
    in_pauses(monkeypatch, lambda: seen.append(locked_tables(database)))
    with pytest.raises(RunError, match=rf"3 tries.*'{held}'.*PID {reader.info.backend_pid}.*Nothing was published"):
        run(mirrored(tmp_path, f"by = ['{by}']", SITES))
    assert seen == [set(), set()]
    assert len(re.findall(f"Waiting to .* '{held}'", capsys.readouterr().err)) == 1
    assert rows(database, "select run_id, lower from manifest, bands") == before
    assert manifest(tmp_path / "results")["run_id"] == before[0][0]


def test_a_change_of_columns_goes_ahead_when_the_reader_is_done(database, reader, tmp_path, monkeypatch):
    reader.execute("table bands")
    in_pauses(monkeypatch, reader.rollback)
    run(mirrored(tmp_path, "by = ['site']", SITES))
    assert set(values(database, "select site from bands")) == {"north", "south"}


def test_with_the_same_columns_no_reader_is_waited_for(database, reader, tmp_path, capsys):
    reader.execute(f"lock {', '.join(contents.LATEST_TABLES)}, relbands_tables in access share mode")
    second = run(mirrored(tmp_path, "postgres.history = true", SITES))
    assert values(database, "select run_id from manifest") == [second.manifest["run_id"]]
    assert "Waiting" not in capsys.readouterr().err


def test_new_columns_keep_nobody_out_while_rows_are_sent(database, reader, tmp_path, monkeypatch):
    seen, append = [], schema.Schema.append
    monkeypatch.setattr(schema.Schema, "append", lambda *given: seen.append(locked_tables(database)) or append(*given))
    run(mirrored(tmp_path, "by = ['site']", SITES))
    assert seen == [set()] * len(contents.LATEST_TABLES)
