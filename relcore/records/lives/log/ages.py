"""The stays of a log as lives: in the canonical form, and as the table `lives` lists them."""

import numpy as np
import polars as pl

from relcore.records.cells.dates import Spans
from relcore.records.cells.status import FAILED, MEANINGS, RECORD_STATUSES, SUSPECTED
from relcore.records.lives.entries import LEFT_OUT, MAY_BE_LEFT_OUT, Entries, entering_no_sooner, with_tag
from relcore.records.lives.log.clock import Clock
from relcore.records.lives.times.dated import ages_between
from relcore.records.lives.times.since import ended_before, entries_in_days, may_have_ended_before
from relcore.records.source import FAILURE_MODE, MODE, is_by_column

_STATUS_WORDS = pl.Series(MEANINGS[:RECORD_STATUSES], dtype=pl.Categorical)


def with_ages(stays: pl.DataFrame, clock: Clock) -> pl.DataFrame:
    """With the canonical columns of an age, and the tags for what `since` leaves out. Every start must be known."""
    lives = stays.with_columns(pl.lit(False).alias(tag) for tag in (LEFT_OUT, MAY_BE_LEFT_OUT))
    if clock.is_meter:
        age = pl.col("last") - pl.col("began_last")
        return lives.with_columns(low=age, high=age)
    began, ended = _spans(lives, "began_first", "began_last"), _spans(lives, "first", "last")
    status = lives["status"].to_numpy()
    ages = ages_between(began, ended, status, np.ones(lives.height, bool))
    lives = lives.with_columns(ages.columns(clock.per_step))
    if np.isnan(clock.since):
        return lives
    soonest, latest, slides = entries_in_days(began, clock.since)
    lives = entering_no_sooner(lives, Entries(soonest * clock.per_step, latest * clock.per_step, slides))
    lives = with_tag(lives, LEFT_OUT, ended_before(ended, clock.since))
    return with_tag(lives, MAY_BE_LEFT_OUT, may_have_ended_before(ended, clock.since) & (status == FAILED))


def _spans(stays: pl.DataFrame, first: str, last: str) -> Spans:
    return Spans(stays[first].to_numpy(), stays[last].to_numpy(), np.zeros(stays.height, bool))


def listing(lives: pl.DataFrame, clock: Clock) -> pl.DataFrame:
    """Those columns of the table `lives` that this clock fills. Exact ages share their memory."""
    lives = lives.filter(~pl.col(LEFT_OUT))
    high = lives["high"]
    is_exact = lives["low"] == high
    if is_exact.all():
        ages = {"time": high, "time_min": high, "time_max": high}
    else:
        ages = {"time": high.set(~is_exact, None), "time_min": lives["low"], "time_max": high}
    if "entry" in lives.columns:
        ages["entry"] = lives["entry"]
    if clock.is_meter:
        when = {"meter_installed": pl.col("began_first")}
    else:
        when = {"installed": _date("began_first"), "ended": _date("last")}
    return lives.select(
        *(pl.col(name).cast(pl.Categorical) for name in lives.columns if is_by_column(name)),
        "asset",
        "position",
        "component_type",
        "file",
        "row",
        life=_number_in_position(),
        status=_STATUS_WORDS.gather(lives["status"].set(lives[MAY_BE_LEFT_OUT], SUSPECTED)),
        **ages,
        **when,
        **({FAILURE_MODE: pl.col(MODE).cast(pl.Categorical)} if MODE in lives.columns else {}),
    )


def _number_in_position() -> pl.Expr:
    """From 1. Each position's lives lie together, in order."""
    index = pl.int_range(pl.len(), dtype=pl.UInt32)
    is_first = pl.struct("asset", "place").rle_id().diff().fill_null(1) != 0
    return index - pl.when(is_first).then(index).forward_fill() + 1


def _date(day_number: str) -> pl.Expr:
    return pl.col(day_number).floor().cast(pl.Int32).cast(pl.Date)
