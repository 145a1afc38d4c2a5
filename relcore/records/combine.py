"""Settle what could be judged only when all tables were read."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import polars as pl

from relcore.errors import InputError
from relcore.notices import Kind, warn
from relcore.records.cells.batch import FAULT_SCHEMA, describe
from relcore.records.cells.dates import day_number
from relcore.records.ingest import ReducedTables
from relcore.records.limits import check_keys
from relcore.records.lives.interpretation import Interpretation
from relcore.records.lives.log.positions import Layouts
from relcore.records.lives.log.remarks import LogCounts
from relcore.records.lives.snapshots.settle import settle
from relcore.records.lives.times.measures import check_measures
from relcore.records.modes import mode_types, spelt_as
from relcore.records.plan import Plan
from relcore.records.reducing.left_out import reduce_watched, warn_if_nothing_is_dated, warn_of_types_left_out
from relcore.records.reducing.reduction import Reduction, merge, rows_in
from relcore.records.reducing.repeats import warn_of_repeats
from relcore.records.reducing.replayed import replayed
from relcore.settings import Settings

# `max_rejected` times the rows may round to just under a whole number.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class RowCounts:
    """Rows read always equal rows used, superseded, rejected and left out."""

    read: int
    used: int
    superseded: int
    rejected: int
    rejected_failures: int
    left_out: int = 0


@dataclass(frozen=True)
class Records:
    """All records, reduced."""

    reduction: Reduction
    rejected: pl.DataFrame
    counts: RowCounts
    interpretations: list[Interpretation]
    # What was made of the event log, if there is one.
    lives: pl.DataFrame
    log: LogCounts | None


def combine(tables: ReducedTables, settings: Settings, plan: Plan, layouts: Callable[[], Layouts]) -> Records:
    """Keep each unit's last report, replay the event log, and apply `max_rejected`."""
    check_measures([(each.file, each.measured) for each in tables.interpretations])
    interpretations = [each.abridged() for each in tables.interpretations]
    reduction, superseded = _with_last_reports(tables.reduction, plan, settings)
    used = rows_in(_without_modes(reduction.tally, plan)) + rows_in(reduction.totals)
    left_out = rows_in(reduction.left_out)
    lives, log_counts = pl.DataFrame(), None
    # A bad row that stops the run may have left the log half read.
    if reduction.events.height and (settings.max_rejected or not reduction.rejected.height):
        log = replayed(reduction.events, layouts, settings, plan)
        reduction = merge([replace(reduction, events=pl.DataFrame()), log.reduction])
        used += log.counts.events - log.reduction.rejected.height
        lives, log_counts = log.lives, log.counts
    check_keys(reduction.tally, settings.by)
    rows = sum(each.rows for each in interpretations)
    rejected, rejected_failures = pl.DataFrame(schema=FAULT_SCHEMA), 0
    if reduction.rejected.height:
        rejected, rejected_failures = reduction.rejected.drop("failed"), int(reduction.rejected["failed"].sum())
        _check_rejected(rejected, rejected_failures, rows, settings.max_rejected)
    warn_of_repeats(reduction)
    warn_of_types_left_out(reduction)
    warn_if_nothing_is_dated(settings, interpretations)
    counts = RowCounts(rows, used, superseded, rejected.height, rejected_failures, left_out)
    if used + superseded + rejected.height + left_out != rows:
        raise RuntimeError(f"rows were lost in reading: {counts}")
    return Records(reduction, rejected, counts, interpretations, lives, log_counts)


def _without_modes(tally: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    """A mode's rows are copies of its type's."""
    if not plan.modes or not tally.height:
        return tally
    return tally.filter(~pl.col("component_type").is_in(spelt_as(tally, mode_types(plan.modes))))


def _with_last_reports(reduction: Reduction, plan: Plan, settings: Settings) -> tuple[Reduction, int]:
    """With each unit's last report added in, and how many reports were superseded."""
    reports = reduction.reports
    if not reports.height:
        return reduction, 0
    last, faults = settle(reports, since=day_number(settings.since))
    settled = merge(
        [replace(reduction, reports=pl.DataFrame()), reduce_watched(last, plan), Reduction(rejected=faults)]
    )
    return settled, reports.height - last.height - faults.height


def _check_rejected(rejected: pl.DataFrame, failures: int, rows: int, allowed: float) -> None:
    if not allowed:
        raise InputError(
            f"some rows cannot be used:\n{describe(rejected)}\n"
            "Correct them, or set `max_rejected` to the share of rows that may be set aside."
        )
    if rejected.height > allowed * rows + _ROUNDING:
        raise InputError(
            f"{rejected.height:,} of {rows:,} rows cannot be used, more than max_rejected = {allowed:g} allows:\n"
            + describe(rejected)
        )
    text = (
        f"{rejected.height:,} of {rows:,} rows were set aside, and {failures:,} of them were or may have been "
        "failures. The table `rejected` lists them."
    )
    warn(Kind.SET_ASIDE, "records", text, prefixed=False)
