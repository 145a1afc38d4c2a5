"""Alerts. All records are simulated."""

import json

import pytest

import pipelines.run
from pipelines.outputs.query import query
from pipelines.scheduling.conductor import LocalConductor
from relcore.errors import InputError
from tests.pipelines.helpers import ROWS, SKID, command, project, run, table, write


def with_alerts(folder, keys="", **alerts):
    lines = "".join(f"{json.dumps(name)} = {json.dumps(sql)}\n" for name, sql in alerts.items())
    return project(folder, f'records = "records"\n{keys}', body=f"{SKID}[alerts]\n{lines}")


def test_an_alert_is_published_and_told_everywhere(tmp_path):
    low = "select system, time, '<b>' as mark from bands where lower < 0.99 order by time"
    path = with_alerts(tmp_path, "report = true", low=low, quiet="from bands where lower < 0")
    done, out = command("run", path), tmp_path / "results"
    details = [f"system = pair, time = {time}, mark = <b>" for time in (300, 900)]
    assert done.returncode == 3 and f"Alert low: {details[1]}" in done.stdout
    assert table(out, "alerts").rows() == query(out, "from alerts").rows() == [("low", each) for each in details]
    assert "<li>system = pair, time = 900, mark = &lt;b&gt;</li>" in (out / "latest" / "report.html").read_text()
    status = command("status", out)
    assert status.returncode == 0 and f"Alert low: {details[0]}" in status.stdout


def test_an_alert_sees_the_new_run_at_the_end_of_the_history(tmp_path):
    moved = """
        select system, lower - lag(lower) over (partition by system order by run_at) as change
        from bands_history where time = 900 qualify run_id = (select max(run_id) from runs) and change < -0.05"""
    path = with_alerts(tmp_path, "keep_runs = 1", moved=moved)
    assert run(path).manifest["tables"]["alerts"] == 0
    before = table(tmp_path / "results", "bands")["lower"][-1]
    write(tmp_path, {"records/b.csv": ROWS + "pump,failed,200\n" * 5})
    found = run(path).tables
    assert float(found["alerts"]["details"].item().split("= ")[-1]) == pytest.approx(
        found["bands"]["lower"][-1] - before
    )
    assert run(path).tables["alerts"].is_empty()


@pytest.mark.parametrize("sql", ["select lowr from bands", "selec 1", "drop view bands", ""])
def test_a_slip_in_an_alert_is_found_by_check_and_publishes_nothing(sql, tmp_path):
    path = with_alerts(tmp_path, slip=sql)
    with pytest.raises(InputError, match=r"\[alerts\] slip"):
        pipelines.run.check(path, LocalConductor())
    with pytest.raises(InputError, match=r"\[alerts\] slip"):
        run(path)
    assert not (tmp_path / "results" / "latest").exists()


def test_a_query_that_fails_on_the_rows_is_an_alert(tmp_path):
    found = run(with_alerts(tmp_path, odd="select system::int from bands")).tables
    assert "the query failed" in found["alerts"]["details"].item() and found["bands"].height


def test_a_damaged_run_is_missed_aloud(tmp_path):
    path = with_alerts(tmp_path, many="select count(*) as runs from runs")
    first = run(path).manifest["run_id"]
    run(path)
    write(tmp_path, {f"results/runs/{first}/manifest.json": "{"})
    found = run(path)
    assert found.tables["alerts"]["details"].item() == "runs = 2" and first in found.manifest["warnings"][-1]
