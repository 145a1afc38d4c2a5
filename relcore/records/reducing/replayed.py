"""An event log's lives, reduced as any other records are."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import polars as pl

from relcore.records.lives.age_zero import is_failure_at_zero
from relcore.records.lives.entries import LEFT_OUT, MAY_BE_LEFT_OUT
from relcore.records.lives.log.ages import listing
from relcore.records.lives.log.positions import Layouts
from relcore.records.lives.log.remarks import LogCounts
from relcore.records.lives.log.replay import Replay
from relcore.records.lives.sample import SAMPLE_COLUMNS, key_columns
from relcore.records.lives.times.calendar import CALENDAR
from relcore.records.plan import Plan
from relcore.records.reducing.left_out import reduce_watched
from relcore.records.reducing.reduction import Reduction, merge
from relcore.records.source import MODE
from relcore.settings import Settings

_AT_ZERO = (
    "this type's model cannot take a failure at age 0. Give the reading at which it failed, or make it `replaced` if "
    "it never worked"
)


@dataclass(frozen=True)
class ReplayedLog:
    """`lives` has those columns of the table `lives` that the log fills, with names as categories."""

    reduction: Reduction
    lives: pl.DataFrame
    counts: LogCounts


def replayed(events: pl.DataFrame, layouts: Callable[[], Layouts], settings: Settings, plan: Plan) -> ReplayedLog:
    replay = Replay(events, layouts(), settings)
    listings = []
    calendar = CALENDAR if plan.dates and not replay.clock.is_meter else ()

    def reductions() -> Iterator[Reduction]:
        for lives, present in replay.batches():
            at_zero = is_failure_at_zero(lives, plan.need_ages_above_zero)
            good = lives.filter(~at_zero)
            listings.append(listing(good, replay.clock))
            if calendar:
                good = replay.with_calendar(good)
            yield reduce_watched(_canonical(good, LEFT_OUT, MAY_BE_LEFT_OUT, *calendar), plan)
            yield Reduction(rejected=_faults(lives.filter(at_zero)))
            if plan.positions:
                yield Reduction(positions=_canonical(present, "asset", "position", "file", "row"))

    reduction = merge(reductions())
    lives = pl.concat(listings, how="diagonal", rechunk=False)
    return ReplayedLog(reduction, lives, replay.finish(lives=lives.height))


def _canonical(lives: pl.DataFrame, *others: str) -> pl.DataFrame:
    wanted = [*key_columns(lives), *others, *(name for name in (*SAMPLE_COLUMNS, MODE) if name in lives.columns)]
    return lives.select(wanted).cast({pl.Categorical: pl.String, pl.UInt32: pl.Int64})


def _faults(at_zero: pl.DataFrame) -> pl.DataFrame:
    """One row may have been the failure of several positions."""
    rows = at_zero.select(pl.col("file").cast(pl.String), pl.col("row").cast(pl.Int64)).unique(maintain_order=True)
    return rows.with_columns(
        column=pl.lit("meter"), value=pl.lit("failed at age 0"), reason=pl.lit(_AT_ZERO), failed=True
    )
