"""The simulated register and log in data/ give back what they were simulated from."""

import runpy

import numpy as np
import polars as pl
import pytest

from tests.examples import DATA
from tests.pipelines.helpers import run

EXAMPLE = DATA / "work-orders"
SIMULATION = runpy.run_path(str(DATA / "simulate.py"))


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return run(EXAMPLE, tmp_path_factory.mktemp("out"))


def test_the_files_are_those_that_the_simulation_writes(tmp_path):
    SIMULATION["write_register_and_log"](tmp_path)
    written = {file.name: file.read_text() for file in tmp_path.iterdir()}
    assert written == {file.name: file.read_text() for file in EXAMPLE.glob("*.csv")}


def test_it_runs_with_no_warning_and_has_a_band_for_each_skid_in_service(result):
    assert not result.manifest["warnings"]
    in_service = pl.read_csv(EXAMPLE / "simulated-assets.csv")["asset"]
    assert set(result.tables["asset_bands"].filter(pl.col("lower") > 0)["asset"]) == set(in_service)


@pytest.mark.parametrize("kind", ["pump", "valve"])
def test_the_fit_recovers_the_truth(kind, result):
    """With d failures, a log shape has a standard error of about 1/√d at most, and so has a log hazard."""
    shape, scale = SIMULATION["SKID_TRUTH"][kind]
    orders = pl.read_csv(EXAMPLE / "simulated-orders.csv").filter(Part=kind, Reason="breakdown")
    assert result.tables["statistics"].filter(component_type=kind)["failures_upper"][0] == orders.height
    allowed = 2 / np.sqrt(orders.height)
    fit = result.tables["fits"].filter(component_type=kind, family="weibull")
    assert abs(np.log(fit["shape"].item() / shape)) < allowed
    band = result.tables["component_bands"].filter(component_type=kind, time=750).select("lower", "upper").to_numpy()
    assert np.abs(np.log(-np.log(band) / (750 / scale) ** shape)).max() < allowed
