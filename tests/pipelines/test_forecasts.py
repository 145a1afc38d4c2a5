"""Forecasts in the summary, the report and SQL. All records are simulated."""

import pipelines.run
from pipelines.outputs import summary
from pipelines.outputs.query import query
from pipelines.scheduling.conductor import LocalConductor
from tests.pipelines.helpers import project
from tests.pipelines.report import browser


def test_a_forecast_is_told_drawn_and_queried(tmp_path):
    files = {"r.csv": "component_type,status,time,count,spares\n<i>,running,10,1000,x\n<i>,removed,10,5,y\n"}
    keys = (
        'records = "r.csv"\nhorizons = [1, 100]\nanalyses = ["forecast"]\nreport = true\nby = "spares"\ntime_unit = "h"'
    )
    body = '[types."<i>"]\nmodel = "known"\nfamily = "exponential"\nparameters = { rate = 0.001 }'
    outcome = pipelines.run.run(project(tmp_path, keys, files, body), None, LocalConductor())
    # A binomial of 1,000 with 1 − exp(−0.1), and a Poisson with mean 100.
    row = summary.of_run(outcome).split("Forecast for 100 h ahead:\n")[1].splitlines()[1]
    assert row.split() == "x · <i> 1,000 95.2 80 to 111 117".split()  # noqa: SIM905
    page = (outcome.place / "report.html").read_text()
    assert "x · <i> | 1,000 | 95.2 | 80 to 111 | 117" in browser.text(browser.part(page, "forecast"))
    assert query(tmp_path / "results", "select max(forecast_spares) from forecast").item() == 117
