"""Choose the column that says which units failed, or make sure that a table has none."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from relcore.errors import InputError
from relcore.names import fold_header, listed
from relcore.records.cells.status import FAILED, REMOVED, RUNNING, Vocabulary, holds_statuses
from relcore.records.cells.text import as_text, is_text
from relcore.records.source import STATUS_HEADERS, RawTable, Source, raw_column

# An unread column is judged by its first distinct values in its first rows, so that a huge table is not read twice.
_SEARCHED_ROWS = 1_000_000
_SEARCHED_VALUES = 200


class StatusColumn(NamedTuple):
    place: int  # Its index in the table.
    vocabulary: Vocabulary


def choose_status_column(table: RawTable, source: Source, places: Mapping[str, int]) -> StatusColumn | None:
    """The first column that can be the status, if no other contradicts it. None if the source gives a constant."""
    if source.status is not None:
        return None
    candidates = _candidates(table, source, places)
    if not candidates:
        _refuse_unread_status(table, source, places)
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
        # The header says what 1 means, but a column that is mapped to `censored` has that sense whatever its header.
        place = places[name]
        header = name if name == "censored" else table.headers[place]
        by_place[place] = StatusColumn(place, Vocabulary(header, source.status_values))
    return list(by_place.values())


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


def _refuse_unread_status(table: RawTable, source: Source, places: Mapping[str, int]) -> None:
    schema = table.frame.collect_schema()
    for index in table.unread(places):
        dtype = schema[raw_column(index)]
        if not (is_text(dtype) or dtype.is_numeric() or dtype == pl.Boolean):
            continue
        distinct = _first_distinct(table, index)
        if holds_statuses(distinct, source.status_values):
            header = table.headers[index]
            raise InputError(
                f"there is no status column, so every row would count as a failure, but {header!r} holds "
                f'{listed(distinct, most=4)}. Use it with columns = {{ status = "{header}" }}, or set '
                'status = "failed" if all these units failed.'
            )


def _first_distinct(table: RawTable, index: int) -> list[str]:
    cells = table.frame.select(raw_column(index)).drop_nulls().head(_SEARCHED_ROWS)
    distinct = cells.unique(maintain_order=True).head(_SEARCHED_VALUES).collect().to_series()
    return as_text(distinct).drop_nulls().to_list()
