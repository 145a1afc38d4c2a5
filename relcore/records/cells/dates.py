"""Dates, some known only to the month, quarter or year, as spans of days since 1970."""

import calendar
import datetime
import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import polars as pl

from relcore.arrays import Bools, Floats
from relcore.errors import InputError
from relcore.records.cells.text import as_text, identifiers, is_text

_DAY = 86_400_000_000
_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:length]: index + 1 for index, name in enumerate(_NAMES.split()) for length in (3, 4, 9)}
_CLOCK = re.compile(r"(?:t|,?\s+)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*(am|pm)?\s*(?:z|utc|[+-]\d\d(?::?\d\d)?)?$")
_UNORDERED = r"^(?P<first>\d\d?)[-/.] ?(?P<second>\d\d?)[-/.] ?(?P<year>\d{4}|\d\d)\b"
_FORMS = [
    re.compile(pattern)
    for pattern in (
        # 2023.5 is more likely half a year than May.
        r"(?P<year>\d{4})(?!\.\d$)(?:[-/.](?P<month>\d\d?)(?:[-/.](?P<day>\d\d?))?)?",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<year>\d{4})[-/ ]?q(?P<quarter>[1-4])",
        r"q(?P<quarter>[1-4])[-/ ]?(?P<year>\d{4})",
        r"(?P<month>\d\d?)[-/.](?P<year>\d{4})",
        r"(?P<day>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<month>[a-z]+)[-/., ]*(?P<year>\d{4}|\d\d)",
        r"(?P<month>[a-z]+)\.?[-/ ]*(?:(?P<day>\d\d?)(?:st|nd|rd|th)?[-/, ]+)?(?P<year>\d{4})",
        _UNORDERED,
    )
]


def day_number(date: datetime.date) -> float:
    return float((date - datetime.date(1970, 1, 1)).days)


def date_order(frame: pl.LazyFrame, columns: list[str]) -> str | None:
    """`dmy` or `mdy` if some date in these columns can be read one way only, None if no date depends on it."""
    schema = frame.collect_schema()
    if not (columns := [name for name in columns if is_text(schema[name])]):
        return None
    cell = pl.col("cell").str.strip_chars()
    first, second, year = (cell.str.extract(_UNORDERED, group) for group in (1, 2, 3))
    first, second = first.cast(pl.Int8), second.cast(pl.Int8)
    kinds = {
        "dmy": (first > 12) & (first <= 31) & (second <= 12),
        "mdy": (second > 12) & (second <= 31) & (first <= 12),
        "either": (first != second) & (first <= 12) & (second <= 12),
        "short": year.str.len_bytes() == 2,
    }
    cells = frame.select(pl.col(columns).cast(pl.String)).unpivot(value_name="cell")
    cells = cells.filter(pl.col("cell").str.contains(r"^\s*\d\d?[-/.]")).unique("cell", maintain_order=True)
    examples = cells.select(cell.filter(test).first().alias(kind) for kind, test in kinds.items())
    seen = examples.collect().row(0, named=True)
    remedy = 'Set date_order = "dmy" or "mdy" for this source.'
    if seen["short"]:
        raise InputError(f"the date {seen['short']!r} has a two-digit year and can be read in several ways. {remedy}")
    if seen["dmy"] and seen["mdy"]:
        raise InputError(
            f"{seen['dmy']!r} has the day first and {seen['mdy']!r} the month first. Correct one of them. {remedy}"
        )
    if seen["either"] and not (seen["dmy"] or seen["mdy"]):
        raise InputError(f"the date {seen['either']!r} can be read with the day or the month first. {remedy}")
    return "dmy" if seen["dmy"] else "mdy" if seen["mdy"] else None


@lru_cache(maxsize=100_000)
def span(text: str, order: str | None) -> tuple[float, float] | None:
    """The first and last day that the text can mean. A time of day is a fraction; its zone is not applied.

    >>> first, last = span("2023-Q2", None)
    >>> last - first
    90.0
    """
    text, fraction = text.lower(), 0.0
    if clock := _CLOCK.search(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
        text, fraction = text[: clock.start()], (hour * 3600 + int(clock[2]) * 60 + float(clock[3] or 0)) / 86400
    part = next((found.groupdict() for form in _FORMS if (found := form.fullmatch(text))), None)
    if part is None:
        return None
    if "first" in part:
        part["day"], part["month"] = (part["first"], part["second"])[:: -1 if order == "mdy" else 1]
    year = int(part["year"])
    if len(part["year"]) == 2:
        year += 1900 if year >= 69 else 2000
    if part.get("quarter"):
        months = 3 * int(part["quarter"]) - 2, 3 * int(part["quarter"])
    elif month := part.get("month"):
        months = (number := int(month) if month.isdigit() else _MONTHS.get(month, 0)), number
    else:
        months = 1, 12
    try:
        first = datetime.date(year, months[0], int(part.get("day") or 1))
        last = datetime.date(year, months[1], int(part.get("day") or calendar.monthrange(year, months[1])[1]))
    except ValueError:
        return None
    return day_number(first) + fraction, day_number(last) + fraction


@dataclass
class Spans:
    """The first and last day of each cell, NaN where there is none."""

    first: Floats
    last: Floats
    unreadable: Bools


def parse(cells: pl.Series, order: str | None) -> Spans:
    if cells.dtype in (pl.Date, pl.Datetime):
        if isinstance(cells.dtype, pl.Datetime):
            cells = cells.dt.replace_time_zone(None)
        first = last = cells.dt.epoch("us").cast(pl.Float64).to_numpy() / _DAY
        given = cells.is_not_null().to_numpy()
    else:
        # Distinct dates are few, however many the rows.
        raw = as_text(cells).fill_null("")
        distinct = raw.unique()
        text, place = identifiers(distinct), raw.cast(pl.Enum(distinct)).to_physical().to_numpy()
        stamps = text.str.extract(r"^(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?)Z?$").str.replace("T", " ")
        quick = stamps.str.to_datetime("%Y-%m-%d %H:%M:%S%.f", strict=False).dt.epoch("us").cast(pl.Float64) / _DAY
        ends = np.tile(quick.to_numpy(), (2, 1))
        for index in (quick.is_null() & text.is_not_null()).arg_true():
            ends[:, index] = span(text[index], order) or np.nan
        (first, last), given = ends[:, place], text.is_not_null().to_numpy()[place]
    # Years such as 0001 and 9999 are a database's way of saying "no date"; they must not become ages.
    plausible = (first >= day_number(datetime.date(1800, 1, 1))) & (last < day_number(datetime.date(2200, 1, 1)))
    return Spans(first, last, given & ~plausible)
