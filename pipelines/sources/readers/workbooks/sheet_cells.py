"""A sheet's cells as a column, and the doubts that only their types can raise."""

import datetime
import re
from collections.abc import Mapping, Sequence
from typing import TypeGuard

import polars as pl

from relcore.notices import Kind, warn
from relcore.records import number_text

_DAY = datetime.timedelta(days=1)
# OpenDocument's way to write a duration, which calamine passes on as text if it is a day or more.
_ISO_DURATION = re.compile(r"PT(\d{1,9})H(\d\d?)M(\d\d?(?:\.\d+)?)S")
_DAY_ZERO_OF_1904 = datetime.datetime(1904, 1, 1)
# The serial numbers of days from about 1930 to 2120. A year is smaller, and a date such as 20230517 larger.
_LEAST_SERIAL, _MOST_SERIAL = 10_000, 80_000
_TEXT_DATE = re.compile(r"\s*(\d\d?)[-/.](\d\d?)[-/.]\d\d")
_MONTHS = 12


def column(cells: list[object]) -> pl.Series:
    """Numbers or durations if it holds nothing else, and otherwise text."""
    if {type(cell) for cell in cells if cell != ""} <= {float, int}:
        return pl.Series([None if cell == "" else cell for cell in cells], dtype=pl.Float64)
    if all(cell == "" or _duration(cell) is not None for cell in cells):
        return pl.Series(list(map(_duration, cells)), dtype=pl.Duration("us"))
    return pl.Series(list(map(text, cells)), dtype=pl.String)


def text(cell: object) -> str | None:
    if isinstance(cell, str) and not cell.startswith("PT"):
        return cell.strip() or None
    if isinstance(cell, float):
        return number_text(cell)
    duration = _duration(cell)
    if duration is not None:
        return f"{number_text(duration / _DAY)} days"
    return str(cell).strip() or None


def _duration(cell: object) -> datetime.timedelta | None:
    """A duration of under a day may come as a time of day."""
    if isinstance(cell, datetime.timedelta):
        return cell
    if isinstance(cell, datetime.time):
        return datetime.datetime.combine(datetime.date.min, cell) - datetime.datetime.min
    found = _ISO_DURATION.fullmatch(cell) if isinstance(cell, str) else None
    if found:
        hours, minutes, seconds = map(float, found.groups())
        return datetime.timedelta(hours=hours, minutes=minutes, seconds=seconds)
    return None


def from_1904(cells: list[object]) -> list[object]:
    """With bare serial numbers as dates. They would be read as days since 1900, which are four years earlier."""
    return [_DAY_ZERO_OF_1904 + cell * _DAY if _is_serial(cell) else cell for cell in cells]


def _is_serial(cell: object) -> TypeGuard[float]:
    return isinstance(cell, float | int) and _LEAST_SERIAL <= cell <= _MOST_SERIAL


def warn_of_clock_times(name: str, header: str, cells: list[object]) -> None:
    if {type(cell) for cell in cells if cell != ""} == {datetime.time}:
        warn(
            Kind.READING,
            name,
            f"the cells under {header!r} look like times of day, and were read as durations, in days. If they are "
            "the time on the clock, name the column of ages with `columns`.",
        )


def warn_of_swapped_dates(name: str, columns: Mapping[str, list[object]], numbers: Sequence[int]) -> None:
    """`columns` are those of dates, by header, and `numbers` the rows' numbers.

    A spreadsheet that expects the month first makes 4 March of 03/04/2024, and leaves 13/04/2024 as text. So the sign
    is that every real date could be swapped, and that no date in text could.
    """
    swappable, left_as_text = [], []
    for header, cells in columns.items():
        for number, cell in zip(numbers, cells, strict=True):
            if isinstance(cell, datetime.date):
                if cell.day > _MONTHS:
                    return
                if cell.day != cell.month:
                    swappable.append(f"{cell:%Y-%m-%d} (row {number}, {header!r})")
            elif isinstance(cell, str) and _TEXT_DATE.match(cell):
                first, second = re.findall(r"\d+", cell)[:2]
                if max(int(first), int(second)) <= _MONTHS:
                    return
                left_as_text.append(cell)
    if swappable and left_as_text:
        warn(
            Kind.READING,
            name,
            f"dates such as {swappable[0]} may have their day and month swapped, and the ages would then be wrong: "
            f"the spreadsheet made dates only of days up to 12, and left others, such as {left_as_text[0]!r}, as "
            "text. Use the file that the sheet was made from, or import it again with the dates as text.",
        )
