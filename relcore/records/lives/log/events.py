"""A batch of cells, turned into events.

Events have `asset`, `component_type` and `position`, which are null where a row gives none, `status`, `renewed`, `file`
and `row`. As the table has them, they also have the `first` and `last` day that the date can mean, `meter`, and `by0`,
`by1` … for the `by` columns. Names are categories, at four bytes a row. Nothing here depends on `as_of` or on another
table.
"""

import numpy as np
import polars as pl

from relcore.arrays import Floats
from relcore.errors import InputError
from relcore.records.cells import units
from relcore.records.cells.batch import Cells, Doubt, warn_of_doubts
from relcore.records.cells.date_order import DateOrder
from relcore.records.cells.status import EMPTY, FAILED, INSTALLED, MEANINGS, REMOVED, REPLACED, RUNNING, Statuses
from relcore.records.cells.text import as_text, is_blank, shown
from relcore.records.cells.vocabulary import Vocabulary
from relcore.records.lives import placeholders
from relcore.records.lives.canonical import CanonicalBatch, without_bad_rows
from relcore.records.lives.mode_column import ModeReader
from relcore.records.lives.times.dated import read_dates
from relcore.records.lives.times.measures import Measure, MeasuredTypes, TypesByMeasure, gathered
from relcore.records.lives.times.scale import AgeScale
from relcore.records.raw_table import ROW
from relcore.records.source import Source, is_by_column
from relcore.settings import Settings

_HAPPENINGS = (INSTALLED, FAILED, REPLACED, RUNNING, REMOVED)
_WORDS = "installed, failed, replaced (exchanged unfailed), running (a reading) or removed (nothing followed)"
# Rows with no type also have a unit of measure, which must agree with the others. They go under this name.
_WHOLE_LOG = "the event log"


class EventMaker:
    """Turns the batches of one table into events. Several threads may use it at once."""

    def __init__(
        self,
        source: Source,
        settings: Settings,
        vocabulary: Vocabulary | None,
        order: DateOrder,
        modes: ModeReader | None,
    ) -> None:
        self._source, self._vocabulary, self._order = source, vocabulary, order
        self._time_unit, self._modes = settings.time_unit, modes
        self._doubts: list[Doubt] = []
        self._measured: list[list[TypesByMeasure]] = []

    def canonical(self, cells: Cells) -> CanonicalBatch:
        assets = cells.names("asset")
        is_nameless = placeholders.is_no_name(assets).fill_null(True)
        cells.flag(is_nameless.to_numpy(), ["asset"], "an event needs the name of its asset")
        positions = cells.names("position")
        rule = "this is a spreadsheet's error value; give the name of the position"
        cells.flag(placeholders.is_error_value(positions), ["position"], rule)
        status = self._statuses(cells)
        types = self._component_types(cells)
        clock, measures = self._clock(cells)
        self._doubts.extend(cells.doubts)
        self._note_measures(cells, measures, types)
        events = pl.DataFrame(
            {
                "asset": assets.cast(pl.Categorical),
                "component_type": types,
                "position": positions.cast(pl.Categorical),
                "status": status,
                "row": cells.frame[ROW].cast(pl.UInt32),
                **clock,
                **(self._modes.column(cells, status) if self._modes else {}),
                **{name: _names(shown(cells.frame[name])) for name in cells.frame.columns if is_by_column(name)},
            }
        ).with_columns(renewed=self._source.renewed, file=pl.lit(cells.file, pl.Categorical))
        return without_bad_rows(events, cells, status)

    def finish(self, file: str) -> list[list[MeasuredTypes]]:
        """After the last batch: give the warnings, and say what each file's types were measured in."""
        warn_of_doubts(self._doubts)
        return gathered(self._measured)

    def _note_measures(self, cells: Cells, measures: list[list[Measure]], types: pl.Series) -> None:
        """One clock serves all the types of a file."""
        by_file = []
        for own_measures, rows in zip(measures, cells.file_slices, strict=True):
            names = [_WHOLE_LOG, *types[rows].drop_nulls().unique()]
            by_file.append(dict.fromkeys(own_measures, names))
        self._measured.append(by_file)

    def _statuses(self, cells: Cells) -> Statuses:
        if self._vocabulary is None:
            return np.full(cells.frame.height, MEANINGS.index(str(self._source.status)), np.uint8)
        status = self._vocabulary.read(cells.frame["status"])
        cells.flag(status == EMPTY, ["status"], f"the status is empty; write {_WORDS}")
        rule = f'an event is {_WORDS}; correct it, or add it as in status_values = {{ failed = ["…"] }}'
        cells.flag(~np.isin(status, _HAPPENINGS), ["status"], rule)
        return status

    def _component_types(self, cells: Cells) -> pl.Series:
        if "component_type" in cells.frame.columns:
            return _names(as_text(cells.frame["component_type"]))
        return pl.Series([self._source.component_type], dtype=pl.Categorical).new_from_index(0, cells.frame.height)

    def _clock(self, cells: Cells) -> tuple[dict[str, Floats], list[list[Measure]]]:
        """The columns that say when, and what each file's ages will be measured in."""
        files = len(cells.file_slices)
        if "meter" in cells.frame.columns:
            meter, measures = self._meter(cells)
            return {"meter": meter, **self._days(cells, needed=False)}, measures
        if "date" not in cells.frame.columns:
            return {"meter": np.zeros(cells.frame.height)}, [[]] * files
        if self._time_unit is None:
            return self._days(cells, needed=True), [[Measure("days", "dates", cells.header("date"))]] * files
        if units.spelt(self._time_unit) not in units.SECONDS_IN:
            raise InputError(f"dates give days, not {self._time_unit}. Give the log a `meter`, or change `time_unit`.")
        return self._days(cells, needed=True), [[]] * files

    def _meter(self, cells: Cells) -> tuple[Floats, list[list[Measure]]]:
        scale = AgeScale(cells, self._time_unit, has_rate=np.zeros(cells.frame.height, bool))
        meter = scale.parsed("meter").value
        cells.flag(np.isnan(meter), ["meter"], "an event needs the asset's meter reading; a new asset's is 0")
        cells.flag((meter < 0) | np.isinf(meter), ["meter"], "it must be finite, and cannot be negative")
        whole_log = pl.Series([_WHOLE_LOG], dtype=pl.Enum([_WHOLE_LOG])).new_from_index(0, len(meter))
        return meter, [list(own) for own in scale.types_by_measure(whole_log)]

    def _days(self, cells: Cells, *, needed: bool) -> dict[str, Floats]:
        """Beside a meter, a row can do without its date."""
        if "date" not in cells.frame.columns:
            return {}
        every_row = np.ones(cells.frame.height, bool)
        days = read_dates(cells, "date", every_row, self._order)
        if needed:
            cells.flag(np.isnan(days.first), ["date"], "an event needs its date")
            placeholders.check_install_dates(cells, days, every_row, column="date")
        return {"first": days.first, "last": days.last}


def _names(text: pl.Series) -> pl.Series:
    """Types or groups as categories, null where they are blank."""
    names = text.cast(pl.Categorical)
    blanks = [name for name in names.drop_nulls().unique() if is_blank(name)]
    return pl.select(pl.when(~names.is_in(blanks)).then(names)).to_series() if blanks else names
