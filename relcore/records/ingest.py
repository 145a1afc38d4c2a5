"""Stream each table through interpretation and reduction, then combine the tables."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import polars as pl

from relcore.errors import InputError, located
from relcore.notices import Kind, warn
from relcore.records.cells.batch import FAULT_SCHEMA, describe
from relcore.records.cells.dates import day_number
from relcore.records.cells.text import as_text, identifiers
from relcore.records.left_out import reduce_watched, warn_if_nothing_is_dated, warn_of_types_left_out
from relcore.records.limits import check_keys
from relcore.records.lives.age_zero import without_failures_at_zero
from relcore.records.lives.first_reports import lone_reports
from relcore.records.lives.interpreter import Interpretation, Interpreter
from relcore.records.lives.log.positions import Layouts
from relcore.records.lives.log.remarks import LogCounts
from relcore.records.lives.measures import check_measures
from relcore.records.lives.snapshots import folded, settle
from relcore.records.reduce import Plan
from relcore.records.reduction import WATCHED_UNITS, Reduction, merge
from relcore.records.replayed import replayed
from relcore.records.source import ROW, RawTable, Source
from relcore.records.totals.columns import is_summary
from relcore.records.totals.reader import SummaryReader
from relcore.settings import Settings
from relcore.threads import in_threads

# Enough rows to dwarf the fixed cost of a batch, and few enough that a batch's columns take some tens of megabytes.
BATCH_ROWS = 400_000
# `max_rejected` times the rows may round to just under a whole number.
_ROUNDING = 1e-9
_HASH_RANGE = 2.0**64


@dataclass(frozen=True)
class ReducedTable:
    """One table's share of the evidence."""

    interpretation: Interpretation
    reduction: Reduction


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


def reduce_table(table: RawTable, source: Source, settings: Settings, plan: Plan) -> ReducedTable:
    """Reduce one table, a batch at a time. If no row may be rejected, it stops at the first batch with a bad one."""
    if not source.events and is_summary(table, source, settings.by):
        return _reduce_summary(table, source, settings, plan)
    with located(table.name):
        interpreter = Interpreter(table, source, settings, positions=plan.positions)
        heights = []

        def reductions() -> Iterator[Reduction]:
            batches = _batches(interpreter.rows())
            step = partial(_keep_events, interpreter) if source.events else partial(_reduce_batch, interpreter, plan)
            for height, reduction in in_threads(step, batches):
                heights.append(height)
                check_keys(reduction.tally, settings.by)
                yield reduction
                if reduction.rejected.height and not settings.max_rejected:
                    return

        merged = merge(reductions())
        return ReducedTable(interpreter.finish(sum(heights)), merged)


def _reduce_summary(table: RawTable, source: Source, settings: Settings, plan: Plan) -> ReducedTable:
    with located(table.name):
        reader = SummaryReader(table, source, settings)
        merged = merge(reader.reduce(batch, plan) for batch in _batches(reader.rows()))
        return ReducedTable(reader.finish(), merged)


def _batches(frame: pl.LazyFrame) -> Iterator[pl.DataFrame]:
    """If polars panics on a damaged file, its stream just ends. A last row with no number proves that it did not."""
    for batch in pl.concat([frame, frame.clear(1)]).collect_batches(chunk_size=BATCH_ROWS):
        if batch.height and batch[ROW][-1] is None:
            yield batch[:-1]
            return
        yield batch
    raise InputError("it is damaged: reading stopped before its end. Export it again.")


def _keep_events(interpreter: Interpreter, batch: pl.DataFrame) -> tuple[int, Reduction]:
    """Events are held back, since the next event of a position may be in any file."""
    events, faults = interpreter.canonical(batch)
    reduction = Reduction(events=events) if events.height else Reduction()
    return events.height + faults.height, replace(reduction, rejected=faults) if faults.height else reduction


def _reduce_batch(interpreter: Interpreter, plan: Plan, batch: pl.DataFrame) -> tuple[int, Reduction]:
    """How many rows of records the batch had, and their reduction."""
    canonical = interpreter.canonical(batch)
    lives, faults = without_failures_at_zero(canonical, plan.need_ages_above_zero, interpreter.table.name, batch[ROW])
    rows = lives.height + faults.height
    if "row" in lives.columns:
        lives = lives.with_columns(file=pl.lit(interpreter.table.name))
    if "reported" in lives.columns:
        reduction = _reduce_snapshots(lives, plan)
    else:
        reduction = reduce_watched(lives, plan)
        if "unit" in lives.columns and lives.height:
            reduction = replace(reduction, watched_units=_watched(lives, share=WATCHED_UNITS / batch[ROW][-1]))
    if faults.height:
        reduction = replace(reduction, rejected=faults)
    return rows, reduction


def _reduce_snapshots(lives: pl.DataFrame, plan: Plan) -> Reduction:
    """Reports of named units are held back, since a later file may supersede them. The others count at once."""
    is_named = pl.col("unit").is_not_null()
    named = lives.filter(is_named).with_columns(pl.col("component_type").cast(pl.String))
    unnamed = lives.filter(~is_named)
    return replace(
        reduce_watched(lone_reports(unnamed), plan),
        reports=named,
        unnamed_reports=pl.DataFrame({"rows": [unnamed.height]}),
    )


def _watched(lives: pl.DataFrame, share: float) -> pl.DataFrame:
    """The units whose hashes lie in the lowest `share` of their range, and a hash of each one's whole identity."""
    hashes = as_text(lives["unit"]).hash()
    kept = (hashes / _HASH_RANGE < share).arg_true()
    names = pl.DataFrame(
        {
            "type": folded(as_text(lives["component_type"].gather(kept))),
            "unit": identifiers(lives["unit"].gather(kept)),
            "position": identifiers(lives["position"].gather(kept)) if "position" in lives.columns else None,
        }
    )
    identity = pl.concat_str("type", "unit", "position", separator="\0", ignore_nulls=True).hash()
    return names.select("unit", identity=identity, hash=hashes.gather(kept)).drop_nulls()


def combine(
    tables: Iterable[ReducedTable], settings: Settings, plan: Plan, layouts: Callable[[], Layouts] = dict
) -> Records:
    """Merge the tables' shares, keep each unit's last report, replay the event log, and apply `max_rejected`."""
    interpretations = []

    def reductions() -> Iterator[Reduction]:
        for table in tables:
            interpretations.append(table.interpretation)
            yield table.reduction

    reduction = merge(reductions())
    check_measures([(each.file, each.measured) for each in interpretations])
    reduction, superseded = _with_last_reports(reduction, plan, settings)
    used = sum(int(frame["rows"].sum()) for frame in (reduction.tally, reduction.totals) if frame.height)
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
    _warn_of_repeats(reduction)
    left_out = int(reduction.left_out["rows"].sum()) if reduction.left_out.height else 0
    warn_of_types_left_out(reduction)
    warn_if_nothing_is_dated(settings, interpretations)
    counts = RowCounts(rows, used, superseded, rejected.height, rejected_failures, left_out)
    if used + superseded + rejected.height + left_out != rows:
        raise RuntimeError(f"rows were lost in reading: {counts}")
    return Records(reduction, rejected, counts, interpretations, lives, log_counts)


def _with_last_reports(reduction: Reduction, plan: Plan, settings: Settings) -> tuple[Reduction, int]:
    """With each unit's last report added in, and how many reports were superseded."""
    reports = reduction.reports
    if not reports.height:
        return reduction, 0
    last, faults = settle(reports, since=day_number(settings.since) if settings.since else math.nan)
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


def _warn_of_repeats(reduction: Reduction) -> None:
    if reduction.watched_units.height:
        repeated = reduction.watched_units.filter(pl.col("identity").is_duplicated())
        if repeated.height:
            text = (
                f"Units such as {repeated['unit'].min()!r} appear more than once, and every row counts. If the rows "
                "are reports of the same unit, add a `reported_at` column so that only the last one does."
            )
            warn(Kind.REPEAT, "records", text, prefixed=False)
    unnamed = reduction.unnamed_reports["rows"].sum() if reduction.unnamed_reports.height else 0
    if unnamed:
        text = f"{unnamed:,} reports name no `unit`, so they all count, even if they repeat each other."
        warn(Kind.REPEAT, "records", text, prefixed=False)
