"""Exports that shrink, folders that are shared, and what a monitor sees of it. All records are simulated."""

import json
import shutil
from datetime import UTC, datetime, timedelta

import pytest

import pipelines.run
from pipelines.outputs import attempts, store
from pipelines.outputs.lock import locked
from pipelines.outputs.status import Status
from pipelines.scheduling.conductor import LocalConductor
from relcore.errors import InputError
from tests.examples import ROOT
from tests.pipelines.helpers import SKID, command, manifest, project, run, write


def rows(count, kind="pump", status="failed"):
    return "component_type,status,time\n" + "".join(
        f"{kind},{status},{500 + 97 * index % 900}\n" for index in range(count)
    )


def night(folder, files, keys="", **options):
    """The warnings of a run on these records that speak of the last run."""
    shutil.rmtree(folder / "records", ignore_errors=True)
    path = project(
        folder, f'records = "records"\nkeep_runs = 1\n{keys}', {f"records/{name}": text for name, text in files.items()}
    )
    warnings = pipelines.run.run(path, None, LocalConductor(), **options).account.warnings
    return " ".join(text for text in warnings if "last run" in text)


def kept(folder):
    return [each.manifest.counts.used for each in store.readable_runs(folder / "results")]


@pytest.mark.parametrize("keys", ["", "max_drop = 1"])
def test_an_empty_export_stops_the_run_unless_it_is_forced(keys, tmp_path):
    night(tmp_path, {"a.csv": rows(20)}, keys)
    with pytest.raises(InputError, match=r"from 20 to none\. Gone or empty: 'records/a\.csv'.*--force"):
        night(tmp_path, {"a.csv": rows(0)}, keys)
    assert kept(tmp_path) == [20] and manifest(tmp_path / "results")["counts"]["used"] == 20
    assert "to none" in night(tmp_path, {"a.csv": rows(0)}, keys, force=True)
    assert kept(tmp_path) == [20, 0]


def test_a_fall_of_over_a_tenth_is_a_warning_and_prunes_nothing(tmp_path):
    night(tmp_path, {"a.csv": rows(100)})
    assert not night(tmp_path, {"a.csv": rows(90)}) and kept(tmp_path) == [90]
    assert "fell by 11%, from 90 to 80" in night(tmp_path, {"a.csv": rows(80)}) and kept(tmp_path) == [90, 80]
    assert not night(tmp_path, {"a.csv": rows(95)}) and kept(tmp_path) == [95]


def test_max_drop_allows_its_share_and_no_more(tmp_path):
    night(tmp_path, {"a.csv": rows(100)}, "max_drop = 0.29")
    with pytest.raises(InputError, match=r"from 100 to 70, more than max_drop = 0\.29"):
        night(tmp_path, {"a.csv": rows(70)}, "max_drop = 0.29")
    assert not night(tmp_path, {"a.csv": rows(71)}, "max_drop = 0.29") and kept(tmp_path) == [71]


@pytest.mark.parametrize(
    ("files", "phrase"),
    [
        ({"a.csv": rows(50)}, "all records of 'valve' have gone. Gone or empty: 'records/b.csv'"),
        ({"a.csv": rows(50, status="running"), "b.csv": rows(2, "valve")}, "failures fell by 96%, from 52 to 2"),
    ],
)
def test_a_loss_that_the_rows_hide_puts_a_run_in_doubt(files, phrase, tmp_path):
    night(tmp_path, {"a.csv": rows(50), "b.csv": rows(2, "valve")})
    assert phrase in night(tmp_path, files) and len(kept(tmp_path)) == 2


def test_an_emptied_table_of_tests_stops_the_run(tmp_path):
    header, body = "component_type,trials,successes\n", '[types.squib]\nmodel = "pass_fail"'
    run(project(tmp_path, 'tests = "t.csv"', {"t.csv": f"{header}squib,9,8\n"}, body))
    with pytest.raises(InputError, match="trials fell from 9 to none"):
        run(project(tmp_path, 'tests = "t.csv"', {"t.csv": header}, body))


def test_a_run_of_the_first_release_is_compared_with_and_pruned(tmp_path):
    shutil.copytree(ROOT / "tests/pipelines/format-1", tmp_path, symlinks=True, dirs_exist_ok=True)
    path, out = tmp_path / "project.toml", tmp_path / "published"
    path.write_text("keep_runs = 1\nmax_drop = 0\n" + path.read_text())
    records = (tmp_path / "simulated-records.csv").read_text()
    write(tmp_path, {"simulated-records.csv": records.replace(records.splitlines(keepends=True)[1], "")})
    with pytest.raises(InputError, match="max_drop"):
        run(path, out)
    write(tmp_path, {"simulated-records.csv": records})
    run_id = run(path, out).manifest["run_id"]
    assert [each.name for each in store.runs(out)] == [run_id]


def two_projects(folder, north="", south=""):
    keys = 'records = "r.csv"\nkeep_runs = 1\n'
    write(folder, {"r.csv": rows(5), "north.toml": north + keys + SKID, "south.toml": south + keys + SKID})
    return folder / "north.toml", folder / "south.toml"


def test_another_projects_folder_is_left_alone(tmp_path):
    north, south = two_projects(tmp_path)
    first = run(north).manifest
    with pytest.raises(InputError, match=r"another project, .*north\.toml.*--out"):
        run(south)
    assert manifest(tmp_path / "results") == first and not Status.of(tmp_path / "results").last_attempt_failed
    assert "another project" in pipelines.run.check(south, LocalConductor()).account.warnings[0]
    pipelines.run.run(south, None, LocalConductor(), force=True)
    run(south)
    assert [each.manifest.project for each in store.readable_runs(tmp_path / "results")] == ["north.toml", "south.toml"]


def test_files_of_one_name_in_two_folders_are_two_projects(tmp_path):
    run(project(tmp_path / "a"), tmp_path / "out")
    other = project(tmp_path / "b", 'records = "records"\nkeep_runs = 1\nmax_drop = 0', {"records/a.csv": rows(1)})
    for path in (other, tmp_path / "a", other):
        assert "another project" in run(path, tmp_path / "out").manifest["warnings"][0]
    assert [each.manifest.counts.used for each in store.readable_runs(tmp_path / "out")] == [3, 3, 1]


def test_a_project_is_known_again_after_a_copy_a_move_or_by_its_name(tmp_path):
    run(project(tmp_path / "a", 'records = "records"\nkeep_runs = 1'))
    shutil.copytree(tmp_path / "a", tmp_path / "copy", symlinks=True)
    run(tmp_path / "copy")
    run((tmp_path / "a" / "project.toml").rename(tmp_path / "a" / "renamed.toml"))
    for path in two_projects(tmp_path, 'name = "fleet"\n', 'name = "fleet"\n'):
        run(path)
    assert [len(kept(folder)) for folder in (tmp_path / "a", tmp_path / "copy", tmp_path)] == [1, 1, 1]


def test_check_takes_the_output_folder(tmp_path):
    path = project(tmp_path)
    run(path, tmp_path / "records" / "out")
    assert "3 rows read" in command("check", path, "--out", tmp_path / "records" / "out").stdout


def test_status_tells_how_the_last_attempt_ended(tmp_path):
    out = tmp_path / "results"
    with pytest.raises(InputError):
        night(tmp_path, {"a.csv": rows(2, status="odd")})
    assert Status.of(out).to_text().startswith("Latest run: none\nLast attempt: failed")
    night(tmp_path, {"a.csv": rows(2)})
    assert not Status.of(out).needs_attention and "Last attempt: published" in Status.of(out).to_text()
    write(tmp_path, {"project.toml": "records = "})
    with pytest.raises(InputError):
        run(tmp_path)
    found = json.loads(command("status", out, "--json").stdout)
    assert found["last_attempt_failed"] and "project.toml" in found["last_attempt"]["error"]
    assert found["counts"]["used"] == 2 and 0 <= found["age_seconds"] < 3600
    assert command("status", out, "--max-age", "1d").returncode == 3


def test_a_failure_is_noted_only_in_the_projects_own_folder(tmp_path):
    path, out = project(tmp_path / "own"), tmp_path / "out"
    run(path, out)
    write(tmp_path, {"own/project.toml": "records = ", "other/project.toml": "records = "})
    (tmp_path / "link").symlink_to(tmp_path / "own")
    for folder, state in (("other", "published"), ("missing", "published"), ("link", "failed")):
        with pytest.raises(InputError):
            run(tmp_path / folder / "project.toml", out)
        assert Status.of(out).attempt.state == state


def test_status_tells_a_run_under_way_from_one_that_was_killed(tmp_path):
    night(tmp_path, {"a.csv": rows(2)})
    out = tmp_path / "results"
    with pytest.raises(KeyboardInterrupt), locked(out), attempts.recorded(out):
        assert Status.of(out).attempt.state == "running"
        raise KeyboardInterrupt
    assert "killed" in Status.of(out).attempt.error


def test_results_grow_stale(tmp_path):
    night(tmp_path, {"a.csv": rows(2)})
    latest, later = store.Run.latest(tmp_path / "results"), datetime.now(UTC) + timedelta(hours=30)
    assert "30 hours old, which is stale" in Status(latest, None, later, timedelta(hours=26)).to_text()
    assert not Status(latest, None, later, timedelta(hours=31)).needs_attention
    with pytest.raises(InputError, match="no results"):
        Status.of(tmp_path)
