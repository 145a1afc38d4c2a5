"""Slips in the project file, and what the summary and the manifest say of units."""

import datetime
import re

import polars as pl
import pytest

from relcore import InputError
from tests.pipelines.helpers import ROWS, command, project, run, write

PUMP = '[types.pump]\nmodel = "weibull"\nshape = 2\nstrength = [1,100]\nmean_life = '


def warnings_of(folder, keys, body=""):
    return run(project(folder, f'records = "records"\n{keys}', body=body)).manifest["warnings"]


@pytest.mark.parametrize(
    ("keys", "body", "read"),
    [
        ("times = [500, 1,500, 2,500]", "", "500, 1, 500, 2, 500"),
        ("times = [500,1,500]", "", "500, 1, 500"),
        ("times = [\n  250, # soon\n  12,500,\n]", "", "250, 12, 500"),
        ("times = [500, 1.500]", "", "500, 1.500"),
        ("times = [0,5, 1,5]", "", "0, 5, 1, 5"),
        ("times = [9]", PUMP + "[1,200]", "1, 200"),
    ],
)
def test_separators_inside_numbers_get_a_warning(keys, body, read, tmp_path):
    (warning,) = warnings_of(tmp_path, keys, body)
    assert f"was read as the numbers {read}." in warning


@pytest.mark.parametrize(
    "keys", ["times = [100,200,300]", "times = [0,500]", "times = [900, 500]", "times = [1.125, 2] # not [1, 2,500]"]
)
def test_plain_lists_get_none(keys, tmp_path):
    assert warnings_of(tmp_path, keys, PUMP + "[800,1_300]") == []


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("times = [500, 1,000]", "Write numbers as 1500"),
        (PUMP + "1,500", "Write numbers as 1500"),
        (PUMP + "[800, 1,300]", "rising order(.|\n)*was read as the numbers 800, 1, 300"),
        (r'records = "C:\Users\me\a.csv"', "backslash"),
        (r'records = "records\new.csv"', r'"records\\new.csv".*backslash'),
        ('[systems.a]\nsignature = "data\\table.csv"', "backslash"),
        ("records = “a.csv”", "curled"),
        ("[types.pump]\nmodel = weibull", "needs quotation marks"),
        ('[[records]]\npath = "records"\ntimes = [5]', "move it above the first"),
        ('[[records]]\npath = "records"\n' + PUMP + '9\ndate_order = "dmy"', r"Move it into the \[\[records\]\]"),
    ],
)
def test_slips_are_named(text, phrase, tmp_path):
    with pytest.raises(InputError, match=phrase):
        run(project(tmp_path, text, body=""))


def test_the_remedy_for_a_source_key_at_the_top_works_when_followed(tmp_path):
    files = {"a.csv": "component_type,installed,ended\npump,03/04/2023,05/04/2023\n"}
    with pytest.raises(InputError, match="Take out the line") as refusal:
        run(project(tmp_path, 'records = "a.csv"\ndate_order = "dmy"', files, body=""))
    table = str(refusal.value).partition("with:\n")[2].replace("…", '"dmy"')
    assert run(project(tmp_path, table, files, body="")).tables["statistics"]["time_on_test_upper"].item() == 2


def test_an_export_given_as_the_project_points_to_init(tmp_path):
    write(tmp_path, {"my export.csv": ROWS})
    result = command("run", "my export.csv", cwd=tmp_path)
    assert result.returncode == 2 and re.search("relbands init myfleet --from '.*my export.csv'", result.stderr)


def test_the_summary_counts_units_and_names_the_unit_of_time(tmp_path):
    files = {"a.csv": "component_type,status,time,count\npump,failed,100,3\npump,running,200,5000\n"}
    path = project(tmp_path, 'records = "a.csv"\ntime_unit = "km"\nreport = true', files)
    said = command("run", path).stdout
    assert re.search(r"pump +weibull +3 +5,000 ", said) and re.search(r" \d+ km ", said)
    assert '"time (km)"' in (tmp_path / "results/latest/report.html").read_text()


def test_only_dated_files_are_read_again_when_as_of_moves(tmp_path):
    files = {"records/a.csv": ROWS, "records/b.csv": "component_type,status,installed\nfan,running,2026-01-01\n"}
    for day in (datetime.date(2026, 1, 11), datetime.date(2026, 1, 21)):
        found = run(project(tmp_path, f'records = "records"\nas_of = {day}', files))
        assert found.manifest["as_of"] == str(day)
        assert found.tables["statistics"].filter(component_type="fan")["time_on_test_upper"].item() == day.day - 1
    assert found.manifest["reused"]["files"] == 1


def test_a_feather_copy_in_a_folder_is_not_counted_twice(tmp_path):
    path = project(tmp_path)
    pl.read_csv(tmp_path / "records/a.csv").write_ipc(tmp_path / "records/a.feather")
    manifest = run(path).manifest
    assert manifest["counts"]["read"] == 3 and "a.feather" in manifest["warnings"][0]
