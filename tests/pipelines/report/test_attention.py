"""What the page opens with. All records are simulated or made up."""

import re
import shutil

import pytest

from pipelines.outputs import store
from pipelines.outputs.report import render
from tests.pipelines.helpers import ROWS, SKID, project, run
from tests.pipelines.report.browser import part, source, text, view
from tests.pipelines.test_outputs import judged


def known(rate, times="[0, 100, 1000]"):
    return f'times = {times}\n[types.pump]\nmodel = "known"\nfamily = "exponential"\nparameters = {{ rate = {rate} }}'


def since_last_run(folder, before, after):
    for body in (before, after):
        run(project(folder, "", {}, body))
    return text(part(source(folder / "results"), "changes"))


@pytest.mark.parametrize("by", [(), ("Family", "reliability", "shape", "rate", "fit_p", "MISFIT", "name")])
def test_a_misfit_comes_first_with_its_advice_and_the_unchecked_are_named(by, tmp_path):
    run(judged(tmp_path, by))
    page, group = source(tmp_path / "results"), "x · " * len(by)
    assert re.findall(r'<section id="(\w+)"', page) == ["attention", "systems", "types", *["groups"] * bool(by), "data"]
    misfits = text(part(page, "misfits"))
    assert (
        f"contradict the model of {group}pump, so" in misfits
        and "shape of 1, a failure rate that hardly changes" in misfits
    )
    assert f"rest on the model of {group}pump, which does not fit" in text(view(page, f"{group}pair"))
    checks = text(part(page, "checks"))
    assert "No misfit in the other 1 checked" in checks and f"enough failures: {group}seal." in checks
    assert "parameters exponential | 0.0 | rate 0.002" in text(view(page, f"{group}fan"))


def test_conflict_is_denied_only_for_the_types_that_were_checked(tmp_path):
    files = {"r.csv": "component_type,time\n" + "".join(f"{kind},{age}\n" for kind in "abd" for age in (70, 90, 120))}
    body = '[types.a]\nmodel = "parametric"\nfamily = "weibull"\n'
    for name, life in (("b", 100), ("c", 100), ("d", 1e5)):
        body += f'[types.{name}]\nmodel = "exponential"\nmean_life = {life}\nstrength = 5\n'
    run(project(tmp_path, 'records = "r.csv"', files, body))
    page = source(tmp_path / "results")
    assert "the records of d (p = " in text(part(page, "conflicts"))
    checks = text(part(page, "checks"))
    assert "No prior-data conflict in the other 1 checked" in checks and "compare them with: a, c." in checks


def test_keys_in_warnings_are_code_and_no_backtick_shows(tmp_path):
    run(
        project(
            tmp_path, files={"records/a.csv": ROWS.replace("pump", "<u>")}, body=known(1e-3).replace("pump", '"<u>"')
        )
    )
    page = source(tmp_path / "results").split("</main>")[0]
    assert "type &#39;&lt;u&gt;&#39;: it is <code>known</code>" in page and "`" not in page


def test_a_move_is_shown_where_it_is_greatest(tmp_path):
    """exp(−0.1) and exp(−0.2) at 100 differ by less than exp(−1) and exp(−2) do."""
    assert "pump | 1,000 | 0.368 | 0.135" in since_last_run(tmp_path, known(1e-3), known(2e-3))


def test_a_part_that_hardly_fails_is_judged_in_scale(tmp_path):
    assert "pump | 1,000 | 1 − 1e-9 | 1 − 2e-9" in since_last_run(tmp_path, known(1e-12), known(2e-12))


def test_a_slight_move_is_none(tmp_path):
    assert "No band has moved" in since_last_run(tmp_path, known(1e-3), known(1.01e-3))


@pytest.mark.parametrize("other", [known(2e-3, "[0, 70]"), f'time_unit = "km"\n{known(1e-3)}'])
def test_bands_at_other_times_are_not_said_to_have_stood_still(tmp_path, other):
    seen = since_last_run(tmp_path, known(1e-3), other)
    assert "not compared: pump" in seen and "has moved" not in seen
    assert "Run by run" not in source(tmp_path / "results")


def test_new_failures_and_lost_types_are_told(tmp_path):
    run(project(tmp_path))
    run(
        project(tmp_path, files={"records/a.csv": ROWS.replace("valve,failed,450-500", "pump,failed,7\npump,failed,9")})
    )
    page = source(tmp_path / "results")
    seen = text(part(page, "changes"))
    assert "1 more record." in seen and "Failures: pump +2." in seen and "Gone: valve." in seen
    assert "Records have gone missing" in page


def test_history_has_the_earlier_runs_of_this_project_and_survives_a_damaged_one(tmp_path):
    out = tmp_path / "results"
    for rate in (1e-3, 2e-3, 3e-3, 4e-3):
        run(project(tmp_path, "", {}, known(rate, "[100]").replace("[100]", "[0, 100]")))
        if rate == 2e-3:
            (tmp_path / "other").mkdir()
            run(project(tmp_path / "other", "", {}, known(9e-3, "[0, 100]")), out)
    first, second, _other, third, _last = store.runs(out)
    (second / "component_bands.parquet").write_bytes(b"torn")
    # 1 − exp(−0.1), 1 − exp(−0.3) and 1 − exp(−0.4).
    assert '"band_upper":[0.09516,0.2592,0.3297]' in view(source(out), "pump")
    assert '"band_upper":[0.09516,0.2592]' in view(render(store.Run.at(third), library=str), "pump")
    assert "not compared: pump" in text(part(render(store.Run.at(third), library=str), "changes"))
    shutil.copytree(first, tmp_path / "alone" / "run")
    assert "no earlier run" in source(tmp_path / "alone" / "run")


def test_a_run_reports_on_itself_against_the_last_even_if_only_one_is_kept(tmp_path):
    for mean_life in ("[800, 1300]", "[80, 130]"):
        run(
            project(
                tmp_path,
                'records = "records"\nreport = true\nkeep_runs = 1',
                body=SKID.replace("[800, 1300]", mean_life),
            )
        )
    page = (tmp_path / "results/latest/report.html").read_text()
    assert "pair |" in text(part(page, "changes"))
