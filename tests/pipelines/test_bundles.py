"""Files that are read in bundles must give all that they give one by one."""

import datetime
import shutil
from decimal import Decimal

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from pipelines.ingest import bundles, single_files
from pipelines.outputs.cache import Cache
from relcore.errors import InputError
from tests.pipelines.helpers import project, run, write

BODY = "times = [0, 300, 900]"
HEAD = "component_type,status,time\n"
USUAL = HEAD + "pump,failed,524.5\npump,running,1010.25\nvalve,failed,450-500\n"
GERMAN = "component_type;status;time\npump;failed;524,5\npump;running;1010\n"
DATED = "component_type,status,installed,ended\n"
DAY_FIRST = DATED + "pump,failed,13/01/2020,02/03/2021\n"
ISO = DATED + "pump,failed,1905-01-13,2021-03-02\n"
SERIALS = DATED + "pump,failed,44000,44100\n"
REPORTS = "unit,reported_at,component_type,status,time\n"
IDS = "unit,component_type,status,time\n"
LOG = "".join(
    f"{unit},pump,failed,{start + 100 * step}\n" for step in range(8) for unit, start in (("a", 90), ("b", 9))
)
NOTES = "component_type,status,time,notes\n"
TYPED = pl.DataFrame({"component_type": ["pump", "valve"], "status": ["failed", "running"], "time": [5.0, 7.5]})
DECIMALS = TYPED.with_columns(time=pl.Series([Decimal("5.25"), Decimal("7.50")]))

# What three files hold, what the one in their midst holds, whether that one must be read on its own, and further keys.
CASES = {
    "other types and words": (USUAL, HEAD + "fan,F,3\n", False, ""),
    "bad rows": (USUAL, HEAD + "pump,failed,1\n\npump,what,2\npump,failed,-3", False, "max_rejected = 0.5"),
    "a bad row that stops the run": (USUAL, HEAD + "pump,failed,-3\n", None, ""),
    "quotes and line ends": (USUAL, HEAD + '"pump, big",failed,3\r\n', False, ""),
    "no rows": (USUAL, HEAD, False, ""),
    "a total": (USUAL, USUAL + "Total,,1534.75\n", True, "max_rejected = 0.5"),
    "a sum": (USUAL, HEAD + "a,failed,1\na,failed,3\na,failed,7\na,failed,11\n", True, ""),
    "a note": (USUAL, USUAL + "Exported from the plant,,\n", True, "max_rejected = 0.5"),
    "a row of units": (USUAL, HEAD + "name,word,hours\npump,failed,3\npump,failed,4\n", True, "max_rejected = 0.5"),
    "a long row": (USUAL, USUAL + "pump,failed,1,5\n", True, "max_rejected = 0.5"),
    "a split number": (NOTES + "pump,failed,500,\n", NOTES + "pump,failed,1,250\npump,failed,900,\n", True, ""),
    "another encoding": (USUAL, (HEAD + "Kühler,failed,3\n").encode("cp1252"), True, ""),
    "units in cells": (USUAL, HEAD + "pump,failed,3 days\n", False, ""),
    "an unclear comma": (GERMAN, GERMAN.replace("524,5", "1,234"), True, ""),
    "an unclear point": (GERMAN, GERMAN.replace("524,5", "1.234"), None, ""),
    "another decimal mark": (GERMAN, GERMAN.replace("524,5", "524.5"), None, ""),
    "another order of dates": (DAY_FIRST, DATED + "pump,failed,01/13/2020,02/03/2021\n", True, ""),
    "unclear dates": (DAY_FIRST, DATED + "pump,failed,01/02/2020,02/03/2021\n", None, ""),
    "dates that need no order": (DAY_FIRST, ISO, False, ""),
    "an epoch": (ISO, ISO.replace("1905-01-13", "1900-01-01"), True, ""),
    "early serials": (SERIALS, DATED + "pump,failed,18000,18100\n", True, ""),
    "letters": (
        "component_type,failed,time\npump,y,1\n",
        "component_type,failed,time\npump,s,1\npump,n,5\n",
        None,
        "",
    ),
    "a count": (HEAD[:-1] + ",qty\npump,failed,1,3\n", HEAD[:-1] + ",qty\npump,failed,1,0\n", None, ""),
    "reports": (
        REPORTS + "7,2026-01,pump,failed,5\n",
        REPORTS + "7,2026-02,pump,running,3\n",
        False,
        "max_rejected = 1.0",
    ),
    "a filler": (REPORTS + "0001,2026-01,pump,running,5\n", REPORTS + "0000,2026-01,pump,running,5\n", True, ""),
    "a log": (IDS + "a,pump,failed,5\n", IDS + LOG, None, ""),
    "typed": (TYPED, TYPED.with_columns(time=pl.Series([-1.0, 2])), False, "max_rejected = 0.5"),
    "decimals": (DECIMALS, DECIMALS.reverse(), False, ""),
    "another schema": (TYPED, TYPED.reverse().select("time", "status", "component_type"), True, ""),
}


@pytest.fixture
def alone(monkeypatch):
    """The names of the files that were read on their own."""
    names, reduce_file = [], single_files.reduce_file
    monkeypatch.setattr(bundles, "FEWEST_FILES", 2)
    monkeypatch.setattr(single_files, "reduce_file", lambda job: names.append(job.file.name) or reduce_file(job))
    return names


def outcome(path, out):
    try:
        return run(path, path.parent / out)
    except InputError as error:
        return str(error)


def assert_same(found, expected):
    if isinstance(expected, str):
        assert found == expected
        return
    for key in ("inputs", "counts", "readings", "types", "warnings", "log"):
        assert found.manifest[key] == expected.manifest[key]
    for name, table in expected.tables.items():
        assert_frame_equal(found.tables[name], table, rel_tol=1e-9)


def assert_as_one_by_one(path, alone, monkeypatch):
    """Returns the files that were read on their own."""
    found, apart = outcome(path, "bundled"), list(alone)
    monkeypatch.setattr(bundles, "FEWEST_FILES", 10**9)
    assert_same(found, outcome(path, "apart"))
    return apart


@pytest.mark.parametrize(("usual", "odd", "is_apart", "keys"), CASES.values(), ids=CASES)
def test_a_file_is_understood_as_if_it_had_no_neighbours(tmp_path, alone, monkeypatch, usual, odd, is_apart, keys):
    suffix = "parquet" if isinstance(usual, pl.DataFrame) else "csv"
    files = {f"records/{name}.{suffix}": odd if name == "c" else usual for name in "abcd"}
    apart = assert_as_one_by_one(project(tmp_path, f"records = 'records'\n{keys}", files, BODY), alone, monkeypatch)
    if is_apart is not None:
        assert apart == ([f"records/c.{suffix}"] if is_apart else [])


def test_each_file_keeps_its_partitions(tmp_path, alone, monkeypatch):
    files = {f"records/site={site}/{index}.parquet": TYPED.head(index) for site in "xy" for index in (1, 2)}
    assert not assert_as_one_by_one(
        project(tmp_path, "records = 'records'\nby = ['site']", files, BODY), alone, monkeypatch
    )


def test_the_events_of_a_log_keep_their_files_and_rows(tmp_path, alone, monkeypatch):
    def events(status, day):
        return pl.DataFrame(
            {"asset": ["a", "b"], "component_type": "pump", "status": status, "date": datetime.date(2024, 1, day)}
        )

    files = {
        f"log/{day}.parquet": events(status, day)
        for day, status in enumerate(["installed", "failed", "what", "failed"], 1)
    }
    keys = "as_of = 2024-02-01\nmax_rejected = 0.5\nrecords = [{ path = 'log', events = true }]"
    assert not assert_as_one_by_one(project(tmp_path, keys, files, BODY), alone, monkeypatch)


def test_a_refresh_adds_up_cached_sums_and_equals_a_run_from_scratch(tmp_path, monkeypatch):
    monkeypatch.setattr(single_files, "LAST_FILES", 4)
    monkeypatch.setattr(single_files, "_WORTH_KEEPING", 1)
    path = project(
        tmp_path, files={f"records/{index:02}.parquet": TYPED.with_columns(time=index + 1 / 7) for index in range(16)}
    )
    run(path)
    write(tmp_path, {"records/15.parquet": TYPED})
    monkeypatch.setattr(Cache, "amend", lambda *_: None)  # It opens the entries of files that were read while fresh.
    opened, with_frames = [], Cache.with_frames
    monkeypatch.setattr(
        Cache, "with_frames", lambda cache, key, facts: opened.append(key) or with_frames(cache, key, facts)
    )
    found = run(path)
    assert found.manifest["reused"]["files"] == 15 and not any(key.startswith("records") for key in opened)
    assert all(table.equals(found.tables[name]) for name, table in run(path, tmp_path / "scratch").tables.items())


def test_a_refresh_reads_one_bundle_again_and_equals_a_run_from_scratch(tmp_path, alone, monkeypatch):
    monkeypatch.setattr(bundles, "USUAL_FILES", 8)
    files = {f"records/{index:02}.parquet": TYPED.with_columns(pl.col("time") + index / 7) for index in range(40)}
    path = project(tmp_path, files=files)

    def reused():
        found = run(path)
        shutil.rmtree(tmp_path / "scratch", ignore_errors=True)
        fresh = run(path, tmp_path / "scratch")
        assert found.manifest["inputs"] == fresh.manifest["inputs"]
        assert all(table.equals(fresh.tables[name]) for name, table in found.tables.items())
        return found.manifest["reused"]["files"]

    assert reused() == 0
    (tmp_path / "records/07.parquet").touch()
    assert reused() == 40
    write(tmp_path, {"records/20b.parquet": TYPED})
    assert 20 < reused() < 40
    write(tmp_path, {"records/03.parquet": TYPED.head(1)})
    assert 20 < reused() < 40
    (tmp_path / "records/30.parquet").unlink()
    assert 20 < reused() < 40
    assert len(alone) < 20
