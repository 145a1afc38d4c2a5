"""Records from queries. The oracle is the same rows in a CSV file."""

import json
import os
import socket
import sqlite3
import sys
import tempfile
import threading
import traceback
from contextlib import closing, contextmanager
from urllib.parse import quote

import pytest

from pipelines.errors import RunError
from pipelines.run import check
from pipelines.scheduling.conductor import LocalConductor
from pipelines.sources.databases import sqlite as database_sqlite
from relcore.errors import InputError
from tests.pipelines.helpers import ROWS, assert_same_results, command, free_port, manifest, project, run

NAME = "query 1 (FLEET_DB)"
LIVES = """
create table lives (component_type text, status text, time text);
insert into lives values ('pump', 'failed', '524.5'), ('pump', 'running', '1010.25'), ('valve', 'failed', '450-500');
"""


def querying(folder, query, keys="", top=""):
    source = f"records = [{{ url_env = 'FLEET_DB', query = {json.dumps(query)} {keys} }}]"
    return project(folder, f"{top}\n{source}", files={})


def assert_reads_as(folder, query, rows, keys="", top=""):
    done = run(querying(folder, query, keys, top))
    run(project(folder / "file", f"{top}\nrecords = 'a.csv'", {"a.csv": rows}))
    assert_same_results(folder / "results", folder / "file/results")
    return done


def refusal(path, kind=InputError):
    """All that a traceback would show of the error."""
    with pytest.raises(kind) as caught:
        run(path)
    assert not (path.parent / "results/latest").exists()
    return "".join(traceback.format_exception(caught.value.with_traceback(None)))


@pytest.fixture
def sqlite(monkeypatch, tmp_path):
    monkeypatch.setenv("FLEET_DB", "sqlite:///fleet.db")
    with closing(sqlite3.connect(tmp_path / "fleet.db", isolation_level=None)) as connection:
        connection.executescript(LIVES)
        yield connection


@pytest.fixture
def postgres(monkeypatch, tmp_path):
    if not (url := os.environ.get("RELBANDS_TEST_POSTGRES_URL")):
        pytest.skip("there is no PostgreSQL: set RELBANDS_TEST_POSTGRES_URL to a scratch database")
    import psycopg

    schema = f"records_{os.getpid()}"
    monkeypatch.setenv("FLEET_DB", url)
    monkeypatch.setenv("PGOPTIONS", f"-c search_path={schema} -c timezone=Asia/Tokyo")
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute(f"create schema {schema}; {LIVES}")
        yield connection
        connection.execute(f"drop schema {schema} cascade")


@pytest.fixture(params=["sqlite", "postgres"])
def database(request):
    return request.getfixturevalue(request.param)


@pytest.mark.parametrize(
    "query",
    [
        "select * from lives;",
        "-- it's all\nselect * from lives -- of them",
        "select * from lives; -- it's all\n/* of; them */\n",
        "with l as (select * from lives) select * from l where status like '%n%' or status <> '%s ? :a $1; -- {0}'",
        'select *, 1 as "a; --", 2 as "a; --" from lives',
    ],
)
def test_a_query_gives_what_a_file_does(database, query, tmp_path):
    assert_reads_as(tmp_path, query, ROWS)


@pytest.mark.parametrize("text", [r"E'it\'s; -- '", "$a$it's; -- $a$"])
def test_the_end_of_a_query_is_not_looked_for_in_its_text(postgres, text, tmp_path):
    assert_reads_as(tmp_path, f"select * from lives where status <> {text}; -- it's all", ROWS)


def test_the_keys_of_a_source_apply(database, tmp_path):
    query = "select 'hinüber' as \"Zustand\", '1.200,5' as h, 3 as count"
    keys = """, component_type = 'pump', columns = { status = 'Zustand', time = 'h' }, decimal = ',', \
        status_values = { failed = 'hinüber' }, ignore = 'count'"""
    assert_reads_as(tmp_path, query, "component_type,status,time\npump,failed,1200.5\n", keys)


def test_each_run_asks_afresh_and_the_manifest_tells_the_rows_apart(database, tmp_path, monkeypatch):
    (spools := tmp_path / "spools").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(spools))
    keys = "records = ['records', { query = 'select * from lives', url_env = 'FLEET_DB' }]"
    path = project(tmp_path, keys)
    first, same = run(path).manifest, run(path).manifest
    database.execute("update lives set time = '524.6' where time = '524.5'")
    changed = run(path).manifest
    assert [each["file"] for each in first["readings"]] == ["records/a.csv", NAME]
    assert first["inputs"][-1]["file"] == NAME and first["counts"]["used"] == 6
    assert first["inputs"] == same["inputs"]
    assert first["inputs"][-1]["fingerprint"] != changed["inputs"][-1]["fingerprint"]
    assert check(path, LocalConductor()).account.counts.used == 6
    assert not os.listdir(spools)


def test_a_repeated_query_counts_once(sqlite, tmp_path):
    source = "{ query = 'select * from lives', url_env = 'FLEET_DB' }"
    done = run(project(tmp_path, f"records = [{source}, {source}]")).manifest
    assert done["counts"]["used"] == 3
    assert f"query 2 (FLEET_DB): it repeats {NAME}, which was read once." in done["warnings"]


def test_no_rows_get_a_warning(database, tmp_path):
    done = run(querying(tmp_path, "select * from lives where 1 = 0"))
    assert f"{NAME}: it has a header and no rows." in done.manifest["warnings"]


def test_a_bad_row_is_named(database, tmp_path):
    database.execute("insert into lives values ('pump', 'failed', 'soon')")
    assert f"{NAME}, row 4" in refusal(querying(tmp_path, "select * from lives"))


@pytest.mark.parametrize(
    "query",
    [
        "delete from lives",
        "delete from lives returning *",
        "with gone as (delete from lives returning *) select * from gone",
        "commit; delete from lives; commit; select * from lives",
        "vacuum into '{folder}/copy.db'",
        "attach '{folder}/copy.db' as other",
        "-- nothing",
    ],
)
def test_a_query_cannot_write(database, query, tmp_path):
    assert "one SELECT" in refusal(querying(tmp_path, query.format(folder=tmp_path)))
    assert database.execute("select count(*) from lives").fetchone() == (3,)
    assert not (tmp_path / "copy.db").exists()


def test_nor_can_a_function_that_it_calls(postgres, tmp_path):
    postgres.execute("create sequence counter")
    assert "read-only" in refusal(querying(tmp_path, "select *, nextval('counter') from lives"), RunError)


def test_a_slip_in_the_query_gets_the_databases_own_words(database, tmp_path):
    text = refusal(querying(tmp_path, "select hours from lives"))
    assert NAME in text and ("no such column: hours" in text or 'column "hours" does not exist' in text)


@pytest.mark.parametrize(
    ("cell", "text"),
    [
        ("1.234::numeric", "1.234"),
        ("1200.000::numeric(9, 3)", "1200"),
        ("12.5::numeric::money", "12.5"),
        ("12.5::real", "12.5"),
        ("interval '1 year 1 month 2 days 6 hours'", "397.9375"),
        ("interval '3000000 hours'", "125000"),
        ("numrange(450, 500)", "450-500"),
    ],
)
def test_postgres_numbers(postgres, cell, text, tmp_path):
    keys = ", decimal = ','" if "range" not in cell else ""
    query = f"select 'pump' as component_type, true as failed, {cell} as time, null as entry, null::int as count"
    assert_reads_as(tmp_path, query, f"component_type,status,time\npump,failed,{text}\n", keys, "time_unit = 'days'")


@pytest.mark.parametrize("kind", ["date", "timestamp", "timestamptz"])
def test_postgres_dates_may_be_infinite(postgres, kind, tmp_path):
    query = f"""
        select 'pump' as component_type, status, '2024-01-01'::date as installed, ended::{kind}
        from (values ('failed', '2024-01-31'), ('running', 'infinity'), ('running', null)) as v (status, ended)
    """
    rows = (
        "component_type,status,installed,ended\npump,failed,2024-01-01,2024-01-31\n" + "pump,running,2024-01-01,\n" * 2
    )
    assert_reads_as(tmp_path, query, rows, top="as_of = 2024-03-01")
    # With no status, only the date shows that a unit is running.
    unstated = f"select component_type, installed, ended from ({query}) as lives"
    assert_reads_as(tmp_path, unstated, rows, top="as_of = 2024-03-01")
    endless = f"select 'pump' as component_type, '-infinity'::{kind} as installed, '2024-01-31'::date as ended"
    assert "row 1" in refusal(querying(tmp_path / "endless", endless))


def test_infinite_dates_keep_their_signs(postgres, tmp_path):
    query = "select 'pump' as component_type, 5 as time, 'infinity'::date as a, '-infinity'::date as b"
    assert_reads_as(tmp_path, query, "component_type,time,a,b\npump,5,9999-12-31,0001-01-01\n", top="by = ['a', 'b']")


def test_postgres_names_keep_their_spelling(postgres, tmp_path):
    postgres.execute("create type state as enum ('failed', 'running')")
    names = "123456789012345678901,0b0e3c9e-6c0b-4a53-9d3e-0123456789ab,10.0.0.1/32,1.5"
    query = """
        select 'pump'::char(9) as component_type, 'running'::state as status, 5 as time, 123456789012345678901 as a,
        '0b0e3c9e-6c0b-4a53-9d3e-0123456789ab'::uuid as b, '10.0.0.1'::inet as c, 1.50 as d, array[1] as e, '{}'::jsonb
    """
    rows = f"component_type,status,time,a,b,c,d\npump,running,5,{names}\n"
    assert_reads_as(tmp_path, query, rows, top="by = ['a', 'b', 'c', 'd']")


@pytest.mark.parametrize("batch_rows", [1, 2, 100])
def test_sqlite_columns_may_change_their_type(sqlite, batch_rows, tmp_path, monkeypatch):
    monkeypatch.setattr(database_sqlite, "_BATCH_CELLS", 4 * batch_rows)
    sqlite.execute("create table mixed (component_type, time, count, entry)")
    cells = [(600, None), (700, None), (1.234, 2), (1234.56789012, 3.0), ("450-500", "4"), (8, None)]
    sqlite.executemany("insert into mixed values ('pump', ?, ?, null)", cells)
    rows = "component_type,time,count\n" + "".join(f"pump,{time},{count or ''}\n" for time, count in cells)
    assert_reads_as(tmp_path, "select * from mixed", rows, ", decimal = ','")


def test_a_query_runs_once_and_many_batches_are_all_read(postgres, tmp_path):
    """The setting counts the rows that the session has made, and so gives the ages 1, 2, 3 …"""
    count = "set_config('my.rows', (coalesce(current_setting('my.rows', true), '0')::int + 1)::text, false)::int"
    query = f"select 'pump' as component_type, {count} as time, repeat('x', 2000) from generate_series(1, 6000)"
    assert_reads_as(tmp_path, query, "component_type,time\n" + "".join(f"pump,{n}\n" for n in range(1, 6001)))


MANY = "select 'pump' as component_type, {} as time, repeat('x', 2000) from generate_series(1, 6000) as n"


def test_an_error_after_many_rows_fails_the_run(postgres, tmp_path):
    assert "division by zero" in refusal(querying(tmp_path, MANY.format("6000 / (6000 - n)")), RunError)


@contextmanager
def breaking_relay(server, most_bytes):
    """A port that leads to the server, and hangs up without a word after so many bytes from it."""

    def pump(source, target, left):
        try:
            while left > 0 and (data := source.recv(min(left, 65536))):
                target.sendall(data)
                left -= len(data)
            target.shutdown(socket.SHUT_RDWR)
        except OSError:
            pass

    def serve():
        while not done.is_set():
            with listener.accept()[0] as near, socket.create_connection(server) as far:
                requests = threading.Thread(target=pump, args=(near, far, sys.maxsize))
                requests.start()
                pump(far, near, most_bytes)
                requests.join()

    done = threading.Event()
    with socket.create_server(("127.0.0.1", 0)) as listener:
        (thread := threading.Thread(target=serve, daemon=True)).start()
        try:
            yield listener.getsockname()[1]
        finally:
            done.set()
            socket.create_connection(listener.getsockname()).close()
            thread.join()


def test_a_lost_connection_is_never_a_short_table(postgres, tmp_path, monkeypatch):
    from psycopg.conninfo import make_conninfo

    if not postgres.info.hostaddr:
        pytest.skip("this PostgreSQL is not reached by TCP")
    with breaking_relay((postgres.info.hostaddr, postgres.info.port), most_bytes=9_000_000) as port:
        monkeypatch.setenv("FLEET_DB", make_conninfo(os.environ["FLEET_DB"], host="127.0.0.1", port=port))
        assert run(querying(tmp_path / "few", "select * from lives")).manifest["counts"]["used"] == 3
        text = refusal(querying(tmp_path, MANY.format("n")), RunError)
    assert f"{NAME}: PostgreSQL did not send all its rows" in text and str(port) not in text


def test_a_locked_file_is_a_failed_run(sqlite, tmp_path, monkeypatch):
    monkeypatch.setattr(database_sqlite, "LOCK_SECONDS", 0)
    sqlite.execute("begin exclusive")
    assert "locked" in refusal(querying(tmp_path, "select * from lives"), RunError)


@pytest.mark.parametrize("scheme", ["postgres", "postgresql+psycopg", "postgresql+psycopg2"])
def test_spellings_of_a_postgres_address(postgres, scheme, tmp_path, monkeypatch):
    monkeypatch.setenv("FLEET_DB", f"{scheme}://{os.environ['FLEET_DB'].partition('://')[2]}\n")
    assert run(querying(tmp_path, "select * from lives")).manifest["counts"]["used"] == 3


def test_spellings_of_a_sqlite_address(sqlite, tmp_path, monkeypatch):
    sqlite.execute("vacuum into ?", [str(file := tmp_path / "a 100% #1?.db")])
    for address in [f"sqlite:///{file}", f"sqlite+pysqlite:///../{file.name}", f"sqlite:///{quote(str(file))}?mode=rw"]:
        monkeypatch.setenv("FLEET_DB", address)
        assert run(querying(tmp_path / "inner", "select * from lives")).manifest["counts"]["used"] == 3


@pytest.mark.parametrize(
    ("address", "kind", "words"),
    [
        ("", InputError, "set the environment variable FLEET_DB"),
        ("hunter2", InputError, "must be like postgresql://"),
        ("hunter2://hunter2:hunter2@127.0.0.1:{port}/hunter2", InputError, "must be like postgresql://"),
        ("postgresql://hunter2:hunter2@127.0.0.1:{port}/hunter2", RunError, "Connection refused"),
        ("host=127.0.0.1 port={port} password=hunter2", RunError, "Connection refused"),
        ("postgresql://me:hunter2%@127.0.0.1:{port}/db", InputError, "%25"),
        ("sqlite:///hunter2.db", InputError, "there is no SQLite file"),
        ("sqlite://hunter2.db", InputError, "there is no SQLite file"),
        ("sqlite:///project.toml", InputError, "not a database"),
    ],
)
def test_a_bad_address_is_explained_and_not_shown(address, kind, words, tmp_path, monkeypatch):
    monkeypatch.setenv("FLEET_DB", address.format(port=free_port()))
    text = refusal(querying(tmp_path, "select * from lives"), kind)
    assert NAME in text and words in text
    assert "hunter2" not in text and "127.0.0.1" not in text
    assert not list(tmp_path.glob("*.db"))


def test_the_servers_own_words_do_not_show_the_user(postgres, tmp_path):
    text = refusal(querying(tmp_path, "select current_user::text::int"), RunError)
    assert 'integer: "…"' in text


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("records = [{ query = 'select 1', url_env = 'URL' }]", "bare name of an environment variable"),
        ("records = [{ query = 'select 1', url_env = ['URL'] }]", "bare name of an environment variable"),
        ("postgres.url_env = 'URL'", "bare name of an environment variable"),
        ("records = [{ query = 'select 1', url = 'URL' }]", "`query` needs `url_env`"),
        ("records = [{ url_env = 'DB' }]", "the key 'query' is missing"),
        ("records = [{ query = 'select 1', url_env = 'DB', path = 'a.csv' }]", "`path` is for files"),
        ("records = [{ query = 'select 1', url_env = 'DB', sheet = 'a' }]", "`sheet` is for files"),
        ("records = [{ query = 'select 1', url_env = 'DB', encoding = 'utf8' }]", "`encoding` is for files"),
        ("records = 'URL'", "name that in `url_env`"),
        ("url_env = 'URL'", "under a line [[records]]"),
        ("url_env = URL", "line 1"),
    ],
)
def test_slips_in_the_project_file(keys, words, tmp_path):
    text = refusal(project(tmp_path, keys.replace("URL", f"postgresql://me:hunter2@127.0.0.1:{free_port()}/db")))
    assert words in text and "hunter2" not in text


def test_a_missing_driver_names_its_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "adbc_driver_postgresql", None)
    monkeypatch.setenv("FLEET_DB", f"postgresql://127.0.0.1:{free_port()}/db")
    assert "relbands[postgres]" in refusal(querying(tmp_path, "select 1"))


def test_a_refresh_with_dask_stores_no_address(sqlite, tmp_path):
    sqlite.execute("vacuum into ?", [str(tmp_path / "hunter2.db")])
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    environment |= {"FLEET_DB": "sqlite:///hunter2.db", "PREFECT_HOME": str(tmp_path / "prefect")}
    done = command("refresh", querying(tmp_path, "select * from lives"), "--dask", 1, env=environment)
    assert done.returncode == 0, done.stderr
    assert manifest(tmp_path / "results")["counts"]["used"] == 3
    assert "hunter2" not in done.stdout + done.stderr
    assert (tmp_path / "prefect/prefect.db").exists()
    assert not [path for path in tmp_path.rglob("*") if path.is_file() and b"hunter2" in path.read_bytes()]
