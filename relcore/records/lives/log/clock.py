"""What a log's events are ordered by: their dates, or their assets' meters."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from relcore.errors import InputError
from relcore.names import listed
from relcore.notices import Kind, warn
from relcore.records.cells import units
from relcore.records.cells.dates import day_number
from relcore.settings import Settings


@dataclass(frozen=True)
class Clock:
    """`as_of` and `since` are day numbers, or NaN. `per_step` turns a day or a meter's step into the `time_unit`."""

    is_meter: bool
    as_of: float
    since: float
    per_step: float

    @classmethod
    def of(cls, events: pl.DataFrame, settings: Settings) -> "Clock":
        as_of, since = day_number(settings.as_of), day_number(settings.since)
        if "meter" not in events.columns:
            per_day = units.factor("days", units.spelt(settings.time_unit or "days")) or 1.0
            return cls(is_meter=False, as_of=as_of, since=since, per_step=per_day)
        _refuse_two_clocks(events)
        if settings.since:
            text = "`since` does not apply to a log by meter, so its failures are taken to be on record from meter 0."
            warn(Kind.READING, "records", text, prefixed=False)
        return cls(is_meter=True, as_of=as_of, since=np.nan, per_step=1.0)

    def is_later(self, events: pl.DataFrame) -> pl.Series:
        """Which events came after `as_of`."""
        if "first" not in events.columns:
            return pl.repeat(False, events.height, eager=True)
        return pl.Series(np.floor(events["first"].to_numpy()) > self.as_of)

    def timed(self, events: pl.DataFrame) -> pl.DataFrame:
        """With `first` and `last` as the span of each event on this clock. A span that straddles `as_of` is cut."""
        if self.is_meter:
            return events.with_columns(first="meter", last="meter").drop("meter")
        if np.isnan(self.as_of):
            return events
        last = pl.col("last")
        return events.with_columns(last=pl.when(last.floor() > self.as_of).then(self.as_of).otherwise(last))

    def end(self) -> pl.Expr:
        """When observation ends, as an aggregate of an asset's `timed` events. NaN if nothing says."""
        return pl.col("last").max() if self.is_meter else pl.lit(self.as_of)


def _refuse_two_clocks(events: pl.DataFrame) -> None:
    has_meter = events["meter"].is_not_null()
    if has_meter.all():
        return
    by_meter, by_date = (listed(sorted(events["file"].filter(rows).unique())) for rows in (has_meter, ~has_meter))
    raise InputError(
        f"the event log goes by meter in {by_meter} and by date in {by_date}, and the two have no one order. To go "
        'by date, give every source columns = { date = "…" } and no `meter`. To go by meter, give each a `meter`, or '
        "put a register's date in `ignore`: its assets then begin at meter 0."
    )


def falling_meters(events: pl.DataFrame) -> pl.DataFrame:
    """The events whose meter is below that of the asset's event before, on an earlier day."""
    if not {"meter", "first"} <= set(events.columns):
        return events.clear()
    dated = events.filter(pl.col("first").is_not_nan()).sort("asset", "first", "meter")
    follows = (pl.col("asset") == pl.col("asset").shift()) & (pl.col("first").floor() > pl.col("last").shift())
    return dated.filter(follows, pl.col("meter") < pl.col("meter").shift())
