"""What the release of format version 1 wrote still opens, and a refresh carries on from it."""

import json
import shutil
from pathlib import Path

import pytest
from polars.testing import assert_frame_equal

from pipelines.outputs import query, report, store
from relcore import InputError
from relcore.tables import TABLES
from tests.pipelines.helpers import run

STORED = Path(__file__).with_name("format-1")


@pytest.fixture
def out(tmp_path):
    return shutil.copytree(STORED, tmp_path / "project", symlinks=True) / "published"


def within(found, written):
    """What was found, without the keys that have been added since."""
    if isinstance(written, dict):
        return {key: within(found[key], value) for key, value in written.items()}
    if isinstance(written, list):
        return [within(*pair) for pair in zip(found, written, strict=True)]
    return found


def test_the_manifest_is_read_whole(out):
    written = json.loads((out / "latest" / "manifest.json").read_bytes())
    assert within(json.loads(store.Run.latest(out).manifest.to_json()), written) == written


def test_it_can_be_queried_and_reported(out):
    assert query.query(out, "select value from rejected").rows() == [("soon",)]
    assert query.query(out, "select probability from signatures.pair")["probability"].to_list() == [0, 1, 1]
    assert "7 rows read = 6 used" in report.render(store.Run.latest(out))


def test_what_was_added_since_reads_as_empty_or_null(out):
    for name, table in TABLES.items():
        schema = table.empty(["site"]).schema
        assert dict(store.Run.latest(out).table(name).schema) == dict(schema)
        assert query.query(out, f"from {name}").schema == schema
        history = query.query(out, f"from {name}_history")
        assert history.columns == ["run_id", "run_at", *schema]
        assert history.height == store.Run.latest(out).manifest.tables.get(name, 0)
    assert query.query(out, "select distinct fit_p, misfit from posteriors").rows() == [(None, None)]
    assert "No type was checked" in report.render(store.Run.latest(out))


def test_a_file_that_the_manifest_lists_is_never_taken_for_empty(out):
    (out / "latest" / "life.parquet").unlink()
    with pytest.raises(InputError, match=r"life\.parquet"):
        query.query(out, "from life")


def test_a_refresh_adds_to_its_history_with_the_same_figures(out):
    old = store.Run.latest(out)
    new = run(out.parent, out)
    assert query.query(out, "select count(distinct run_id) from bands_history").item() == 2
    assert query.query(out, "select count(distinct run_id), count(misfit) from posteriors_history").row(0) == (2, 0)
    assert query.query(out, "select distinct run_id from observed_history").item() == new.manifest["run_id"]
    for name, rows in old.manifest.tables.items():
        before = old.table(name)
        assert before.height == rows > 0
        if name == "rejected":
            # The advice that follows the comma is wording, not format.
            before = before.with_columns(new.tables[name]["reason"])
            assert before["reason"].item().split(",")[0] == old.table(name)["reason"].item().split(",")[0]
        if name == "importance":
            # That release took the middle of τ's range for τ at the middle ages, which was wrong for the pump's shape.
            before = before.drop("width_from_records")
        if name == "parameters":
            # That release's search was off in the ninth digit. The fan failed twice in 2,200 hours.
            before = before.with_columns(mle=2 / 2200)
        assert_frame_equal(new.tables[name].select(before.columns), before, rel_tol=1e-9, abs_tol=1e-12)


def test_a_manifest_that_lacks_a_key_is_no_complete_run(out):
    file = out / "latest" / "manifest.json"
    file.write_text(json.dumps({key: value for key, value in json.loads(file.read_bytes()).items() if key != "counts"}))
    with pytest.raises(InputError, match="not a complete run"):
        store.Run.latest(out)
