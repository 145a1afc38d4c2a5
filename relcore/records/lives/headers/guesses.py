"""Guesses at a table's count and status, for a person to confirm."""

from typing import NamedTuple

from relcore.names import fold_header
from relcore.records.lives.headers.count_column import is_plainly_count, possible_counts
from relcore.records.lives.headers.status_signs import likeliest_status, likely_meanings
from relcore.records.lives.headers.unread import ColumnSample, sample_columns
from relcore.records.raw_table import RawTable
from relcore.records.source import RECORD_COLUMNS, STATUS_HEADERS


class ColumnGuesses(NamedTuple):
    count_header: str | None
    count_is_plain: bool  # Whether it is read as the count unasked. Otherwise it may be something else.
    status_header: str | None
    # For each word of the status, and "" if it has blanks: a key of `status_values`, "interval", or None if unknown.
    meanings: dict[str, str | None]


def guess_columns(table: RawTable) -> ColumnGuesses:
    ours = set(map(fold_header, RECORD_COLUMNS)) - {"count"}
    names = list(map(fold_header, table.headers))
    unread = [place for place, name in enumerate(names) if name not in ours]

    counts = possible_counts(table, unread)
    plain = [column for column in counts if is_plainly_count(column)]
    plain = [column for column in plain if names[column.place] == "count"] or plain
    count = next(iter(plain or counts), None)

    named = sample_columns(table, [names.index(name) for name in STATUS_HEADERS if name in names])
    status: ColumnSample | None
    if named:
        status = likeliest_status(named, {}) or named[0]
    else:
        others = [place for place in unread if place not in {column.place for column in plain}]
        status = likeliest_status(sample_columns(table, others), {})
    return ColumnGuesses(
        count_header=count.header if count else None,
        count_is_plain=len(plain) == 1,
        status_header=status.header if status else None,
        meanings=likely_meanings(status) if status else {},
    )
