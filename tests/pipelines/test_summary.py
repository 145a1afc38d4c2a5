"""The summary fits a screen, ends with what is gravest, and counts what it leaves out."""

import json
import re
import textwrap
from dataclasses import replace

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pipelines.run
from pipelines.outputs import summary
from pipelines.outputs.status import Status
from pipelines.outputs.tables import ALERTS
from pipelines.scheduling.conductor import LocalConductor
from relcore.notices import Kind
from tests.pipelines.helpers import project

TROUBLED = """
records = "r.csv"
times = [0, 50, 100, 200]
time_unit = "hours"
horizons = [10]
[types.worn]
model = "exponential"
mean_life = [50, 200]
strength = 2
[types.oversold]
model = "weibull"
shape = 8
mean_life = [9000, 9500]
strength = 20
[alerts]
low = "select component_type, lower from component_bands where time = 200"
"""


def run(path):
    return pipelines.run.run(path, None, LocalConductor())


def height(text):
    return sum(len(textwrap.wrap(line, 100, break_on_hyphens=False)) or 1 for line in text.split("\n"))


def with_messages(outcome, warnings, alerts=()):
    """`warnings` are pairs of a kind and a text."""
    account = replace(
        outcome.account, warnings=[text for _, text in warnings], warning_kinds=[kind for kind, _ in warnings]
    )
    tables = outcome.tables | {"alerts": pl.DataFrame(list(alerts), ALERTS.schema, orient="row")}
    return replace(outcome, account=account, tables=tables)


def messages_accounted_for(text):
    shown = len(re.findall(r"^(Warning|Alert .*?):", text, re.MULTILINE))
    counts = re.findall(r"([\d,]+) (?:more like it|messages? left out)", text)
    return shown + sum(int(count.replace(",", "")) for count in counts)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return run(project(tmp_path_factory.mktemp("small")))


@pytest.fixture(scope="module")
def troubled(tmp_path_factory):
    rows = "".join(f"{name},{90 + number / 2}\n" for name in ("worn", "oversold") for number in range(40))
    return run(project(tmp_path_factory.mktemp("troubled"), "", {"r.csv": f"component_type,time\n{rows}"}, TROUBLED))


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    """A hundred types with long names, in two groups."""
    names = [f"a rather long name for the part number {number}" for number in range(100)]
    rows = [(name, site, "failed", 10 + i) for i, name in enumerate(names) for site in ("north", "south")]
    rows += [("pump", site, status, 400) for site in ("north", "south") for status in ("failed", "running")]
    records = pl.DataFrame(rows, ["component_type", "site", "status", "time"], orient="row")
    records = records.with_columns(**{f"remark on the unit, number {number}": pl.lit("x") for number in range(50)})
    keys = 'records = "r.parquet"\nby = ["site"]\nhorizons = [100]\nanalyses = ["forecast", "replacement"]'
    body = 'times = [0, 300, 900]\n[types.pump]\nmodel = "weibull"\nshape = 2\nmean_life = [800, 1300]\nstrength = 2\n'
    body += "costs = { planned = 1, failure = 9 }\n"
    return run(project(tmp_path_factory.mktemp("large"), keys, {"r.parquet": records}, body))


def test_a_small_project_takes_half_a_screen_and_asks_for_no_attention(small):
    text = summary.of_run(small)
    assert height(text) <= 20 and "attention" not in text and " more " not in text
    assert re.search(r"pump +weibull +1 +1 ", text)


def test_a_large_project_fits_and_says_where_the_rest_is(large):
    text = summary.of_run(large)
    assert height(text) <= 40
    rows, more = len(re.findall(r"^  (north|south) · a rather", text, re.MULTILINE)), "more in `component_bands`"
    assert rows and f"{202 - rows} {more}" in text
    assert "101 types in manifest.json" in text and re.search(r"Columns ignored: .* more in manifest.json", text)
    assert re.search(r"Not checked .* and 20\d more in `posteriors`", text)


def test_a_check_leaves_nothing_out(large):
    warnings = [(Kind.READING, f"{number}.csv: it has a header and no rows.") for number in range(200)]
    text = summary.of_check(with_messages(large, warnings))
    assert " more" not in text and text.count("Warning: ") == 200 and "'remark on the unit, number 49'" in text
    assert len(re.findall(r"^  a rather long name for the part number \d+ +nonparametric", text, re.MULTILINE)) == 100


def test_what_needs_attention_follows_the_paths_with_the_gravest_last(troubled):
    text = summary.of_run(troubled)
    marks = ["Results: ", "Needs attention:", "Warning: horizons", "Prior-data conflict", "Warning: type 'worn'"]
    places = [text.index(mark) for mark in [*marks, "Misfit: ", "Alert low: "]]
    assert places == sorted(places) and text.splitlines()[-1].startswith("Alert low: ")
    assert re.search("^Prior-data conflict.*'oversold'$", text, re.MULTILINE)
    assert re.search(r"worn +100 hours +0\.\d{1,3} to 0\.\d{1,3}$", text, re.MULTILINE)


def test_status_tells_the_same_story(troubled):
    status = Status.of(troubled.place.parent)
    story = summary.of_run(troubled).partition("\nPriors: ")[2]
    assert "Alert low" in story and status.to_text().endswith(story)
    found = json.loads(status.to_json())
    assert found["conflicts"] == ["oversold"] and "worn" in found["misfits"]


def test_status_outlives_a_damaged_table(tmp_path):
    (run(project(tmp_path)).place / "posteriors.parquet").write_bytes(b"damaged")
    status = Status.of(tmp_path / "results")
    assert "cannot be read" in status.to_text() and json.loads(status.to_json())["conflicts"] is None


@pytest.mark.parametrize("kind", list(Kind))
def test_two_hundred_notes_do_not_hide_one_warning_of_any_kind(kind, large):
    notes = [(Kind.READING, f"in/night {number}.csv: it has a header and no rows.") for number in range(200)]
    matter = "e.csv: unlike the files beside it, it has no status, so its rows count as failures."
    outcome = with_messages(large, [*notes[:100], (kind, matter), *notes[100:]])
    text = summary.of_run(outcome)
    assert f"Warning: {matter}" in text.splitlines() and messages_accounted_for(text) == 201 and height(text) <= 40
    assert matter in summary.of_check(outcome)


def test_warnings_that_end_in_a_list_are_told_apart_by_their_beginnings(small):
    notes = [(Kind.SET_ASIDE, f"Not read, going by their names: '{number}.tmp'.") for number in range(50)]
    matter = "These sheets were passed over: 'failures'."
    assert matter in summary.of_run(with_messages(small, [*notes, (Kind.SET_ASIDE, matter)]))


def test_with_too_many_topics_each_kind_still_has_a_line(large):
    words = ["".join(chr(ord("a") + int(digit)) for digit in str(number)) for number in range(30)]
    warnings = [(kind, f"{kind} {word} " + "and so on " * 30) for kind in Kind for word in words]
    text = summary.of_run(with_messages(large, warnings, [(word, "lower = 0.1") for word in words]))
    assert all(f"Warning: {kind} a " in text for kind in Kind) and "messages left out; all are in" in text
    assert messages_accounted_for(text) == 30 * len(Kind) + 30 and height(text) <= 40
    assert "not checked" in text.lower() and text.splitlines()[-1].startswith("Alert ")


TEXTS = st.builds(
    lambda text, times: text * times, st.text("ab 1'\n\t\x1bポ", min_size=1), st.sampled_from([1, 9, 200])
)


@given(
    warnings=st.lists(st.tuples(st.sampled_from(Kind), TEXTS), max_size=40),
    alerts=st.lists(st.tuples(st.sampled_from(["low", "high", "fallen"]), TEXTS), max_size=20),
)
def test_any_messages_fit_and_each_is_shown_or_counted(warnings, alerts, large):
    text = summary.of_run(with_messages(large, warnings, alerts))
    assert height(text) <= 40 and "\x1b" not in text
    assert messages_accounted_for(text) == len(warnings) + len(alerts)
