import os
import subprocess
import sys

import numpy as np
import polars as pl
import pytest

from pipelines import project as project_file
from pipelines.scheduling import conductor
from relcore import InputError
from relcore.tables import TABLES
from tests.examples import DATA, ends
from tests.pipelines.helpers import RELBANDS, ROWS, SKID, assert_same_results, command, manifest, project, run, table


def test_init_check_and_run(tmp_path):
    assert command("init", tmp_path / "new").returncode == 0
    again = command("init", tmp_path / "new")
    assert again.returncode == 2 and "exists already" in again.stderr
    checked = command("check", tmp_path / "new")
    for line in (
        "column 'time' is `time`",
        "column 'note' is ignored",
        "status 'suspected' means suspected",
        "Nothing was published",
    ):
        assert line in checked.stdout
    assert sorted(os.listdir(tmp_path / "new")) == ["project.toml", "records.csv"]
    done = command("run", tmp_path / "new" / "project.toml", "--out", tmp_path / "out")
    assert (done.returncode, done.stderr) == (0, "")
    assert (
        "12 rows read = 12 used" in done.stdout and "Columns ignored: 'note'" in done.stdout and "skid" in done.stdout
    )
    assert f"Report:  {tmp_path}/out/latest/report.html" in done.stdout.splitlines()
    assert sorted(os.listdir(tmp_path / "new")) == ["project.toml", "records.csv"]


def test_bad_input_is_one_message_and_exit_2(tmp_path):
    done = command("run", project(tmp_path, files={"records/a.csv": ROWS + "pump,failed,-35\npump,\x1b[2Jodd,1\n"}))
    assert (done.returncode, done.stdout) == (2, "") and not (tmp_path / "results" / "latest").exists()
    assert "records/a.csv, row 5, time = '-35': it cannot be negative" in done.stderr and "row 6" in done.stderr
    assert "Traceback" not in done.stderr and "\x1b" not in done.stderr


def test_run_and_the_library_do_not_import_prefect(tmp_path):
    script = "import sys, relcore; assert 'pipelines' not in sys.modules\nfrom pipelines.cli import app\n"
    script += "app(sys.argv[1:], standalone_mode=False); assert not {'prefect', 'altair', 'pandas'} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", script, "run", project(tmp_path)], capture_output=True).returncode == 0


def test_a_terminal_shows_progress(tmp_path):
    pty = pytest.importorskip("pty")
    reader, terminal = pty.openpty()
    subprocess.run(
        [*RELBANDS, "run", project(tmp_path)],
        stderr=terminal,
        capture_output=False,
        stdout=subprocess.DEVNULL,
        env=os.environ | {"TERM": "xterm"},
    )
    shown = os.read(reader, 100_000).decode()
    os.close(reader)
    os.close(terminal)
    assert "publish" in shown


@pytest.mark.parametrize(
    ("keys", "body", "phrase"),
    [
        ("recods = 'x'", SKID, "unknown key 'recods'. Did you mean 'records'"),
        ("records = 'record'", SKID, "no file of records is at 'record'.*Did you mean 'records'"),
        ("", SKID.replace("strength", "strenght"), r"\[types.pump\]: unknown key 'strenght'"),
        ("", SKID + "alphas = [0]", "move it above"),
        ("", SKID.replace('"weibull"', '"weibul"'), "Did you mean 'weibull'"),
        ("", SKID.replace("[800, 1300]", "[1300, 800]"), r"mean_life: \[1300, 800\] must be in rising order"),
        ("", SKID.replace("components.pump", "components.pummp"), "'pummp' has neither.*'pump'"),
        ("", SKID.replace("[0, 300, 900]", "[-1]"), "times: -1"),
        ("", SKID.replace("[0, 300, 900]", "{ start = 0, stop = 1, steps = 1e12 }"), "steps"),
        ("", SKID + "[types.PUMP]\nmodel = 'pass_fail'", "are one type"),
        ("alphas = [2]", SKID, "not a cut"),
        ("credible = 90", SKID, "between 0 and 1"),
        ("analyses = ['lif']", SKID, "'life'"),
        ("by = ['time']", SKID, "result column"),
        ("by = ['site']\nrecords = 'records'", SKID, "no `site` column"),
        ("assets = 'x.csv'", SKID, "need `horizons`"),
        ("tests = 'x.csv'", SKID, "x.csv: it cannot be read"),
        ("x = ", "", "not valid TOML.*line 1"),
        ("x = " + "[" * 5000, "", "not valid TOML"),
        ("", "", "nothing to compute"),
    ],
    ids=range(20),
)
def test_faults_in_the_project_file_are_explained(keys, body, phrase, tmp_path):
    with pytest.raises(InputError, match=phrase):
        run(project(tmp_path, keys, body=body))


def test_a_project_file_past_the_limit_is_refused(tmp_path):
    with pytest.raises(InputError, match="may have"):
        run(project(tmp_path, "#" * project_file.MOST_BYTES))


def test_the_fleets_tables_keep_every_promise_of_the_format(tmp_path):
    run(DATA / "fleet", tmp_path)
    for name in TABLES:
        schema = TABLES[name].schema
        found = table(tmp_path, name)
        assert (
            found.schema == schema
            and found.equals(found.sort(TABLES[name].keys))
            and not found.select(TABLES[name].keys).is_duplicated().any()
        )
        assert found.height or name in ("rejected", "lives", "backtest")
        assert not found.select(pl.any_horizontal(False, pl.col(pl.Float64).is_nan()).any()).item()
        for lower in (column for column in schema if column.endswith("lower")):
            upper = lower.replace("lower", "upper")
            assert not (found[lower] > found[upper]).any()
            # Each cut has its own best age, and its own ages around that.
            if "alpha" in schema and name not in ("replacement", "replacement_costs"):
                inward = found.select(
                    pl.col(lower).diff().over(TABLES[name].keys[:-1]),
                    -pl.col(upper).diff().over(TABLES[name].keys[:-1]),
                )
                assert not (inward.to_numpy() < 0).any()
    assert table(tmp_path, "signatures/station").columns == ["pump", "valve", "controller", "probability"]
    assert manifest(tmp_path)["format_version"] == 1 and len(manifest(tmp_path)["inputs"]) == 6


def test_the_papers_examples(tmp_path):
    brake = run(DATA / "brake", tmp_path).tables["bands"].filter(time=10)
    np.testing.assert_allclose(ends(brake), [[0.0003, 0.0691]], atol=5e-5)
    assert run(DATA / "fuzzy-failure-rate", tmp_path).tables["posteriors"]["rate_upper"][0] == pytest.approx(
        6.984e-4, abs=1e-7
    )
    best = run(DATA / "redundancy", tmp_path).tables["redundancy"].filter(pl.col("time") > 2.5, pl.col("rank") <= 2)
    assert set(best["component"]) == {"7", "8"}
    assert run(DATA / "running-brake", tmp_path).tables["asset_bands"].filter(horizon=0)["lower"].to_list() == [1, 1, 1]


def test_systems_spread_over_processes_give_the_same_results(tmp_path, monkeypatch):
    body = SKID + "".join(
        f'[systems.s{k}]\nstructure = "k_of_n({k % 3 + 1}, a, b, x{k})"\ncomponents = {{ pump = ["a", "b"], valve = ["x{k}"] }}\n'
        for k in range(8)
    )
    path = project(tmp_path, "records = 'records'\nanalyses = ['redundancy']", body=body)
    monkeypatch.setattr(conductor.LocalConductor, "shares", lambda self, systems: 1)
    run(path, tmp_path / "alone")
    monkeypatch.setattr(conductor.LocalConductor, "shares", lambda self, systems: 2)
    run(path, tmp_path / "spread")
    assert_same_results(tmp_path / "alone", tmp_path / "spread")


def test_a_script_with_no_main_guard_is_not_run_again_by_workers(tmp_path):
    path = project(tmp_path, body=SKID + '[systems.other]\nstructure = "a"\ncomponents.pump = ["a"]')
    (tmp_path / "job.py").write_text(
        "import pathlib, sys\nfrom pipelines.run import run\nfrom pipelines.scheduling import conductor\n"
        "conductor.SYSTEMS_FOR_PROCESSES = 1\nrun(pathlib.Path(sys.argv[1]), None, conductor.LocalConductor())"
    )
    assert subprocess.run([sys.executable, tmp_path / "job.py", path], timeout=60).returncode == 0


def test_an_embedded_server_that_does_not_start_is_one_line():
    from pipelines.errors import RunError
    from pipelines.scheduling.outage import reachable

    with pytest.raises(RunError, match="relbands run"), reachable():
        raise RuntimeError("Timed out while attempting to connect to ephemeral Prefect API server.")
