"""The examples in the manual run."""

import re
import shlex
import sqlite3
from contextlib import closing

import pytest
from typer.testing import CliRunner

from pipelines.cli import app
from pipelines.outputs import query
from pipelines.project import load
from relcore.tables import TABLES
from tests.examples import ROOT
from tests.pipelines.helpers import run, write

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
STARTER = ROOT / "pipelines" / "starter"


def blocks(language):
    found = {page.name: re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL) for page in PAGES}
    return [pytest.param(texts, id=name) for name, texts in found.items() if texts]


@pytest.mark.parametrize("texts", blocks("python"))
def test_python(texts):
    names = {}
    exec("\n".join(texts), names)
    assert names["bands"].height


@pytest.mark.parametrize("texts", blocks("toml"))
def test_projects(texts, tmp_path, monkeypatch):
    monkeypatch.setenv("FLEET_DB", "sqlite:///fleet.db")
    with closing(sqlite3.connect(tmp_path / "fleet.db", isolation_level=None)) as database:
        database.execute("create table lives (part, status, hours)")
        database.executemany("insert into lives values ('pump', 'failed', ?)", [[100 * n] for n in range(1, 13)])
    files = {
        "records.csv": (STARTER / "records.csv").read_text(),
        "werkstatt.csv": "Zustand;Stunden\nausgefallen;1.200\nläuft;80,5\n",
        "register.csv": "Machine,Commissioned\n" + "".join(f"M{number},2020-01-01\n" for number in range(12)),
        "orders.csv": "Machine,Part,Slot,Closed,Reason\nM1,pump,p1,2023-04-05,breakdown\n",
        "links.csv": "from,to\nwell,a\nwell,b\na,tank\nb,tank\n",
    }
    for text in texts:
        write(tmp_path, files | {"project.toml": text})
        if "[postgres]" in text:
            assert load(tmp_path).keys.postgres
            write(tmp_path, {"project.toml": text.partition("[postgres]")[0]})
        assert run(tmp_path).manifest["counts"]["used"] >= 12


@pytest.mark.parametrize("texts", blocks("sql"))
def test_queries(texts, tmp_path):
    run(STARTER, tmp_path)
    assert all(query.query(tmp_path, text).height for text in texts)


def test_the_readmes_commands_lead_from_an_export_to_rows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, {"export.csv": "Part,Hours,State\npump,612,failed\npump,900,running\n"})
    for typed in re.findall(r"^relbands (.*)$", (ROOT / "README.md").read_text(), re.MULTILINE):
        result = CliRunner().invoke(app, shlex.split(typed, comments=True), catch_exceptions=False)
        assert result.exit_code == 0
    assert "pump" in result.stdout


def test_every_result_column_is_described():
    rows = dict(re.findall(r"^\| `(\w+)` \|(.*)$", (ROOT / "docs/results.md").read_text(), re.MULTILINE))
    for table in TABLES:
        text = rows[table] + rows["bands"] * (table == "component_bands")
        spellings = {name: (name, re.sub("_(lower|upper)$", "_*", name)) for name in TABLES[table].schema}
        assert not [name for name, ways in spellings.items() if not any(f"`{way}`" in text for way in ways)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)(?:#([^)]+))?\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)$", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_guide_to_the_code_names_files_that_exist():
    paths = re.findall(r"`((?:relcore|pipelines|tests|data)/[\w/.-]*)`", (ROOT / "docs/development.md").read_text())
    assert len(paths) > 20
    assert not [path for path in paths if not (ROOT / path).exists()]
