"""The page in a browser. All records are simulated or made up."""

import html
import re

import polars as pl

from pipelines.outputs.report.plots import rounded
from tests.pipelines.helpers import SKID, command, project, run
from tests.pipelines.report.browser import part, rendered, source, text, view
from tests.pipelines.test_outputs import NAMES, awkward, judged

ANALYSES = 'analyses = ["forecast", "life", "redundancy", "importance", "criticality", "cut_sets"]'
LINE = """
times = { stop = 1000, steps = 11 }
[types.pump]
model = "known"
family = "exponential"
parameters = { rate = 0.0001 }
[types.valve]
model = "known"
family = "exponential"
parameters = { rate = 0.0002 }
[systems.line]
structure = "series(inlet, parallel(p1, p2))"
components = { pump = ["p1", "p2"], valve = ["inlet"] }
"""


def reported(folder):
    assert command("report", folder / "results").returncode == 0
    return folder / "results/report.html"


def test_charts_are_drawn_and_names_stay_text(tmp_path):
    run(awkward(tmp_path))
    script = (
        "for (const link of document.querySelectorAll('a[data-view]')) if (link.text.includes('onerror')) link.click()"
    )
    page = rendered(reported(tmp_path), script)
    assert "<img" not in re.sub(r'="[^"]*"', "", page)
    assert page.count("<figure") == page.count('<svg xmlns="http://www.w3.org/2000/svg"') >= 4
    options = {html.unescape(name) for name in re.findall("<option[^>]*>(.*?)</option>", page)}
    assert options >= {f"=2+2 · {name}" for name in NAMES}
    assert html.escape(NAMES[4][:19], quote=False) in part(page, "systems").split("Layout")[1]


def test_200_types_make_a_small_page_that_fits_a_phone_and_can_be_searched(tmp_path):
    rows = pl.DataFrame({"component_type": [f"T{index % 200}" for index in range(2000)], "time": range(2000)})
    run(project(tmp_path, "records = 'r.parquet'\nalphas = [0, 0.5, 1]\nreport = true", {"r.parquet": rows}, ""))
    path = tmp_path / "results/latest/report.html"
    assert path.stat().st_size < 6e6
    script = """
    const search = document.querySelector("#types input");
    search.value = "t19";
    search.dispatchEvent(new Event("input"));
    setTimeout(() => document.querySelector("main").dataset.spare = innerWidth - document.documentElement.scrollWidth, 2000);
    """
    page = rendered(path, script, width=500)
    assert re.findall('<option value="(T\\d+)"', page) == ["T19", *(f"T19{digit}" for digit in range(10))]
    assert int(re.search(r'data-spare="(-?\d+)"', page)[1]) >= 0


def test_the_reader_chooses_the_paper_and_the_scale_and_they_hold_for_the_next_type(tmp_path):
    run(judged(tmp_path))
    path = reported(tmp_path)
    assert "percent failed (Weibull paper)" in (at_first := part(rendered(path), "types"))
    assert "titled 'reliability' for a linear scale" in at_first and "Fit misfit" in text(at_first)
    script = """
    choose("#types [data-kind=fit] select", "Lognormal paper");
    choose("#types [data-kind=band] select", "Unreliability, log scale");
    choose("#types .picker select", "fan");
    """
    chosen = part(rendered(path, script), "types")
    assert "percent failed (Lognormal paper)" in chosen and "percent failed (Weibull paper)" not in chosen
    assert "titled 'unreliability' for a log scale" in chosen and "Fit no misfit" in text(chosen)


def test_a_system_has_its_figures_weak_points_and_best_twin_at_one_time(tmp_path):
    """At 600 hours a pump lasts with exp(−0.06), and the valve with exp(−0.12)."""
    keys = f'records = "r.csv"\ntime_unit = "hours"\nhorizons = [100]\n{ANALYSES}'
    run(project(tmp_path, keys, {"r.csv": "component_type,status,time\npump,running,5\n"}, LINE))
    seen = text(view(source(tmp_path / "results"), "line"))
    assert "Reliability at 600 hours 0.884" in seen
    assert "Weak points at 600 hours component | share of risk | Birnbaum inlet | 97 % | 0.9966" in seen
    assert "with a twin beside | reliability inlet | 0.984 p1 | 0.887" in seen
    assert "Likeliest cut sets at 1,000 hours all of these failed | at most inlet | 0.181 p1, p2 | 0.00906" in seen


def test_a_legend_names_credible_limits_only_where_they_are_drawn(tmp_path):
    run(project(tmp_path, body=SKID + '[types.valve]\nmodel = "parametric"\nfamily = "exponential"'))
    page = source(tmp_path / "results")
    assert "credible limits" in view(page, "valve") and "credible limits" not in view(page, "pump")


def test_what_does_not_age_has_figures_and_no_curve(tmp_path):
    body = '[types.a]\nmodel = "known"\nreliability = 0.9999\n[systems.s]\nstructure = "parallel(x, y)"\ncomponents.a = ["x", "y"]'
    run(project(tmp_path, "report = true", {}, body))
    page = rendered(tmp_path / "results/latest/report.html")
    assert "<figure" not in page and "Reliability 1 − 1e-8 Unreliability 1e-8" in text(part(page, "systems"))


def test_groups_stand_side_by_side_at_one_time(tmp_path):
    sites = "component_type,time,site\n" + "pump,200,north\n" * 9 + "pump,2000,south\n" * 9
    bands = run(project(tmp_path, 'records = "r.csv"\nby = "site"', {"r.csv": sites})).tables["bands"]
    north, south = (f"{low:.3g} to {high:.3g}" for low, high in bands.filter(time=900).select("lower", "upper").rows())
    seen = text(part(source(tmp_path / "results"), "groups"))
    assert f"| north | south pair at 900 | {north} | {south}" in seen and "pump at 300 |" in seen


def test_many_groups_go_down_the_table(tmp_path):
    sites = "component_type,time,site\n" + "".join(f"pump,{100 + site},s{site:02}\n" for site in range(15))
    run(project(tmp_path, 'records = "r.csv"\nby = "site"', {"r.csv": sites}))
    seen = text(part(source(tmp_path / "results"), "groups"))
    assert re.search(r"Systems \| pair at \d+ s00 \| .* s14 \|", seen)


def test_a_single_time_is_named_and_a_part_that_does_not_age_has_none(tmp_path):
    relay = '[types.relay]\nmodel = "known"\nreliability = 0.9\n'
    run(project(tmp_path, 'analyses = ["life"]', {}, LINE.replace("{ stop = 1000, steps = 11 }", "[600]")))
    assert "Reliability at 600 0.884 B10 life" in text(view(source(tmp_path / "results"), "line"))
    run(project(tmp_path, "", {}, LINE + relay))
    assert "Reliability 0.9 Model known" in text(view(source(tmp_path / "results"), "relay"))


def test_a_fault_tree_with_no_types_is_drawn_as_blocks(tmp_path):
    events = "".join(f'<define-basic-event name="{name}"><float value="0.1"/></define-basic-event>' for name in "ab")
    gate = '<define-gate name="top"><and><basic-event name="a"/><basic-event name="b"/></and></define-gate>'
    tree = f'<opsa-mef><define-fault-tree name="t">{gate}{events}</define-fault-tree></opsa-mef>'
    run(project(tmp_path, "", {"t.xml": tree}, '[systems.trip]\nfault_tree = "t.xml"'))
    page = source(tmp_path / "results")
    assert "Reliability 0.99 Layout a a b b It works" in text(view(page, "trip")) and 'id="types"' not in page


def test_a_chart_has_four_digits_whole_counts_and_nothing_that_json_lacks():
    rows = pl.DataFrame({"time": 1 / 3, "spares": [0.123456, 123456.0, float("inf"), float("nan")]})
    assert rounded(rows).to_dict(as_series=False) == {"time": [1 / 3] * 4, "spares": [0.1235, 123456, None, None]}
