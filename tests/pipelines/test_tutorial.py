"""docs/tutorial.md, followed as it is written: every command, every edit, and the figures that it quotes."""

import re
import shlex
import shutil
from contextlib import ExitStack

import pytest
from typer.testing import CliRunner

from pipelines.cli import app
from tests.examples import DATA, ROOT
from tests.pipelines.helpers import RELBANDS, started, table, wait_for
from tests.pipelines.servers import ask, port_of

pytestmark = pytest.mark.xdist_group("prefect")
PAGE = (ROOT / "docs/tutorial.md").read_text()
BLOCKS = re.findall(r"```(\w+)\n(.*?)```", PAGE, re.DOTALL)


def edit(folder, diff):
    """Each hunk must fit the file in one place. The page leaves out the comments at the ends of lines."""
    heading, _, hunks = diff.partition("\n")
    path = folder / heading.removeprefix("--- ")
    lines = path.read_text().splitlines()
    for hunk in map(str.splitlines, hunks.split("\n\n")):
        old, new = ([line[1:] for line in hunk if line[0] in marks] for marks in (" -", " +"))
        bare = [line.partition("  #")[0] for line in lines]
        [start] = [index for index in range(len(bare)) if bare[index : index + len(old)] == old]
        lines[start : start + len(old)] = new
    path.write_text("\n".join(lines) + "\n")


def commands(session):
    """The arguments of each command, and the lines of output that are shown. A quoted query may span lines."""
    for typed, shown in re.findall(r'^\$ relbands ((?:"[^"]*"|[^"\n])*)\n((?:  .*\n)*)', session, re.MULTILINE):
        yield shlex.split(typed), shown.splitlines()


def assert_prints(arguments, shown):
    """A query's output is shown whole, and that of any other command in excerpts."""
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    if arguments[0] == "query":
        assert [line.split() for line in result.stdout.splitlines()] == [line.split() for line in shown]
    else:
        assert not [line for line in shown if line.strip() not in result.stdout]


def test_the_tutorial_can_be_followed(configured, tmp_path, monkeypatch):
    folder, log = shutil.copytree(DATA / "tutorial", tmp_path / "quarry"), tmp_path / "log"
    monkeypatch.chdir(folder)
    with ExitStack() as stack:
        for language, text in BLOCKS:
            if language == "csv":
                assert (folder / "simulated-orders.csv").read_text().startswith(text)
            elif language == "diff":
                edit(folder, text)
            for arguments, shown in commands(text):
                if arguments[0] == "serve":
                    serving = stack.enter_context(started([*RELBANDS, *arguments], log, env=configured))
                    # The next time is announced before the first refresh, and again after it.
                    wait_for(lambda: log.read_text().count("Next refresh") > 1)
                else:
                    assert_prints(arguments, shown)
        deployments = ask(port_of(configured), "deployments")
    [schedule] = [each["schedules"][0] for each in deployments if each["parameters"]["out"] == str(folder / "live")]
    assert schedule["active"] and schedule["schedule"]["cron"] == "0 6 * * *"
    assert serving.returncode == 0 and not re.search("relbands:|no refresh will count", log.read_text())
    assert table(folder / "live", "forecast")["running"].to_list() == [50, 50]


def test_no_step_is_passed_over_and_each_figure_in_bold_comes_from_a_query():
    steps = [step for _, text in BLOCKS for step in commands(text)]
    assert {language for language, _ in BLOCKS} == {"csv", "diff", "console"}
    assert len(steps) == PAGE.count("\n$ ")
    printed = {word for arguments, shown in steps if arguments[0] == "query" for word in " ".join(shown).split()}
    assert set() < set(re.findall(r"\*\*(\d+)\*\*", PAGE)) <= printed
