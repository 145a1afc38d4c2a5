"""A project with failure modes, from its file to its report. The records are made up."""

import pytest

from relcore import InputError
from tests.pipelines.helpers import project, run

KEYS = 'records = "records"\nhorizons = [100]\ntimes = [0, 100]\nanalyses = ["forecast"]\nreport = true'
MODES = """
[types.pump.modes.seal]
model = "exponential"
mean_life = 900
strength = 2

[types.pump.modes.bearing]
model = "nonparametric"
"""
ROWS = "component_type,time,status,Failure Mode\npump,100,failed,seal\npump,300,failed,bearing\npump,150,running,\n"


def test_rows_are_counted_once_and_tables_have_each_mode(tmp_path):
    path = project(tmp_path, KEYS, {"records/a.csv": ROWS}, MODES)
    fresh, cached = run(path), run(path)
    assert cached.tables["forecast"].equals(fresh.tables["forecast"])
    assert fresh.tables["forecast"]["component_type"].to_list() == ["pump", "pump/bearing", "pump/seal"]
    assert fresh.manifest["counts"]["used"] == 3
    assert {name: kind["units"] for name, kind in fresh.manifest["types"].items()} == {
        "pump": {"failed": 2, "running": 1}
    }


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('[types.pump]\nmodel = "nonparametric"\n' + MODES, "both a `model` and `modes`"),
        ('[types.pump]\nmodes = ["seal"]', "needs a table with a model"),
        (MODES.replace("strength", "strenth"), "mode 'seal'.*Did you mean 'strength'"),
    ],
)
def test_slips_in_the_project_file(tmp_path, body, message):
    with pytest.raises(InputError, match=message):
        run(project(tmp_path, KEYS, {"records/a.csv": ROWS}, body))
