"""Backtests in the summary, the report, the cache and SQL. All records are simulated."""

import pytest

import pipelines.run
from pipelines.outputs import summary
from pipelines.outputs.query import query
from pipelines.scheduling.conductor import LocalConductor
from relcore import InputError
from tests.pipelines.helpers import project
from tests.pipelines.report import browser

RECORDS = (
    "component_type,status,installed,ended,count\n<i>,running,2020-01-01,,700\n<i>,failed,2020-01-01,2022-02-01,300\n"
)
KEYS = 'records = "r.csv"\nas_of = 2024-01-01\nhorizons = [100]\nreport = true\n'
BACKTEST = "backtest = [2022-01-01]"
MODEL = '[types."<i>"]\nmodel = "known"\nfamily = "exponential"\nparameters = { rate = 0.001 }'


def test_a_backtest_is_told_drawn_and_queried_after_a_run_without_one(tmp_path):
    path = project(tmp_path, KEYS, {"r.csv": RECORDS}, MODEL)
    plain = pipelines.run.run(path, None, LocalConductor())
    assert "Backtest" not in summary.of_run(plain)
    path.write_text(path.read_text().replace("report = true", f"report = true\n{BACKTEST}"))
    fresh, cached = (pipelines.run.run(path, None, LocalConductor()) for _ in range(2))
    assert cached.account.reused.files and cached.tables["backtest"].equals(fresh.tables["backtest"])
    text = summary.of_run(cached)
    # A binomial of 1,000 with 1 − exp(−0.1).
    row = text.split("Backtest, summed over its dates:\n")[1].splitlines()[1]
    assert " ".join(row.split()) == "<i> 100 0 of 1 1 0 95.2 300"
    assert "300 failures, against limits of 80 to 111" in text and "nothing uses them" not in text
    page = (cached.place / "report.html").read_text()
    assert "<i> | 100 | 0 of 1" in browser.text(browser.part(page, "backtest"))
    assert "300 failures" in browser.part(page, "misses") and "observed, outside" in browser.view(page, "<i>")
    assert query(tmp_path / "results", "select observed from backtest where date = '2022-01-01'").item() == 300


def test_a_check_finds_that_nothing_is_dated(tmp_path):
    path = project(tmp_path, KEYS + BACKTEST, {"r.csv": "component_type,time\n<i>,5\n"}, MODEL)
    with pytest.raises(InputError, match="no dated records"):
        pipelines.run.check(path, LocalConductor())
