"""Leave out the rows of a table that are not records: units below the header, totals, and notes at the foot."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from relcore.arrays import Bools
from relcore.notices import Kind, collected, warn
from relcore.records.cells import numbers
from relcore.records.cells.text import is_text, shown
from relcore.records.intake.grid import Grid
from relcore.records.intake.total_rows import TotalRows, find_total_rows, may_be_total_rows, may_end_in_sum
from relcore.records.parts import Parts
from relcore.records.raw_table import FAULT, ROW, RawTable, raw_column

# Margins are looked for in a table's first cells and its last rows.
_FIRST_CELLS = 20_000
LAST_ROWS = 50
# If there is a sign of totals, the search is widened to so many cells, which takes under a gigabyte.
_MOST_CELLS = 5_000_000
# A warning shows this many rows, and this much of each.
_SHOWN_ROWS, _SHOWN_CHARACTERS = 5, 80

# A unit, the format of a date, anything in brackets that has no digit, or a kind of cell.
_UNIT = (
    r"^(?:in )?(?:h|std|d|a|y|yrs?|s|sec|min|mi|pcs|[dmyjt]{2,4}[-/.].*)\.?$|^[\[(]\D*[\])]$|^(?:text|number|units?)$"
    r"|^[a-z ]*\b(?:hrs?|hours?|stunden|heures|days?|tage|jours|weeks?|months?|years?|minutes|km|miles|cycles?|starts)$"
)
# The line that databases and Markdown draw below a header, or a dash for no unit.
_RULE = r"[-=+:| ]+"
# How a number, a vague time or a date starts.
_VALUE = r"^\W{0,2}\d|^(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-. ]+\d"
# A note has a mark or a colon, or else several words.
_MARKED_NOTE = r"^(?:[*#†‡©(\[¹²³]|--|//).*[^\W\d]{3}|[^\W\d]{2} ?:"
_WORD = r"[^\W\d]{2,}"
_WORDS_OF_A_NOTE = 3


def without_margins(table: RawTable, *, end: pl.LazyFrame | None = None) -> RawTable:
    """The table without its margins, which a warning names. `end` may give a quicker way to its last rows."""
    schema = table.frame.collect_schema()
    columns = [name for name in map(raw_column, range(len(table.headers))) if _can_tell(schema[name])]
    if not columns:
        return table
    if end is None:
        end = table.frame.tail(LAST_ROWS)
    for most_cells in (_FIRST_CELLS, _MOST_CELLS):
        height = max(LAST_ROWS, most_cells // len(columns))
        rows = table.frame.select(ROW, *columns).head(height).collect()
        is_whole = rows.height < height
        if not is_whole:
            rows = pl.concat([rows, end.select(ROW, *columns).filter(pl.col(ROW) > rows[ROW][-1]).collect()])
        if rows.height < 2:
            return table
        margins, totals = _margins(rows, table.separator)
        has_sign_of_totals = totals.certain.any() or totals.suspected
        if is_whole or not has_sign_of_totals:
            break

    if not is_whole and totals.certain[:height].any():
        text = f"subtotals were looked for in its first {height:,} rows only. Delete any others from the file."
        warn(Kind.READING, table.name, text)
    if totals.last_is_sum:
        text = "is the sum of the rows above it, and was read as a record. If it is a total, delete it."
        warn(Kind.READING, table.name, f"{_described(rows.filter(~margins).tail(1))} {text}")
    if not margins.any():
        return table
    text = f"left out as a total, a note or a row of units: {_described(rows.filter(margins))}."
    warn(Kind.SET_ASIDE, table.name, f"{text} If such a row is a record, fill it in or rename it like the others.")
    is_margin = pl.col(ROW).is_in(rows[ROW].filter(margins).implode())
    return table.then(lambda frame: frame.filter(~is_margin))


def set_apart_files_with_margins(table: RawTable, parts: Parts) -> None:
    """For a bundle of text. One look at all its rows tells which files are worth a search of their own."""
    rows = table.frame.drop(FAULT).collect()
    if not rows.height:
        return
    grid = Grid.of(pl.concat(rows.drop(ROW), rechunk=True), rows.height, decimal_comma=table.separator == ";")
    is_odd = may_be_total_rows(grid)

    def has_margins(of_file: slice) -> bool:
        if of_file.start == of_file.stop:
            return False
        if not (is_odd[of_file].any() or may_end_in_sum(grid.numbers[of_file]) or _has_odd_ends(grid, of_file)):
            return False
        with collected() as notices:
            without_margins(replace(table, frame=rows[of_file].lazy()))
        return bool(notices)

    parts.set_apart(index for index, of_file in enumerate(parts.slices(rows[ROW])) if has_margins(of_file))


def _has_odd_ends(grid: Grid, rows: slice) -> bool:
    """Whether the first of these rows might be one of units, or the last a note."""
    first, last = rows.start, rows.stop - 1
    for cell in (grid.cell(first, column) for column in np.flatnonzero(grid.filled[first])):
        if re.search(_UNIT, cell) or re.fullmatch(_RULE, cell):
            return True
    column = grid.filled[last].argmax()
    text = grid.cell(last, column)
    is_prose = re.search(_MARKED_NOTE, text) or (re.search(_WORD, text) and len(text.split()) > 1)
    return bool(is_prose) and (grid.column(column)[rows] == text).sum() == 1


def _can_tell(dtype: pl.DataType) -> bool:
    return (is_text(dtype) and dtype != pl.Binary) or dtype.is_numeric() or dtype.is_temporal()


def _as_text(column: pl.Series) -> pl.Series:
    if column.dtype == pl.Duration:
        column = column.dt.total_days(fractional=True)
    if column.dtype.is_temporal():
        # Any date will do, and one in an unknown time zone cannot be written out.
        return column.to_physical().cast(pl.String) + "-01-01"
    return column.cast(pl.String) if is_text(column.dtype) else shown(column)


def _margins(rows: pl.DataFrame, separator: str | None) -> tuple[Bools, TotalRows]:
    """Which rows are margins of any kind, and what was found of totals among them."""
    cells = pl.concat([_as_text(column) for column in rows.drop(ROW)], rechunk=True)
    grid = Grid.of(cells, rows.height, decimal_comma=separator == ";")
    body = grid.filled.any(axis=1)
    margins = _units_and_notes(grid, np.flatnonzero(body).tolist())
    body &= ~margins
    if not body.any():
        return np.zeros_like(body), TotalRows(body, last_is_sum=False, suspected=False)
    totals = find_total_rows(grid, body)
    return margins | totals.certain, totals


def _units_and_notes(grid: Grid, filled_rows: list[int]) -> Bools:
    """Units are looked for from the top down, and notes from the bottom up, as far as the first row that is neither."""
    found = np.zeros(grid.height, bool)
    values = grid.matching(_VALUE)
    # The columns of numbers or dates, going by at least half of their cells.
    holds_values = values.any(axis=0) & (2 * values.sum(axis=0) >= grid.filled.sum(axis=0))
    if not holds_values.any():
        return found
    for row in filled_rows:
        if not _is_units(grid, row, holds_values):
            break
        found[row] = True
    for row in reversed(filled_rows[-LAST_ROWS:]):
        if not _is_note(grid, row, holds_values):
            break
        found[row] = True
    return found


def _is_units(grid: Grid, row: int, holds_values: Bools) -> bool:
    """It is a rule, or it has no values, a unit where one of them should be, and no word that a record has."""
    if all(re.fullmatch(_RULE, grid.cell(row, column)) for column in np.flatnonzero(grid.filled[row])):
        return True
    cells = [grid.cell(row, column) for column in np.flatnonzero(grid.filled[row] & holds_values)]
    if any(re.search(_VALUE, cell) for cell in cells) or not any(re.search(_UNIT, cell) for cell in cells):
        return False
    return not _shares_a_word(grid, row)


def _is_note(grid: Grid, row: int, holds_values: Bools) -> bool:
    """It starts with prose, has no value where records have theirs, and no word that a record has."""
    first, *others = np.flatnonzero(grid.filled[row])
    text = grid.cell(row, first)
    # "Printed:" may be followed by its date in any column.
    is_caption = text.endswith(":") and len(others) == 1 and np.isnan(grid.numbers[row, others[0]])
    if not is_caption and any(_is_value(grid.cell(row, column)) for column in others if holds_values[column]):
        return False
    whole = " ".join(grid.cell(row, column) for column in (first, *others))
    # A name such as "Main feed pump" is no prose among others like it.
    above = np.flatnonzero(grid.filled[:row, first] & grid.filled[:row, holds_values].any(axis=1))
    usual_words = len(grid.cell(above[0], first).split()) if above.size else 1
    has_words = re.search(_WORD, text) and len(text.split()) > usual_words and len(whole.split()) >= _WORDS_OF_A_NOTE
    if not has_words and not re.search(_MARKED_NOTE, text):
        return False
    if holds_values[first] and _is_time(text):
        return False
    return not _shares_a_word(grid, row)


def _is_value(text: str) -> bool:
    return bool(re.search(_VALUE, text)) or _is_time(text)


def _is_time(text: str) -> bool:
    """Such as "more than 900", or a date such as "17 May 2023"."""
    if re.fullmatch(r"[\d\W]*(?:st|nd|rd|th)? ?[a-z]{3,9}\.? [\d\W]+(?:[ap]m)?", text) and re.search(r"\d{4}", text):
        return not re.search(r"\d-\d\d-\d|:\s", text)
    parsed = [numbers.parse(pl.Series([text]), decimal=mark, about=0.0).unreadable for mark in ".,"]
    return any(unreadable is None or not unreadable[0] for unreadable in parsed)


def _shares_a_word(grid: Grid, row: int) -> bool:
    cells = {column: grid.cell(row, column) for column in np.flatnonzero(grid.filled[row])}
    words = {column: cell for column, cell in cells.items() if any(map(str.isalpha, cell))}
    return any((grid.column(column) == word).sum() > 1 for column, word in words.items())


def _described(rows: pl.DataFrame) -> str:
    """The first few rows, each by its number and its cells."""
    first = rows.head(_SHOWN_ROWS)
    columns = [shown(column) for column in first.drop(ROW) if not column.dtype.is_temporal()]
    parts = []
    for number, *cells in zip(first[ROW], *columns, strict=True):
        text = ", ".join(cell for cell in cells if cell)
        parts.append(f"row {number} ({text[:_SHOWN_CHARACTERS]!r})")
    if rows.height > first.height:
        parts.append(f"and {rows.height - first.height:,} more")
    return ", ".join(parts)
