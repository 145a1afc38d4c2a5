"""Warn of an unread column that is one of ours under another name, where reading it would change the ages."""

import re
from collections.abc import Mapping, Sequence

from relcore.notices import Kind, warn
from relcore.records.lives.headers.unread import ColumnSample, bare_header, sample_columns
from relcore.records.raw_table import RawTable
from relcore.records.source import STATUS_HEADERS, ignoring, mapping_of

# These are patterns for a whole `bare_header`.
_AGE = r"(time|age|hours|hrs|days|cycles|km|miles|mileage)"
_END = r"(end|fail|failed|failure|removal|removed|replaced|replacement|retired|retirement|decommission(ed)?)"
_OTHER_NAMES = {
    "ended": rf"{_END}(date|on|at)|date(of)?{_END}|end|ausfalldatum|ausbaudatum",
    "entry": rf"(entry|start|enter){_AGE}|{_AGE}(at|on|of)?(entry|start)|(late|delayed)entry|enter|t?start"
    rf"|(left)?trunc(ated|ation)?{_AGE}?",
    "time_min": rf"(t|{_AGE})?(lower|low|left|from)(bound|limit|end)?{_AGE}?|tmin|min{_AGE}"
    rf"|last(inspected|inspection|good|ok|seenok|seenworking){_AGE}?",
    "time_max": rf"(t|{_AGE})?(upper|high|right|to)(bound|limit|end)?{_AGE}?|tmax|max{_AGE}|time2|(end|stop){_AGE}",
}
_MEANINGS = {
    "ended": "the date on which a life ended",
    "entry": "the age at which observation began",
    "time_min": "the low end of an interval",
    "time_max": "the high end of an interval",
}
_AGE_CELL = re.compile(r"[\d, ']*\.?\d+|inf(inity)?|-1|\*", re.IGNORECASE)


def warn_of_other_names(table: RawTable, places: Mapping[str, int], unread: Sequence[int]) -> None:
    wanted = _wanted(places)
    names = {}  # Ours, by place.
    for place in unread:
        header = bare_header(table.headers[place])
        for name in wanted:
            if re.fullmatch(_OTHER_NAMES[name], header):
                names[place] = name
    for column in sample_columns(table, list(names)):
        name = names[column.place]
        if _could_be(name, column):
            text = (
                f"{column.header!r} is not read, but looks like {_MEANINGS[name]}. If it is, set "
                f"{_remedy(table, places, name, column.header)} in its [[records]] table or Source. If not, set "
                f"{ignoring([column.header])}."
            )
            warn(Kind.READING, table.name, text)


def _wanted(places: Mapping[str, int]) -> set[str]:
    """Those of our columns that would change this table's ages."""
    wanted = {"entry", "time_min", "time_max"} - places.keys()
    if places.keys() & {"time", "time_min", "time_max"}:
        return wanted
    wanted &= {"entry"}
    # With no status, the end date alone says which units failed, so a second one matters too.
    if "ended" not in places or not places.keys() & set(STATUS_HEADERS):
        wanted.add("ended")
    return wanted


def _could_be(name: str, column: ColumnSample) -> bool:
    if name == "ended":
        return bool(column.values)
    are_ages = all(_AGE_CELL.fullmatch(value) for value in column.values)
    return are_ages and not set(column.values) <= {"0", "0.0"}


def _remedy(table: RawTable, places: Mapping[str, int], name: str, header: str) -> str:
    """Beside one end of an interval, `time` must become the other end, or it would be read as a triangle's peak."""
    other_end = {"time_min": "time_max", "time_max": "time_min"}.get(name)
    if other_end and other_end not in places and "time" in places:
        return mapping_of(**{name: header, other_end: table.headers[places["time"]]})
    return mapping_of(**{name: header})
