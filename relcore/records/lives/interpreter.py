"""How one table of records is understood: what is settled before its first batch, and checked after its last."""

from collections.abc import Collection
from dataclasses import replace
from functools import cache

import numpy as np
import polars as pl

from relcore.records.cells.batch import Batch, Cells, selected
from relcore.records.cells.date_order import DateOrder
from relcore.records.cells.decimals import decimal_mark
from relcore.records.cells.status import MEANINGS
from relcore.records.cells.text import as_text
from relcore.records.cells.vocabulary import Vocabulary
from relcore.records.lives.canonical import CanonicalBatch, LifeMaker
from relcore.records.lives.headers.columns import match_columns
from relcore.records.lives.headers.log_signs import PlainReading, warn_if_a_log
from relcore.records.lives.interpretation import Interpretation, read_headers, unread_headers
from relcore.records.lives.log.columns import match_log_columns
from relcore.records.lives.log.events import EventMaker
from relcore.records.lives.mode_column import ModeReader, mode_place, without_mode_column
from relcore.records.pieces import Piece
from relcore.records.raw_table import FAULT, ROW, RawTable, raw_column
from relcore.records.source import EVERY_DATE_COLUMN, FAILURE_MODE, NUMBER_COLUMNS, ModesByType, Source
from relcore.settings import Settings

# The wrong column, taken for the status, can hold any number of words. The manifest lists no more than this.
_LISTED_STATUSES = 50
_NUMBERS = (*NUMBER_COLUMNS, "meter")


class Interpreter:
    """How one table's columns are understood. `canonical` applies that to a `batch` of its rows."""

    def __init__(
        self, table: RawTable, source: Source, settings: Settings, *, positions: bool, modes: ModesByType
    ) -> None:
        self.table, self._source, self._by = table, source, settings.by
        self._time_unit = settings.time_unit
        match = match_log_columns if source.events else match_columns
        self._places, self._vocabulary = match(table, without_mode_column(source) if modes else source, settings.by)
        self._modes = self._mode_reader(modes)
        self._frame = selected(table.frame, self._places)
        numbers = [self._places[name] for name in self._present(_NUMBERS)]
        self._decimal = source.decimal or decimal_mark(table, numbers)
        self._date_order = DateOrder(self._frame, self._present(EVERY_DATE_COLUMN), source.date_order, table.parts)
        self._maker = (
            EventMaker(source, settings, self._vocabulary, self._date_order, self._modes)
            if source.events
            else LifeMaker(source, settings, self._vocabulary, self._date_order, self._modes, positions=positions)
        )

    def _mode_reader(self, modes: ModesByType) -> ModeReader | None:
        """If there are modes and a column for them, which then joins the places."""
        if not modes or not (place := mode_place(self.table, self._source)):
            return None
        self._places.update(place)
        is_shared = self._places.get("status") == place[FAILURE_MODE]
        return ModeReader(modes, self._source, self._vocabulary if is_shared else None)

    def _present(self, names: tuple[str, ...]) -> list[str]:
        return [name for name in names if name in self._places]

    @property
    def raw_columns(self) -> list[str]:
        """Those that are read."""
        return [raw_column(place) for place in sorted(set(self._places.values()))]

    def batch(self, piece: Piece) -> Batch:
        """The piece's rows under our names. Gaps in numbers become NaN here, which numpy can take without a copy."""
        frame = self._rows(piece, self._plain_numbers())
        floats = [name for name in self._present(NUMBER_COLUMNS) if frame[name].dtype.is_float()]
        frame = frame.with_columns(frame[name].fill_null(np.nan) for name in floats).rechunk()
        schema = self._frame.collect_schema()
        if all(frame[name].dtype == schema[name] for name in self._places):
            return Batch(frame)
        return Batch(frame, as_written=cache(lambda: self._rows(piece, ())))

    def _plain_numbers(self) -> set[str]:
        """The raw columns that a reader may parse: those that are read as numbers with points, and as nothing else."""
        others = {place for name, place in self._places.items() if name not in _NUMBERS or self._decimal != "."}
        return {raw_column(place) for place in self._places.values() if place not in others}

    def _rows(self, piece: Piece, numbers: Collection[str]) -> pl.DataFrame:
        frame = selected(piece(numbers), self._places).collect()
        # A row is known to be blank only if all its cells are in view. Readers that give faults leave none.
        if self.table.unread(self._places) or FAULT in self._frame.collect_schema():
            return frame
        if not all(frame[name].has_nulls() for name in self._places):
            return frame
        return frame.filter(pl.any_horizontal(pl.col(list(self._places)).is_not_null()))

    def canonical(self, batch: Batch) -> CanonicalBatch:
        cells = Cells(batch, self.table, self._places, self._decimal)
        if self._modes:
            self._modes.flag_unknown_words(cells)
        return self._maker.canonical(cells)

    def finish(self, rows: int) -> Interpretation:
        """After the last batch: make the checks that need the whole table, and say how it was understood."""
        statuses = _checked_statuses(self._vocabulary)
        (measured,) = self._maker.finish(self.table.name)
        return replace(self._whole(rows), statuses=statuses, measured=measured)

    def finish_bundle(self, names: list[str], batch: pl.DataFrame) -> list[Interpretation]:
        """As `finish`, for each file of a bundle that was read as this one batch."""
        file_slices = self.table.file_slices(batch[ROW])
        statuses = self._statuses_in(batch, file_slices)
        measured = self._maker.finish(self.table.name)
        whole = self._whole(batch.height)
        return [
            replace(
                whole,
                file=names[index],
                rows=rows.stop - rows.start,
                statuses=statuses[index],
                date_order=self._date_order.used_in(index),
                measured=measured[index],
            )
            for index, rows in enumerate(file_slices)
        ]

    def _statuses_in(self, batch: pl.DataFrame, file_slices: list[slice]) -> list[dict[str, str]]:
        """Each file's words are checked without those of the others."""
        vocabulary = self._vocabulary
        if vocabulary is None:
            return [{} for _ in file_slices]
        checked = cache(lambda words: _checked_statuses(vocabulary.narrowed_to(map(str.strip, words))))
        files = np.repeat(np.arange(len(file_slices)), [rows.stop - rows.start for rows in file_slices])
        words: list[set[str]] = [set() for _ in file_slices]
        for file, word in pl.DataFrame({"file": files, "word": as_text(batch["status"]).fill_null("")}).unique().rows():
            words[file].add(word)
        return [checked(frozenset(own)) for own in words]

    def _whole(self, rows: int) -> Interpretation:
        """All but the statuses and the measures."""
        if not self._source.events:
            reading = PlainReading(self._places, self._vocabulary, self._decimal, self._date_order.used)
            warn_if_a_log(self.table, self._source, reading)
        schema = self._frame.collect_schema()
        return Interpretation(
            file=self.table.name,
            rows=rows,
            columns=read_headers(self.table, self._places, self._by),
            ignored=unread_headers(self.table, self._places),
            statuses={},
            constants=self._source.model_dump(include={"component_type", "status"}, exclude_none=True),
            in_days=[name for name in self._places if schema[name] == pl.Duration and not self._time_unit],
            decimal=self._decimal,
            date_order=self._date_order.used,
        )


def _checked_statuses(vocabulary: Vocabulary | None) -> dict[str, str]:
    if vocabulary is None:
        return {}
    vocabulary.check_codes()
    return {word: MEANINGS[meaning] for word, meaning in sorted(vocabulary.seen.items())[:_LISTED_STATUSES]}
