"""Guess how to read one export, and read it to see what else that takes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import TypeVar

from pipelines.draft.headers import ExportColumn, export_columns, guess_roles, holds_dates
from pipelines.sources.files import InputFile
from pipelines.sources.readers.options import RecordsFile
from relcore.errors import InputError
from relcore.names import fold_header
from relcore.records import (
    DATE_COLUMNS,
    RECORD_COLUMNS,
    ColumnGuesses,
    Plan,
    RawTable,
    ReducedTable,
    guess_columns,
    last_day,
    reduce_table,
)
from relcore.settings import Settings

Result = TypeVar("Result")
# The export's column for each of ours.
Roles = dict[str, ExportColumn]

# Statuses that are too uncertain for the reader to assume, but good enough for a line to confirm.
_SHOP_WORDS = {
    word: meaning
    for meaning, words in {
        "failed": "breakdown broke down defect defective faulty corrective unplanned unscheduled worn wornout",
        "running": "up good fine healthy normal installed",
        "removed": "scrapped planned scheduled preventive decommissioned sold upgraded",
    }.items()
    for word in words.split()
}
# Keys that the reader asks for by name where a file can be read in two ways, and those ways, the commoner first.
_EITHER_WAY = {"date_order": ("dmy", "mdy"), "decimal": (".", ",")}


@dataclass
class SourceDraft:
    """`doubtful` names the keys of `source` that the file could not settle."""

    source: RecordsFile
    examples: dict[str, list[str]]  # A few cells of each of our columns.
    unknown_words: list[str]  # Statuses that were taken as `suspected`, for want of a guess.
    doubtful_count: str | None  # A header that may be the count, and was left unread.
    time_unit: str | None
    doubtful: list[str] = field(default_factory=list)
    as_of: date | None = None  # The last date in the files, if units with no end date need one.


def draft_source(files: Sequence[InputFile], path: str) -> SourceDraft:
    """Draft the source `path`, which stands for these files, from the last of them."""
    draft, roles = _reading(files[-1], path, lambda table: _tried_out(table, path))
    if draft.as_of is not None:
        for file in files[:-1]:
            other = _reading(file, path, lambda table: _last_date(table, draft.source, roles))
            draft.as_of = max(draft.as_of, other or date.min)
    return draft


def _reading(file: InputFile, path: str, use: Callable[[RawTable], Result]) -> Result:
    result, _ = file.read(lambda local: use(file.table(local, RecordsFile(path=path), RECORD_COLUMNS)))
    return result


def _first_guess(table: RawTable, path: str) -> tuple[SourceDraft, Roles]:
    columns, guesses = export_columns(table), _with_shop_words(guess_columns(table))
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
    source = RecordsFile.model_validate(
        {
            "path": path,
            "columns": {
                name: column.header for name, column in roles.items() if fold_header(name) != fold_header(column.header)
            },
            "component_type": None if "component_type" in roles else _type_name(table.name),
            "status_values": _status_values(guesses),
        }
    )
    draft = SourceDraft(
        source,
        examples={name: column.cells.unique(maintain_order=True).head(3).to_list() for name, column in roles.items()},
        unknown_words=[word for word, meaning in guesses.meanings.items() if meaning is None],
        doubtful_count=None if guesses.count_is_plain else guesses.count_header,
        time_unit=_time_unit(roles),
    )
    return draft, roles


def _time_unit(roles: Roles) -> str | None:
    for name in ("time", "time_max", "time_min"):
        if name in roles:
            return roles[name].unit
    return "days" if "installed" in roles else None


def _with_shop_words(guesses: ColumnGuesses) -> ColumnGuesses:
    meanings = {word: meaning or _SHOP_WORDS.get(fold_header(word)) for word, meaning in guesses.meanings.items()}
    return guesses._replace(meanings=meanings)


def _type_name(file_name: str) -> str:
    return Path(file_name).name.partition(".")[0].strip() or "unit"


def _status_values(guesses: ColumnGuesses) -> dict[str, list[str]]:
    """A word of unknown meaning is `suspected`, so that the band holds both readings until the user has said."""
    values: dict[str, list[str]] = {}
    for word, meaning in guesses.meanings.items():
        if meaning not in ("interval", fold_header(word)):
            values.setdefault(meaning or "suspected", []).append(word)
    return values


def _tried_out(table: RawTable, path: str) -> tuple[SourceDraft, Roles]:
    """Read the table. Where the reader asks for a key, take the value that leaves the fewest bad rows."""
    draft, roles = _first_guess(table, path)

    def bad_rows(source: RecordsFile) -> float:
        try:
            return _reduced(table, source, _last_date(table, source, roles)).reduction.rejected.height
        except InputError:
            return math.inf

    while True:
        try:
            reduced = _reduced(table, draft.source, as_of=None)
            break
        except InputError as error:
            key = next((key for key in _EITHER_WAY if f"{key} = " in str(error) and key not in draft.doubtful), None)
            if key is None:
                return draft, roles  # The check that follows the draft will say what is wrong.
            options = [draft.source.model_copy(update={key: value}) for value in _EITHER_WAY[key]]
            draft.source = min(options, key=bad_rows)
            draft.doubtful.append(key)
    draft.source = draft.source.model_copy(update={"date_order": reduced.interpretation.date_order})
    rejected = reduced.reduction.rejected.height
    if rejected and bad_rows(draft.source) < rejected:
        draft.as_of = _last_date(table, draft.source, roles)
    return draft, roles


def _last_date(table: RawTable, source: RecordsFile, roles: Roles) -> date | None:
    headers = {roles[name].header for name in DATE_COLUMNS if name in roles}
    places = [place for place, header in enumerate(table.headers) if header in headers]
    return last_day(table, places, source.date_order)


def _reduced(table: RawTable, source: RecordsFile, as_of: date | None) -> ReducedTable:
    settings = Settings(as_of=as_of, max_rejected=1)
    return reduce_table(table, source, settings, Plan(settings.alphas, needs={}))
