"""Match a table's headers to the columns of an event log."""

from collections.abc import Sequence

from relcore.names import fold_header, listed
from relcore.notices import Kind, warn
from relcore.records.lives.headers.columns import MatchedColumns
from relcore.records.lives.headers.status_column import choose_status_column
from relcore.records.lives.headers.unread import unread_places
from relcore.records.raw_table import RawTable
from relcore.records.source import LOG_COLUMNS, STATUS_HEADERS, Source, by_column, ignoring, mapping_of

# In other records these change the result, so their author may expect them to do so here.
_OF_OTHER_RECORDS = ("time", "time_min", "time_max", "entry", "count", "usage", "ended")


def match_log_columns(table: RawTable, source: Source, by: Sequence[str]) -> MatchedColumns:
    """A `by` column need not be in every table of a log: a register can give it for the work orders."""
    spelt = {fold_header(name): name for name in LOG_COLUMNS}
    by = [spelt.get(fold_header(name), name) for name in by]
    found = table.match(dict.fromkeys([*LOG_COLUMNS, *by]), source.columns, source.ignore)
    places = {name: index for name, index in found.items() if name in LOG_COLUMNS}
    places |= {by_column(index): found[name] for index, name in enumerate(by) if name in found}
    if "asset" not in places:
        raise table.lacks("asset", ": an event log says which machine each event happened to")
    if source.component_type is not None:
        places.pop("component_type", None)
    _settle_clock(table, source, places)
    _warn_of_unused_columns(table, source, places)

    if source.status is None and places.keys().isdisjoint(STATUS_HEADERS):
        raise table.lacks("status", ', or give a constant: status = "installed" for a register, or status = "failed"')
    status = choose_status_column(table, source, places, unread=[])
    places = {name: index for name, index in places.items() if name not in STATUS_HEADERS}
    if status is None:
        return MatchedColumns(places, None)
    return MatchedColumns(places | {"status": status.place}, status.vocabulary)


def _settle_clock(table: RawTable, source: Source, places: dict[str, int]) -> None:
    """Beside a date, a meter gives the ages, unless `columns` names the date alone. It then leaves `places`."""
    clocks = places.keys() & {"date", "meter"}
    # A register with neither is a list of assets that began at meter 0.
    if not clocks and source.status != "installed":
        raise table.lacks("date", f", or {mapping_of(meter='…')} for the asset's cumulative hours or distance")
    if len(clocks) < 2:
        return
    named = clocks & set(map(fold_header, source.columns))
    meter = table.headers[places["meter"]]
    if named == {"date"}:
        del places["meter"]
    elif not named:
        text = (
            f"it has both a date and a meter, and ages were taken from the meter. If that is right, set "
            f"{mapping_of(meter=meter)}. To take them from the dates, set {ignoring([meter])}."
        )
        warn(Kind.READING, table.name, text)


def _warn_of_unused_columns(table: RawTable, source: Source, places: dict[str, int]) -> None:
    names = set(map(fold_header, _OF_OTHER_RECORDS))
    unread = [table.headers[place] for place in unread_places(table, source, places)]
    if unused := [header for header in unread if fold_header(header) in names]:
        text = (
            f"an event log has no use for {listed(unused)}: each row is one event, and ages come from `date` or "
            f"`meter` alone. Set {ignoring(unused)} if that is right."
        )
        warn(Kind.READING, table.name, text)
