"""Our columns, and the options with which a user says how to read a table into them."""

import json
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Literal, get_args

from pydantic import BeforeValidator, field_validator, model_validator

from relcore.errors import InputError
from relcore.names import fold, fold_header, listed
from relcore.spec import Options, Spec

_OnlyInLogs = Literal["installed", "replaced"]
StatusWord = Literal["running", "failed", "removed", "suspected", _OnlyInLogs]
# What `status_values` can map words to.
MappedStatus = Literal[StatusWord, "left"]

STATUS_HEADERS = ("status", "event", "failed", "censored")
TIME_COLUMNS = ("time", "time_min", "time_max", "core_min", "core_max")
USAGE_COLUMNS = ("usage", "usage_min", "usage_max")
NUMBER_COLUMNS = (*TIME_COLUMNS, *USAGE_COLUMNS, "count", "entry", "failure_belief")
DATE_COLUMNS = ("installed", "ended", "reported_at")
RECORD_COLUMNS = ("component_type", *STATUS_HEADERS, *NUMBER_COLUMNS, *DATE_COLUMNS, "unit", "asset", "position")
LOG_COLUMNS = ("asset", "component_type", "position", *STATUS_HEADERS, "date", "meter")
EVERY_DATE_COLUMN = (*DATE_COLUMNS, "date")
# Either kind of table may have it, but it is read only in a project that has modes.
FAILURE_MODE = "failure_mode"
# Its canonical column holds a `status_word`, so that a mode coded 1 matches 1.0, and null where none is stated.
MODE = "mode"
# The names of each type's modes as they were declared, by folded type name.
ModesByType = Mapping[str, tuple[str, ...]]

_BY_PREFIX = "by"


def by_column(index: int) -> str:
    """What we call the column for this entry of `by`. The user's own name for it could clash with one of ours."""
    return f"{_BY_PREFIX}{index}"


def is_by_column(name: str) -> bool:
    return name.startswith(_BY_PREFIX)


def _as_list(value: object) -> list[object]:
    return list(value) if isinstance(value, list | tuple | set) else [value]


def _words(value: object) -> list[str]:
    """One word or several, as a list of folded words."""
    return [fold(str(word)) for word in _as_list(value)]


def inline_table(key: str, entries: Mapping[str, str | Sequence[str]]) -> str:
    """A key of a source as a project file has it, for a message's remedy. JSON's strings and lists are also TOML's."""
    pairs = ", ".join(f"{name} = {json.dumps(value, ensure_ascii=False)}" for name, value in entries.items())
    return f"{key} = {{ {pairs} }}"


def mapping_of(**headers: str) -> str:
    return inline_table("columns", headers)


def ignoring(headers: Sequence[str]) -> str:
    return f"ignore = {json.dumps(list(headers), ensure_ascii=False)}"


class TableOptions(Spec):
    """How to read any table: `columns` maps our names to theirs, and `decimal` is the decimal mark of text."""

    columns: dict[str, str] = {}
    decimal: Literal[".", ","] | None = None


class Source(TableOptions):
    """How to read one table of records.

    `component_type` and `status` are constants for a table without that column. `status_values` maps our status
    words to a list of theirs. `date_order` settles dates such as 03/04/2024. `ignore` lists headers to leave
    unread, with no warning. With `events` the table is part of an event log, in which a failed unit is replaced
    unless `renewed` is false. With `entry="first_report"`, each unit of snapshots is watched from its first report.

    >>> import polars as pl
    >>> import relcore as rc
    >>> workshop = pl.DataFrame({"Hours": [350, 820], "State": ["ok", "broke"]})
    >>> source = rc.Source(
    ...     component_type="pump",
    ...     columns={"time": "Hours", "status": "State"},
    ...     status_values={"failed": ["broke"], "running": ["ok"]},
    ... )
    >>> rc.Study(workshop, source=source).statistics().select("units", "failures_upper", "time_on_test_upper").row(0)
    (2, 1, 1170.0)
    """

    component_type: str | None = None
    status: StatusWord | None = None
    status_values: dict[MappedStatus, Annotated[list[str], BeforeValidator(_words)]] = {}
    date_order: Literal["dmy", "mdy"] | None = None
    ignore: Annotated[list[str], BeforeValidator(_as_list)] = []
    entry: Literal["first_report"] | None = None
    events: bool = False
    renewed: bool = True

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            columns: Mapping[str, str] = ...,
            decimal: str | None = None,
            component_type: str | None = None,
            status: str | None = None,
            status_values: Options = ...,
            date_order: str | None = None,
            ignore: Collection[str] = ...,
            entry: str | None = None,
            events: bool = False,
            renewed: bool = True,
        ) -> None: ...

    @property
    def our_columns(self) -> tuple[str, ...]:
        return LOG_COLUMNS if self.events else RECORD_COLUMNS

    @field_validator("status_values")
    @classmethod
    def _one_meaning(cls, values: dict[str, list[str]]) -> dict[str, list[str]]:
        words = [word for theirs in values.values() for word in set(theirs)]
        twice = sorted({word for word in words if words.count(word) > 1})
        if twice:
            raise InputError(f"{listed(twice)} is listed under two statuses")
        return values

    @model_validator(mode="after")
    def _snapshots_or_events(self) -> "Source":
        if self.entry and self.events:
            raise InputError('entry = "first_report" is for snapshots. Take it out of an event log, and set `since`')
        return self

    @model_validator(mode="after")
    def _suits_its_kind(self) -> "Source":
        statuses = {self.status, *self.status_values}
        if self.events:
            if wrong := sorted(statuses & {"suspected", "left"}, key=str):
                raise InputError(f"an event log has no status {listed(map(str, wrong))}")
            return self
        of_logs = [word for word in get_args(_OnlyInLogs) if word in statuses]
        if not self.renewed:
            of_logs.append("renewed")
        if of_logs:
            raise InputError(f"{listed(of_logs)} is for an event log. If this is one, set events = true")
        return self

    @model_validator(mode="after")
    def _read_or_ignored(self) -> "Source":
        ignored = set(map(fold_header, self.ignore))
        both = [header for header in self.columns.values() if fold_header(header) in ignored]
        if both:
            raise InputError(f"{listed(both)} is in both `columns` and `ignore`. Take it out of one")
        return self
