"""Dates, some known only to the month, quarter or year, as spans of days since 1970."""

import calendar
import datetime
import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import polars as pl

from relcore.arrays import Bools, Floats
from relcore.records.cells.text import as_text, identifiers

_SECONDS_A_DAY = 86_400
_MICROSECONDS_A_DAY = _SECONDS_A_DAY * 1_000_000
# Two-digit years from this one on are in the 1900s, as for `time.strptime`.
_CENTURY_PIVOT = 69
# Years such as 0001 and 9999 are a database's way of saying "no date"; they must not become ages.
_EARLIEST, _TOO_LATE = datetime.date(1800, 1, 1), datetime.date(2200, 1, 1)

_NAMES = "january february march april may june july august september october november december"
# A month goes by its name, or by the first three or four letters of it.
MONTHS = {form: number for number, name in enumerate(_NAMES.split(), 1) for form in (name[:3], name[:4], name)}
# How spreadsheets in German, French, Spanish, Italian, Dutch and Portuguese shorten them, where that differs.
_FOREIGN_NAMES = (
    "jän janv ene gen, févr fev, mär märz mrz mars mrt, avr abr, mai mag mei, juni juin giu, juli juil lug, "
    "août ago, set, okt ott out, , dez déc dic"
)
MONTHS |= {name: number for number, names in enumerate(_FOREIGN_NAMES.split(","), 1) for name in names.split()}
# A spreadsheet's date that lost its format is a count of days. One of four digits would be taken for a year.
# The last that it can show, 9999-12-31, has seven.
_SERIAL = re.compile(r"([1-9]\d{4}|2958465)([.,]\d+)?")
_SERIAL_OF_1970 = 25_569
# R counts days from 1970, and SAS and Stata from 1960. Read as a spreadsheet's, their recent dates lie before this.
_AFTER_FOREIGN_SERIALS = datetime.date(1975, 1, 1)
# Text for "no date" that is no day of the calendar: zeros, nines, and a spreadsheet's day 0.
_NO_DATE = (
    r"(?i)^(?:[0\s./:t-]+|9{4}[-/.]?99[-/.]?99|99[./]99[./]9{4}|-?infinity|"
    r"(?:1900-01-00|(?:0?0[-/.]0?1|0?1[-/.]0?0)[-/.](?:19)?00|0?0-jan-(?:19)?00)(?: [0:]+)?)$"
)
_CLOCK = re.compile(
    r"(?:t|,?\s+)(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>\d\d(?:\.\d+)?))?"
    r"\s*(?P<half>am|pm)?\s*(?:z|utc|[+-]\d\d(?::?\d\d)?)?$"
)
_TIMESTAMP = r"^(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?)Z?$"
# A date such as 03/04/2024, which does not say whether the day or the month comes first.
UNORDERED = r"^(?P<first>\d\d?)[-/.] ?(?P<second>\d\d?)[-/.] ?(?P<year>\d{4}|\d\d)\b"
# The ways to write a date. The first that fits is taken.
_FORMS = [
    re.compile(pattern)
    for pattern in (
        # 2023.5 is more likely half a year than May.
        r"(?P<year>\d{4})(?!\.\d$)(?:[-/.](?P<month>\d\d?)(?:[-/.](?P<day>\d\d?))?)?",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)",
        r"(?P<year>\d{4})[-/ ]?q(?P<quarter>[1-4])",
        r"q(?P<quarter>[1-4])[-/ ']*(?P<year>\d{4}|\d\d)",
        r"(?P<month>\d\d?)[-/.](?P<year>\d{4})",
        r"(?P<day>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<month>[a-zäéû]+)[-/., ]*(?P<year>\d{4}|\d\d)",
        r"(?P<month>[a-zäéû]+)\.?[-/ ]*(?:(?P<day>\d\d?)(?:st|nd|rd|th)?[-/, ]+)?(?P<year>\d{4})",
        r"(?P<month>[a-zäéû]+)[-/.' ]*(?P<year>\d\d)",
        UNORDERED,
    )
]


def day_number(date: datetime.date | None) -> float:
    """NaN for no date."""
    return float((date - datetime.date(1970, 1, 1)).days) if date else np.nan


def day_numbers(dates: str) -> list[float]:
    return [day_number(datetime.date.fromisoformat(date)) for date in dates.split()]


# The least and greatest dates of databases and languages, and the far days that people choose for "never".
_STAND_INS = day_numbers(
    "0001-01-01 0100-01-01 1000-01-01 1582-10-15 1600-12-31 1601-01-01 1677-09-21 1753-01-01 2038-01-19 2079-06-06 "
    "2099-01-01 2099-12-31 2100-01-01 2100-12-31 2199-12-31 2200-01-01 2262-04-11 2999-01-01 2999-12-31 3000-01-01 "
    "3000-12-31 3999-12-31 4000-01-01 4000-12-31 4712-12-31 8888-12-31"
)
_YEAR_9999 = day_number(datetime.date(9999, 1, 1))


# Every batch meets the same dates again. This many cover each day of more than two centuries.
@lru_cache(maxsize=100_000)
def span(text: str, order: str | None) -> tuple[float, float] | None:
    """The first and last day that the text can mean. A time of day is a fraction; its zone is not applied.

    >>> first, last = span("2023-Q2", None)
    >>> last - first
    90.0
    """
    if _SERIAL.fullmatch(text):
        day = float(text.replace(",", ".")) - _SERIAL_OF_1970
        return day, day
    date, fraction = _split_clock(text.lower())
    parts = _parts(date, order)
    if parts is None:
        return None
    year = _year(parts["year"])
    first_month, last_month = _months(parts)
    try:
        if parts.get("day"):
            first_day = last_day = int(parts["day"])
        else:
            first_day, last_day = 1, calendar.monthrange(year, last_month)[1]
        first, last = datetime.date(year, first_month, first_day), datetime.date(year, last_month, last_day)
    except ValueError:
        return None
    return day_number(first) + fraction, day_number(last) + fraction


def _split_clock(text: str) -> tuple[str, float]:
    """The text before any time of day, and that time as a fraction of a day."""
    clock = _CLOCK.search(text)
    if not clock:
        return text, 0.0
    hour = int(clock["hour"])
    if clock["half"] == "am":
        hour = hour % 12
    elif clock["half"] == "pm":
        hour = hour % 12 + 12
    seconds = hour * 3600 + int(clock["minute"]) * 60 + float(clock["second"] or 0)
    return text[: clock.start()], seconds / _SECONDS_A_DAY


def _parts(text: str, order: str | None) -> dict[str, str] | None:
    """The text of the `year`, and of the `quarter`, `month` and `day` where they are given."""
    for form in _FORMS:
        found = form.fullmatch(text)
        if not found:
            continue
        if form.pattern != UNORDERED:
            return found.groupdict()
        if order == "mdy":
            return {"year": found["year"], "month": found["first"], "day": found["second"]}
        return {"year": found["year"], "month": found["second"], "day": found["first"]}
    return None


def _year(digits: str) -> int:
    year = int(digits)
    if len(digits) != 2:
        return year
    return year + (1900 if year >= _CENTURY_PIVOT else 2000)


def _months(parts: dict[str, str]) -> tuple[int, int]:
    """The first and last month that the date can lie in. An unknown name gives 0, which no date accepts."""
    if parts.get("quarter"):
        last = 3 * int(parts["quarter"])
        return last - 2, last
    month = parts.get("month")
    if not month:
        return 1, 12
    number = int(month) if month.isdigit() else MONTHS.get(month, 0)
    return number, number


@dataclass
class Spans:
    """The first and last day of each cell, NaN where there is none, or only a stand-in such as 9999-12-31."""

    first: Floats
    last: Floats
    unreadable: Bools


def parse(cells: pl.Series, order: str | None) -> Spans:
    """Read a column of dates, typed or as text."""
    if cells.dtype not in (pl.Date, pl.Datetime):
        return _parse_text(as_text(cells).fill_null(""), order)
    if isinstance(cells.dtype, pl.Datetime):
        cells = cells.dt.replace_time_zone(None)
        days = cells.dt.epoch("us").cast(pl.Float64).to_numpy() / _MICROSECONDS_A_DAY
    else:
        days = cells.to_physical().cast(pl.Float64).to_numpy()
    return _checked(days, days, given=cells.is_not_null().to_numpy())


def _parse_text(cells: pl.Series, order: str | None) -> Spans:
    """Each distinct text is read once, since dates are few. Timestamps can be many, so polars reads those."""
    distinct = cells.unique()
    text = identifiers(distinct)
    stamps = text.str.extract(_TIMESTAMP).str.replace("T", " ").str.to_datetime("%Y-%m-%d %H:%M:%S%.f", strict=False)
    stamped = stamps.dt.epoch("us").cast(pl.Float64) / _MICROSECONDS_A_DAY
    first, last = stamped.to_numpy().copy(), stamped.to_numpy().copy()
    for index in (stamped.is_null() & text.is_not_null()).arg_true():
        days = span(text[index], order)
        if days is not None:
            first[index], last[index] = days
    place = cells.cast(pl.Enum(distinct)).to_physical().to_numpy()  # Of each row's text among the distinct ones.
    spans = _checked(first, last, given=(~text.str.contains(_NO_DATE)).fill_null(False).to_numpy())
    return Spans(spans.first[place], spans.last[place], spans.unreadable[place])


def _checked(first: Floats, last: Floats, *, given: Bools) -> Spans:
    plausible = (first >= day_number(_EARLIEST)) & (last < day_number(_TOO_LATE))
    is_stand_in = (np.isin(np.floor(first), _STAND_INS) & (first == last)) | (first >= _YEAR_9999)
    is_date = plausible & ~is_stand_in
    unreadable = given & ~plausible & ~is_stand_in
    return Spans(np.where(is_date, first, np.nan), np.where(is_date, last, np.nan), unreadable)


def has_only_early_serials(cells: pl.Series, last_days: Floats) -> bool:
    """Whether these are counts of days that all end so early that they may have another day 0."""
    if (last_days >= day_number(_AFTER_FOREIGN_SERIALS)).any() or cells.dtype.is_temporal():
        return False
    return bool(identifiers(cells.unique()).str.contains(f"^{_SERIAL.pattern}$").any())
