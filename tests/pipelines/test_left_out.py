"""Lives that are left out, through the project file."""

from tests.pipelines.helpers import manifest, run

PROJECT = """
times = [100]
report = true

[[records]]
path = "lists"
component_type = "drive"
entry = "first_report"
"""


def test_an_older_list_moves_the_entry(tmp_path):
    (tmp_path / "lists").mkdir()
    (tmp_path / "project.toml").write_text(PROJECT)

    def run_with(day, *rows):
        lines = ["reported_at,unit,time,failed", *(f"{day},{row}" for row in rows)]
        (tmp_path / "lists" / f"{day}.csv").write_text("\n".join(lines))
        statistics = run(tmp_path / "project.toml", tmp_path / "out").tables["statistics"]
        return statistics.select("failures_upper", "time_on_test_upper").row(0)

    latest = tmp_path / "out" / "latest"
    run_with("2024-01-03", "a,1048,0")
    assert run_with("2024-01-02", "a,1024,0", "b,510,1") == (0, 24)
    line = "3 rows read = 1 used + 1 superseded + 0 rejected + 1 left out"
    assert line in (latest / "report.html").read_text()
    assert manifest(tmp_path / "out")["counts"]["left_out"] == 1
    assert run_with("2024-01-01", "a,1000,0", "b,500,0") == (1, 58)
