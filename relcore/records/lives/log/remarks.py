"""What a replay left out or found odd: counted over all batches of assets, and then told."""

from collections import Counter
from dataclasses import dataclass
from enum import Enum

import polars as pl

from relcore.names import listed
from relcore.notices import Kind, warn
from relcore.records.cells.status import FAILED


class Oddity(Enum):
    """Each is a warning's text, with room for how many there were and for the first of them."""

    NO_START = (
        "Lives of the event log were left out because nothing says when they began: {count}, such as {first}. Add a "
        'register of the assets, as a source with events = true and status = "installed", and check that both spell '
        "each asset alike."
    )
    AFTER_REMOVAL = (
        "Failures in the event log were left out because they come after a `removed`, which nothing follows: {count}, "
        "such as {first}. Where a new unit took the place of the old, the status is `replaced`."
    )
    UNPLACED = (
        "Events were left out because they have no component type, and name no position that is known: {count}, such "
        "as {first}. Fill in the type."
    )
    WHOLE_FAILURE = (
        "Failures with no component type and no position count as a failure of every part of the asset: {count}, such "
        "as {first}. Fill in the type if only one part failed."
    )
    METER_FALLS = (
        "In the event log a meter falls from one date to the next: {count}, such as {first}. Events were ordered by "
        "meter all the same. Correct the reading, or after a change of meter add the old one's last reading to it."
    )
    NO_READING = (
        "Assets have no meter reading above 0, so they count as never used: {count}, such as {first}. Add each asset's "
        'latest reading, with the status "running".'
    )
    TWO_TYPES = (
        "A unit was installed beside one of another type with the same position, and both count as running: {count}, "
        "such as {first}. If it took the other's place, add a `removed` for that one."
    )
    STRADDLES_SINCE = (
        "Failures whose dates span `since` may have come too early to count, and were taken as suspected: {count}, "
        "such as {first}."
    )
    NO_GROUP = "Assets have no value for a `by` column in any row, and form a blank group: {count}, such as {first}."


@dataclass(frozen=True)
class LogCounts:
    """What was made of a log. The last four were left out."""

    events: int
    assets: int
    lives: int
    lives_with_no_start: int
    lives_before_since: int
    events_after_as_of: int
    failures_in_vacant_positions: int


class Remarks:
    def __init__(self) -> None:
        self.counts: Counter[Oddity] = Counter()
        self._first: dict[Oddity, str] = {}
        self._assets = self._assets_that_failed = 0
        # By type: the assets that have one, and those where none failed.
        self._holders: Counter[str] = Counter()
        self._spared: Counter[str] = Counter()

    def note(self, oddity: Oddity, rows: pl.DataFrame) -> None:
        """`rows` have the `asset` by name, a `file` and a `row`."""
        if rows.height:
            self.counts[oddity] += rows.height
            asset, file, row = rows.select("asset", "file", "row").sort("asset", "file", "row").row(0)
            self._first.setdefault(oddity, f"asset {asset!r} ({file}, row {row})")

    def note_survivors(self, stays: pl.DataFrame) -> None:
        failed = (pl.col("status") == FAILED).any().alias("failed")
        by_type = stays.group_by("asset", "component_type").agg(failed)
        self._assets += by_type["asset"].n_unique()
        self._assets_that_failed += by_type.filter("failed")["asset"].n_unique()
        for kind, holders, spared in by_type.group_by("component_type").agg(pl.len(), (~pl.col("failed")).sum()).rows():
            self._holders[kind] += holders
            self._spared[kind] += spared

    def tell(self) -> None:
        for oddity in Oddity:
            if count := self.counts[oddity]:
                text = oddity.value.format(count=f"{count:,}", first=self._first[oddity])
                warn(Kind.READING, "records", text, prefixed=False)
        self._warn_of_missing_survivors()

    def _warn_of_missing_survivors(self) -> None:
        only_failed = [
            kind for kind, holders in self._holders.items() if holders < self._assets and not self._spared[kind]
        ]
        if self._assets and self._assets_that_failed == self._assets:
            finding = "The event log shows no asset without a failure"
        elif only_failed:
            finding = f"The event log shows {listed(sorted(only_failed))} only in assets where one has failed"
        else:
            return
        text = (
            f"{finding}, so the survivors may be missing, and reliability too low. Add a register of all assets, as a "
            'source with events = true and status = "installed", or a row with no type for each.'
        )
        warn(Kind.READING, "records", text, prefixed=False)
