"""A table read in pieces is the table that its one careful query gives."""

import polars as pl
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from pipelines.sources.readers import open_table
from pipelines.sources.readers.options import RecordsFile
from pipelines.sources.readers.text import encoding, sections
from relcore import InputError
from relcore.notices import collected
from relcore.records import FAULT, RECORD_COLUMNS
from relcore.records.intake import arrow
from tests.pipelines.helpers import project, run

HEADERS = ["component_type", "status", "time", "count"]
NAMES = ["pump", "x^2", "Ventil ü", " fan ", "", '"pump"', '"a,b;c"', '"5"" pipe"', '""', "#1", "|", "\u00a0"]
NUMBERS = ["12", "0.1", "1e3", "+5", ".5", "5.", "-0", "inf", "", "", " 7", '"8"', "506.77945330704995"]
ODD_NUMBERS = ["nan", "7 ", "450-500", "#N/A", "1_0", "0x1", "1e", "-", ".", '"1,5"', '" 9"', '5"', "\t", "1.2.3"]
numbers = st.sampled_from(NUMBERS * 6 + ODD_NUMBERS)
row = st.tuples(st.sampled_from(NAMES), st.sampled_from(["failed", ""]), numbers, numbers).map(list)
odd_row = st.sampled_from(
    [
        [],
        [" "],
        ['"'],
        [""] * 4,
        [""] * 6,
        ["pump"],
        HEADERS,
        ["\ufeffpump", "failed"],
        ["pump", "failed", "1", "2", ""],
    ]
)


def opened(path):
    with collected():
        return open_table(path, "site=north/" + path.name, RecordsFile(path="."), RECORD_COLUMNS)


def with_faults(frame):
    return frame if FAULT in frame.columns else frame.with_columns(pl.lit(None, pl.String).alias(FAULT))


@pytest.fixture
def short_sections(monkeypatch):
    monkeypatch.setattr(encoding, "BLOCK_BYTES", 64)
    monkeypatch.setattr(sections, "BATCH_ROWS", 3)


@given(
    rows=st.lists(st.one_of(row, row, row, odd_row), max_size=12),
    separator=st.sampled_from(",;\t"),
    line_end=st.sampled_from(["\n", "\r\n"]),
    title=st.sampled_from(["", "\ufeff", "Fleet\n\n"]),
    is_ended=st.booleans(),
)
def test_pieces_of_text_have_the_cells_of_the_whole(tmp_path_factory, rows, separator, line_end, title, is_ended):
    path = tmp_path_factory.getbasetemp() / "pieces.csv"
    lines = [HEADERS, *[["pump", "failed", str(100 + age), "1"] for age in range(12)], *rows]
    path.write_bytes((title + line_end.join(map(separator.join, lines)) + line_end * is_ended).encode())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(encoding, "BLOCK_BYTES", 64)
        patch.setattr(sections, "BATCH_ROWS", 3)
        try:
            table = opened(path)
        except InputError:
            return
    assume(table.pieces)
    whole = table.frame.collect()
    seen = 0
    for piece in table.pieces.having(["c0", "c1", "c2", "c3"]):
        text, typed = (with_faults(piece(names).collect()).select(whole.columns) for names in ((), {"c2", "c3"}))
        assert text.rows() == whole.slice(seen, text.height).rows()
        assert typed.rows() == text.cast(typed.schema).rows()
        seen += text.height
    assert seen == whole.height


@pytest.mark.parametrize("name", ["pump", '"pump"', '"pump, large"'])
@pytest.mark.usefixtures("short_sections")
def test_an_odd_cell_leaves_the_numbers_of_other_sections_parsed(tmp_path, name):
    ages = [*range(100, 130), "450-500", *range(200, 230)]
    path = tmp_path / "records.csv"
    path.write_text("component_type,time\n" + "".join(f"{name},{age}\n" for age in ages))
    kinds = [piece({"c1"}).collect()["c1"].dtype for piece in opened(path).pieces.having(["c0", "c1"])]
    assert kinds.count(pl.String) == 1
    assert kinds.count(pl.Float64) > 3


@pytest.mark.usefixtures("short_sections")
def test_a_bad_number_is_shown_as_it_was_written(tmp_path):
    text = "component_type,status,time\n" + "pump,failed,5\n\n" * 20 + "pump,failed,-1.50e2\npump,running,7\n"
    outcome = run(project(tmp_path, 'records = "r.csv"\nmax_rejected = 0.5', {"r.csv": text}, ""))
    assert outcome.tables["rejected"].select("row", "value").rows() == [(42, "-1.50e2")]


@pytest.mark.parametrize(
    ("separator", "usual", "late"),
    [(";", "2,5", "2.5"), (";", "2,5", "1,234,567"), ("\t", "2.5", "about 2,5"), (",", "2.5", '"2,5"')],
)
def test_another_decimal_mark_is_noticed_in_a_late_section(tmp_path, monkeypatch, separator, usual, late):
    monkeypatch.setattr(encoding, "BLOCK_BYTES", 4000)
    monkeypatch.setattr(sections, "BATCH_ROWS", 3)
    text = "".join(f"pump{separator}{age}\n" for age in [*[usual] * 1500, late, usual])
    with pytest.raises(InputError, match=r"has a decimal point and .* a decimal comma"):
        run(project(tmp_path, 'records = "r.csv"', {"r.csv": f"component_type{separator}time\n{text}"}, ""))


def test_the_manifest_names_a_few_of_a_measures_types_and_counts_the_rest(tmp_path):
    text = "component_type,time\n" + "".join(f"pump {number:02},{number + 5}\n" for number in range(13))
    (reading,) = run(project(tmp_path, 'records = "r.csv"', {"r.csv": text}, "")).manifest["readings"]
    assert [(each["types"][-1], each["other_types"]) for each in reading["measured"]] == [("pump 09", 3)]


def test_pieces_of_parquet_have_the_cells_of_the_whole(tmp_path, monkeypatch):
    monkeypatch.setattr("pipelines.sources.readers.parquet.DECODED_ROWS", 4)
    monkeypatch.setattr(arrow, "BATCH_ROWS", 9)
    path = tmp_path / "records.parquet"
    pl.DataFrame({"component_type": "pump", "note": "", "time": range(30)}).write_parquet(path, row_group_size=7)
    table = opened(path)
    pieces = [piece(()).collect() for piece in table.pieces.having(["c0", "c2", "c3"])]
    assert len(pieces) > 3
    assert pl.concat(pieces).rows() == [(age + 1, "pump", age, "north") for age in range(30)]
