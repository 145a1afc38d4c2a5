"""An event log over several files and refreshes. All logs are simulated."""

import pipelines.run
from pipelines.outputs import summary
from pipelines.outputs.query import query
from pipelines.scheduling.conductor import LocalConductor
from relcore.tables import TABLES
from tests.pipelines.helpers import assert_same_results, project, run, table, write

SOURCES = """
times = [100]
[[records]]
path = "register.csv"
events = true
status = "installed"
columns = { asset = "Machine", date = "Commissioned" }
[[records]]
path = "orders"
events = true
"""
HEADER = "asset;component_type;status;date\n"
FILES = {
    "register.csv": "Fleet register\nMachine,Commissioned\n007,2020-01-01\n7,2020-02-01\n8,2020-02-01\n",
    "orders/b.csv": f"{HEADER}007;pump;failed;20.05.2020\n9;pump;failed;20.05.2020\n7;pump;failed;20.05.2021\n",
}


def test_a_late_file_and_a_new_day_need_no_file_to_be_read_again(tmp_path):
    run(project(tmp_path, "as_of = 2020-12-31", FILES, SOURCES))
    write(tmp_path, {"orders/c.csv": f"{HEADER}007;Pump;replaced;21.01.2020\n007;pump;failed;20.05.2020\n"})
    path = project(tmp_path, "as_of = 2021-06-30", {}, SOURCES)
    again = run(path)
    assert again.manifest["reused"]["files"] == 2
    run(path, tmp_path / "fresh")
    assert_same_results(tmp_path / "results", tmp_path / "fresh")
    assert query(tmp_path / "results", "select status, time from lives where asset = '007' order by life").rows() == [
        ("removed", 20),
        ("failed", 120),
        ("running", 406),
    ]


def test_the_summary_and_the_report_count_what_was_left_out(tmp_path):
    files = FILES | {"orders/c.csv": f"{HEADER}8;pump;mended;20.05.2020\n"}
    path = project(tmp_path, "as_of = 2020-12-31\nmax_rejected = 0.5\nreport = true", files, SOURCES)
    outcome = pipelines.run.run(path, None, LocalConductor())
    line = "Event log: 6 events of 4 assets made 5 lives; left out: 1 lives with no known start, 1 events after"
    assert line in summary.of_run(outcome) and line in (outcome.place / "report.html").read_text()
    assert "7 rows read = 6 used" in summary.of_run(outcome)
    assert table(tmp_path / "results", "lives").schema == TABLES["lives"].schema
