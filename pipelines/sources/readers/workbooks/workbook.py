"""Excel and OpenDocument workbooks. Cells keep their own types, so a number never depends on a decimal mark."""

import itertools
import struct
import zipfile
import zlib
from collections.abc import Sequence
from typing import IO, TYPE_CHECKING, NamedTuple

import polars as pl

from pipelines.sources.readers.error_cells import ERRORS, UNSAVED
from pipelines.sources.readers.header import SEARCHED_ROWS, Expected, joined_header, likeliest_headers
from pipelines.sources.readers.workbooks import limits, sheet_cells
from pipelines.sources.readers.workbooks.preparing import Block, Unreported, prepared
from pipelines.sources.readers.workbooks.sheet_cells import text
from relcore.errors import InputError
from relcore.names import fold, listed, suggest
from relcore.notices import Kind, warn
from relcore.records import EVERY_DATE_COLUMN, ROW, RawTable, raw_column, without_margins

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

# A zip archive, or the container of .xls.
MAGIC = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# What the parts of a damaged workbook can raise, besides calamine's own errors.
_DAMAGE = (zipfile.BadZipFile, zlib.error, struct.error, LookupError, EOFError, OverflowError, RuntimeError)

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


class _Sheet(NamedTuple):
    rows: list[list[object]]  # From the first cell that is used.
    merged: list[Block]  # By their places in `rows`.
    first_number: int  # What the spreadsheet calls the first of `rows`.


def read(file: IO[bytes], name: str, sheet: str | None, expected: Expected) -> RawTable:
    """The sheet that is named, or else the one with the expected headers."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        content, unreported = prepared(file)
        book = CalamineWorkbook.from_filelike(content)
        chosen = _choose(book, sheet, expected)
        found = _load(book, chosen.name, unreported)
    except InputError:
        raise
    except (CalamineError, ValueError, *_DAMAGE) as error:
        raise InputError(f"it cannot be read as a workbook ({error}). Save it again, without a password.") from None
    label = name if sheet is None else f"{name} [{chosen.name}]"
    table = _table(label, found, expected, from_1904=unreported.from_1904)
    if chosen.passed_over:
        warn(Kind.SET_ASIDE, label, f"only the sheet {chosen.name!r} was read, not {listed(chosen.passed_over)}.")
    return without_margins(table)


def _load(book: "CalamineWorkbook", name: str, unreported: Unreported) -> _Sheet:
    found = book.get_sheet_by_name(name)
    limits.check_cells(name, found.height * found.width)
    if not found.start or not found.height:
        raise InputError(f"the sheet {name!r} is empty")
    rows: list[list[object]] = list(map(list, found.to_python()))
    top, left = found.start
    height, width = len(rows), len(rows[0])
    for (row, column), error in unreported.errors.get(name, {}).items():
        if 0 <= row - top < height and 0 <= column - left < width:
            rows[row - top][column - left] = error
    blocks = [Block(*first, *last) for first, last in found.merged_cell_ranges or []] + unreported.merged.get(name, [])
    merged = [
        Block(
            block.top - top, block.left - left, min(block.bottom - top, height - 1), min(block.right - left, width - 1)
        )
        for block in blocks
        if 0 <= block.top - top < height and 0 <= block.left - left < width
    ]
    if sum(len(block.rows) * len(block.columns) for block in merged) > height * width:
        raise InputError("its merged cells overlap, so it is damaged. Save it again.")
    return _Sheet(rows, merged, first_number=top + 1)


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
    head = [_texts(row) for row in rows[:SEARCHED_ROWS]]
    scores = list(map(expected.score, head))
    if not any(scores):
        return _HeaderRow(likeliest_headers(head)[0], 0)
    place = max(range(len(head)), key=lambda place: (scores[place], sum(map(bool, head[place])) > 1))
    return _HeaderRow(place, scores[place])


def _texts(row: _SheetRow) -> list[str]:
    return [text(cell) or "" for cell in row]


def _headers(sheet: _Sheet, expected: Expected) -> tuple[list[str], int]:
    """The headers, and the place of their last row. There are two if merged cells or the expected names show it."""
    place, score = _header(sheet.rows, expected)
    for upper in (place, place - 1):
        if upper < 0 or upper + 1 == len(sheet.rows):
            continue
        joined = joined_header(_texts(sheet.rows[upper]), _texts(sheet.rows[upper + 1]), expected)
        is_merged = any(block.top == upper and block.bottom == upper + 1 for block in sheet.merged)
        if joined and (expected.score(joined) > score or (is_merged and expected.score(joined) == score)):
            return joined, upper + 1
    return _texts(sheet.rows[place]), place


def _table(name: str, sheet: _Sheet, expected: Expected, *, from_1904: bool) -> RawTable:
    """The filled rows below the header. Hidden rows, and those that a filter hides, are rows like any others."""
    headers, header_place = _headers(sheet, expected)
    ours = list(map(expected.name_for, headers))
    rows = sheet.rows
    filled = [
        place
        for place in range(header_place + 1, len(rows))
        if _is_filled(rows[place], ours) and rows[place] != rows[header_place]
    ]
    _fill_merged(sheet, set(filled), ours)
    body = [rows[place] for place in filled]
    numbers = [sheet.first_number + place for place in filled]
    columns = {ROW: pl.Series(numbers, dtype=pl.UInt32)}
    dated = {}
    for index, header in enumerate(headers):
        cells = [row[index] for row in body]
        if ours[index] in EVERY_DATE_COLUMN:
            cells = dated[header] = sheet_cells.from_1904(cells) if from_1904 else cells
        elif ours[index]:
            sheet_cells.warn_of_clock_times(name, header, cells)
        columns[raw_column(index)] = sheet_cells.column(cells)
    sheet_cells.warn_of_swapped_dates(name, dated, numbers)
    return RawTable(name, headers, pl.LazyFrame(columns))


def _is_filled(row: _SheetRow, ours: list[str | None]) -> bool:
    """Formulas are often filled down past the last record. If they fail and are not read, they make no row."""
    for cell, name in zip(row, ours, strict=True):
        if text(cell) and (name or (cell != UNSAVED and cell not in ERRORS)):
            return True
    return False


def _fill_merged(sheet: _Sheet, filled: set[int], ours: list[str | None]) -> None:
    """A merged cell's value holds for each of its rows, but a row with only a note of its own is no further record."""
    covered = {place for block in sheet.merged for place in block.rows} & filled
    records = {place for place in covered if _has_data(sheet.rows[place], ours)}
    for block in sheet.merged:
        if block.top not in filled:
            continue
        value = sheet.rows[block.top][block.left]
        # Text that runs across columns is a caption. A number is, say, both ends of a time.
        columns = [block.left] if isinstance(value, str) else block.columns
        for place, column in itertools.product(block.rows, columns):
            if place in records:
                sheet.rows[place][column] = value


def _has_data(row: _SheetRow, ours: list[str | None]) -> bool:
    """Whether it has a cell that is read, or one that starts with a digit."""
    return any(cell and (name or cell[0].isdigit()) for cell, name in zip(_texts(row), ours, strict=True))
