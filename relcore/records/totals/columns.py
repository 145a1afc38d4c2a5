"""Tell an exposure summary by its headers, and match them."""

from collections.abc import Sequence

from relcore.errors import InputError
from relcore.names import fold_header, listed
from relcore.records.lives.headers.columns import AGE_COLUMNS, find_places
from relcore.records.lives.headers.count_column import choose_count_column
from relcore.records.lives.headers.unread import unread_places
from relcore.records.raw_table import RawTable
from relcore.records.source import (
    DATE_COLUMNS,
    RECORD_COLUMNS,
    TIME_COLUMNS,
    USAGE_COLUMNS,
    Source,
    ignoring,
    is_by_column,
)

TOTAL_COLUMNS = ("failures", "time_on_test")
SUMMARY_NUMBERS = (*TOTAL_COLUMNS, "count", *USAGE_COLUMNS)
# Beside totals these would change what a row means, so they are not passed over in silence.
_AGES_AND_DATES = (*TIME_COLUMNS, "entry", *DATE_COLUMNS)


def is_summary(table: RawTable, source: Source, by: Sequence[str]) -> bool:
    """Where there are ages, the two totals are headers like any other, unless the source asks for them."""
    if source.events:
        return False
    mapped = set(map(fold_header, source.columns))
    taken = set(map(fold_header, [*source.columns.values(), *source.ignore]))
    present = mapped | (set(map(fold_header, table.headers)) - taken)
    asked_for = mapped - set(map(fold_header, by))
    if any(fold_header(name) in asked_for for name in TOTAL_COLUMNS):
        return True
    has_ages = any(fold_header(name) in present for name in AGE_COLUMNS)
    return not has_ages and any(fold_header(name) in present for name in TOTAL_COLUMNS)


def match_summary(table: RawTable, source: Source, by: Sequence[str]) -> dict[str, int]:
    """The index in the table of each of our columns that will be read."""
    places = find_places(table, source, by, (*RECORD_COLUMNS, *TOTAL_COLUMNS))
    _refuse_ages_and_dates(table, places)
    for name in TOTAL_COLUMNS:
        if name not in places:
            raise table.lacks(name, ' if its rows are totals, or with columns = { time = "…" } if each is one life')
    if "count" not in places:
        count = choose_count_column(table, unread_places(table, source, places))
        if count is not None:
            places["count"] = count
    read = ("component_type", *SUMMARY_NUMBERS)
    return {name: index for name, index in places.items() if name in read or is_by_column(name)}


def _refuse_ages_and_dates(table: RawTable, places: dict[str, int]) -> None:
    grouped_by = {index for name, index in places.items() if is_by_column(name)}
    found = [places[name] for name in _AGES_AND_DATES if name in places]
    if headers := [table.headers[index] for index in found if index not in grouped_by]:
        raise InputError(
            f"a summary of `failures` and `time_on_test` cannot have ages or dates, such as {listed(headers)}. If the "
            f"rows are totals that do not overlap, set {ignoring(headers)}. If each is one life, give its age as "
            "`time`, and take those two out of `columns`."
        )
