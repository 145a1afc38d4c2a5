"""Excel and OpenDocument workbooks. Cells keep their own types, so a number never depends on a decimal mark."""

import io
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any

import polars as pl

from pipelines.sources.readers.header import SEARCHED_ROWS, Expected
from relcore.errors import InputError, TooLargeError
from relcore.names import fold, listed, suggest
from relcore.notices import Kind, warn
from relcore.records import NUMERIC_CELL, ROW, RawTable

MOST_BYTES = 200 * 2**20
MOST_UNPACKED = 2**30
MOST_CELLS = 30_000_000
_ADVICE = "Save the records as CSV or Parquet, which have no limit."


def _check_extent(sheet: bytes) -> None:
    """A sheet is read as one rectangle, so a stray value far away would take all the memory there is."""
    filled = rb'<(?:\w+:)?c [^>]*?\br="%b"[^>]*[^/]>|<(?:\w+:)?c r="%b">'
    columns = set(re.findall(rb'c r="([A-Z]+)\d+"(?:[^>]*[^/])?>', sheet))
    rows = re.findall(filled % ((rb"[A-Z]+(\d+)",) * 2), sheet[-200_000:])
    width = max(
        (sum((letter - 64) * 26**place for place, letter in enumerate(name[::-1])) for name in columns), default=0
    )
    height = max((int(one or other) for one, other in rows), default=0)
    if width * height > MOST_CELLS:
        raise TooLargeError(
            f"a sheet has values in {height:,} rows and {width:,} columns, and the limit is {MOST_CELLS:,} cells. "
            f"Clear any stray cells. {_ADVICE}"
        )


def _checked(path: Path) -> io.BytesIO:
    """The workbook, within the limits, and with error values such as #DIV/0! as text: they would read as empty."""
    if (size := path.stat().st_size) > MOST_BYTES:
        raise TooLargeError(f"it has {size:,} bytes, and a workbook may have {MOST_BYTES:,}. {_ADVICE}")
    data = io.BytesIO(path.read_bytes())
    if not data.getvalue().startswith(b"PK"):
        return data
    with zipfile.ZipFile(data) as archive, zipfile.ZipFile(copy := io.BytesIO(), "w") as plain:
        if (size := sum(member.file_size for member in archive.infolist())) > MOST_UNPACKED:
            raise TooLargeError(f"it unpacks to {size:,} bytes, and the limit is {MOST_UNPACKED:,}. {_ADVICE}")
        for name in dict.fromkeys(archive.namelist()):
            content = archive.read(name)
            if "worksheets/" in name and name.endswith(".xml"):
                _check_extent(content)
                content = content.replace(b' t="e"', b' t="str"')
            plain.writestr(name, content)
    copy.seek(0)
    return copy


def _text(cell: Any) -> str | None:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell) + NUMERIC_CELL * ("e" not in repr(cell))
    return str(cell).strip() or None


def _column(cells: tuple[Any, ...]) -> pl.Series:
    if {type(cell) for cell in cells if cell != ""} <= {float, int}:
        return pl.Series([None if cell == "" else cell for cell in cells], dtype=pl.Float64)
    return pl.Series(list(map(_text, cells)), dtype=pl.String)


def _header(rows: list[list[Any]], expected: Expected) -> tuple[int, int]:
    """The score and index of the row that looks most like the header."""
    ranks = [
        (expected.score(map(str, row)), sum(cell != "" for cell in row) > 1, -at)
        for at, row in enumerate(rows[:SEARCHED_ROWS])
    ]
    score, _, place = max(ranks, default=(0, False, 0))
    return score, -place


def _choose(book: Any, sheet: str | None, expected: Expected) -> tuple[str, list[str]]:
    names = [each.name for each in book.sheets_metadata if "WorkSheet" in str(each.typ)]
    if sheet is not None:
        spelt = {str(number): name for number, name in enumerate(names, 1)} | {fold(name): name for name in names}
        if fold(sheet) not in spelt:
            raise InputError(f"there is no sheet {sheet!r}.{suggest(sheet, names)}")
        return spelt[fold(sheet)], []
    if len(names) == 1:
        return names[0], []
    heads = {name: book.get_sheet_by_name(name).to_python(nrows=SEARCHED_ROWS) for name in names}
    scores = {name: _header(rows, expected)[0] for name, rows in heads.items() if rows}
    best = [name for name, score in scores.items() if score >= min(2, max(scores.values()))]
    if len(best) > 1:
        raise InputError(
            f'the sheets {listed(best)} could each be meant. Choose with sheet = "…", and list the file once for '
            "each sheet of records."
        )
    others = [name for name in scores if name not in best]
    return (best or names)[0], [f"only the sheet {best[0]!r} was read, not {listed(others)}."] if others else []


def read(path: Path, name: str, sheet: str | None, expected: Expected) -> RawTable:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(_checked(path))
        chosen, notes = _choose(book, sheet, expected)
        found = book.get_sheet_by_name(chosen)
    except (CalamineError, zipfile.BadZipFile, zlib.error, IndexError, NotImplementedError, RuntimeError) as error:
        raise InputError(f"it cannot be read as a workbook ({error}). Save it again, without a password.") from None
    if found.height * found.width > MOST_CELLS:
        raise TooLargeError(f"the sheet {chosen!r} has more than {MOST_CELLS:,} cells. {_ADVICE}")
    if not found.start or not (rows := found.to_python()):
        raise InputError(f"the sheet {chosen!r} is empty")
    at = _header(rows, expected)[1]
    numbered = [
        (found.start[0] + 1 + index, row) for index, row in enumerate(rows) if index > at and any(map(_text, row))
    ]
    cells = zip(*(row for _, row in numbered), strict=True) if numbered else [()] * len(rows[at])
    columns = {f"c{index}": _column(column) for index, column in enumerate(cells)}
    frame = pl.LazyFrame({ROW: pl.Series([number for number, _ in numbered], dtype=pl.UInt32)} | columns)
    label = name if sheet is None else f"{name} [{chosen}]"
    for note in notes:
        warn(Kind.SET_ASIDE, label, note)
    return RawTable(label, [_text(cell) or "" for cell in rows[at]], frame)
