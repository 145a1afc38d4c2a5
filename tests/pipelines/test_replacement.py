"""Costs in a project file, and what the summary and the report make of them."""

import re

import pytest

import pipelines.run
from pipelines.outputs import store, summary
from pipelines.outputs.report import render
from pipelines.scheduling.conductor import LocalConductor
from relcore import InputError
from tests.pipelines.helpers import project, run
from tests.pipelines.report.browser import part, rendered, text

ASKED = 'records = "records"\nanalyses = ["replacement"]\ntimes = [500]\ntime_unit = "hours"'
COSTS = "costs = { planned = 1, failure = 5 }\n"
DRUM = '[types."<drum>"]\nmodel = "known"\nfamily = "weibull"\nparameters = { scale = 1000, shape = 2.5 }\n'
FUSE = '[types.fuse]\nmodel = "exponential"\nmean_life = [500, 900]\nstrength = 2\n'
UNKNOWN = '[types.seal]\nmodel = "nonparametric"\n'


def test_the_summary_and_the_report_say_what_the_age_saves(tmp_path):
    """The drum costs 0.003462 an hour at its best age, and 5 / (1000·Γ(1.4)) if run to failure."""
    files = {"records/a.csv": "component_type,time,age\nfuse,700,x\n"}
    path = project(tmp_path, f'{ASKED}\nby = ["age"]', files, COSTS.join([FUSE, DRUM, UNKNOWN, ""]))
    outcome = pipelines.run.run(path, None, LocalConductor())
    lines = summary.of_run(outcome).split("Replacement, in the worst case:\n")[1].splitlines()
    assert lines[1].split() == ["x", "·", "<drum>", "493", "hours", "0.00346", "0.00564", "39", "%"]
    assert lines[2].split()[2:] == ["fuse", "failure", "0.00882", "0.00882", "nothing"]

    (tmp_path / "page.html").write_text(render(store.Run.latest(tmp_path / "results")), encoding="utf-8")
    page = rendered(tmp_path / "page.html", "document.querySelector('#replacement a').click()")
    assert re.search(r'aria-label="age of replacement \(hours\): 493; cost per hour: 0\.003462', page)
    table = text(part(page, "replacement"))
    assert "x · <drum> | 493 | 0.00346 | 0.00564 | 39 %" in table and "seal | failure | 0 to ∞" in table


def test_other_costs_do_not_have_the_records_read_again(tmp_path):
    before = run(project(tmp_path, ASKED, body=DRUM + COSTS))
    after = run(project(tmp_path, ASKED, files={}, body=DRUM + COSTS.replace("5", "50")))
    assert after.manifest["reused"]["files"] == 1
    assert after.tables["replacement"]["age"][0] < before.tables["replacement"]["age"][0] / 2


def test_costs_and_the_analysis_go_together(tmp_path):
    with pytest.raises(InputError, match=r"Under its \[types.NAME\], add costs"):
        run(project(tmp_path, ASKED, body=DRUM))
    unasked = run(project(tmp_path, body=DRUM + COSTS))
    assert 'costs: nothing uses them. Add "replacement" to `analyses`.' in unasked.manifest["warnings"]
    assert unasked.tables["replacement_costs"].is_empty()
