"""Rows of one table, turned into the canonical form.

Canonical records have `component_type` (as spelt), `status`, `low` and `high`, and `by0`, `by1` … for the `by`
columns. The other columns are there only when the table has them, and null stands for their default: `core_low`,
`core_high`, `count`, `entry`, `belief`, `usage_low`, `usage_core_low`, `usage_core_high`, `usage_high`, and the
identifiers `unit`, `asset`, `position`, `reported` and `row`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from relcore.errors import InputError
from relcore.names import fold_header, listed
from relcore.notices import Kind, warn
from relcore.records.cells import dates, numbers
from relcore.records.cells.batch import Cells, selected
from relcore.records.cells.status import (
    EMPTY,
    FAILED,
    INTERVAL,
    MEANINGS,
    REMOVED,
    RUNNING,
    SUSPECTED,
    UNKNOWN,
    Vocabulary,
    holds_statuses,
)
from relcore.records.cells.text import Coder, as_text, is_text, shown
from relcore.records.lives import ages
from relcore.records.source import (
    DATE_COLUMNS,
    FAULT,
    NUMBER_COLUMNS,
    RECORD_COLUMNS,
    ROW,
    STATUS_HEADERS,
    RawTable,
    Source,
)
from relcore.settings import Settings


@dataclass(frozen=True, kw_only=True)
class Interpretation:
    """How one table was understood. The manifest lists these as `readings`."""

    file: str
    rows: int
    columns: dict[str, str]  # Our name for each header that was read.
    ignored: list[str]  # The other headers.
    statuses: dict[str, str]  # The meaning of each status word that was met.
    constants: dict[str, str]  # Columns that the source gives one value for.
    in_days: list[str]  # Columns of durations.
    decimal: str
    date_order: str | None


class Interpreter:
    """How one table's columns are understood. `canonical` applies that to a batch of `rows`."""

    def __init__(self, table: RawTable, source: Source, settings: Settings, *, positions: bool) -> None:
        self.table, self.source, self.settings, self._positions = table, source, settings, positions
        self.places = self._match()
        self.frame = selected(table, self.places)
        present = [name for name in NUMBER_COLUMNS if name in self.places]
        self.decimal, note = (
            (source.decimal, None) if source.decimal else numbers.decimal_mark(self.frame, present, table.separator)
        )
        if note:
            warn(Kind.READING, table.name, note)
        self._types, self._has_usage = Coder(), set[bool]()

    def rows(self) -> pl.LazyFrame:
        """What `canonical` takes batches of. Gaps in numbers become NaN here, where polars does it as it decodes."""
        frame, schema = self.frame, self.frame.collect_schema()
        if not self._unread(self.places) and FAULT not in schema:
            frame = frame.filter(pl.any_horizontal(pl.col(list(self.places)).is_not_null()))
        numeric = [name for name in NUMBER_COLUMNS if name in self.places and schema[name].is_float()]
        return frame.with_columns(pl.col(numeric).fill_null(np.nan))

    def _match(self) -> dict[str, int]:
        table, source, by = self.table, self.source, self.settings.by
        ours = {fold_header(name): name for name in RECORD_COLUMNS}
        groups = [ours.get(fold_header(name), name) for name in by]
        found = table.match(dict.fromkeys([*RECORD_COLUMNS, *groups]), source.columns)
        places = {name: index for name, index in found.items() if name in RECORD_COLUMNS}
        for index, name in enumerate(groups):
            if name not in found:
                raise table.lacks(name, ", or take it out of `by`")
            places[f"by{index}"] = found[name]
        if source.component_type is not None:
            places.pop("component_type", None)
        elif "component_type" not in places:
            raise table.lacks("component_type", ', or give the source a constant: component_type = "…"')
        if not places.keys() & {"time", "time_min", "time_max", "installed"}:
            raise table.lacks("time", ", or give `time_min` and `time_max`, or `installed` and `ended`")
        self._choose_status(places)
        # Without the column that closes them, all times would be open-ended and every failure would pass as running.
        for start, end in (("time_min", "time_max"), ("installed", "ended")):
            lone = start in places and not places.keys() & {"time", "time_max", "ended", "status"}
            if lone and source.status is None:
                raise table.lacks(end, ', or set status = "running" if no unit has failed')
        return places

    def _choose_status(self, places: dict[str, int]) -> None:
        mapped = {fold_header(name) for name in self.source.columns}
        found = {name: places.pop(name) for name in STATUS_HEADERS if name in places}
        found = {name: index for name, index in found.items() if name in mapped} or found
        self.vocabulary = None
        if self.source.status is not None:
            return
        if not found:
            return self._refuse_unread_status(places)
        vocabularies = {
            index: Vocabulary(name if name == "censored" else self.table.headers[index], self.source.status_values)
            for name, index in found.items()
        }
        first, *others = vocabularies
        places["status"], self.vocabulary = first, vocabularies[first]
        for other in others:
            pairs = self.table.frame.select(f"c{first}", f"c{other}").unique().collect()
            one, two = vocabularies[first].read(pairs[:, 0]), vocabularies[other].read(pairs[:, 1])
            if (((one == FAILED) & (two == RUNNING)) | (np.isin(one, (RUNNING, REMOVED)) & (two == FAILED))).any():
                raise InputError(
                    f"the columns {listed(self.table.headers[index] for index in (first, other))} disagree on which "
                    'units failed. Choose one with columns = { status = "…" }.'
                )

    def _refuse_unread_status(self, places: dict[str, int]) -> None:
        schema = self.table.frame.collect_schema()
        for index in self._unread(places):
            dtype = schema[f"c{index}"]
            if is_text(dtype) or dtype.is_numeric() or dtype == pl.Boolean:
                values = self.table.frame.select(f"c{index}").drop_nulls().head(1_000_000).unique(maintain_order=True)
                distinct = as_text(values.head(200).collect().to_series()).drop_nulls().to_list()
                if holds_statuses(distinct, self.source.status_values):
                    header = self.table.headers[index]
                    raise InputError(
                        f"there is no status column, so every row would count as a failure, but {header!r} holds "
                        f'{listed(distinct, most=4)}. Use it with columns = {{ status = "{header}" }}, or set '
                        'status = "failed" if all these units failed.'
                    )
        if self.source.status_values:
            raise self.table.lacks("status", ", since `status_values` is given")

    def _unread(self, places: dict[str, int]) -> list[int]:
        return [index for index in range(len(self.table.headers)) if index not in places.values()]

    @cached_property
    def date_order(self) -> str | None:
        return self.source.date_order or dates.date_order(self.frame, [n for n in DATE_COLUMNS if n in self.places])

    def finish(self, rows: int) -> Interpretation:
        """After the last batch: make the checks that need the whole table, and say how it was understood."""
        if self.vocabulary:
            self.vocabulary.check_codes()
        if len(self._has_usage) > 1:
            warn(
                Kind.READING,
                self.table.name,
                "some rows have no rate of use, so their ages were taken as operating time. "
                "Check that the units agree.",
            )
        headers, schema = self.table.headers, self.frame.collect_schema()
        names = {f"by{index}": name for index, name in enumerate(self.settings.by)}
        seen = self.vocabulary.seen if self.vocabulary else {}
        return Interpretation(
            file=self.table.name,
            rows=rows,
            columns={names.get(name, name): headers[index] for name, index in self.places.items()},
            ignored=[headers[index] for index in self._unread(self.places) if headers[index]],
            statuses={word: MEANINGS[meaning] for word, meaning in sorted(seen.items())[:50]},
            constants=self.source.model_dump(include={"component_type", "status"}, exclude_none=True),
            in_days=[name for name in self.places if schema[name] == pl.Duration],
            decimal=self.decimal,
            date_order=self.__dict__.get("date_order"),
        )

    def canonical(self, batch: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The good rows in canonical form, and a row for each bad one with `failed` saying if it may be a failure."""
        cells = Cells(batch, self.table, self.places, self.decimal)
        columns: dict[str, Any] = {"component_type": self._component_types(cells)}
        status = self._statuses(cells)
        as_of = dates.day_number(self.settings.as_of) if self.settings.as_of else np.nan
        age = ages.ages(cells, status, about=self.settings.about, as_of=as_of, order=lambda: self.date_order)
        cells.flag(status == EMPTY, ["status"], "the status is empty; write failed, running, removed or suspected")
        columns |= {"status": status, "low": age.low, "high": age.high}
        if age.core:
            columns["core_low"], columns["core_high"] = age.core
        columns |= self._usage(cells) | self._details(cells, status, age) | self._identifiers(cells)
        good, faults = pl.DataFrame(columns), cells.faults()
        if not faults.height:
            return good, faults
        failures = batch[ROW].filter(cells.bad & (status != RUNNING) & (status != REMOVED)).cast(pl.Int64)
        return good.filter(~cells.bad), faults.with_columns(failed=pl.col("row").is_in(failures.implode()))

    def _component_types(self, cells: Cells) -> pl.Series:
        if (constant := self.source.component_type) is not None:
            return pl.Series([constant], dtype=pl.Enum([constant])).new_from_index(0, cells.frame.height)
        coded = self._types.encode(as_text(cells.frame["component_type"]))
        if coded.has_nulls():
            cells.flag(coded.is_null().to_numpy(), ["component_type"], "the component type is empty")
        return coded

    def _statuses(self, cells: Cells) -> np.ndarray:
        if self.vocabulary is None:
            constant = self.source.status
            return np.full(cells.frame.height, MEANINGS.index(constant) if constant else INTERVAL, np.uint8)
        status = self.vocabulary.read(cells.frame["status"])
        rule = 'this status is not known; correct it, or add it as in status_values = { failed = ["…"] }'
        cells.flag(status == UNKNOWN, ["status"], rule)
        return status

    def _usage(self, cells: Cells) -> dict[str, Any]:
        if (rate := ages.usage(cells, self.settings.about)) is None:
            self._has_usage |= {False} if cells.frame.height else set()
            return {}
        self._has_usage |= set(np.unique(rate.low == rate.low).tolist())
        corners = {"usage_low": rate.low, "usage_high": rate.high}
        corners |= dict(zip(("usage_core_low", "usage_core_high"), rate.core or (), strict=False))
        return {name: np.nan_to_num(values, nan=1) for name, values in corners.items()}

    @staticmethod
    def _details(cells: Cells, status: np.ndarray, age: ages.Trapezoids) -> dict[str, Any]:
        columns = {}
        if cells.has("count"):
            columns["count"] = cells.whole_number("count", default=1)
        if cells.has("entry"):
            columns["entry"] = entry = cells.number("entry", default=0)
            cells.flag(entry < 0, ["entry"], "it cannot be negative")
            rule = "observation cannot begin after the unit's last age; `entry` is an age, counted from installation"
            cells.flag(entry > age.high, ["entry", "time", "time_max", "installed", "ended"], rule)
        if (suspected := status == SUSPECTED).any():
            belief = cells.number("failure_belief", default=0.5, used=suspected)
            cells.flag(suspected & ((belief < 0) | (belief > 1)), ["failure_belief"], "it must lie between 0 and 1")
            columns["belief"] = np.where(suspected, belief, status == FAILED)
        return columns

    def _identifiers(self, cells: Cells) -> dict[str, Any]:
        """Names are tidied only where something rests on them."""
        snapshots = "unit" in self.places and "reported_at" in self.places
        columns: dict[str, Any] = {}
        for name in self.places:
            if name.startswith("by"):
                columns[name] = shown(cells.frame[name]).fill_null("")
            elif name in ("unit", "asset", "position"):
                columns[name] = cells.names(name) if snapshots or self._positions else cells.frame[name]
        if snapshots:
            named = columns["unit"].is_not_null().to_numpy()
            columns["reported"] = day = ages.spans(cells, "reported_at", named, lambda: self.date_order).last
            cells.flag(named & np.isnan(day), ["unit", "reported_at"], "a unit's report needs its date")
        if snapshots or self._positions:
            columns["row"] = cells.frame[ROW].cast(pl.Int64)
        return columns
