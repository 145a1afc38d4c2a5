"""The projects in data/, and among them those of `make demo`, say nothing that they do not mean to."""

import runpy
import shutil

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import pipelines.run
from pipelines.scheduling.conductor import LocalConductor
from relcore.tables import conflicts
from tests.examples import DATA

EXAMPLES = sorted(path.parent.name for path in DATA.glob("*/project.toml"))
MEANT_CONFLICTS = {"fleet": ["seal"]}


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_ends_with_no_warning_and_only_the_conflicts_that_it_owns_to(name, tmp_path):
    outcome = pipelines.run.run(DATA / name, tmp_path, LocalConductor())
    assert outcome.account.warnings == [] and outcome.tables["alerts"].is_empty()
    found = conflicts(outcome.tables["posteriors"])["component_type"].to_list()
    assert found == MEANT_CONFLICTS.get(name, [])
    assert ("on purpose" in (DATA / name / "project.toml").read_text()) == bool(found)


def test_the_simulated_files_are_those_that_the_simulation_writes(tmp_path):
    for name in EXAMPLES:
        shutil.copytree(DATA / name, tmp_path / name, ignore=shutil.ignore_patterns("simulated-*", "results"))
    runpy.run_path(str(DATA / "simulate.py"))["main"](tmp_path)
    written = list(tmp_path.rglob("simulated-*"))
    assert {file.relative_to(tmp_path).parts[0] for file in written} >= {"fleet", "proof-tests", "work-orders"}
    for file in written:
        read = pl.read_csv if file.suffix == ".csv" else pl.read_parquet
        assert_frame_equal(read(file), read(DATA / file.relative_to(tmp_path)))
