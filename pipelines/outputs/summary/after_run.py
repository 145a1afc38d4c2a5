"""The summary of a run. It fits a screen, and ends with what needs attention."""

from pathlib import Path

from pipelines.outputs.manifest import Outcome
from pipelines.outputs.summary import records
from pipelines.outputs.summary.attention import Attention
from pipelines.outputs.summary.checks import Checks
from pipelines.outputs.summary.results import results
from pipelines.outputs.summary.screen import Lines, Passage, Screen


def of_run(outcome: Outcome) -> str:
    assert outcome.place
    account, tables = outcome.account, outcome.tables
    checks = Checks.of(tables["posteriors"], tables["statistics"], account.by)
    attention = Attention(account, checks, tables["alerts"])
    units, found = records.units(account.types), results(outcome)
    coverage = checks.passages()
    screen = Screen(
        [
            Passage(records.totals(account)),
            units,
            Passage([*records.unused(account), ""]),
            *found,
            Passage(["", *_places(outcome.place), ""]),
            *coverage,
            *attention.passages,
        ]
    )
    attention.claim(screen)
    screen.fill(coverage)
    screen.fill([*attention.told, *found])
    screen.fill([units])
    return screen.text()


def _places(run: Path) -> Lines:
    lines = [f"Results: {run}"]
    if (run / "report.html").exists():
        lines.append(f"Report:  {run / 'report.html'}")
    return lines
