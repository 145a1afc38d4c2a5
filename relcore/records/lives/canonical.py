"""A batch of cells, turned into lives: records in the canonical form.

Canonical records have `component_type` (as spelt), `status`, `low` and `high`, and `by0`, `by1` … for the `by`
columns. The other columns are there only when the table has them, and null stands for their default: `core_low`,
`core_high`, `count`, `entry`, `belief`, `usage_low`, `usage_core_low`, `usage_core_high`, `usage_high`, and the
identifiers `unit`, `asset`, `position`, `reported` and `row`. An age from vague dates also has the corners of its
density, for likelihoods alone: `dated_low`, `dated_core_low`, `dated_core_high` and `dated_high`. `entries.py` adds
the columns for a vague entry and for lives that are left out, `snapshots/first_reports.py` names the tags of reports,
and `times/calendar.py` adds the days that a backtest needs. `mode_column.py` gives the `mode` of a failure.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from relcore.notices import Kind, warn
from relcore.records.cells.batch import Cells, Doubt, warn_of_doubts
from relcore.records.cells.coder import Coder
from relcore.records.cells.date_order import DateOrder
from relcore.records.cells.dates import day_number
from relcore.records.cells.status import (
    EMPTY,
    FAILED,
    INSTALLED,
    INTERVAL,
    LEFT,
    MEANINGS,
    REMOVED,
    REPLACED,
    RUNNING,
    SUSPECTED,
    UNKNOWN,
    Statuses,
)
from relcore.records.cells.text import as_text, shown
from relcore.records.cells.vocabulary import Vocabulary
from relcore.records.lives import placeholders
from relcore.records.lives.mode_column import ModeReader
from relcore.records.lives.snapshots.first_reports import ENTERS_HERE, FROM_DATES, ON_ONE_DAY
from relcore.records.lives.times.ages import read_ages
from relcore.records.lives.times.calendar import Calendar
from relcore.records.lives.times.dated import read_dates
from relcore.records.lives.times.measures import MeasuredTypes, TypesByMeasure, gathered
from relcore.records.lives.times.scale import AgeScale
from relcore.records.lives.times.since_rows import RecordedSince
from relcore.records.lives.times.trapezoids import Trapezoids
from relcore.records.lives.times.usage import Usage, read_usage
from relcore.records.raw_table import ROW
from relcore.records.source import Source, is_by_column
from relcore.settings import Settings

# A suspected failure with no `failure_belief` is as likely as not, so every cut admits both.
_EVEN_BELIEF = 0.5

_EMPTY_STATUS = (
    "the status is empty; write failed, running, removed or suspected. If it is empty for units that have not failed, "
    'give this source status_values = { running = [""] }'
)

# Some of the canonical columns, by name.
_Columns = dict[str, np.ndarray | pl.Series]


class CanonicalBatch(NamedTuple):
    lives: pl.DataFrame  # The good rows.
    faults: pl.DataFrame  # A row for each bad one, with `failed` saying whether it may be a failure.


class LifeMaker:
    """Turns the batches of one table into lives. Several threads may use it at once."""

    def __init__(
        self,
        source: Source,
        settings: Settings,
        vocabulary: Vocabulary | None,
        order: DateOrder,
        modes: ModeReader | None,
        *,
        positions: bool,
    ) -> None:
        self._source, self._vocabulary, self._order, self._positions = source, vocabulary, order, positions
        self._about, self._time_unit = settings.about, settings.time_unit
        self._as_of = day_number(settings.as_of)
        self._since = RecordedSince(day_number(settings.since), self._as_of, order) if settings.since else None
        self._calendar = Calendar(self._as_of, self._time_unit, order) if settings.backtest else None
        self._types, self._modes = Coder(), modes
        self._met_usage = self._met_no_usage = False
        self._doubts: list[Doubt] = []
        self._measured: list[list[TypesByMeasure]] = []

    def canonical(self, cells: Cells) -> CanonicalBatch:
        """The order of the steps matters, since a bad row is reported by its first fault."""
        types = self._component_types(cells)
        status = self._statuses(cells)
        usage = self._usage(cells)
        scale = AgeScale(cells, self._time_unit, usage.has_rate)
        found_failed = status == LEFT
        ages = read_ages(cells, scale, status, about=self._about, as_of=self._as_of, order=self._order)
        cells.flag(status == EMPTY, ["status", "time", "time_min", "time_max", "installed", "ended"], _EMPTY_STATUS)
        columns: _Columns = {"component_type": types, "status": status}
        columns |= ages.age.corners()
        columns |= _dated(ages.density)
        columns |= usage.columns()
        columns |= _count(cells)
        columns |= _entry(cells, scale, ages.age)
        columns |= _belief(cells, status)
        if self._modes:
            columns |= self._modes.column(cells, status)
        columns |= self._identifiers(cells)
        if "reported" in columns and cells.has("installed"):
            columns[FROM_DATES] = ages.from_dates
        lives = pl.DataFrame(columns)
        if self._since:
            lives = self._since.applied(lives, cells, ages, scale, found_failed)
        if self._calendar:
            lives = self._calendar.applied(
                lives, cells, from_dates=ages.from_dates, found_failed=found_failed, has_rate=usage.has_rate
            )
        self._doubts.extend(cells.doubts)
        self._measured.append(scale.types_by_measure(types))
        return without_bad_rows(lives, cells, status)

    def finish(self, file: str) -> list[list[MeasuredTypes]]:
        """After the last batch: give the warnings, and say what each file's types were measured in."""
        warn_of_doubts(self._doubts)
        if self._met_usage and self._met_no_usage:
            text = "some rows have no rate of use, so their ages were taken as operating time."
            warn(Kind.READING, file, f"{text} Check that the units agree.")
        return gathered(self._measured)

    def _component_types(self, cells: Cells) -> pl.Series:
        constant = self._source.component_type
        if constant is not None:
            return pl.Series([constant], dtype=pl.Enum([constant])).new_from_index(0, cells.frame.height)
        coded = self._types.encode(as_text(cells.frame["component_type"]))
        if coded.has_nulls():
            cells.flag(coded.is_null().to_numpy(), ["component_type"], "the component type is empty")
        return coded

    def _statuses(self, cells: Cells) -> Statuses:
        if self._vocabulary is None:
            # With no status at all, a row is a failure unless its time is open-ended.
            constant = MEANINGS.index(self._source.status) if self._source.status else INTERVAL
            return np.full(cells.frame.height, constant, np.uint8)
        status = self._vocabulary.read(cells.frame["status"])
        rule = 'this status is not known; correct it, or add it as in status_values = { failed = ["…"] }'
        cells.flag(status == UNKNOWN, ["status"], rule)
        return status

    def _usage(self, cells: Cells) -> Usage:
        usage = read_usage(cells, self._about)
        if not usage.has_rate.all():
            self._met_no_usage = True
        if usage.has_rate.any():
            self._met_usage = True
        return usage

    def _identifiers(self, cells: Cells) -> _Columns:
        """Names are tidied only where something rests on them."""
        present = cells.frame.columns
        are_snapshots = "unit" in present and "reported_at" in present
        names_matter = are_snapshots or self._positions
        names: dict[str, pl.Series] = {}
        for name in present:
            if is_by_column(name):
                names[name] = shown(cells.frame[name]).fill_null("")
            elif name in ("unit", "asset", "position"):
                names[name] = cells.names(name) if names_matter else cells.frame[name]
        if are_snapshots:
            names["unit"] = placeholders.unit_names(cells)
        columns: _Columns = dict(names)
        if are_snapshots:
            is_named = names["unit"].is_not_null().to_numpy()
            reported = read_dates(cells, "reported_at", is_named, self._order)
            cells.flag(is_named & np.isnan(reported.last), ["unit", "reported_at"], "a unit's report needs its date")
            columns["reported"] = reported.last
            if cells.has("installed"):
                columns[ON_ONE_DAY] = reported.first == reported.last
            if self._source.entry == "first_report":
                columns[ENTERS_HERE] = np.ones(cells.frame.height, bool)
        if names_matter:
            columns["row"] = cells.frame[ROW].cast(pl.Int64)
        return columns


def _dated(density: Trapezoids | None) -> _Columns:
    if density is None:
        return {}
    return {f"dated_{corner}": pl.Series(values, nan_to_null=True) for corner, values in density.corners().items()}


def _count(cells: Cells) -> _Columns:
    if not cells.has("count"):
        return {}
    return {"count": placeholders.counts(cells)}


def _entry(cells: Cells, scale: AgeScale, age: Trapezoids) -> _Columns:
    if not cells.has("entry"):
        return {}
    entry = scale.parsed("entry").value
    entry = np.where(np.isnan(entry), 0, entry)
    cells.flag(entry < 0, ["entry"], "it cannot be negative")
    rule = "observation cannot begin after the unit's last age; `entry` is an age, counted from installation"
    cells.flag(entry > age.high, ["entry", "time", "time_max", "installed", "ended"], rule)
    return {"entry": entry}


def _belief(cells: Cells, status: Statuses) -> _Columns:
    """How far each row is believed to be a failure. Only a suspected one lies between 0 and 1."""
    suspected = status == SUSPECTED
    if not suspected.any():
        return {}
    belief = cells.number("failure_belief", default=_EVEN_BELIEF, used=suspected)
    cells.flag(suspected & ((belief < 0) | (belief > 1)), ["failure_belief"], "it must lie between 0 and 1")
    return {"belief": np.where(suspected, belief, (status == FAILED).astype(float))}


def without_bad_rows(lives: pl.DataFrame, cells: Cells, status: Statuses) -> CanonicalBatch:
    if not cells.bad.any():
        return CanonicalBatch(lives, cells.faults())
    may_be_failure = ~np.isin(status, (RUNNING, REMOVED, INSTALLED, REPLACED))
    return CanonicalBatch(lives.filter(~cells.bad), cells.rejected(may_be_failure))
