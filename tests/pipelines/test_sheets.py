import bz2
import datetime
import gzip
import io
import json
import lzma
import sqlite3
import tarfile
import zipfile

import polars as pl
import pytest

from pipelines.sources.readers import open_table, packed
from pipelines.sources.readers.options import TableFile
from pipelines.sources.readers.text import encoding
from relcore import InputError, TooLargeError
from relcore.records import RECORD_COLUMNS
from tests.pipelines.helpers import project, run
from tests.pipelines.workbooks import NOT_AVAILABLE, ods, xls, xlsb, xlsx, zipped

FORMATS = [xlsx, xls, xlsb, ods]
HEADER = ["component_type", "status", "time"]
CSV = "component_type,status,time\npump,failed,100.125\npump,running,250\n"
RECORDS = [
    {"component_type": "pump", "status": "failed", "time": 100.125},
    {"time": 250, "component_type": "pump", "status": "running", "more": {"tags": [1]}},
]
JSON_LINES = "\n".join(map(json.dumps, RECORDS))
FIGURES = (2, 1, 1, 350.125, 350.125)


def outcome(folder, content, source="", keys=""):
    found = run(project(folder, f'{keys}\n[[records]]\npath = "a"\n{source}', {"a": content}, ""))
    return found.tables["statistics"], found.manifest["warnings"]


def figures(folder, content, source="", keys=""):
    """Units, least and most failures, and least and most time on test, of a file that gets no warning."""
    statistics, warnings = outcome(folder, content, source, keys)
    assert not warnings
    return statistics.row(0)[-5:]


@pytest.mark.parametrize("write", FORMATS)
def test_an_error_value_does_not_make_a_survivor_of_a_failure(write, tmp_path):
    rows = [
        ["component_type", "time_min", "time_max", "note"],
        ["x", 100, 150, NOT_AVAILABLE],
        ["x", 200, NOT_AVAILABLE],
    ]
    with pytest.raises(InputError, match=r"row 3.*#N/A.*error value") as caught:
        outcome(tmp_path, write(rows))
    assert "row 2" not in str(caught.value)
    rows[2][2] = None
    assert figures(tmp_path, write(rows))[:3] == (2, 1, 1)


def test_not_available_in_text_is_bad_only_where_it_would_decide_the_status(tmp_path):
    with pytest.raises(InputError, match=r"row 3.*#N/A"):
        outcome(tmp_path, "component_type,time_min,time_max\nx,100,150\nx,200,#N/A\n")
    with_status = "component_type,status,time_min,time_max\nx,failed,100,150\nx,running,200,#N/A\n"
    assert figures(tmp_path, with_status)[:3] == (2, 1, 1)


@pytest.mark.parametrize("write", FORMATS)
def test_merged_cells_and_a_header_of_two_rows(write, tmp_path):
    rows = [
        ["site", "component_type", "Time", None, "note"],
        [None, None, "min", "max", None],
        ["north", "x", 100, 150, "a note"],
        [None, None, None, None, "that goes on"],
        [None, "x", 200, None],
        ["south", "x", 70, 80],
    ]
    merged = [
        (0, 0, 1, 0),
        (0, 1, 1, 1),
        (0, 2, 0, 3),
        (2, 0, 4, 0),
        (2, 1, 3, 1),
        (2, 2, 3, 2),
        (2, 3, 3, 3),
        (4, 2, 4, 3),
    ]
    with pytest.raises(InputError, match="row 4"):
        outcome(tmp_path, write(rows, merged), keys='by = ["site"]')
    rows[3] = [None]
    statistics, _ = outcome(tmp_path, write(rows, merged), keys='by = ["site"]')
    assert statistics.rows() == [("north", "x", 0, 2, 2, 2, 300, 350), ("south", "x", 0, 1, 1, 1, 70, 80)]


def without_values(book):
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        return zipped({name: archive.read(name).replace(b"</f><v>0</v>", b"</f><v/>") for name in archive.namelist()})


@pytest.mark.parametrize("write", [xlsx, lambda rows: without_values(xlsx(rows)), ods])
def test_a_formula_with_no_saved_value_stops_a_run_only_if_it_is_read(write, tmp_path):
    with pytest.raises(InputError, match=r"row 2.*formula has no saved value"):
        outcome(tmp_path, write([HEADER, ["x", "failed", "=2*50"]]))
    rows = [[*HEADER, "cost"], ["x", "failed", 100, "=C2*2"], [None, None, None, "=C3*2"]]
    assert figures(tmp_path, write(rows)) == (1, 1, 1, 100, 100)


def test_saved_formulas_and_hidden_rows_are_data(tmp_path):
    def change(sheet):
        sheet.write_formula(1, 2, "=100+0.125", value=100.125)
        sheet.set_row(2, options={"hidden": True})

    assert figures(tmp_path, xlsx([HEADER, ["x", "failed"], ["x", "running", 250]], change=change)) == FIGURES


@pytest.mark.parametrize(
    "book",
    [
        xlsx([HEADER, ["x", "failed", (51.5, "[h]:mm")], ["x", "running", (0.25, "h:mm")]]),
        ods([HEADER, ["x", "failed", "PT1236H00M00S"], ["x", "running", "PT06H00M00S"]]),
        xlsx([HEADER, ["x", "failed", "51,5 days"], ["x", "running", (0.25, "[h]:mm")]]),
    ],
    ids=["xlsx", "ods", "among text"],
)
def test_durations_are_days(book, tmp_path):
    assert outcome(tmp_path, book)[0].row(0)[-5:] == (2, 1, 1, 51.75, 51.75)


def test_half_converted_dates_get_a_warning(tmp_path):
    header = ["component_type", "status", "installed", "ended"]
    rows = [header, ["x", "failed", datetime.date(2023, 1, 3), "25/06/2023"]]
    (warning,) = outcome(tmp_path, xlsx(rows))[1]
    assert "2023-01-03 (row 2, 'installed') may have their day and month swapped" in warning
    assert figures(tmp_path, xlsx([header, ["x", "failed", "01/03/2023", "25/06/2023"]]))[-1] == 116
    assert figures(tmp_path, xlsx([header, ["x", "failed", datetime.date(2023, 6, 20), "25/06/2023"]]))[-1] == 5


def test_dates_and_serial_numbers_from_1904(tmp_path):
    serial = (datetime.date(2023, 1, 11) - datetime.date(1904, 1, 1)).days
    rows = [["component_type", "status", "installed", "ended"], ["x", "failed", datetime.date(2023, 1, 1), serial]]
    assert figures(tmp_path, xlsx(rows, options={"date_1904": True}))[-1] == 10


def test_the_dates_of_an_event_log_get_the_same_care(tmp_path):
    header, keys = ["asset", "component_type", "status", "date"], ("events = true", "as_of = 2023-07-01")
    serial = (datetime.date(2023, 6, 21) - datetime.date(1904, 1, 1)).days
    from_1904 = xlsx([header, ["a", "x", "installed", serial]], options={"date_1904": True})
    assert figures(tmp_path, from_1904, *keys)[-1] == 10
    rows = [header, ["a", "x", "installed", datetime.date(2023, 1, 3)], ["b", "x", "installed", "25/06/2023"]]
    (warning,) = outcome(tmp_path, xlsx(rows), *keys)[1]
    assert "may have their day and month swapped" in warning


def test_a_guessed_decimal_mark_in_the_tests_gets_a_warning(tmp_path):
    files = {"a.csv": CSV, "tests.csv": "component_type;trials;successes\nvalve;2,000;1,000\n"}
    body = '[types.valve]\nmodel = "pass_fail"'
    found = run(project(tmp_path, 'records = "a.csv"\ntests = "tests.csv"', files, body))
    assert any("'1,000' was read as 1.000" in warning for warning in found.manifest["warnings"])


@pytest.mark.parametrize(
    "content",
    [
        CSV.replace("\n", "\n,,h\n", 1) + "Total,,350.125\n\nExported 2026-01-05 by CMMS, page 1, of 1, final\n",
        xlsx(
            [HEADER, [None, None, "[h]"], ["x", "failed", 100.125], ["x", "running", 250], ["Sum", None, "=SUM(C3:C4)"]]
        ),
    ],
    ids=["text", "workbook"],
)
def test_margins_are_left_out(content, tmp_path):
    statistics, (warning,) = outcome(tmp_path, content)
    assert statistics.row(0)[-5:] == FIGURES and "row 2" in warning and "row 5" in warning


@pytest.mark.parametrize(
    "content",
    [
        '"time" "site"\n"1" 812 "north"\n"2" 1430 "north"\n',
        '"time" "lot"\n"7" 812 3\n"Mazda RX4" 1430 3\n',
        '"time"\n"1" 812\n"2" 1430\n',
        '"time","site"\n"1",812,"a"\n"5",1430,"b"\n',
        '"","time"\n"1",812\n"2",1430\n',
        "time\tsite\n1\t812\ta\n2\t1430\tb\n",
        "time site\n4 812 a\n9 1430 b\n",
        "  time   site\n1  812 north\n2 1430 north\n",
    ],
)
def test_row_names_are_not_times(content, tmp_path):
    assert figures(tmp_path, content, 'component_type = "x"\nstatus = "failed"') == (2, 2, 2, 2242, 2242)


@pytest.mark.parametrize(
    ("rows", "total"),
    [
        ("notes\nx,950\nx,1,200\nx,800,seal", 2950),
        ("notes\nx,950\nx,1,200", 2150),
        ("notes\nx,950,\nx,1,200", 2150),
        ("site\nx,950,a\nx,1,200\nx,5", 2155),
        ("count\nx,950\nx,1,200\nx,800,2", 3750),
    ],
)
def test_a_split_number_that_fits_under_the_header_is_pointed_out(rows, total, tmp_path):
    content, source = f"component_type,time,{rows}\n", 'status = "failed"\ndecimal = "."'
    try:
        (message,) = outcome(tmp_path, content, source)[1]
        assert 'as "1,200"' in message
    except InputError as error:
        message = str(error)
    assert "row 3" in message
    (tmp_path / "quoted").mkdir()
    assert figures(tmp_path / "quoted", content.replace("1,200", '"1,200"'), source)[-1] == total


@pytest.mark.parametrize(
    "rows", ["count\nx,950\nx,800,120\nx,70,2", "notes\nx,950,a\nx,12,345", "time_max\nx,5,120\nx,300"]
)
def test_whole_numbers_side_by_side_get_no_warning(rows, tmp_path):
    first = "time_min" if "time_max" in rows else "time"
    assert not any("one number" in text for text in outcome(tmp_path, f"component_type,{first},{rows}\n")[1])


def arrow_bytes():
    data = io.BytesIO()
    pl.read_csv(CSV.encode()).write_ipc(data)
    return data.getvalue()


READ = {
    "JSON Lines": JSON_LINES,
    "a JSON list": json.dumps(RECORDS, indent=1).encode("utf-16"),
    "wrapped JSON": json.dumps({"d": {"count": 2, "results": RECORDS}}),
    "compressed JSON Lines": gzip.compress(JSON_LINES.encode()),
    "bzip2": bz2.compress(CSV.encode()),
    "xz": lzma.compress(CSV.encode("utf-16")),
    "zip": zipped({"data/a.csv": CSV, "README.txt": "x", "__MACOSX/._a.csv": "x"}),
    "a zipped workbook": zipped({"a.xlsx": xlsx([HEADER, ["x", "failed", 100.125], ["x", "running", 250]])}),
    "Arrow": arrow_bytes(),
    "two header rows": "Component,,\ntype,status,time\n" + CSV.partition("\n")[2],
    "a title in brackets": "[Pumps]\n{draft}\n" + CSV,
}


@pytest.mark.parametrize("kind", READ)
def test_other_kinds_of_file_are_read(kind, tmp_path):
    assert figures(tmp_path, READ[kind]) == FIGURES


def tar_bytes():
    data = io.BytesIO()
    with tarfile.open(fileobj=data, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"))
    return data.getvalue()


def database_bytes():
    database = sqlite3.connect(":memory:")
    database.execute("create table records (time)")
    data = database.serialize()
    database.close()
    return data


REFUSED = {
    "several files: 'a.csv', 'b.csv'": zipped({"a.csv": CSV, "b.csv": CSV}),
    "'a.csv', 'read_meters.csv'": zipped({"a.csv": CSV, "read_meters.csv": CSV, "README.csv": "x"}),
    "while it is packed": gzip.compress(arrow_bytes()),
    "tar archive": tar_bytes(),
    "SQLite": database_bytes(),
    "HTML": "\ufeff\n<html><table><tr><td>time</td></tr></table></html>",
    "PDF": "%PDF-1.7\n",
    "line 2 is not valid JSON": JSON_LINES[:-3],
    'orient="records"': json.dumps({"time": {"0": 100, "1": 250}}),
    "truncated": bz2.compress(CSV.encode())[:30],
    "workbook": xls([HEADER])[:700],
}


@pytest.mark.parametrize("phrase", REFUSED)
def test_what_cannot_be_read_is_named(phrase, tmp_path):
    with pytest.raises(InputError, match=phrase):
        outcome(tmp_path, REFUSED[phrase])


@pytest.mark.parametrize("table", [{"a.csv": CSV}, {"a.jsonl": JSON_LINES}])
def test_stray_settings_and_backups_in_a_folder_are_not_records(table, tmp_path):
    files = table | {"meta.json": "{}", "old.zip": zipped({"a.csv": CSV})}
    found = run(project(tmp_path, files={f"records/{name}": content for name, content in files.items()}, body=""))
    assert found.tables["statistics"].row(0)[-5:] == FIGURES and "old.zip" in found.manifest["warnings"][0]


def test_a_file_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(packed, "MOST_UNPACKED", 10**5)
    content = (CSV + "pump,running,1\n" * 10**5).encode()
    with pytest.raises(TooLargeError, match="unpack it first"):
        outcome(tmp_path, gzip.compress(content))
    assert figures(tmp_path, content)[0] == 10**5 + 2


@pytest.mark.parametrize("name", ["utf-16", "cp1252"])
@pytest.mark.parametrize("size", [61, 62, 63, 64])
def test_text_is_converted_alike_wherever_its_blocks_end(name, size, tmp_path, monkeypatch):
    monkeypatch.setattr(encoding, "BLOCK_BYTES", size)
    content = ("component_type,status,time\n" + "Tür,failed,1\n" * 40 + "Tür,failed,soon\n").replace("\n", "\r\n")
    with pytest.raises(InputError, match=r"used:\n  a, row 42, time = 'soon'[^\n]*\nCorrect"):
        outcome(tmp_path, content.encode(name))


TITLED = [
    ["Plant report"],
    ["Site:", "North"],
    ["Printed", "2026-01-05", "by", "JS"],
    ["Part", "State", "Hours", "Lot"],
]
TITLED += [["pump", "F", "100", "a"], ["pump", "S", "250", "b"]]


@pytest.mark.parametrize("content", [xlsx(TITLED), "\n".join(map(";".join, TITLED)).encode()], ids=["workbook", "text"])
def test_a_header_that_has_none_of_our_names_is_found_below_titles(content, tmp_path):
    (tmp_path / "a").write_bytes(content)
    table = open_table(tmp_path / "a", "a", TableFile(path="a"), RECORD_COLUMNS)
    assert table.headers == TITLED[3] and table.frame.collect().height == 2
