"""Replay a whole log, a batch of assets at a time, so that memory goes to little but its events and its lives."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from relcore.arrays import Ints
from relcore.errors import InputError, TooLargeError
from relcore.names import fold, listed
from relcore.records.cells.status import FAILED, RUNNING
from relcore.records.lives.entries import LEFT_OUT, MAY_BE_LEFT_OUT
from relcore.records.lives.log.ages import with_ages
from relcore.records.lives.log.clock import Clock, falling_meters
from relcore.records.lives.log.history import history
from relcore.records.lives.log.positions import WHOLE_LOG, Layouts, Positions
from relcore.records.lives.log.remarks import LogCounts, Oddity, Remarks
from relcore.records.lives.twins import warn_of_twins
from relcore.records.source import by_column
from relcore.settings import Settings

# A batch has about this many events, once each is in its positions. Its working frames then take some 100 MB.
_BATCH_EVENTS = 250_000
# A life takes about 100 bytes until it is published.
_MOST_LIVES = 100_000_000

_status = pl.col("status")
_is_whole = pl.col("component_type").is_null()


class LogLives(NamedTuple):
    """What one batch of assets gave."""

    lives: pl.DataFrame  # Canonical records, some tagged as left out.
    present: pl.DataFrame  # Of those assets that have a layout, the last life in each position.


class Replay:
    def __init__(self, events: pl.DataFrame, layouts: Layouts, settings: Settings) -> None:
        self._events = events
        self._by = [by_column(index) for index in range(len(settings.by))]
        if missing := [name for name, ours in zip(settings.by, self._by, strict=True) if ours not in events.columns]:
            raise InputError(f"no table of the event log has the `by` column {listed(missing)}. Name it in `columns`.")
        self.clock = Clock.of(events, settings)
        self._positions = Positions(events, layouts)
        self._assets = events["asset"].unique().sort()
        self._remarks = Remarks()
        self._lives_before_since = self._events_after_as_of = self._failures_in_vacant_positions = 0

    def batches(self) -> Iterator[LogLives]:
        """In the order of the assets' names."""
        for events in self._batches_of_events():
            is_later = self.clock.is_later(events)
            self._events_after_as_of += int(is_later.sum())
            stays = self._stays(events.filter(~is_later))
            yield self._lives(stays)

    def with_calendar(self, lives: pl.DataFrame) -> pl.DataFrame:
        """With all the `CALENDAR` columns. Without a system, a position is unknown until some event names it."""
        named = lives.select("place").join(self._first_named, "place", how="left", maintain_order="left")["named"]
        known = pl.max_horizontal("began_last", pl.when(pl.col("layout") == WHOLE_LOG).then(named))
        return lives.with_columns(known=known, per_day=self.clock.per_step)

    @cached_property
    def _first_named(self) -> pl.DataFrame:
        """The day on which each `place` was first `named`, in any asset."""
        named = self._events.filter(~_is_whole).group_by("component_type", "position").agg(named=pl.col("last").min())
        placed = self._positions.placed(named.with_columns(layout=pl.lit(WHOLE_LOG, pl.UInt32)))
        return placed.group_by("place").agg(pl.col("named").min())

    def finish(self, *, lives: int) -> LogCounts:
        """After the last batch: give the warnings."""
        warn_of_twins(self._assets.cast(pl.String), "assets")
        self._remarks.tell()
        return LogCounts(
            events=self._events.height,
            assets=len(self._assets),
            lives=lives,
            lives_with_no_start=self._remarks.counts[Oddity.NO_START],
            lives_before_since=self._lives_before_since,
            events_after_as_of=self._events_after_as_of,
            failures_in_vacant_positions=self._failures_in_vacant_positions,
        )

    def _batches_of_events(self) -> Iterator[pl.DataFrame]:
        """All the events of some assets. `asset` is now an index into the assets, and each event has a `layout`."""
        names = self._assets.cast(pl.String)
        index = self._events["asset"].cast(pl.Enum(names)).to_physical().cast(pl.UInt32)
        layouts = names.replace_strict(self._positions.layout_of, default=WHOLE_LOG, return_dtype=pl.UInt32)
        rows = np.bincount(index.to_numpy())
        work = np.cumsum(rows + self._spread(index, layouts))
        if work[-1] > _MOST_LIVES + self._events.height:
            raise TooLargeError(
                f"rows with no type speak for each of {self._positions.names.height:,} positions in {len(names):,} "
                f"assets, which makes over {_MOST_LIVES:,} lives. Is `position` or `component_type` a serial number?"
            )
        order = index.arg_sort()
        # A batch ends at each asset after which the running work passes a multiple of the size, and at the last.
        batch_of_asset = work // _BATCH_EVENTS
        last_of_batch = np.append(batch_of_asset[:-1] != batch_of_asset[1:], True)
        for start, stop in pairwise([0, *np.cumsum(rows)[last_of_batch]]):
            chosen = order[start:stop].sort()
            asset = index.gather(chosen)
            yield self._events[chosen].with_columns(asset=asset, layout=layouts.gather(asset))

    def _spread(self, index: pl.Series, layouts: pl.Series) -> Ints:
        """For each asset, about how many rows its events with no type become. All its readings make one for each."""
        is_whole = self._events.select(_is_whole & pl.col("position").is_null()).to_series()
        is_reading = self._events["status"] == RUNNING
        changes = np.bincount(index.filter(is_whole & ~is_reading).to_numpy(), minlength=len(layouts))
        readings = np.bincount(index.filter(is_whole & is_reading).to_numpy(), minlength=len(layouts))
        return (changes + np.minimum(readings, 1)) * np.array(self._positions.sizes)[layouts.to_numpy()]

    def _note(self, oddity: Oddity, rows: pl.DataFrame) -> None:
        self._remarks.note(oddity, rows.with_columns(asset=self._assets.gather(rows["asset"])))

    def _stays(self, events: pl.DataFrame) -> pl.DataFrame:
        self._note(Oddity.METER_FALLS, falling_meters(events))
        self._note(Oddity.UNPLACED, self._positions.unplaced(events))
        self._note(Oddity.WHOLE_FAILURE, events.filter(_is_whole, _status == FAILED, pl.col("position").is_null()))
        events = self.clock.timed(events)
        assets = self._about_assets(events)

        # An asset holds each position that any of its events speaks for, up to the end of its observation.
        mentions = events.unique(["asset", "component_type", "position"], keep="first", maintain_order=True)
        held = self._positions.placed(mentions).sort("file", "row").unique(["asset", "place"], keep="first")
        ends = held.select("asset", "place", "file", "row").join(
            assets.select("asset", first="end", last="end"), "asset"
        )
        stays, passed_over = history(self._positions.placed(events.filter(_status != RUNNING)), ends)
        self._failures_in_vacant_positions += passed_over.height
        self._note(Oddity.AFTER_REMOVAL, passed_over.filter("was_removed"))

        of_asset = stays.select("asset").join(assets, "asset", how="left", maintain_order="left")
        groups = [stays[name].fill_null(of_asset[name]).cast(pl.String).fill_null("") for name in self._by]
        return stays.with_columns(*self._positions.names[stays["place"]], *groups, of_asset["layout"])

    def _about_assets(self, events: pl.DataFrame) -> pl.DataFrame:
        """Each asset's `layout`, the `end` of its observation, and the earliest value of each `by` column."""
        earliest = [pl.col(name).sort_by("first", name).first(ignore_nulls=True) for name in self._by]
        assets = events.group_by("asset").agg(pl.col("layout", "file", "row").first(), *earliest, end=self.clock.end())
        if self.clock.is_meter:
            self._note(Oddity.NO_READING, assets.filter(pl.col("end") == 0))
        if self._by:
            self._note(Oddity.NO_GROUP, assets.filter(pl.any_horizontal(pl.col(self._by).is_null())))
        return assets

    def _lives(self, stays: pl.DataFrame) -> LogLives:
        if self.clock.is_meter:
            stays = stays.with_columns(pl.col("began_first", "began_last").fill_null(0))
        self._remarks.note_survivors(stays)
        has_start = pl.col("began_first").is_not_null()
        self._note(Oddity.NO_START, stays.filter(~has_start))
        stays = stays.filter(has_start)
        if stays["last"].is_nan().any():
            raise InputError(
                "the event log goes by date, and does not say how long its last units have run. Set `as_of` to the day "
                'up to which it is complete, or to "today".'
            )
        self._note(Oddity.TWO_TYPES, self._side_by_side(stays))

        lives = with_ages(stays, self.clock)
        self._note(Oddity.STRADDLES_SINCE, lives.filter(MAY_BE_LEFT_OUT))
        self._lives_before_since += int(lives[LEFT_OUT].sum())
        lives = lives.with_columns(asset=self._assets.gather(lives["asset"]))
        return LogLives(lives, present=lives.filter("is_last", pl.col("layout") != WHOLE_LOG))

    def _side_by_side(self, stays: pl.DataFrame) -> pl.DataFrame:
        """Positions in use that were first filled later than another of that name, which is in use too."""
        names = pl.Series([fold(name) for name in self._positions.names["position"]])
        if not names.is_duplicated().any():
            return stays.clear()
        held = (
            stays.group_by("asset", "place")
            .agg(pl.col("began_first", "file", "row").first(), _status.last())
            .filter(_status == RUNNING)
        )
        held = held.with_columns(name=names.gather(held["place"]))
        return held.filter(pl.col("began_first") > pl.col("began_first").min().over("asset", "name"))
