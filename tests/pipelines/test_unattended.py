"""Restarts, kills, lost servers and alerts, on a real Prefect server on loopback."""

import json
import os
import re
import signal
import subprocess
import sys
import threading
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from pipelines.outputs import store
from pipelines.outputs.attempts import last_attempt
from pipelines.outputs.lock import locked
from tests.examples import ROOT
from tests.pipelines.helpers import RELBANDS, SKID, command, free_port, is_open, project, run, started, wait_for
from tests.pipelines.servers import ask, child_of, port_of, relayed

pytestmark = pytest.mark.xdist_group("prefect")
ALERTS = """
[alerts]
many = "SELECT range AS n FROM range(12) ORDER BY n"
'odd "name"' = "SELECT '<\\"é\\"> {{ 1 }}' AS said"
quiet = "SELECT * FROM bands WHERE lower > 1"
"""


def says(log, text, times=1):
    wait_for(lambda: log.read_text().count(text) >= times)


def through(port, environment):
    return environment | {"PREFECT_API_URL": f"http://127.0.0.1:{port}/api"}


def test_an_overdue_refresh_runs_at_the_start_and_a_restart_moves_nothing(configured, tmp_path):
    serve, logs = [*RELBANDS, "serve", project(tmp_path), "--every", "1d"], [tmp_path / "first", tmp_path / "second"]
    with started(serve, logs[0], env=configured):
        says(logs[0], "Next refresh", times=2)
    port = free_port()
    with ExitStack() as way:
        way.enter_context(relayed(port, to=port_of(configured)))
        with started(serve, logs[1], env=through(port, configured)) as serving:
            says(logs[1], "Next refresh")
            way.close()
            says(logs[1], "does not answer")
            way.enter_context(relayed(port, to=port_of(configured)))
            says(logs[1], "Next refresh", times=2)
    first, second = (log.read_text() for log in logs)
    assert "relbands:" not in first
    assert "Results:" in first and "Starting a refresh" not in second and serving.returncode == 0
    assert len(store.runs(tmp_path / "results")) == len(set(re.findall("Next refresh: (.*)", first + second))) == 1
    assert all(re.match(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ ", line) for line in (first + second).splitlines())


def test_a_killed_run_is_reported_those_behind_it_are_skipped_and_the_server_dies_with_serve(environment, tmp_path):
    path, port, log, out = project(tmp_path), free_port(), tmp_path / "log", tmp_path / "results"
    serve = [*RELBANDS, "serve", path, "--every", "2s", "--port", port]
    with locked(out), started(serve, log, env=environment) as serving:
        says(log, "Waiting")
        wait_for(
            lambda: any(
                each["auto_scheduled"] and each["estimated_start_time_delta"] for each in ask(port, "flow_runs")
            )
        )
        os.kill(child_of(serving, "spawn_main"), signal.SIGKILL)
        says(log, "Starting a refresh", times=2)
        assert "killed by SIGKILL" in log.read_text() and "killed by SIGKILL" in last_attempt(out).error
        assert {"Crashed", "Skipped"} <= {each["state_name"] for each in ask(port, "flow_runs")}
        serving.kill()
        wait_for(lambda: not is_open(port))


def test_serve_stops_and_says_so_if_its_server_dies(environment, tmp_path):
    path, log = project(tmp_path), tmp_path / "log"
    run(path)
    with started([*RELBANDS, "serve", path, "--every", "1d"], log, env=environment) as serving:
        says(log, "Next refresh")
        os.kill(child_of(serving, "tethered"), signal.SIGKILL)
        assert serving.wait(120) == 1
    assert "server has died" in log.read_text() and "Traceback" not in log.read_text()


def test_a_run_that_loses_prefect_publishes_says_so_and_exits_as_its_results_deserve(configured, tmp_path):
    path, port, log = project(tmp_path, body=SKID + ALERTS), free_port(), tmp_path / "log"
    with ExitStack() as stack:
        with locked(tmp_path / "results"), relayed(port, to=port_of(configured)):
            refresh = [*RELBANDS, "refresh", path, "--dask", "1"]
            refreshing = stack.enter_context(started(refresh, log, env=through(port, configured)))
            says(log, "Waiting")
        assert refreshing.wait(180) == 3
    text = log.read_text()
    assert text.index("Results:") < text.index("Prefect server was lost") and "Traceback" not in text
    assert "EventsWorker" not in text
    assert "alerts may not have been sent" in text and last_attempt(tmp_path / "results").state == "published"


@pytest.fixture
def webhook():
    """Its address, and the messages that it has received."""
    messages = []

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            messages.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/", messages
        server.shutdown()


def test_each_alert_is_an_event_that_the_manuals_automation_sends_on(configured, webhook, tmp_path):
    path, (address, messages) = project(tmp_path, body=SKID + ALERTS), webhook
    [script] = re.findall(r"python - <<'END'\n(.*?)\nEND", (ROOT / "docs/monitoring.md").read_text(), re.DOTALL)
    subprocess.run([sys.executable, "-c", script], env=configured | {"WEBHOOK_URL": address}, check=True)
    assert command("refresh", path, env=configured).returncode == 3
    [place] = store.runs(tmp_path / "results")

    wanted = {"event": {"name": ["relbands.alert"]}, "resource": {"labels": {"relbands.project": str(path)}}}
    events = wait_for(lambda: (found := ask(port_of(configured), "events", filter=wanted)["events"])[1:] and found)
    payloads = {event["resource"]["relbands.alert"]: event["payload"] for event in events}
    assert len(events) == 2 and set(payloads) == {"many", 'odd "name"'}
    details = [f"n = {n}" for n in range(10)]
    assert Path(payloads["many"].pop("place")) == place
    assert payloads["many"] == {
        "format_version": 1,
        "alert": "many",
        "project": str(path),
        "rows": 12,
        "details": details,
    }

    wait_for(lambda: len(messages) >= 2)
    assert sorted(message["text"].splitlines() for message in messages) == [
        [f"many: 12 row(s) in {place}", *details],
        [f'odd "name": 1 row(s) in {place}', 'said = <"é"> {{ 1 }}'],
    ]
