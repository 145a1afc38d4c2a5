"""The column `failure_mode`, which is read only in a project that has modes."""

import numpy as np
import polars as pl

from relcore.arrays import Bools
from relcore.names import fold, fold_header, suggest
from relcore.records.cells.batch import Cells
from relcore.records.cells.status import FAILED, SUSPECTED, UNKNOWN, Statuses, status_word
from relcore.records.cells.text import as_text, is_blank
from relcore.records.cells.vocabulary import Vocabulary
from relcore.records.raw_table import RawTable
from relcore.records.source import FAILURE_MODE, MODE, ModesByType, Source

# Unless a mode has this name, it is how people write that none was found.
_NOT_FOUND = "unknown"


def without_mode_column(source: Source) -> Source:
    """The mode is matched by itself, since it may share its column with the status."""
    others = {ours: theirs for ours, theirs in source.columns.items() if not _is_mode(ours)}
    return source.model_copy(update={"columns": others})


def mode_place(table: RawTable, source: Source) -> dict[str, int]:
    """The index of the column under our name for it, if the table has one."""
    mapping = {ours: theirs for ours, theirs in source.columns.items() if _is_mode(ours)}
    return table.match([FAILURE_MODE], mapping, source.ignore)


def _is_mode(ours: str) -> bool:
    return fold_header(ours) == fold_header(FAILURE_MODE)


class ModeReader:
    """`shared` is the vocabulary of the status, if that is the same column. It learns that each mode is a failure."""

    def __init__(self, modes: ModesByType, source: Source, shared: Vocabulary | None) -> None:
        self._modes, self._constant_type, self._shared = modes, source.component_type, shared
        self._every_mode = tuple(dict.fromkeys(mode for own in modes.values() for mode in own))
        self._usual_words = Vocabulary("status", {}, of_events=source.events)
        if shared:
            shared.take_as_failures(self._every_mode)

    def flag_unknown_words(self, cells: Cells) -> None:
        """In a shared column, a word that is no status is most likely a misspelt mode."""
        if self._shared:
            self._read(cells, self._shared.read(cells.frame[FAILURE_MODE]) == UNKNOWN)

    def column(self, cells: Cells, status: Statuses) -> dict[str, pl.Series]:
        """The canonical column. A failure whose mode is not one of its type's is flagged."""
        return {MODE: self._read(cells, np.isin(status, (FAILED, SUSPECTED)))}

    def _read(self, cells: Cells, rows: Bools) -> pl.Series:
        types = as_text(cells.frame["component_type"]) if "component_type" in cells.frame.columns else None
        written = pl.DataFrame({"cell": as_text(cells.frame[FAILURE_MODE])})
        written = written.with_columns(kind=pl.lit(self._constant_type, pl.String) if types is None else types)
        distinct = written.with_row_index().filter(rows).group_by("kind", "cell", maintain_order=True).agg("index")
        found = pl.Series([None], dtype=pl.String).new_from_index(0, written.height)
        for kind, cell, indices in distinct.drop_nulls("cell").iter_rows():
            # An event with no type speaks for positions of any.
            modes = self._every_mode if kind is None or is_blank(kind) else self._modes.get(fold(kind), ())
            if status_word(cell) in map(status_word, modes):
                found.scatter(indices, status_word(cell))
            elif modes and not self._states_none(cell):
                bad = np.zeros(written.height, bool)
                bad[indices] = True
                cells.flag(bad, [FAILURE_MODE], self._rule(cell, modes))
        return found

    def _states_none(self, cell: str) -> bool:
        is_plain_status = self._shared is not None and self._usual_words.meaning(cell) != UNKNOWN
        return is_blank(cell) or fold(cell) == _NOT_FOUND or is_plain_status

    def _rule(self, cell: str, modes: tuple[str, ...]) -> str:
        if self._shared:
            otherwise = "list it in `status_values` if it is no failure"
        else:
            otherwise = "empty the cell if the mode is not known"
        return (
            f"this is none of the type's modes.{suggest(cell, modes)} Correct it, give it a model under the type's "
            f"`modes`, or {otherwise}"
        )
