"""Match a table's headers to the columns of records, and refuse a table that lacks one it needs."""

from collections.abc import Sequence
from typing import NamedTuple

from relcore.names import fold_header
from relcore.records.cells.vocabulary import Vocabulary
from relcore.records.lives.headers.count_column import choose_count_column
from relcore.records.lives.headers.log_signs import log_hint
from relcore.records.lives.headers.other_names import warn_of_other_names
from relcore.records.lives.headers.status_column import choose_status_column
from relcore.records.lives.headers.unread import unread_places
from relcore.records.raw_table import RawTable
from relcore.records.source import RECORD_COLUMNS, STATUS_HEADERS, Source, by_column

# A table of lives needs one of these.
AGE_COLUMNS = ("time", "time_min", "time_max", "installed")


class MatchedColumns(NamedTuple):
    places: dict[str, int]  # The index in the table of each of our columns that will be read.
    vocabulary: Vocabulary | None  # What the words in `status` mean, if that column is among them.


def match_columns(table: RawTable, source: Source, by: Sequence[str]) -> MatchedColumns:
    """The source's constants take the place of the table's own columns."""
    places = find_places(table, source, by, RECORD_COLUMNS)
    if places.keys().isdisjoint(AGE_COLUMNS):
        raise table.lacks("time", f", or give `time_min` and `time_max`, or `installed` and `ended`{log_hint(table)}")
    if source.entry == "first_report":
        _require_snapshots(table, places)

    if "count" not in places:
        count = choose_count_column(table, unread_places(table, source, places))
        if count is not None:
            places["count"] = count
    unread = unread_places(table, source, places)
    warn_of_other_names(table, places, unread)
    status = choose_status_column(table, source, places, unread)
    places = {name: index for name, index in places.items() if name not in STATUS_HEADERS}
    if status is not None:
        return MatchedColumns(places | {"status": status.place}, status.vocabulary)
    if source.status is None:
        _require_an_end(table, places)
    return MatchedColumns(places, None)


def find_places(table: RawTable, source: Source, by: Sequence[str], ours: Sequence[str]) -> dict[str, int]:
    """The index of each of `ours` that the table has, and of every `by` column, which may be one of those too."""
    spelt = {fold_header(name): name for name in ours}
    by = [spelt.get(fold_header(name), name) for name in by]
    found = table.match(dict.fromkeys([*ours, *by]), source.columns, source.ignore)
    places = {name: index for name, index in found.items() if name in ours}
    for index, name in enumerate(by):
        if name not in found:
            raise table.lacks(name, ", or take it out of `by`")
        places[by_column(index)] = found[name]
    if source.component_type is not None:
        places.pop("component_type", None)
    elif "component_type" not in places:
        raise table.lacks("component_type", ', or give the source a constant: component_type = "…"')
    return places


def _require_snapshots(table: RawTable, places: dict[str, int]) -> None:
    for name in ("unit", "reported_at"):
        if name not in places:
            raise table.lacks(name, ', or take out entry = "first_report", which needs `unit` and `reported_at`')


def _require_an_end(table: RawTable, places: dict[str, int]) -> None:
    """With no status and no column that closes them, all times would be open-ended and failures pass as running."""
    if places.keys() & {"time", "time_max", "ended"}:
        return
    end = "time_max" if "time_min" in places else "ended"
    raise table.lacks(end, ', or set status = "running" if no unit has failed')
