"""Read the cells of an exposure summary, a batch at a time."""

from dataclasses import replace

import numpy as np
import polars as pl

from relcore.arrays import Bools, Floats
from relcore.notices import Kind, warn
from relcore.records.cells.batch import Batch, Cells, Doubt, selected, warn_of_doubts
from relcore.records.cells.decimals import decimal_mark
from relcore.records.cells.text import as_text, is_blank, shown
from relcore.records.limits import check_keys
from relcore.records.lives import placeholders
from relcore.records.lives.interpretation import Interpretation, read_headers, unread_headers
from relcore.records.lives.times.measures import TypesByMeasure, gathered
from relcore.records.lives.times.scale import AgeScale
from relcore.records.lives.times.trapezoids import TrapezoidColumns, Trapezoids, read_trapezoids
from relcore.records.lives.times.usage import read_usage
from relcore.records.plan import Plan
from relcore.records.raw_table import FAULT, RawTable
from relcore.records.reducing.reduction import Reduction
from relcore.records.source import Source, is_by_column
from relcore.records.totals.columns import SUMMARY_NUMBERS, TOTAL_COLUMNS, match_summary
from relcore.records.totals.reduce import reduce_totals
from relcore.settings import Settings

# A range is written in the one cell. Its ends have no columns of their own.
_TIME_ON_TEST = TrapezoidColumns(peak="time_on_test", low="", high="")


class SummaryReader:
    """How one summary is understood. `reduce` applies that to a batch of `rows`."""

    def __init__(self, table: RawTable, source: Source, settings: Settings) -> None:
        self._table, self._source, self._settings = table, source, settings
        self._places = match_summary(table, source, settings.by)
        self._frame = selected(table.frame, self._places)
        numbers = [self._places[name] for name in SUMMARY_NUMBERS if name in self._places]
        self._decimal = source.decimal or decimal_mark(table, numbers)
        self._rows = 0
        self._rows_with_usage = 0
        self._doubts: list[Doubt] = []
        self._measured: list[list[TypesByMeasure]] = []

    def rows(self) -> pl.LazyFrame:
        """A row is known to be blank only if all its cells are in view."""
        if self._table.unread(self._places) or FAULT in self._frame.collect_schema():
            return self._frame
        return self._frame.filter(pl.any_horizontal(pl.col(list(self._places)).is_not_null()))

    def reduce(self, batch: pl.DataFrame, plan: Plan) -> Reduction:
        self._rows += batch.height
        if not batch.height:
            return Reduction()
        cells = Cells(Batch(batch), self._table, self._places, self._decimal)
        totals = self._totals(cells)
        reduction = reduce_totals(totals.filter(~cells.bad), plan)
        check_keys(reduction.totals, self._settings.by)
        if not cells.bad.any():
            return reduction
        return replace(reduction, rejected=cells.rejected(totals["failures"].to_numpy() != 0))

    def _totals(self, cells: Cells) -> pl.DataFrame:
        """All rows, with the bad ones flagged in `cells`."""
        height = cells.frame.height
        types = self._component_types(cells)
        failures = cells.whole_number("failures")
        usage = read_usage(cells, self._settings.about)
        scale = AgeScale(cells, self._settings.time_unit, usage.has_rate)
        time = read_trapezoids(cells, scale, _TIME_ON_TEST, self._settings.about)
        _check_time(cells, time, failures, is_unused=usage.is_zero)

        columns = {"failures": failures, **time.corners()}
        columns["units"] = placeholders.counts(cells) if cells.has("count") else np.ones(height)
        columns |= usage.columns()
        groups = [shown(column).fill_null("") for column in cells.frame if is_by_column(column.name)]
        self._rows_with_usage += int(usage.has_rate.sum())
        self._doubts.extend(cells.doubts)
        self._measured.append(scale.types_by_measure(types))
        return pl.DataFrame([*groups, types]).with_columns(**columns)

    def _component_types(self, cells: Cells) -> pl.Series:
        constant = self._source.component_type
        if constant is None:
            names = as_text(cells.frame["component_type"])
        else:
            names = pl.Series([constant] * cells.frame.height)
        known = [name for name in names.drop_nulls().unique(maintain_order=True) if not is_blank(name)]
        types = names.cast(pl.Enum(known), strict=False).alias("component_type")
        cells.flag(types.is_null().to_numpy(), ["component_type"], "the component type is empty")
        return types

    def finish(self) -> Interpretation:
        """After the last batch: give the warnings, and say how the table was understood."""
        table, schema = self._table, self._frame.collect_schema()
        warn_of_doubts(self._doubts)
        if 0 < self._rows_with_usage < self._rows:
            text = "some rows have no rate of use, so their time on test was taken as operating time."
            warn(Kind.READING, table.name, f"{text} Check that the units agree.")
        return Interpretation(
            file=table.name,
            rows=self._rows,
            columns=read_headers(table, self._places, self._settings.by),
            ignored=unread_headers(table, self._places),
            statuses={},
            constants=self._source.model_dump(include={"component_type"}, exclude_none=True),
            in_days=[name for name in TOTAL_COLUMNS if schema[name] == pl.Duration and not self._settings.time_unit],
            decimal=self._decimal,
            date_order=None,
            measured=gathered(self._measured)[0] if self._measured else [],
            is_summary=True,
        )


def _check_time(cells: Cells, time: Trapezoids, failures: Floats, *, is_unused: Bools) -> None:
    """`is_unused` marks the rows whose rate of use is 0."""
    cells.flag(np.isnan(time.low), ["time_on_test"], "there is no time; give the total for all the row's units")
    cells.flag(time.high == np.inf, ["time_on_test"], "a total needs an upper end; write a number, or a range")
    has_no_time = (time.high == 0) | is_unused
    rule = "there are failures but no time on test; give the time in which they happened"
    cells.flag(has_no_time & (failures > 0), [*TOTAL_COLUMNS, "usage"], rule)
