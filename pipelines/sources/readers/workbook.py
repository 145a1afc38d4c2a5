"""Excel and OpenDocument workbooks. Cells keep their own types, so a number never depends on a decimal mark."""

import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import polars as pl

from pipelines.sources.readers import workbook_limits
from pipelines.sources.readers.header import SEARCHED_ROWS, Expected
from relcore.errors import InputError
from relcore.names import fold, listed, suggest
from relcore.notices import Kind, warn
from relcore.records import NUMERIC_CELL, ROW, RawTable, raw_column

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

# A row of a sheet. A cell is a number, text, a truth value, a date or a time, and "" if it is empty.
_SheetRow = Sequence[object]
# A sheet with this many of the expected headers could be the one that is meant, even if another has more.
_ENOUGH_HEADERS = 2


class _ChosenSheet(NamedTuple):
    name: str
    passed_over: list[str]  # The other sheets that hold anything, if the choice was ours.


class _HeaderRow(NamedTuple):
    place: int  # Its index among the rows.
    score: int


def read(path: Path, name: str, sheet: str | None, expected: Expected) -> RawTable:
    """The sheet that is named, or else the one with the expected headers."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(workbook_limits.checked(path))
        chosen = _choose(book, sheet, expected)
        found = book.get_sheet_by_name(chosen.name)
    except (CalamineError, zipfile.BadZipFile, zlib.error, IndexError, NotImplementedError, RuntimeError) as error:
        raise InputError(f"it cannot be read as a workbook ({error}). Save it again, without a password.") from None
    workbook_limits.check_cells(chosen.name, found.height * found.width)
    rows = found.to_python() if found.start else []
    if not found.start or not rows:
        raise InputError(f"the sheet {chosen.name!r} is empty")
    label = name if sheet is None else f"{name} [{chosen.name}]"
    top_row, _ = found.start
    table = _table(label, rows, expected, first_number=top_row + 1)
    if chosen.passed_over:
        warn(Kind.SET_ASIDE, label, f"only the sheet {chosen.name!r} was read, not {listed(chosen.passed_over)}.")
    return table


def _choose(book: "CalamineWorkbook", sheet: str | None, expected: Expected) -> _ChosenSheet:
    names = [each.name for each in book.sheets_metadata if "WorkSheet" in str(each.typ)]
    if sheet is not None:
        return _ChosenSheet(_named(sheet, names), [])
    if len(names) == 1:
        return _ChosenSheet(names[0], [])
    heads = {name: book.get_sheet_by_name(name).to_python(nrows=SEARCHED_ROWS) for name in names}
    scores = {name: _header(rows, expected).score for name, rows in heads.items() if rows}
    if not scores:
        return _ChosenSheet(names[0], [])
    enough = min(_ENOUGH_HEADERS, max(scores.values()))
    likely = [name for name, score in scores.items() if score >= enough]
    if len(likely) > 1:
        raise InputError(
            f'the sheets {listed(likely)} could each be meant. Choose with sheet = "…", and list the file once for '
            "each sheet of records."
        )
    return _ChosenSheet(likely[0], [name for name in scores if name not in likely])


def _named(sheet: str, names: list[str]) -> str:
    """The sheet with this name, or else with this number."""
    by_number = {str(number): name for number, name in enumerate(names, 1)}
    spelt = by_number | {fold(name): name for name in names}
    if fold(sheet) not in spelt:
        raise InputError(f"there is no sheet {sheet!r}.{suggest(sheet, names)}")
    return spelt[fold(sheet)]


def _header(rows: Sequence[_SheetRow], expected: Expected) -> _HeaderRow:
    """The first row with the most expected headers. A row of one cell, as a title is, loses a tie."""

    def rank(place: int) -> tuple[int, bool]:
        filled = sum(cell != "" for cell in rows[place])
        return expected.score(map(str, rows[place])), filled > 1

    place = max(range(min(len(rows), SEARCHED_ROWS)), key=rank)
    return _HeaderRow(place, expected.score(map(str, rows[place])))


def _table(name: str, rows: Sequence[_SheetRow], expected: Expected, *, first_number: int) -> RawTable:
    """The filled rows below the header. `first_number` is what the spreadsheet calls the first of `rows`."""
    header = _header(rows, expected).place
    headers = [_text(cell) or "" for cell in rows[header]]
    filled = [place for place in range(header + 1, len(rows)) if any(map(_text, rows[place]))]
    body = [rows[place] for place in filled]
    columns = {ROW: pl.Series([first_number + place for place in filled], dtype=pl.UInt32)}
    for index in range(len(headers)):
        columns[raw_column(index)] = _column([row[index] for row in body])
    return RawTable(name, headers, pl.LazyFrame(columns))


def _column(cells: list[object]) -> pl.Series:
    """Numbers if it holds nothing else, and otherwise text."""
    if {type(cell) for cell in cells if cell != ""} <= {float, int}:
        return pl.Series([None if cell == "" else cell for cell in cells], dtype=pl.Float64)
    return pl.Series(list(map(_text, cells)), dtype=pl.String)


def _text(cell: object) -> str | None:
    if not isinstance(cell, float):
        return str(cell).strip() or None
    if cell.is_integer():
        return str(int(cell))
    text = repr(cell)
    has_exponent = "e" in text
    return text if has_exponent else text + NUMERIC_CELL
