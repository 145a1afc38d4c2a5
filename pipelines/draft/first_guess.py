"""A source for one export, from the look of its first rows: lives, an event log, its register, or a summary."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import polars as pl

from pipelines.draft.event_words import event_meanings
from pipelines.draft.headers import ExportColumn, Roles, export_columns, guess_roles, holds_dates
from pipelines.draft.logs import guess_log, guess_register
from pipelines.draft.totals import guess_summary, unit_of_total
from pipelines.sources.readers.options import RecordsFile
from relcore.names import fold_header
from relcore.records import RECORD_COLUMNS, ColumnGuesses, RawTable, as_text, guess_columns, raw_column

# Statuses that are too uncertain for the reader to assume, but good enough for a line to confirm.
_SHOP_WORDS = {
    word: meaning
    for meaning, words in {
        "failed": "breakdown broke down defect defective faulty corrective unplanned unscheduled worn wornout seized "
        "leak leaking burst cracked damaged",
        "running": "up good fine healthy normal installed",
        "removed": "scrapped planned scheduled preventive decommissioned sold upgraded",
    }.items()
    for word in words.split()
}
# A log's rare words may come late, so its whole column is searched, for up to this many.
_MOST_EVENT_WORDS = 200

Meanings = dict[str, str | None]


@dataclass
class SourceDraft:
    """`doubtful` names the keys of `source` that the file could not settle."""

    source: RecordsFile
    roles: Roles
    time_unit: str | None
    unknown_words: list[str] = field(default_factory=list)  # Statuses for which there was no guess.
    doubtful_count: str | None = None  # A header that may be the count, and was left unread.
    doubtful: list[str] = field(default_factory=list)
    as_of: date | None = None  # The last date in the files, if units with no end date need one.
    summed_types: list[str] = field(default_factory=list)  # Those that a summary names.

    @property
    def is_register(self) -> bool:
        return self.source.status == "installed"

    @property
    def is_log(self) -> bool:
        return self.source.events and not self.is_register

    @property
    def is_summary(self) -> bool:
        return "time_on_test" in self.roles


def first_guess(table: RawTable, path: str, log: SourceDraft | None) -> SourceDraft:
    """`log` is another export, whose register this one may be."""
    columns, guesses = export_columns(table), guess_columns(table)
    lives = _lives(table, path, columns, guesses)
    if log and (roles := guess_register(columns, lives.roles, log.roles)):
        keys = {"events": True, "status": "installed", "ignore": _misleading(table, roles, "date", "meter")}
        return SourceDraft(_source(path, roles, component_type=None, **keys), roles, log.time_unit)
    if roles := guess_summary(columns, lives.roles):
        roles |= {name: column for name, column in lives.roles.items() if name.startswith("usage")}
        source = _source(path, roles, component_type=_constant_type(table, roles), ignore=_misleading(table, roles))
        return SourceDraft(source, roles, unit_of_total(roles["time_on_test"]))
    if roles := guess_log(columns, lives.roles):
        return _log(table, path, roles, guesses)
    return lives


def _source(path: str, roles: Roles, **keys: object) -> RecordsFile:
    named = {name: column.header for name, column in roles.items() if fold_header(name) != fold_header(column.header)}
    return RecordsFile.model_validate({"path": path, "columns": named, **keys})


def _constant_type(table: RawTable, roles: Roles) -> str | None:
    if "component_type" in roles:
        return None
    return Path(table.name).name.partition(".")[0].strip() or "unit"


def _misleading(table: RawTable, roles: Roles, *also_ours: str) -> list[str]:
    """Headers that are named like ours, and were given no role."""
    ours = set(map(fold_header, [*RECORD_COLUMNS, *also_ours]))
    used = {column.header for column in roles.values()}
    return [header for header in table.headers if fold_header(header) in ours and header not in used]


def _status_values(meanings: Meanings, unknown: str) -> dict[str, list[str]]:
    values: dict[str, list[str]] = {}
    for word, meaning in meanings.items():
        if meaning not in ("interval", fold_header(word)):
            values.setdefault(meaning or unknown, []).append(word)
    return values


def _lives(table: RawTable, path: str, columns: list[ExportColumn], guesses: ColumnGuesses) -> SourceDraft:
    """A word of unknown meaning is `suspected`, so that the band holds both readings until the user has said."""
    by_header = {column.header: column for column in columns}
    if guesses.status_header and holds_dates(by_header[guesses.status_header]):
        # A date that is blank for survivors does tell the status, but it is needed as the end of the life.
        guesses = guesses._replace(status_header=None, meanings={})
    roles = guess_roles(columns, taken=[guesses.count_header, guesses.status_header])
    if guesses.count_header and guesses.count_is_plain:
        roles["count"] = by_header[guesses.count_header]
    if guesses.status_header:
        roles = {name: column for name, column in roles.items() if column.header != guesses.status_header}
        roles["status"] = by_header[guesses.status_header]
    meanings = {word: meaning or _SHOP_WORDS.get(fold_header(word)) for word, meaning in guesses.meanings.items()}
    values = _status_values(meanings, unknown="suspected")
    return SourceDraft(
        _source(path, roles, component_type=_constant_type(table, roles), status_values=values),
        roles,
        _time_unit(roles),
        unknown_words=[word for word, meaning in meanings.items() if meaning is None],
        doubtful_count=None if guesses.count_is_plain else guesses.count_header,
    )


def _time_unit(roles: Roles) -> str | None:
    for name in ("time", "time_max", "time_min", "meter"):
        if name in roles:
            return roles[name].unit
    return "days" if roles.keys() & {"installed", "date"} else None


def _log(table: RawTable, path: str, roles: Roles, guesses: ColumnGuesses) -> SourceDraft:
    """No event can be `suspected`, so a word of unknown meaning is a failure: that errs on the safe side."""
    meanings: Meanings = {}
    if status := roles.get("status"):
        codes = guesses.meanings if guesses.status_header == status.header else {}
        for word, meaning in event_meanings(_all_words(table, status)).items():
            meanings[word] = meaning or (codes.get(word) if codes.get(word) in ("failed", "running") else None)
    source = _source(
        path,
        roles,
        events=True,
        component_type=_constant_type(table, roles),
        status=None if status else "failed",
        status_values=_status_values(meanings, unknown="failed"),
        ignore=_misleading(table, roles, "date", "meter"),
    )
    unknown = [word for word, meaning in meanings.items() if meaning is None]
    return SourceDraft(source, roles, _time_unit(roles), unknown_words=unknown)


def _all_words(table: RawTable, column: ExportColumn) -> list[str]:
    cells = table.frame.select(raw_column(table.headers.index(column.header))).unique(maintain_order=True)
    words = as_text(cells.head(_MOST_EVENT_WORDS).collect().to_series()).cast(pl.String).str.strip_chars()
    return [word for word in words.drop_nulls() if word]
