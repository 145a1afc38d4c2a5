import errno
import os
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from pipelines.errors import RunError
from pipelines.ingest import single_files
from pipelines.outputs import cache, store
from pipelines.outputs.file_names import file_name
from pipelines.outputs.lock import locked
from pipelines.sources import files
from relcore import InputError
from relcore.notices import Kind
from tests.pipelines.helpers import (
    RELBANDS,
    ROWS,
    SKID,
    assert_same_results,
    command,
    manifest,
    project,
    run,
    started,
    table,
    wait_for,
    write,
)

HIDDEN = {".lock", ".attempt.json"}


def units(out):
    return table(out, "statistics")["units"].sum()


def test_a_refresh_reads_only_what_changed_and_equals_a_run_from_scratch(tmp_path, monkeypatch):
    path, out, reads = (
        project(
            tmp_path, files={f"records/{name}.csv": ROWS + f"pump,failed,{index}\n" for index, name in enumerate("abc")}
        ),
        tmp_path / "results",
        [],
    )
    reduce_file = single_files.reduce_file
    monkeypatch.setattr(
        single_files, "reduce_file", lambda job: reads.append(Path(job.file.name).stem) or reduce_file(job)
    )

    def refreshed():
        reads.clear()
        run(path)
        read = "".join(sorted(reads))
        shutil.rmtree(tmp_path / "scratch", ignore_errors=True)
        run(path, tmp_path / "scratch")
        assert_same_results(out, tmp_path / "scratch")
        return read

    assert refreshed() == "abc" and refreshed() == "" and manifest(out)["reused"] == {"files": 3, "signatures": 1}
    write(tmp_path, {"records/d.csv": ROWS.replace("pump", "fan")})
    assert refreshed() == "d"
    before = (file := tmp_path / "records/a.csv").stat()
    file.write_text(file.read_text().replace("524", "999"))
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert refreshed() == "a"
    file.touch()
    (tmp_path / "records/b.csv").unlink()
    assert refreshed() == "" and manifest(out)["in_doubt"] and len(list((out / "cache").glob("records-*"))) == 4
    assert refreshed() == "" and len(list((out / "cache").glob("records-*"))) == 3
    path.write_text(path.read_text().replace("[1, 6]", "[2, 5]").replace("parallel", "series"))
    assert refreshed() == "" and manifest(out)["reused"]["signatures"] == 0
    path.write_text(path.read_text().replace("shape = 2", "shape = 3"))
    assert refreshed() == "acd"
    for entry, damage in zip(
        sorted((out / "cache").iterdir()),
        [lambda data: b"", lambda data: data[:-9], *[lambda data: data[:900] + b"x" + data[901:]] * 2],
        strict=True,
    ):
        entry.write_bytes(damage(entry.read_bytes()))
    assert refreshed() == "acd" and manifest(out)["reused"]["signatures"] == 0
    monkeypatch.setattr(cache, "code_digest", lambda: "another version")
    assert refreshed() == "acd"


def test_cached_snapshots_assets_and_samples_give_the_same_again(tmp_path):
    head = "unit,reported_at,asset,position,component_type,status,time\n"
    content = {
        "records/1.csv": head + "1,2026-01,x,a,pump,running,5\n2,2026-01,x,b,pump,running,7\n",
        "assets.csv": "asset,system\nx,pair\n",
    }
    content["records/3.parquet"] = pl.DataFrame(
        {"component_type": ["u", "v"] * 300_000, "status": 1, "time": np.arange(600_000) / 500}
    )
    path = project(tmp_path, "records = 'records'\nassets = 'assets.csv'\nhorizons = [500]", content)
    run(path)
    write(tmp_path, {"records/2.csv": head + "1,2026-02,x,a,pump,failed,9\n"})
    assert run(path).manifest["reused"]["files"] == 2
    run(path, tmp_path / "scratch")
    assert_same_results(tmp_path / "results", tmp_path / "scratch")
    assert table(tmp_path / "results", "component_bands").filter(component_type="u", time=300)["lower"][
        0
    ] == pytest.approx(224_999 / 300_002)


# Runs the command, and is killed just before its n-th change to the output folder, opened files aside but for a few.
KILLED = """
import os, signal, sys
left, links = int(sys.argv.pop(1)), sys.argv.pop(1) == "True"
def watch(event, arguments):
    global left
    if event == "os.symlink" and not links:
        raise PermissionError
    opens = event == "open" and str(arguments[0]).endswith((".draft", "life.parquet", "manifest.json")) and "w" in str(arguments[1])
    if opens or (event in ("os.rename", "os.symlink", "shutil.rmtree") and "results" in str(arguments)):
        if not (left := left - 1):
            os.kill(os.getpid(), signal.SIGKILL)
sys.addaudithook(watch)
from pipelines.cli import main
main()
"""


@pytest.mark.parametrize("links", [True, False])
def test_killed_at_any_step_latest_is_a_complete_run_and_the_next_run_cleans_up(links, tmp_path):
    path, out, seen = project(tmp_path, "records = 'records'\nkeep_runs = 1"), tmp_path / "results", set()

    def attempt(step):
        return subprocess.run(
            [sys.executable, "-c", KILLED, str(step), str(links), "run", path], capture_output=True
        ).returncode

    assert attempt(0) == 0 and (out / "latest").is_symlink() == links
    shutil.copytree(out, tmp_path / "before", symlinks=True)
    write(tmp_path, {"records/b.csv": ROWS.replace("524", "7")})
    for step in range(1, 40):
        shutil.rmtree(out)
        shutil.copytree(tmp_path / "before", out, symlinks=True)
        if (code := attempt(step)) == 0:
            break
        assert code == -signal.SIGKILL
        assert {name: table(out, name).height for name in manifest(out)["tables"]} == manifest(out)["tables"]
        assert units(out) == manifest(out)["counts"]["used"]
        seen.add(units(out))
        run(path)
        assert units(out) == 6 and {entry.name for entry in out.iterdir()} - HIDDEN == {"cache", "latest", "runs"}
        assert len(os.listdir(out / "runs")) == 1 and not list(out.glob("cache/*.draft"))
    assert step > 6 and code == 0 and seen == {3, 6}


@pytest.mark.parametrize("room", [100, 6000])
def test_out_of_space_leaves_the_last_run(room, tmp_path):
    resource = pytest.importorskip("resource")
    path = project(tmp_path, body=SKID.replace("[0, 300, 900]", "{ stop = 900, steps = 2000 }"))
    first = run(path).manifest["run_id"]
    write(tmp_path, {"records/b.csv": ROWS.replace("524", "7")})
    script = f"import resource as r, signal as s; s.signal(s.SIGXFSZ, s.SIG_IGN); r.setrlimit({resource.RLIMIT_FSIZE}, ({room}, {room}))"
    done = subprocess.run(
        [sys.executable, "-B", "-c", f"{script}\nfrom pipelines.cli import main; main()", "run", path],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1 and "could not be written" in done.stderr and "Traceback" not in done.stderr
    assert manifest(tmp_path / "results")["run_id"] == first and not list((tmp_path / "results").rglob("*draft*"))


def test_runs_at_once_take_turns(tmp_path):
    one, other = (
        project(tmp_path / "one"),
        project(tmp_path / "other", files={"records/a.csv": ROWS + "pump,failed,1\n"}),
    )
    out, logs = tmp_path / "out", [tmp_path / "one.log", tmp_path / "other.log"]
    with locked(out):
        processes = [
            started([*RELBANDS, "run", path, "--out", out], log) for path, log in zip((one, other), logs, strict=True)
        ]
        running = [process.__enter__() for process in processes]
        wait_for(lambda: all("Waiting for another run" in log.read_text() for log in logs))
        assert not store.runs(out)
    assert [process.wait(120) for process in running] == [0, 0]
    for process in processes:
        process.__exit__(None, None, None)
    found = [store.Run.at(folder) for folder in store.runs(out)]
    assert sorted((each.manifest.counts.used, each.table("statistics")["units"].sum()) for each in found) == [
        (3, 3),
        (4, 4),
    ]


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(files, "RETRY_SECONDS", (0, 0))


@pytest.mark.parametrize("changes", [1, 9])
def test_a_file_that_another_process_changes_while_it_is_read_is_noticed(changes, tmp_path, monkeypatch, impatient):
    path, read, left = project(tmp_path), single_files.reduce_table, list(range(changes))

    def disturbed(*arguments):
        part = read(*arguments)
        if left and left.pop() >= 0:
            subprocess.run([sys.executable, "-c", "open('records/a.csv', 'a').write('pump,failed,1\\n')"], cwd=tmp_path)
        return part

    monkeypatch.setattr(single_files, "reduce_table", disturbed)
    if changes == 1:
        assert run(path).manifest["counts"]["used"] == 4
    else:
        with pytest.raises(RunError, match=r"a\.csv.*kept changing"):
            run(path)


@pytest.mark.parametrize(
    ("error", "tries"), [(OSError(errno.EIO, "input/output error"), 3), (InputError("bad row"), 1)]
)
def test_only_faults_that_may_pass_are_retried(error, tries, tmp_path, monkeypatch, impatient):
    calls = []

    def failing(*arguments):
        calls.append(1)
        raise error

    monkeypatch.setattr(files, "open_table", failing)
    with pytest.raises((RunError, InputError)[tries == 1]):
        run(project(tmp_path))
    assert len(calls) == tries


def test_old_runs_are_kept_unless_pruned(tmp_path):
    path = project(tmp_path)
    ids = [run(path).manifest["run_id"] for _ in range(3)]
    assert sorted(os.listdir(tmp_path / "results/runs")) == ids
    ids.append(run(project(tmp_path, "records = 'records'\nkeep_runs = 2")).manifest["run_id"])
    assert sorted(os.listdir(tmp_path / "results/runs")) == ids[2:]


def test_publishing_with_neither_links_nor_an_atomic_swap(tmp_path, monkeypatch):
    def refuse(*arguments, **options):
        raise OSError

    monkeypatch.setattr(Path, "symlink_to", refuse)
    monkeypatch.setattr(store, "_exchange", lambda one, other: False)
    path, out = project(tmp_path), tmp_path / "results"
    last = [run(path).manifest["run_id"] for _ in range(2)][-1]
    assert manifest(out)["run_id"] == last
    (out / "latest").rename(out / ".latest-old")
    assert store.Run.latest(out).manifest.run_id == last
    with locked(out):
        assert manifest(out)["run_id"] == last


def test_a_folder_named_latest_that_is_not_ours_is_left_alone(tmp_path):
    write(tmp_path, {"results/latest/thesis.txt": "mine"})
    done = command("run", project(tmp_path))
    assert done.returncode == 2 and (tmp_path / "results/latest/thesis.txt").exists()


def test_a_run_of_a_later_format_is_refused(tmp_path):
    write(tmp_path, {"manifest.json": '{"format_version": 99}'})
    with pytest.raises(InputError, match="Upgrade"):
        store.Run.latest(tmp_path)


@pytest.mark.parametrize("name", ["a/../b", "..", "NUL", "a\\b:c", "%2F", "é" * 300])
def test_any_name_is_one_file_name(name):
    safe = file_name(name)
    assert not set(safe) & set("/\\:") and safe != name and safe[0] != "." and len(safe.encode()) <= 200


def test_each_warning_keeps_its_kind_and_those_of_the_first_release_are_not_lost(tmp_path):
    body = '[types.pump]\nmodel = "known"\nreliability = 0.9'
    run(project(tmp_path, files={"records/a.csv": ROWS, "records/b.csv": ROWS}, body=body))
    stored = store.Run.latest(tmp_path / "results").manifest
    (of_model,), (repeat,) = stored.warnings_of(Kind.MODEL), stored.warnings_of(Kind.REPEAT)
    assert "`known`" in of_model and "identical" in repeat
    assert sorted(replace(stored, warning_kinds=[]).warnings_of(*Kind)) == sorted(stored.warnings)
