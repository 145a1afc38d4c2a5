"""Guess how to read one export, and read it to see what else that takes."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date
from typing import TypeVar

from pipelines.draft.first_guess import SourceDraft, first_guess
from pipelines.draft.headers import Roles
from pipelines.sources.files import InputFile
from pipelines.sources.readers.options import RecordsFile
from relcore.errors import InputError
from relcore.records import (
    DATE_COLUMNS,
    RECORD_COLUMNS,
    Need,
    Plan,
    RawTable,
    ReducedTable,
    last_day,
    reduce_table,
)
from relcore.settings import Settings

Result = TypeVar("Result")

# Keys that the reader asks for by name where a file can be read in two ways, and those ways, the commoner first.
_EITHER_WAY = {"date_order": ("dmy", "mdy"), "decimal": (".", ",")}


def draft_sources(exports: Sequence[tuple[Sequence[InputFile], str]]) -> list[SourceDraft]:
    """Each export is some files, and the path that stands for them. Beside a log, one may prove to be its register."""
    drafts = [_draft_source(files, path, log=None) for files, path in exports]
    log = next((draft for draft in drafts if draft.is_log), None)
    if log is None:
        return drafts
    pairs = zip(drafts, exports, strict=True)
    return [draft if draft.is_log else _draft_source(files, path, log) for draft, (files, path) in pairs]


def _draft_source(files: Sequence[InputFile], path: str, log: SourceDraft | None) -> SourceDraft:
    """The last file stands for them all, except in the last date and the types of a summary."""
    draft = _reading(files[-1], path, lambda table: _tried_out(table, first_guess(table, path, log)))
    for file in files[:-1]:
        if draft.as_of is not None:
            other = _reading(file, path, lambda table: _last_date(table, draft.source, draft.roles))
            draft.as_of = max(draft.as_of, other or date.min)
        if draft.is_summary:
            with suppress(InputError):  # The check that follows the draft will say what is wrong.
                reduced = _reading(file, path, lambda table: _reduced(table, draft.source, as_of=None))
                draft.summed_types += _summed_types(reduced)
    return draft


def _reading(file: InputFile, path: str, use: Callable[[RawTable], Result]) -> Result:
    result, _ = file.read(lambda local: use(file.table(local, RecordsFile(path=path), RECORD_COLUMNS)))
    return result


def _tried_out(table: RawTable, draft: SourceDraft) -> SourceDraft:
    """Add what only a reading of the whole table shows: its order of dates, its last date and its summed types."""
    reduced = _read_somehow(table, draft)
    if reduced is None:
        return draft  # The check that follows the draft will say what is wrong.
    draft.source = draft.source.model_copy(update={"date_order": reduced.interpretation.date_order})
    rejected = reduced.reduction.rejected.height
    is_dated_log = "date" in draft.roles
    if is_dated_log or (rejected and _bad_rows_with_as_of(table, draft.source, draft.roles) < rejected):
        draft.as_of = _last_date(table, draft.source, draft.roles)
    draft.summed_types = _summed_types(reduced)
    return draft


def _read_somehow(table: RawTable, draft: SourceDraft) -> ReducedTable | None:
    """Each time that the reader asks for a key, the draft takes the value that leaves the fewest bad rows."""
    while True:
        try:
            return _reduced(table, draft.source, as_of=None)
        except InputError as error:
            key = next((key for key in _EITHER_WAY if f"{key} = " in str(error) and key not in draft.doubtful), None)
        if key is None:
            return None
        options = [draft.source.model_copy(update={key: value}) for value in _EITHER_WAY[key]]
        draft.source = min(options, key=lambda source: _bad_rows_with_as_of(table, source, draft.roles))
        draft.doubtful.append(key)


def _bad_rows_with_as_of(table: RawTable, source: RecordsFile, roles: Roles) -> float:
    """How many there are if observation ends on the table's last date. Infinite if it cannot be read at all."""
    try:
        return _reduced(table, source, _last_date(table, source, roles)).reduction.rejected.height
    except InputError:
        return math.inf


def _summed_types(reduced: ReducedTable) -> list[str]:
    totals = reduced.reduction.totals
    return totals["component_type"].unique(maintain_order=True).to_list() if totals.height else []


def _last_date(table: RawTable, source: RecordsFile, roles: Roles) -> date | None:
    headers = {roles[name].header for name in (*DATE_COLUMNS, "date") if name in roles}
    places = [place for place, header in enumerate(table.headers) if header in headers]
    return last_day(table, places, source.date_order)


def _reduced(table: RawTable, source: RecordsFile, as_of: date | None) -> ReducedTable:
    settings = Settings(as_of=as_of, max_rejected=1)
    takes_any_table = Plan(settings.alphas, needs={}, others=Need(constant_hazard=True))
    return reduce_table(table, source, settings, takes_any_table)
