"""Real Prefect servers and Dask clusters, as separate processes on loopback."""

import signal
import subprocess
import sys
from contextlib import ExitStack

import pytest

from pipelines.outputs import store
from tests.examples import ROOT
from tests.pipelines.helpers import (
    RELBANDS,
    ROWS,
    SKID,
    assert_same_results,
    command,
    free_port,
    is_open,
    manifest,
    project,
    run,
    started,
    wait_for,
    write,
)
from tests.pipelines.servers import ask, port_of

pytestmark = pytest.mark.xdist_group("prefect")
STAGES = {"project", "ingest", "statistics", "signatures", "posteriors", "bands", "publish"}
SURPRISING = {"records/a.csv": ROWS + "pump,failed,3\n" * 30}


def test_refresh_on_the_embedded_server_is_quiet_and_equals_run(environment, tmp_path):
    path = project(tmp_path)
    done = command("refresh", path, env=environment)
    assert (done.returncode, done.stderr) == (0, "") and done.stdout.startswith("Records: 3 rows read")
    run(path, tmp_path / "plain")
    assert_same_results(tmp_path / "results", tmp_path / "plain")


def test_a_schedule_fires_picks_up_new_files_survives_bad_ones_and_stops_cleanly(environment, tmp_path):
    path, port, log, out = project(tmp_path, files=SURPRISING), free_port(), tmp_path / "log", tmp_path / "results"
    with started([*RELBANDS, "serve", path, "--every", "5s", "--port", port], log, env=environment) as serving:
        wait_for(lambda: "Results:" in log.read_text())
        write(tmp_path, {"records/b.csv": ROWS + "pump,failed,-1\n"})
        wait_for(lambda: "cannot be negative" in log.read_text())
        write(tmp_path, {"records/b.csv": ROWS})
        wait_for(lambda: manifest(out)["counts"]["used"] == 36)
        artifacts = {(artifact["key"], str(artifact["data"])) for artifact in ask(port, "artifacts")}
        assert any(key == "relbands-summary" and "33 rows read" in data for key, data in artifacts)
        assert any(key == "relbands-conflicts" and "pump" in data for key, data in artifacts)
        assert {task["name"] for task in ask(port, "task_runs")} >= STAGES
        assert max(task["run_count"] for task in ask(port, "task_runs")) == 1
        serving.send_signal(signal.SIGINT)
        assert serving.wait(90) == 0
    assert not is_open(port) and "Traceback" not in log.read_text()
    assert all(store.Run.at(folder).table("bands").height == 3 for folder in store.runs(out))


def test_serve_uses_the_configured_server_and_leaves_it_running(configured, tmp_path):
    port, log = port_of(configured), tmp_path / "log"
    path = project(tmp_path, 'records = "records"\nas_of = 2025-12-31')

    def schedules():
        return [
            each
            for deployment in ask(port, "deployments")
            for each in deployment["schedules"]
            if deployment["parameters"]["project"] == str(path)
        ]

    with started(
        [*RELBANDS, "serve", path, "--cron", "0 6 * * *", "--timezone", "Europe/Berlin"],
        log,
        env=configured,
    ) as serving:
        assert wait_for(schedules)[0]["schedule"]["timezone"] == "Europe/Berlin"
        serving.terminate()
        assert serving.wait(90) == 0
    assert is_open(port) and "Started a Prefect server" not in log.read_text()
    assert "as_of = 2025-12-31, so no refresh will count" in log.read_text()


def test_flows_py_runs_as_a_script(configured, tmp_path):
    done = subprocess.run([sys.executable, ROOT / "flows.py", project(tmp_path)], env=configured, capture_output=True)
    assert done.returncode == 0 and manifest(tmp_path / "results")["counts"]["used"] == 3


def test_faults_through_prefect_are_one_message(configured, tmp_path):
    path = project(tmp_path, files={"records/a.csv": ROWS + "pump,failed,-1\n"})
    for arguments, extra, code, phrase in (
        (["refresh", path], {}, 2, "row 5"),
        (["refresh", path, "--dask", "many"], {}, 2, "--dask takes"),
        (["refresh", path], {"PREFECT_API_URL": f"http://127.0.0.1:{free_port()}/api"}, 1, "cannot be reached"),
        (["serve", path], {}, 2, "--every"),
        (["serve", path, "--every", "1d", "--dask", "many"], {}, 2, "--dask takes"),
        (["serve", path, "--cron", "often"], {}, 2, "five cron fields"),
    ):
        done = command(*arguments, env=configured | extra)
        assert done.returncode == code and phrase in done.stderr and "Traceback" not in done.stderr


def many(folder):
    body = SKID + '[types.fan]\nmodel = "parametric"\nfamily = "weibull"\n'
    body += "".join(
        f'[systems.s{k}]\nstructure = "k_of_n({k}, a, b, c)"\ncomponents = {{ pump = ["a"], valve = ["b"], fan = ["c"] }}\n'
        for k in (1, 2, 3)
    )
    return project(
        folder, files={f"records/{index}.csv": ROWS + f"fan,failed,{100 + index}\n" for index in range(12)}, body=body
    )


def test_a_local_dask_cluster_gives_equal_results(configured, tmp_path):
    path = many(tmp_path)
    done = command("refresh", path, "--dask", "2", env=configured)
    assert (done.returncode, done.stderr) == (0, "")
    run(path, tmp_path / "plain")
    assert_same_results(tmp_path / "results", tmp_path / "plain")


# Loaded into a worker, which then dies as it opens its first file of records.
DOOMED = """
import os, signal, sys
sys.addaudithook(lambda event, arguments: event == "open" and "/records/" in str(arguments[0]) and str(arguments[0]).endswith(".csv") and os.kill(os.getpid(), signal.SIGKILL))
"""


def test_a_dask_worker_killed_mid_run_changes_nothing(configured, tmp_path):
    path, port, log = many(tmp_path), free_port(), tmp_path / "scheduler.log"
    write(tmp_path, {"doomed.py": DOOMED})
    dask, address = [sys.executable, "-m", "dask"], f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        stack.enter_context(started([*dask, "scheduler", "--port", port, *local], log, env=configured))
        wait_for(lambda: is_open(port))
        worker = [*dask, "worker", address, "--nthreads", "1", "--no-nanny", *local]
        doomed, _ = (
            stack.enter_context(started([*worker, *more], env=configured))
            for more in (["--preload", tmp_path / "doomed.py"], [])
        )
        wait_for(lambda: log.read_text().count("Register worker") >= 2)
        done = command("refresh", path, "--dask", address, env=configured)
        assert done.returncode == 0, done.stderr
        assert doomed.poll() == -signal.SIGKILL
    run(path, tmp_path / "plain")
    assert_same_results(tmp_path / "results", tmp_path / "plain")
