"""A project drafted from an export runs at once, and gives the figures that the export holds."""

import datetime
import tomllib
from pathlib import Path

import polars as pl
import pytest

from pipelines.init import write_draft
from relcore import InputError
from tests.pipelines.helpers import command, run, write

# Each export, and for each type its units, its failures and its time on test.
EXPORTS = {
    "workshop": (
        "Serial,Part,Repair hours,Hours,State\nA1,Pump,2,100,Failed\nA2,Pump,0,200,OK\nA3,Valve,0,50,In service\n",
        [("Pump", 2, 1, 300), ("Valve", 1, 0, 50)],
    ),
    "german": (
        "Bauteil;Betriebsstunden;Zustand;Anzahl\nLüfter;1.200,5;ausgefallen;2\nLüfter;80;läuft;1\n",
        [("Lüfter", 3, 2, 2481)],
    ),
    "grouped": ("Number in State,State F or S,State End Time\n3,F,100\n40,S,200\n", [("grouped", 43, 3, 8300)]),
    "inverted": ("km,susp\n12,0\n40,1\n55,1\n", [("inverted", 3, 1, 107)]),
    "intervals": ("left,right,qty\n0,10,2\n10,20,3\n40,,30\n", [("intervals", 35, 5, 1230)]),
    "dated": (
        "Equipment Type,InstallDate,Failure Date\npump,01/02/2023,01/03/2023\npump,01/02/2023,\npump,1/1/2023,2/3/2023\n",
        [("pump", 3, 2, 28 + 29 + 60)],
    ),
    "daily": (
        "date,serial_number,model,failure,power_on_hours\n"
        "2025-03-01,a,ST4,0,100\n2025-03-01,b,ST4,0,10\n2025-03-02,a,ST4,1,124\n2025-03-02,b,ST4,0,34\n",
        [("ST4", 2, 1, 158)],
    ),
    "shop": ("Part,Hours,State\nfan,1,Breakdown\nfan,2,Scrapped\nfan,4,running\n", [("fan", 3, 1, 7)]),
    "survey": (
        "Job type,Pump model,Run hours,Condition\nvisit,KX,900,Seized\nvisit,LY,300,In service\n",
        [("KX", 1, 1, 900), ("LY", 1, 0, 300)],
    ),
    "ours": ("component_type,status,time\npump,failed,5\npump,running,>7\n", [("pump", 2, 1, 12)]),
    "awkward": (
        'Part,"Age ""x""\\ (days)",Status\n"a.b]\n#{c}",5,failed\n',
        [("a.b]\n#{c}", 1, 1, 5)],
    ),
}


def totals(folder):
    statistics = run(folder).tables["statistics"]
    return statistics.select("component_type", "units", "failures_lower", "time_on_test_lower").rows()


def drafted(folder, files):
    write(folder, files)
    draft = write_draft(folder / "fleet", [str(folder / Path(name).parts[0]) for name in list(files)[:1]])
    return draft, tomllib.loads((folder / "fleet/project.toml").read_text())


@pytest.mark.parametrize("name", EXPORTS)
def test_a_draft_runs_and_has_a_table_for_each_type(name, tmp_path):
    text, expected = EXPORTS[name]
    draft, keys = drafted(tmp_path, {f"{name}.csv": text})
    assert draft.fault is None and "max_rejected" not in keys
    assert totals(tmp_path / "fleet") == expected
    assert list(keys["types"]) == [row[0] for row in expected]


@pytest.mark.parametrize("title", ["", "Export of March\n\n", "Export, March\n"])
@pytest.mark.parametrize("separator", [";", "\t", "|"])
def test_one_decimal_comma_in_every_row_is_no_separator(title, separator, tmp_path):
    text = title + ("Part;Hours;State\n" + "fan;4,5;failed\nfan;1,5;running\n" * 20).replace(";", separator)
    drafted(tmp_path, {"a.csv": text})
    assert totals(tmp_path / "fleet") == [("fan", 40, 20, 120)]


def test_a_semicolon_in_every_row_is_no_separator(tmp_path):
    drafted(tmp_path, {"a.csv": "Part,Hours,State,Crew\n" + "fan,4,failed,a;b\nfan,2,running,c;d\n" * 20})
    assert totals(tmp_path / "fleet") == [("fan", 40, 20, 120)]


def test_guesses_are_lines_to_confirm(tmp_path):
    draft, keys = drafted(tmp_path, {"a.csv": EXPORTS["dated"][0]})
    assert (keys["time_unit"], keys["as_of"]) == ("days", datetime.date(2023, 3, 2))
    assert keys["records"][0]["path"] == "../a.csv"
    marked = [line.partition(" = ")[0] for line in draft.text.splitlines() if "# confirm: " in line]
    assert set(marked) >= {"as_of", "columns.installed", "columns.ended", "columns.component_type", "date_order"}


def test_the_date_order_that_leaves_no_bad_row_is_taken(tmp_path):
    text = "Model,Installed On,Removed On\nx,01/12/2023,02/01/2023\nx,01/11/2023,03/01/2023\n"
    _, keys = drafted(tmp_path, {"a.csv": text})
    assert keys["records"][0]["date_order"] == "mdy" and "as_of" not in keys
    assert totals(tmp_path / "fleet") == [("x", 2, 2, 20 + 49)]


def test_as_of_is_the_last_date_of_a_whole_folder(tmp_path):
    def export(ended):
        return pl.DataFrame({"Part": "x", "Fitted": datetime.date(2020, 1, 1), "Failure date": [None, ended]})

    files = {"in/a.parquet": export(datetime.date(2021, 1, 1)), "in/b.parquet": export(datetime.date(2020, 2, 1))}
    assert drafted(tmp_path, files)[1]["as_of"] == datetime.date(2021, 1, 1)


def test_a_status_that_cannot_be_guessed_keeps_both_readings(tmp_path):
    drafted(tmp_path, {"a.csv": "Hours,Status\n5,failed\n6,running\n7,Q7\n"})
    assert run(tmp_path / "fleet").tables["statistics"].select("failures_lower", "failures_upper").row(0) == (1, 2)


def test_a_few_bad_rows_pass_and_many_are_shown(tmp_path):
    draft, keys = drafted(tmp_path / "few", {"a.csv": "Hours,Status\n" + "5,failed\n" * 30 + "soon,failed\n"})
    assert draft.fault is None and keys["max_rejected"] == 0.04
    draft, keys = drafted(tmp_path / "many", {"a.csv": "time,Status\n5,failed\nsoon,failed\n"})
    assert "row 3" in draft.fault and "max_rejected" not in keys


def test_a_table_that_holds_no_ages_is_drafted_with_what_it_lacks(tmp_path):
    draft, _ = drafted(tmp_path, {"a.csv": "Part,Colour\npump,red\n"})
    assert "no `time` column" in draft.fault


def test_nothing_is_overwritten_or_left_behind(tmp_path):
    with pytest.raises(InputError, match="no file of records"):
        write_draft(tmp_path / "fleet", [str(tmp_path / "missing.csv")])
    assert not (tmp_path / "fleet").exists()
    draft, _ = drafted(tmp_path, {"a.csv": EXPORTS["ours"][0]})
    with pytest.raises(InputError, match="exists already"):
        write_draft(tmp_path / "fleet", [str(tmp_path / "a.csv")])
    assert (tmp_path / "fleet/project.toml").read_text() == draft.text


def test_the_command_takes_several_files(tmp_path):
    write(tmp_path, {"a.csv": EXPORTS["workshop"][0], "b.csv": EXPORTS["german"][0]})
    result = command("init", "fleet", "--from", "a.csv", "b.csv", cwd=tmp_path)
    assert result.returncode == 0 and 'columns.time = "Hours"' in result.stdout and not result.stderr
    assert [row[0] for row in totals(tmp_path / "fleet")] == ["Lüfter", "Pump", "Valve"]
