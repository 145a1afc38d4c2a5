import datetime
import gzip
import io
import zipfile
from decimal import Decimal

import polars as pl
import pytest
import xlsxwriter

from pipelines.sources.readers.workbooks import limits as workbook_limits
from relcore import InputError, TooLargeError
from tests.pipelines.helpers import project, run

CLEAN = (
    "component_type,status,time,note\nVentil ü,failed,524.5,a\nVentil ü,running,1010.25,b\nVentil ü,failed,450-500,c\n"
)
EXPECTED = [("Ventil ü", 0, 3, 2, 2, 1984.75, 2034.75)]


def outcome(folder, files, keys='records = "records"'):
    return run(project(folder, keys, {f"records/{name}": content for name, content in files.items()}, ""))


def statistics(folder, files, keys='records = "records"'):
    return outcome(folder, files, keys).tables["statistics"].rows()


def numbered(items):
    """Rows or cells with their places. A dict gives the places itself, and so can leave gaps."""
    return items.items() if isinstance(items, dict) else enumerate(items)


def book(sheets):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"default_date_format": "dd/mm/yyyy"}) as file:
        for name, rows in sheets.items():
            sheet = file.add_worksheet(name)
            for number, row in numbered(rows):
                for column, cell in numbered(row):
                    if cell == "#DIV/0!":
                        sheet.write_formula(number, column, "=1/0", value=cell)
                    else:
                        sheet.write(number, column, cell)
    return data.getvalue()


SEMICOLONS = CLEAN.replace(",", ";")
TEXTS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "decimal commas": SEMICOLONS.replace("524.5", "524,5").replace("1010.25", "1.010,25"),
    "thousands": CLEAN.replace("1010.25", '"1,010.25"'),
    "pipes": CLEAN.replace(",", " | "),
    "aligned": CLEAN.replace(",", "    ").replace("component_type", "Component Type"),
    "ragged tabs": "\t" + CLEAN.replace(",f", "\t\tf").replace(",", "\t").replace("\nV", "\n\tV"),
    "spaces": CLEAN.replace("Ventil ü", '"Ventil ü"').replace(",", " "),
    "titles": 'sep=;\nTime in service, "2025\n;;;\n\n' + SEMICOLONS.replace(";b\n", ";b\n;;;\n\n"),
    "all quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "awkward notes": CLEAN.replace(",a\n", ',"x, ""y"""\n').replace(",b\n", ',5" pipe\n').replace(",c\n", ',6" pipe\n'),
    "a note over two lines": CLEAN.replace(",a\n", ',"x\ny"\n'),
    "trailing separators": SEMICOLONS.replace("\n", ";;\n"),
    "short rows": CLEAN.replace(",a\n", "\n"),
    "a repeated header": CLEAN.replace(",b\n", ",b\ncomponent_type,status,time,note\n"),
    "letter case": CLEAN.replace("component_type,status,time", "COMPONENT TYPE,Status,TIME").replace(
        "Ventil ü,running", "VENTIL Ü ,RUNNING"
    ),
    "a workbook": book(
        {
            "Read me": [["Notes"]],
            "Data": [
                ["Failures"],
                [],
                ["component_type", "status", "time"],
                ["Ventil ü", 1, 524.5],
                [],
                ["Ventil ü", 0, "1.010,25"],
                ["Ventil ü", True, "450-500"],
            ],
        }
    ),
}


@pytest.mark.parametrize("variant", TEXTS)
def test_an_ordinary_file_gives_what_the_clean_one_does(variant, tmp_path):
    assert statistics(tmp_path, {"a.csv": TEXTS[variant]}) == EXPECTED


def test_the_projects_own_words_choose_the_code_page(tmp_path):
    keys = '[[records]]\npath = "records"\nstatus_values = { failed = ["porucha čerpadla"] }'
    found = outcome(
        tmp_path, {"a.csv": "component_type;status;time\nřídicí;porucha čerpadla;5\n".encode("cp1250")}, keys
    )
    assert found.tables["statistics"].row(0)[:4] == ("řídicí", 0, 1, 1) and not found.manifest["warnings"]


def test_parquet_partitions_types_and_drifting_schemas(tmp_path):
    files = {
        "site=a%2Fb/component_type=x/1.parquet": pl.DataFrame(
            {"status": pl.Series(["failed"], dtype=pl.Categorical), "time": pl.Series([3], dtype=pl.UInt8)}
        ),
        "site=a%2Fb/component_type=x/2.parquet": pl.DataFrame(
            {"Time": [Decimal("1.25")], "failed": [False], "count": [2], "extra": [[1]]}
        ),
        "site=a%2Fb/component_type=x/part-0": pl.DataFrame(
            {"status": [b"F"], "time": [datetime.timedelta(2)], "entry": [None]}
        ),
        "site=__HIVE_DEFAULT_PARTITION__/[1].parquet": pl.DataFrame(
            {
                "component_type": ["x"],
                "status": [1],
                "installed": [datetime.date(2024, 1, 1)],
                "ended": [datetime.datetime(2024, 1, 8, tzinfo=datetime.UTC)],
            }
        ),
        "_SUCCESS": "",
        ".hidden.csv": "junk",
    }
    found = outcome(tmp_path, files, 'records = "records"\nby = ["site"]\ntime_unit = "days"')
    assert found.tables["statistics"].rows() == [("a/b", "x", 0, 4, 2, 2, 7.5, 7.5), (None, "x", 0, 1, 1, 1, 7, 7)]
    assert not found.manifest["warnings"]


def test_globs_lists_and_sources_of_their_own(tmp_path):
    keys = '[[records]]\npath = ["records/**/a*.csv", "records/x/a.csv"]\n[[records]]\npath = "records/b.txt"\ncomponent_type = "ventil Ü"\ncolumns.time = "h"'
    found = outcome(tmp_path, {"x/a.csv": CLEAN, "b.txt": "h\n10,5\n"}, keys)
    assert found.tables["statistics"].rows() == [("Ventil ü", 0, 4, 3, 3, 1995.25, 2045.25)]
    assert "more than once" in found.manifest["warnings"][0]


def test_a_folder_of_records_may_hold_the_project_and_its_results(tmp_path):
    path = project(tmp_path, 'records = "."', {"a.csv": CLEAN}, "")
    assert [run(path).tables["statistics"].rows() for _ in range(2)] == [EXPECTED] * 2


def test_doubtful_files_are_pointed_out(tmp_path):
    files = {
        "a.csv": CLEAN,
        "b.csv": CLEAN,
        "c.json": "{}",
        "e.csv": "component_type,time\nx,1\n",
        "d.csv": "component_type,status,time\n",
    }
    text = "\n".join(outcome(tmp_path, files).manifest["warnings"])
    assert "e.csv: unlike the files beside it" in text
    assert (
        "'records/a.csv', 'records/b.csv' are identical" in text
        and "c.json" in text
        and "d.csv: it has a header and no rows" in text
    )


def test_rows_are_numbered_as_an_editor_or_spreadsheet_shows_them(tmp_path):
    files = {
        "a.csv": "Title\n\ncomponent_type,time,note\nx,1,\n\nx,-4,\nx,2,5,\nx,3,\nx,3,\n",
        "b.csv": 'component_type,time,note\nx,1,"a\nb"\nx,soon,\n',
        "c.xlsx": book(
            {
                "Data": {
                    2: {1: "component_type", 2: "time", 3: "count"},
                    3: {1: "x", 2: -4.5},
                    5: {1: "x", 2: "~5", 3: "#DIV/0!"},
                }
            }
        ),
    }
    found = outcome(tmp_path, files, 'records = "records"\nmax_rejected = 0.9')
    assert [(file[8:], row, value) for file, row, _, value, _ in found.tables["rejected"].rows()] == [
        ("a.csv", 6, "-4"), ("a.csv", 7, "x, 2"), ("b.csv", 4, "soon"), ("c.xlsx", 4, "-4.5"), ("c.xlsx", 6, "#DIV/0!")
    ]  # fmt: skip
    assert found.manifest["counts"] == {
        "read": 9,
        "used": 4,
        "superseded": 0,
        "rejected": 5,
        "rejected_failures": 5,
        "left_out": 0,
    }


def test_workbook_numbers_dates_and_sheets(tmp_path):
    sheets = {
        "2024": [["component_type", "time"], ["x", 1.234], ["x", "1,5"], ["x", 1e-12]],
        "2025": [
            ["component_type", "installed", "ended"],
            ["x", datetime.date(2024, 3, 4), datetime.date(2024, 3, 6)],
            ["x", 2023, "2024-01"],
        ],
    }
    with pytest.raises(InputError, match=r"'2024', '2025'.*sheet"):
        statistics(tmp_path, {"a.xlsx": book(sheets)})
    keys = '[[records]]\npath = "records"\nsheet = 2024\n[[records]]\npath = "records"\nsheet = 2'
    assert statistics(tmp_path, {}, keys)[0][-2:] == pytest.approx((2.734 + 2 + 1, 2.734 + 2 + 395), abs=1e-9)


def test_snapshots_across_files(tmp_path):
    head = "unit,reported_at,component_type,status,time\n"
    found = outcome(
        tmp_path,
        {
            "1.csv": head + "007,2026-01-31,x,running,400\n7,2026-01-31,x,running,90\n",
            "2.csv": head + "007,2026-02-28,X,failed,610\n",
        },
    )
    assert found.tables["statistics"].row(0)[2:] == (2, 1, 1, 700, 700) and found.manifest["counts"]["superseded"] == 1


def parquet_bytes():
    data = io.BytesIO()
    pl.DataFrame({"component_type": "x", "time": range(5000)}).write_parquet(data)
    return data.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "phrase"),
    [
        ("a.csv", "", "empty"),
        ("a.csv", "\n\n,,\n", "empty"),
        ("a.parquet", parquet_bytes()[:-50], "truncated"),
        ("a.parquet", parquet_bytes()[:200] + parquet_bytes()[-900:], "damaged"),
        ("a.xlsx", TEXTS["a workbook"][:900], "workbook"),
        ("a.csv.gz", TEXTS["gzip"][:40], "truncated"),
        ("a.csv", bytes(range(256)) * 3, "not a text file"),
        ("a.csv", CLEAN.encode() + "Ventil ü,failed,1,\n".encode("cp1252"), "partly UTF-8, but line 5"),
        ("a.csv", "component_type;time\nx;1.234\nx;700\n", "'1.234'.*decimal"),
        ("a.csv", CLEAN.replace(",a\n", ',"a\n'), "row 2: a quotation mark"),
        ("a.csv", CLEAN.replace(",a\n", ',"a\n').replace(",c\n", ',c"\n'), "row 2: a quotation mark"),
        ("a.csv", CLEAN.replace("524.5", "524,5"), "row 2.*more cells"),
        ("a.txt", "component_type time count\nx 5 1\nx 2\ny 1 1\n", "row 3.*needs all 3"),
        ("a.csv", "Bauteil;Zustand;Stunden\nunit;failed;5\n", "no `component_type` column among 'Bauteil', 'Zustand'"),
        ("a.xlsx", book({"Data": {0: ["component_type", "time"], 1_000_000: {16_000: "stray"}}}), "stray cells"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_faulty_file_gets_a_message_that_names_it_and_the_cause(name, content, phrase, tmp_path):
    with pytest.raises(InputError, match=phrase) as caught:
        statistics(tmp_path, {name: content})
    assert f"records/{name}" in str(caught.value) and not (tmp_path / "results" / "latest").exists()


def test_a_workbook_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook_limits, "MOST_UNPACKED", 10**6)
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 2 * 10**6)
    with pytest.raises(TooLargeError, match="CSV or Parquet"):
        statistics(tmp_path, {"a.xlsx": data.getvalue()})


GRAPHML = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="l" for="node" attr.name="label"/><key id="k" for="edge" attr.name="key"/><key id="t" for="edge" attr.name="type"/>
<graph edgedefault="undirected"><node id="0"><data key="l">Köln</data></node><node id="1"/><node id="2"><data key="l">Bonn</data></node>
<edge source="0" target="1"><data key="k">0</data><data key="t">ignored</data></edge><edge source="0" target="1"><data key="k">0</data></edge>
<edge source="2" target="1"/><edge source="1" target="1"/></graph></graphml>"""
GML = """graph [ node [ id 0 label "Köln" ] node [ id 1 label "None" ] node [ id 2 label "Bonn" ] node [ id 3 label "None" ]
edge [ source 0 target 1 ] edge [ source 0 target 1 ] edge [ source 2 target 1 ] edge [ source 1 target 1 ] ]"""
KNOWN = '[types.link]\nmodel = "known"\nreliability = 0.9\n[types.node]\nmodel = "known"\nreliability = 0.5\n'


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("n.graphml", GRAPHML),
        ("n.graphml", f'<?xml version="1.0" encoding="utf-8"?>{GRAPHML}'.encode("utf-16")),
        ("n.gml", GML),
        ("n.csv", "Links\nFrom;To\nKöln;1\nKöln;1\nBonn;1\n1;1\n".encode("cp1252")),
    ],
)
def test_network_files_keep_their_parallel_links(name, content, tmp_path):
    body = f'{KNOWN}[systems.n]\nnetwork = "{name}"\nsource = "Köln"\ntarget = "bonn"\nlink_type = "link"\nnode_type = "node"'
    assert run(project(tmp_path, "", {name: content}, body)).tables["mission"]["lower"][0] == pytest.approx(
        0.99 * 0.5 * 0.9
    )


def test_the_same_reader_serves_signatures_tests_and_draws(tmp_path):
    files = {
        "s.csv": '"";"A";"Probability"\n"1";0;0\n"2";1;0,25\n"3";2;1\n'.encode("utf-16"),
        "t.xlsx": book({"Tests": [["Bench results"], ["Part", "Trials", "Successes"], ["a", 2, 2]]}),
        "d.csv": "# model = life\nlp__,rate\n# Adaptation terminated\n"
        + "-7,1\n-7,3\n" * 300
        + "# Elapsed Time: 1, 2, 3\n",
    }
    body = '[types.A]\nmodel = "pass_fail"\nbeta_prior = { a = 1, b = 1 }\n[types.B]\nmodel = "parametric"\nfamily = "exponential"\ndraws = "d.csv"\n[systems.s]\nsignature = "s.csv"'
    tables = run(project(tmp_path, 'tests = { path = "t.xlsx", columns.component_type = "Part" }', files, body)).tables
    assert tables["mission"]["lower"][0] == pytest.approx(0.6 + 0.25 * 0.3)
    assert tables["parameters"]["mean"][0] == pytest.approx(2)


def test_nodes_that_differ_only_in_case_are_pointed_out(tmp_path):
    body = f'{KNOWN}[systems.n]\nnetwork = "n.csv"\nsource = "s"\ntarget = "t"\nlink_type = "link"'
    (warning,) = run(project(tmp_path, "", {"n.csv": "from,to\ns,t\ns,Hub\nhub,t\n"}, body)).manifest["warnings"]
    assert "'Hub', 'hub' are different nodes" in warning


@pytest.mark.parametrize("pad", [" ", "\t", "\u00a0"])
def test_any_white_space_around_cells_is_trimmed(tmp_path, pad):
    text = f"component_type,status,time\npump,failed,4\npump,{pad}what{pad},7\n"
    found = outcome(tmp_path, {"a.csv": text}, 'records = "records"\nmax_rejected = 0.5')
    assert found.tables["rejected"]["value"].to_list() == ["what"]


@pytest.mark.parametrize("blank_lines", [0, 2000])
def test_a_note_below_a_long_table_is_left_out(tmp_path, blank_lines):
    text = "component_type,status,time\n" + "pump,failed,5\n" * 7000 + "Source: the plant,,\n" + ",,\n" * blank_lines
    assert "row 7002" in outcome(tmp_path, {"a.csv": text}).manifest["warnings"][0]


def test_a_late_second_point_still_speaks_for_decimal_commas(tmp_path):
    text = "component_type,status,time\n" + "pump,failed,1.500\n" * 300 + "pump,failed,1.000.000\n"
    assert statistics(tmp_path, {"a.csv": text})[0][-1] == 1_450_000
