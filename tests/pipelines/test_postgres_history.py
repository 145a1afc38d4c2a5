"""History in PostgreSQL, against that of `relbands query`. All records are simulated."""

import shutil

import pytest

import pipelines.run
from pipelines.outputs.query import query
from pipelines.project import load
from pipelines.scheduling.conductor import LocalConductor
from relcore import InputError
from tests.pipelines.helpers import SKID, run
from tests.pipelines.warehouse import mirrored, relations, rows, values

ON = "postgres.history = true"


def refresh(folder, keys=ON, failures=10):
    """Returns the run's id."""
    records = "".join(f"pump,{100 * n},north,high\n" for n in range(1, failures + 1))
    files = {"records/a.csv": "component_type,time,site,reliability\n" + records}
    return run(mirrored(folder, keys, files)).manifest["run_id"]


def run_ids(database):
    listed = values(database, "select run_id from runs order by run_at")
    assert values(database, "select distinct run_id from bands_history order by 1") == listed
    return listed


def assert_as_query_has_it(database, folder, name):
    expected = query(folder / "results", f"from {name}")
    columns = ", ".join("run_at at time zone 'UTC'" if c == "run_at" else f'"{c}"' for c in expected.columns)
    found = rows(database, f"select {columns} from {name}")
    assert found and sorted(found, key=repr) == sorted(expected.rows(), key=repr)


def test_it_fills_in_the_runs_that_it_missed(database, tmp_path):
    for failures, keys in enumerate(["", "", ON, "", ON], start=5):
        refresh(tmp_path, keys, failures)
    assert len(run_ids(database)) == 5
    for name in ("runs", "bands_history", "statistics_history"):
        assert_as_query_has_it(database, tmp_path, name)
    assert "alerts_history" in relations(database) and not {"lives_history", "rejected_history"} & relations(database)


def test_a_list_keeps_just_those_tables(database, tmp_path):
    refresh(tmp_path, "postgres.history = ['bands', 'lives']")
    assert {name for name in relations(database) if name.endswith("_history")} == {"bands_history", "lives_history"}
    refresh(tmp_path, "postgres.history = ['bands', 'observed']")
    assert_as_query_has_it(database, tmp_path, "observed_history")


@pytest.mark.parametrize(("value", "told"), [("['band']", "no table 'band'.*'bands'"), ("3", "true, false or a list")])
def test_a_bad_choice_is_explained(value, told, tmp_path):
    with pytest.raises(InputError, match=f"history.*{told}"):
        load(mirrored(tmp_path, f"postgres.history = {value}"))


def test_it_follows_changes_of_by(database, tmp_path):
    for by in ([], ["site"], ["Reliability"], ["reliability", "SITE"], []):
        refresh(tmp_path, f"{ON}\nby = {by}")
    columns = "run_id, site, time, observed_reliability"
    expected = query(tmp_path / "results", f"select {columns}, reliability from observed_history").rows()
    found = rows(database, f'select {columns}, "Reliability" from observed_history')
    assert sorted(found, key=repr) == sorted(expected, key=repr)
    assert {row[-1] for row in found} == {None, "high"}


def test_it_follows_keep_runs_but_a_run_in_doubt_prunes_nothing(database, tmp_path):
    ids = [refresh(tmp_path, f"{ON}\nkeep_runs = 2") for _ in range(3)]
    assert run_ids(database) == ids[1:]
    ids.append(refresh(tmp_path, f"{ON}\nkeep_runs = 2", failures=3))
    assert run_ids(database) == ids[1:]


@pytest.mark.parametrize("keys", ["", "keep_runs = 3"])
def test_it_outlasts_the_output_folder(database, keys, tmp_path):
    ids = [refresh(tmp_path, f"{ON}\n{keys}") for _ in range(2)]
    shutil.rmtree(tmp_path / "results")
    ids.append(refresh(tmp_path, f"{ON}\n{keys}"))
    assert run_ids(database) == ids


def test_the_runs_of_a_project_that_was_taken_over_are_not_pruned(database, tmp_path):
    theirs = refresh(tmp_path / "north")
    south = mirrored(tmp_path / "south", f"{ON}\nkeep_runs = 1", body=SKID.replace("pair", "skid"))
    pipelines.run.run(south, None, LocalConductor(), force=True)
    ours = run(south).manifest["run_id"]
    assert run_ids(database) == [theirs, ours]
    assert values(database, "select run_id from runs where inherited") == [theirs]


def test_a_damaged_earlier_run_does_not_stop_the_new_one(database, tmp_path, capsys):
    first = refresh(tmp_path, "")
    (tmp_path / "results/latest/bands.parquet").write_bytes(b"cut short")
    second = refresh(tmp_path)
    assert values(database, "select distinct run_id from bands_history") == [second]
    assert f"{first} is damaged" in capsys.readouterr().err
