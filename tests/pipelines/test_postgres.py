import os
import re

import pytest

from pipelines.errors import RunError
from tests.pipelines.helpers import ROWS, SKID, command, manifest, project, run, write
from tests.pipelines.test_outputs import NAMES, awkward


@pytest.fixture
def database(monkeypatch, tmp_path):
    if not (url := os.environ.get("RELBANDS_TEST_POSTGRES_URL")):
        pytest.skip("there is no PostgreSQL: set RELBANDS_TEST_POSTGRES_URL to a scratch database")
    import psycopg

    monkeypatch.setenv("RELBANDS_POSTGRES_URL", url)
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute(f'create schema "{tmp_path.name}"')
        connection.execute(f'set search_path to "{tmp_path.name}"')
        yield connection
        connection.execute(f'drop schema "{tmp_path.name}" cascade')


def test_postgres_keeps_views_and_publishes_all_or_nothing(database, tmp_path):
    path = project(tmp_path, f"records = 'records'\npostgres.schema = '{tmp_path.name}'")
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


def test_postgres_keeps_names_as_text_and_takes_new_by_columns(database, tmp_path):
    keys = f"postgres.schema = '{tmp_path.name}'"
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


def test_postgres_carries_on_from_a_schema_without_the_newer_tables_but_spares_a_users_own(database, tmp_path):
    path = project(tmp_path, f"records = 'records'\npostgres.schema = '{tmp_path.name}'")
    run(path)
    database.execute("drop table observed, fits")
    database.execute("alter table posteriors drop fit_p, drop misfit")
    database.execute("update manifest set manifest = manifest #- '{tables,observed}' #- '{tables,fits}'")
    database.execute("create table fits as select 'mine' as family")
    with pytest.raises(RunError, match=r"already has 'fits'.*Rename"):
        run(path)
    assert database.execute("select * from fits").fetchall() == [("mine",)]

    database.execute("alter table fits rename to my_fits")
    for _ in range(2):
        tables = run(path).tables
        assert database.execute("select count(*) from observed").fetchone()[0] == tables["observed"].height > 0
    assert database.execute("select fit_p, misfit from posteriors").fetchall() == [(None, None)] * 2


def test_postgres_spares_a_users_table_on_the_first_run(database, tmp_path):
    database.execute("create table observed as select 1 as n")
    with pytest.raises(RunError, match="already has 'observed'"):
        run(project(tmp_path, f"records = 'records'\npostgres.schema = '{tmp_path.name}'"))
    assert database.execute("select * from observed").fetchall() == [(1,)]


def test_postgres_follows_a_name_from_a_result_to_a_by_column_and_back(database, tmp_path):
    def refresh(by):
        keys = f"records = 'r.csv'\nby = {by}\npostgres.schema = '{tmp_path.name}'"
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
