"""Lives that ended before anyone was watching are counted, and kept from the models."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from relcore.arrays import Bools
from relcore.names import fold, listed
from relcore.notices import Kind, warn
from relcore.records.cells.status import RUNNING, SUSPECTED
from relcore.records.lives.entries import LEFT_OUT, MAY_BE_LEFT_OUT, tagged
from relcore.records.lives.interpretation import Interpretation
from relcore.records.lives.sample import Sample, key_columns
from relcore.records.lives.times.calendar import dated_lives
from relcore.records.plan import Plan
from relcore.records.reducing.reduce import positions_of, reduce
from relcore.records.reducing.reduction import Reduction, merge
from relcore.records.source import EVERY_DATE_COLUMN
from relcore.settings import Settings

# At this belief or below, every cut admits that a unit did not fail.
_EVEN_BELIEF = 0.5


def reduce_watched(lives: pl.DataFrame, plan: Plan) -> Reduction:
    """`reduce`, for lives that may be tagged as left out. A failure leaves its position down all the same."""
    if plan.dates:
        return replace(reduce_watched(lives, replace(plan, dates=False)), dated=dated_lives(lives))
    left_out, in_doubt = tagged(lives, LEFT_OUT), tagged(lives, MAY_BE_LEFT_OUT)
    if not left_out.any() and not in_doubt.any():
        return reduce(lives, plan)
    for_models = replace(plan, positions=False)
    reduction = reduce(_as_suspected(lives, in_doubt).filter(~left_out), for_models)
    if left_out.any():
        reduction = merge([reduction, _counted(lives.filter(left_out), for_models)])
    if plan.positions and "asset" in lives.columns:
        reduction = replace(reduction, positions=positions_of(lives))
    return reduction


def _as_suspected(lives: pl.DataFrame, rows: Bools) -> pl.DataFrame:
    """A life that may be left out adds a failure or none, which is what a suspected one does."""
    if not rows.any():
        return lives
    belief = Sample(lives).belief
    return lives.with_columns(
        status=np.where(rows, np.uint8(SUSPECTED), lives["status"].to_numpy()),
        belief=np.where(rows, np.minimum(belief, _EVEN_BELIEF), belief),
    )


def _counted(left_out: pl.DataFrame, plan: Plan) -> Reduction:
    """Their number, and a tally of no units for each of their keys, so that no type or group vanishes."""
    keys = key_columns(left_out)
    rows = left_out.group_by(keys, maintain_order=True).agg(rows=pl.len().cast(pl.Int64))
    no_units = rows.select(*keys, status=pl.lit(RUNNING, pl.UInt8), low=0.0, high=0.0, count=0.0)
    empty = reduce(no_units, plan)
    return Reduction(
        tally=empty.tally.with_columns(rows=pl.lit(0, pl.Int64)),
        exposure=empty.exposure,
        left_out=rows.select(pl.col("component_type").cast(pl.String), "rows"),
    )


def warn_of_types_left_out(reduction: Reduction) -> None:
    if not reduction.left_out.height:
        return
    used = set(map(fold, reduction.tally.filter(pl.col("rows") > 0)["component_type"].unique()))
    gone = {fold(name): name for name in reduction.left_out["component_type"].unique().sort() if fold(name) not in used}
    if gone:
        text = (
            f"Every life of {listed(gone.values())} ended before `since`, or by its first report, and was left out. "
            "Only the prior speaks for such a type."
        )
        warn(Kind.SET_ASIDE, "records", text, prefixed=False)


def warn_if_nothing_is_dated(settings: Settings, tables: Sequence[Interpretation]) -> None:
    has_dates = any(name in table.columns for table in tables for name in EVERY_DATE_COLUMN)
    if settings.since and tables and not has_dates:
        text = (
            f"since = {settings.since} changes nothing, because no record has a date. Give `installed` and `ended`, "
            "or each unit's age on that day in `entry`."
        )
        warn(Kind.READING, "records", text, prefixed=False)
