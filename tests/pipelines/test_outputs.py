import json
import os

import numpy as np
import polars as pl
import pytest
import vl_convert

import pipelines.run
import relcore as rc
from pipelines.outputs import query, summary
from pipelines.scheduling.conductor import LocalConductor
from tests.pipelines.helpers import ROWS, SKID, command, project, run, table, write

NAMES = ["<b>", "a/../b", "x'; --", "=1+1", '</script><img src=x onerror="document.title=1">', "100%s *"]


def awkward(folder, keys=""):
    """Each name is a type, a system, an asset and a site."""
    rows = pl.DataFrame(
        {"component_type": NAMES, "status": "running", "time": 5.0, "asset": NAMES, "position": "p", '^a "b$': "=2+2"}
    )
    body = "".join(
        f'[types.{name}]\nmodel = "exponential"\nmean_life = [5, 9]\nstrength = 2\n[systems.{name}]\nstructure = "p"\ncomponents.{name} = ["p"]\n'
        for name in map(json.dumps, NAMES)
    )
    keys = f"records = 'r.parquet'\nassets = 'a.parquet'\nhorizons = [1]\ntimes = [0, 3]\nby = ['^a \"b$']\nanalyses = ['importance']\n{keys}"
    return project(
        folder, keys, {"r.parquet": rows, "a.parquet": pl.DataFrame({"asset": NAMES, "system": NAMES})}, body
    )


def test_query_shows_how_a_band_moved(tmp_path):
    path, out = project(tmp_path), tmp_path / "it's [odd]"
    first = run(path, out).tables["bands"]["lower"][2]
    write(tmp_path, {"records/b.csv": ROWS.replace("524.5", "7")})
    second = run(path, out).tables["bands"]["lower"][2]
    moved = query.query(out, "select run_at, lower from bands_history where time = 900 order by run_at")
    assert moved["lower"].to_list() == [first, second] and moved.schema["run_at"] == pl.Datetime
    assert query.query(out, "select rows_used from runs order by run_id").to_series().to_list() == [3, 6]
    assert query.query(out, "select sum(probability) from signatures.pair").item() == 2
    assert {"bands", "life_history", "runs"} <= set(query.query(out, "show tables")["name"])
    assert f"{second:.7g}" in command("query", out, "select lower from bands").stdout
    assert command("query", out, "from bands", "--to", tmp_path / "b.parquet").returncode == 0
    assert pl.read_parquet(tmp_path / "b.parquet").equals(table(out, "bands"))
    for sql in ("select nothing from bands", "copy bands to 'x.csv'"):
        done = command("query", out, sql, cwd=tmp_path)
        assert done.returncode == 2 and "Traceback" not in done.stderr and not (tmp_path / "x.csv").exists()
    assert "no results" in command("query", tmp_path, "select 1").stderr


def test_names_stay_text_in_file_names_sql_and_csv(tmp_path):
    run(awkward(tmp_path))
    out = tmp_path / "results"
    assert len(os.listdir(out / "latest/signatures")) == len(NAMES)
    for name in NAMES:
        quoted = name.replace('"', '""')
        assert query.query(out, f'from signatures."{quoted}"').columns == [name, "probability"]
    query.save(
        query.query(out, """select distinct system as "=h", -1 as n from bands order by 1"""), tmp_path / "x.csv"
    )
    saved = pl.read_csv(tmp_path / "x.csv")
    assert saved.columns == ["'=h", "n"] and saved["n"][0] == -1
    assert saved[:, 0].to_list() == [f"'{name}" if name[0] == "=" else name for name in sorted(NAMES)]


def test_notebook_charts_render(tmp_path):
    tables = run(awkward(tmp_path)).tables
    charts = [
        rc.plot_bands(tables["bands"].to_pandas()),
        rc.plot_bands(tables["component_bands"].lazy()),
        rc.plot_conflicts(tables["posteriors"]),
        rc.plot_assets(tables["asset_bands"]),
        rc.plot_width(tables["importance"], tables["bands"]),
    ]
    for chart in charts:
        assert "=2+2 · a/../b" in vl_convert.vegalite_to_svg(chart.to_dict())


def judged(folder, by=()):
    """Simulated lives of shape 1, for a wrong model, a right one, and a type with none."""
    lives = -500 * np.log((np.arange(200) + 0.5) / 200)
    rows = pl.concat(pl.DataFrame({"component_type": name, "time": lives}) for name in ("pump", "fan", "seal"))
    rows = rows.with_columns(**{name: pl.lit("x") for name in by})
    keys = f"records = 'r.parquet'\nanalyses = ['fits']\nby = {list(by)}"
    fan = '[types.fan]\nmodel = "exponential"\nmean_life = [300, 900]\nstrength = 2\n'
    return project(folder, keys, {"r.parquet": rows}, SKID + fan)


@pytest.mark.parametrize("by", [(), ("Family", "reliability", "shape", "rate", "fit_p", "MISFIT")])
def test_the_summary_says_which_models_fit(by, tmp_path):
    outcome = pipelines.run.run(judged(tmp_path, by), None, LocalConductor())
    group = "x · " * len(by)
    tally, unchecked, *_, finding = summary.of_run(outcome).split("Model fit: ")[1].splitlines()
    assert tally == "misfit in 1 of the 2 checked" and unchecked.endswith(f": '{group}seal'")
    assert finding.startswith("Misfit: ") and finding.endswith(f" '{group}pump'")


def test_no_comfort_is_given_where_nothing_was_checked(tmp_path):
    text = summary.of_check(pipelines.run.check(project(tmp_path), LocalConductor()))
    assert (
        "Model fit: no type could be checked" in text and "'pump', 'valve'" in text and "no misfit" not in text.lower()
    )


def test_conflict_is_denied_only_for_the_types_that_were_checked(tmp_path):
    files = {"records.csv": "component_type,time\n" + "".join(f"{k},{t}\n" for k in "ab" for t in (70, 90, 120))}
    loose = '[types.a]\nmodel = "parametric"\nfamily = "weibull"\n'
    sets = "".join(f'[types.{name}]\nmodel = "exponential"\nmean_life = [50, 200]\nstrength = 2\n' for name in "bc")
    keys = 'records = "records.csv"'
    outcome = pipelines.run.run(project(tmp_path, keys, files, loose + sets), None, LocalConductor())
    verdict, unchecked = summary.of_run(outcome).split("Priors: ")[1].splitlines()[:2]
    assert verdict == "no conflict in the 1 checked" and unchecked.endswith("'a', 'c'")
    outcome = pipelines.run.run(
        project(tmp_path, keys, files, loose + loose.replace(".a]", ".b]")), None, LocalConductor()
    )
    assert "Priors: no type could be checked" in summary.of_run(outcome)


def test_history_keeps_a_by_column_apart_from_the_result_of_that_name(tmp_path):
    for by in ((), ("Family",), ()):
        run(judged(tmp_path, by))
    sql = "select family, fits_family from fits_history where component_type = 'fan' and rank = 1 order by run_at"
    assert query.query(tmp_path / "results", sql).rows() == [(group, "exponential") for group in (None, "x", None)]
