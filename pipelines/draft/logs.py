"""Recognise an event log: assets that come up again and again, with one date or a rising meter, and event words."""

import re
from collections.abc import Collection

import polars as pl

from pipelines.draft.event_words import event_meanings, is_event_word, is_log_word
from pipelines.draft.headers import (
    AGE,
    COMPONENT_TYPE,
    INSTALLED,
    ExportColumn,
    Role,
    Roles,
    holds_ages,
    holds_dates,
    holds_names,
)
from pipelines.draft.meters import is_meter, says_meter

_MACHINE = (
    "asset|machine|equipment|equip|engine|vehicle|truck|bus|car|aircraft|tail|loco|locomotive|turbine|unit|system|tag"
    "|skid|main|pipe|vin|maschine|anlage|fahrzeug|équipement|equipo|máquina"
)
_NOT_A_NAME = "(?!.* (type|class|category|kind|model|hours|hrs|days|km|miles|age|cost|price|status|count|description) )"
# The header of a column of statuses, which breaks a tie with one of remarks.
_SAYS_STATUS = r" (status|event|reason|type|action|activity|code|grund|art|ereignis) "
# More words than this are free text.
_MOST_WORDS = 50
# Hours that are mostly under a day, beside the date of a work order, are the hours that the work took.
_WORKING_DAY = 24
_TIME_OF_DAY = r"^([01]?\d|2[0-3]):[0-5]\d"


def _repeats(column: ExportColumn) -> bool:
    return holds_names(column) and 1 < column.cells.n_unique() < len(column.cells)


_ASSET = Role(
    "asset", _repeats, ("^ asset $", rf"^{_NOT_A_NAME}.* ({_MACHINE}) ", " serial |^ id $| functional location ")
)
_POSITION = Role("position", holds_names, ("^ position $", r" (position|pos|slot|side|socket|einbauort|einbauplatz) "))
_DATE = Role("date", holds_dates, ("^ date $", r" (fail|event|occur|report|open|raised)", ""))


def guess_log(columns: list[ExportColumn], as_lives: Roles) -> Roles | None:
    """The roles in an event log, if the export is one. `as_lives` are the roles if each row is taken for a life."""
    status = _status_column(columns)
    if _holds_lives(as_lives, status):
        return None
    roles, free = _named_roles(columns, status, as_lives.get("status"))
    meter = next((column for column in free if holds_ages(column) and says_meter(column)), None)
    age = meter or AGE.find(free)
    if age and "date" in roles and _has_log_words(status) and _is_labour(age):
        age = None
    if "asset" not in roles:
        # With no header for the asset, only event words and the want of an age are sign enough of a log.
        asset = _likeliest_asset(free) if status and (meter or not age) else None
        if asset is None:
            return None
        roles["asset"] = asset
    if age is None:
        return roles if "date" in roles else None
    return _with_clock(roles, age) if _is_a_meter(age, roles, status) else None


def _named_roles(
    columns: list[ExportColumn], status: ExportColumn | None, coded_status: ExportColumn | None
) -> tuple[Roles, list[ExportColumn]]:
    """The roles that headers tell, and the columns that are left. With no event words, `coded_status` may serve."""
    free = [column for column in columns if column is not status and not column.mostly(_TIME_OF_DAY)]
    roles = {"status": status} if status else {}
    for role in (_DATE, _POSITION, _ASSET, COMPONENT_TYPE):
        # Of "Equipment" and "Equipment no", the asset is the one with more names.
        if column := role.find(_by_variety(free) if role is _ASSET else free):
            roles[role.name] = column
            free.remove(column)
    if status is None and coded_status is not None and coded_status in free:
        roles["status"] = coded_status
        free.remove(coded_status)
    return roles, free


def _status_column(columns: list[ExportColumn]) -> ExportColumn | None:
    """The column with the most event words, if they are at least half of its cells."""
    scores = {}
    for place, column in enumerate(columns):
        words = column.cells.unique()
        if 0 < len(words) <= _MOST_WORDS:
            known = column.cells.is_in([word for word in words if is_event_word(word)]).sum()
            if known >= len(column.cells) / 2:
                scores[place] = (known, bool(re.search(_SAYS_STATUS, column.words)))
    return columns[max(scores, key=lambda place: scores[place])] if scores else None


def _has_log_words(status: ExportColumn | None) -> bool:
    return status is not None and any(map(is_log_word, status.cells.unique()))


def _readings(status: ExportColumn) -> pl.Series:
    """Which rows say that nothing changed."""
    meanings = event_meanings(status.cells.unique())
    return status.rows.is_in([word for word, meaning in meanings.items() if meaning == "running"]).fill_null(False)


def _holds_lives(as_lives: Roles, status: ExportColumn | None) -> bool:
    """Whether the export has columns that only lives, or snapshots of them, would have."""
    if as_lives.keys() & {"time_min", "time_max", "entry", "ended"}:
        return True
    if "installed" in as_lives:
        # A lone "Start date" beside a log's words is that of the work.
        return not (" start " in as_lives["installed"].words and _has_log_words(status))
    return as_lives.keys() >= {"reported_at", "time"} and _is_like_snapshots(status)


def _is_like_snapshots(status: ExportColumn | None) -> bool:
    if status is None or not _has_log_words(status):
        return True
    return _readings(status).sum() >= len(status.rows) / 2


def _is_labour(column: ExportColumn) -> bool:
    is_short = column.numbers.drop_nulls() < _WORKING_DAY
    return column.unit in ("hours", None) and not says_meter(column) and is_short.sum() > len(is_short) / 2


def _likeliest_asset(columns: Collection[ExportColumn]) -> ExportColumn | None:
    """With no telling header, the text that repeats and yet has the most values."""
    return next((column for column in _by_variety(columns) if _repeats(column) and not holds_ages(column)), None)


def _by_variety(columns: Collection[ExportColumn]) -> list[ExportColumn]:
    return sorted(columns, key=lambda column: column.cells.n_unique(), reverse=True)


def _is_a_meter(column: ExportColumn, roles: Roles, status: ExportColumn | None) -> bool:
    """Under a header such as "Odometer" may also stand the age of a part that was there from new."""
    if status is None:
        return column.words == " meter "
    if says_meter(column) and (_has_log_words(status) or column.words == " meter "):
        return True
    places = [roles[name] for name in ("component_type", "position") if name in roles]
    log_words = _has_log_words(status) or says_meter(column)
    return is_meter(column, roles["asset"], places, _readings(status), log_words=log_words)


def _with_clock(roles: Roles, meter: ExportColumn) -> Roles:
    """Without readings, a meter cannot tell how long the last units have run, and dates can."""
    if "date" in roles and not ("status" in roles and _readings(roles["status"]).any()):
        return roles
    return {name: column for name, column in roles.items() if name != "date"} | {"meter": meter}


def guess_register(columns: list[ExportColumn], as_lives: Roles, log: Roles) -> Roles | None:
    """The roles in the register that goes with a log, if the export lists most of its assets and no ends of lives."""
    asset = _holding_most_of(log["asset"], columns)
    if asset is None or as_lives.keys() & {"time", "time_min", "time_max", "ended"}:
        return None
    roles = {"asset": asset}
    if "date" in log:
        dated = [column for column in columns if holds_dates(column)]
        date = INSTALLED.find(dated) or (dated[0] if len(dated) == 1 else None)
        if date is None:
            return None
        roles["date"] = date
    others = [column for column in columns if column not in roles.values()]
    parts = {name: _holding_most_of(log[name], others) for name in ("component_type", "position") if name in log}
    # A type without its positions would make positions of its own.
    if all(parts.values()):
        roles |= {name: column for name, column in parts.items() if column}
    return roles


def _holding_most_of(wanted: ExportColumn, columns: list[ExportColumn]) -> ExportColumn | None:
    """The column with the same header and any of the `wanted` names, or else the one with over half of them."""
    names = set(wanted.cells.str.to_lowercase())
    shared = [len(names.intersection(column.cells.str.to_lowercase())) for column in columns]
    named_alike = [
        column for column, count in zip(columns, shared, strict=True) if count and column.words == wanted.words
    ]
    if named_alike:
        return named_alike[0]
    most = max(shared, default=0)
    return columns[shared.index(most)] if most > len(names) / 2 else None
