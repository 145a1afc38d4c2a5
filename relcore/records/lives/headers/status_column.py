"""Choose the column that says which units failed, or make sure that a table has none."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, get_args

import numpy as np

from relcore.errors import InputError
from relcore.names import fold_header, listed
from relcore.notices import Kind, warn
from relcore.records.cells.status import FAILED, REMOVED, RUNNING
from relcore.records.cells.status_header import Sense, has_word, names_a_failure_detail, sense_of
from relcore.records.cells.vocabulary import Vocabulary
from relcore.records.lives.headers.status_signs import Likeness, likeliest_status, likely_meanings, likeness
from relcore.records.lives.headers.unread import ColumnSample, sample_columns
from relcore.records.raw_table import RawTable, raw_column
from relcore.records.source import STATUS_HEADERS, MappedStatus, Source, ignoring, inline_table, mapping_of

_SHOWN_VALUES = 4
# Words that head a number of failures or survivors at each time.
_TALLIES = r"failures|suspensions|survivors|number|qty|quantity|count"


class StatusColumn(NamedTuple):
    place: int  # Its index in the table.
    vocabulary: Vocabulary


def choose_status_column(
    table: RawTable, source: Source, places: Mapping[str, int], unread: Sequence[int]
) -> StatusColumn | None:
    """The first column that can be the status, if no other contradicts it. None if the source gives a constant."""
    if source.status is not None:
        return None
    candidates = _candidates(table, source, places)
    if not candidates:
        _heed_unread_status(table, source, places, unread)
        if source.status_values:
            raise table.lacks("status", ", since `status_values` is given")
        return None
    chosen, *others = candidates
    for other in others:
        _refuse_disagreement(table, chosen, other)
    return chosen


def _candidates(table: RawTable, source: Source, places: Mapping[str, int]) -> list[StatusColumn]:
    """The columns under one of our names for a status. If `columns` maps any of them, only those count."""
    names = [name for name in STATUS_HEADERS if name in places]
    mapped = set(map(fold_header, source.columns))
    if mapped.intersection(names):
        names = [name for name in names if name in mapped]
    by_place = {}
    for name in names:
        place = places[name]
        header = table.headers[place]
        sense = _given_sense(name, header)
        vocabulary = Vocabulary(header, source.status_values, sense=sense, file=table.name, of_events=source.events)
        by_place[place] = StatusColumn(place, vocabulary)
    return list(by_place.values())


def _given_sense(name: str, header: str) -> Sense | None:
    """To map a column to `censored` says what 1 means. So does `failed`, unless the header says otherwise."""
    if name == "censored":
        return Sense.RUNNING
    if name == "failed" and sense_of(header) is not Sense.RUNNING:
        return Sense.FAILED
    return None


def _refuse_disagreement(table: RawTable, chosen: StatusColumn, other: StatusColumn) -> None:
    pairs = table.frame.select(raw_column(chosen.place), raw_column(other.place)).unique().collect()
    chosen_says, other_says = chosen.vocabulary.read(pairs[:, 0]), other.vocabulary.read(pairs[:, 1])
    only_chosen_failed = (chosen_says == FAILED) & (other_says == RUNNING)
    only_other_failed = np.isin(chosen_says, (RUNNING, REMOVED)) & (other_says == FAILED)
    if (only_chosen_failed | only_other_failed).any():
        headers = listed([table.headers[chosen.place], table.headers[other.place]])
        raise InputError(
            f'the columns {headers} disagree on which units failed. Choose one with columns = {{ status = "…" }}.'
        )


def _heed_unread_status(table: RawTable, source: Source, places: Mapping[str, int], unread: Sequence[int]) -> None:
    """With no status, a row whose life has an end is a failure. Stop or warn if another column casts doubt on that."""
    ends = [places[name] for name in ("time", "time_max", "ended") if name in places]
    columns = sample_columns(table, unread, ends=ends)
    if "time" in places and "ended" in places:
        # A row with a time takes no age from `ended`, but a gap there may still mark a survivor.
        columns += sample_columns(table, [places["ended"]], ends=[places["time"]])
    column = likeliest_status(columns, source.status_values)
    if column is None:
        return
    cells = listed(column.values, most=_SHOWN_VALUES)
    if column.has_blanks:
        cells += " and blanks"
    text = (
        f"there is no status column, so every row with an end counts as a failure, but {column.header!r} holds "
        f"{cells}. If it tells which units failed, set {_remedy(column)} in its [[records]] table or Source. If not, "
        f'set {ignoring([column.header])}, or status = "failed" if all these units failed.'
    )
    if likeness(column, source.status_values) is Likeness.STRONG:
        raise InputError(text)
    warn(Kind.READING, table.name, text)


def _remedy(column: ColumnSample) -> str:
    """The keys that read this column as the status. A word of unknown meaning is left for the user to place."""
    sense = sense_of(column.header)
    is_tally = has_word(column.header, _TALLIES) and column.is_whole_numbers() and set(column.values) != {"0", "1"}
    if sense and is_tally:
        constant = f'status = "{sense.name.lower()}"'
        return f"{mapping_of(count=column.header)} and {constant}, with a source for each such column,"
    meanings = likely_meanings(column)
    words: dict[str, list[str]] = {}
    for value, meaning in meanings.items():
        if meaning in get_args(MappedStatus):
            words.setdefault(str(meaning), []).append(value)
    mapping = mapping_of(status=column.header)
    if names_a_failure_detail(column.header) and "running" in words:
        words.pop("failed", None)
        return f"{mapping} and {inline_table('status_values', words)}, listing every cell that is no failure,"
    if None in meanings.values():
        for meaning in ("failed", "running"):
            words.setdefault(meaning, []).append("…")
    keys = f"{mapping} and {inline_table('status_values', words)}"
    unknown = [value for value, meaning in meanings.items() if meaning is None]
    if unknown:
        return f"{keys}, with {listed(unknown)} each in its place,"
    return keys
