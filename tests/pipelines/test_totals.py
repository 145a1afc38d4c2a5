"""Exposure summaries in a project's files."""

import pytest

from relcore import InputError
from tests.pipelines.helpers import command, project, run

MODEL = '[types.psu]\nmodel = "exponential"\nmean_life = [200000, 900000]\nstrength = [1, 4]\n'
PLAIN = "component_type,count,failures,time_on_test\npsu,120,3,1500000.5\npsu,45,0,410000\n"
FILES = {
    "plain": PLAIN,
    "blank row": PLAIN + ",,,\n",
    "total row": PLAIN + "Total,165,3,1910000.5\n",
    "decimal comma": "Component type;Anzahl;Failures;Time on test\npsu;120;3;1.500.000,5\npsu;45;0;410.000\n",
    "title": "Failures\nField returns of 2024\n\n" + PLAIN,
}


def totals(result):
    return result.tables["statistics"].select("units", "failures_upper", "time_on_test_upper").row(0)


@pytest.mark.parametrize("name", FILES)
def test_summaries_as_people_keep_them(name, tmp_path):
    result = run(project(tmp_path, files={"records/a.csv": FILES[name]}, body=MODEL))
    assert totals(result) == (165, 3, 1910000.5)
    assert result.manifest["counts"]["read"] == result.manifest["counts"]["used"] == 2


def test_a_total_row_is_left_out_where_the_type_is_a_constant(tmp_path):
    text = "Returns 2024\n\nSite,failures,time_on_test\nNorth,3,900\nSouth,1,300\nTotal,4,1200\n"
    keys = 'records = [{ path = "a.csv", component_type = "psu" }]'
    assert totals(run(project(tmp_path, keys, {"a.csv": text}, MODEL))) == (2, 4, 1200)


def test_a_summary_among_records_is_cached_and_judged_again_under_a_new_model(tmp_path):
    files = {"records/a.csv": PLAIN, "records/b.csv": "component_type,status,time\nPSU,failed,99.5\n"}
    path = project(tmp_path, files=files, body=MODEL)
    first, second = run(path), run(path)
    assert totals(first) == totals(second) == (166, 4, 1910100)
    assert second.manifest["reused"]["files"] == 2 and not second.manifest["warnings"]
    entry = second.manifest["types"]["psu"]
    assert (entry["units"], entry["summed_failures"]) == ({"failed": 1, "summed": 165}, 3)
    with pytest.raises(InputError, match=r"a\.csv.*'psu'.*exponential"):
        run(project(tmp_path, files={}, body=""))


def test_check_says_that_it_is_a_summary_and_a_report_is_made(tmp_path):
    path = project(tmp_path, 'records = "a.csv"\nreport = true', {"a.csv": PLAIN}, MODEL)
    said = " ".join(command("check", path).stdout.split())
    assert "it is an exposure summary" in said and "every row failed" not in said
    assert "in summaries their failures psu exponential 0 0 0 0 165 3" in said
    run(path)
    assert "psu" in (tmp_path / "results/latest/report.html").read_text()
