"""Stream each table through interpretation and reduction."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import polars as pl

from relcore.errors import InputError, located
from relcore.records.cells.batch import Batch
from relcore.records.cells.text import as_text, folded, identifiers
from relcore.records.limits import check_keys
from relcore.records.lives.age_zero import without_failures_at_zero
from relcore.records.lives.interpreter import Interpretation, Interpreter
from relcore.records.lives.snapshots.first_reports import lone_reports
from relcore.records.parts import Parts, ReadApartError
from relcore.records.pieces import BATCH_ROWS, Piece, ready
from relcore.records.plan import Plan
from relcore.records.reducing.left_out import reduce_watched
from relcore.records.reducing.reduction import WATCHED_UNITS, Reduction, merge
from relcore.records.source import FAULT, ROW, RawTable, Source
from relcore.records.totals.columns import is_summary
from relcore.records.totals.reader import SummaryReader
from relcore.settings import Settings
from relcore.threads import in_threads

_HASH_RANGE = 2.0**64


@dataclass(frozen=True)
class ReducedTable:
    """One table's share of the evidence."""

    interpretation: Interpretation
    reduction: Reduction


@dataclass(frozen=True)
class ReducedTables:
    """How each of several tables was understood, and the reduction of them all."""

    interpretations: list[Interpretation]
    reduction: Reduction

    @classmethod
    def of(cls, tables: Sequence[ReducedTable]) -> "ReducedTables":
        return cls([table.interpretation for table in tables], merge(table.reduction for table in tables))

    def with_table(self, table: ReducedTable) -> "ReducedTables":
        return ReducedTables([*self.interpretations, table.interpretation], merge([self.reduction, table.reduction]))


def reduce_table(table: RawTable, source: Source, settings: Settings, plan: Plan) -> ReducedTable:
    """Reduce one table, a batch at a time. If no row may be rejected, it stops at the first batch with a bad one."""
    if not source.events and is_summary(table, source, settings.by):
        return _reduce_summary(table, source, settings, plan)
    with located(table.name):
        interpreter = Interpreter(table, source, settings, positions=plan.positions, modes=plan.modes)
        heights = []

        def reductions() -> Iterator[Reduction]:
            step = partial(_keep_events, interpreter) if source.events else partial(_reduce_batch, interpreter, plan)
            for height, reduction in in_threads(
                lambda piece: step(interpreter.batch(piece)), _pieces(table, interpreter.raw_columns)
            ):
                heights.append(height)
                check_keys(reduction.tally, settings.by)
                yield reduction
                if reduction.rejected.height and not settings.max_rejected:
                    return

        merged = merge(reductions())
        return ReducedTable(interpreter.finish(sum(heights)), merged)


def reduce_bundle(table: RawTable, parts: Parts, source: Source, settings: Settings, plan: Plan) -> ReducedTables:
    """The files of a bundle, which must fit in one batch."""
    if not source.events and is_summary(table, source, settings.by):
        raise ReadApartError(parts.names)
    interpreter = Interpreter(table, source, settings, positions=plan.positions, modes=plan.modes)
    batch = interpreter.batch(lambda _numbers: table.frame)
    _, reduction = _keep_events(interpreter, batch) if source.events else _reduce_batch(interpreter, plan, batch)
    check_keys(reduction.tally, settings.by)
    if reduction.rejected.height and not settings.max_rejected:
        raise ReadApartError(parts.names)
    traced = Reduction(**{name: parts.traced(frame) for name, frame in reduction.frames().items()})
    return ReducedTables(interpreter.finish_bundle(parts.names, batch.frame), merge([traced]))


def _reduce_summary(table: RawTable, source: Source, settings: Settings, plan: Plan) -> ReducedTable:
    with located(table.name):
        reader = SummaryReader(table, source, settings)
        merged = merge(reader.reduce(batch, plan) for batch in _batches(reader.rows()))
        return ReducedTable(reader.finish(), merged)


def _pieces(table: RawTable, columns: list[str]) -> Iterator[Piece]:
    """All its rows, with at least these raw columns."""
    if table.pieces:
        return table.pieces.having(columns)
    extra = [name for name in (ROW, FAULT) if name in table.frame.collect_schema()]
    return map(ready, _batches(table.frame.select(*extra, *columns)))


def _batches(frame: pl.LazyFrame) -> Iterator[pl.DataFrame]:
    """If polars panics on a damaged file, its stream just ends. A last row with no number proves that it did not."""
    for batch in pl.concat([frame, frame.clear(1)]).collect_batches(chunk_size=BATCH_ROWS):
        if batch.height and batch[ROW][-1] is None:
            yield batch[:-1]
            return
        yield batch
    raise InputError("it is damaged: reading stopped before its end. Export it again.")


def _keep_events(interpreter: Interpreter, batch: Batch) -> tuple[int, Reduction]:
    """Events are held back, since the next event of a position may be in any file."""
    events, faults = interpreter.canonical(batch)
    reduction = Reduction(events=events) if events.height else Reduction()
    return events.height + faults.height, replace(reduction, rejected=faults) if faults.height else reduction


def _reduce_batch(interpreter: Interpreter, plan: Plan, batch: Batch) -> tuple[int, Reduction]:
    """How many rows of records the batch had, and their reduction."""
    canonical = interpreter.canonical(batch)
    lives, faults = without_failures_at_zero(
        canonical, plan.need_ages_above_zero, interpreter.table.name, batch.frame[ROW]
    )
    rows = lives.height + faults.height
    if "row" in lives.columns:
        lives = lives.with_columns(file=pl.lit(interpreter.table.name))
    if "reported" in lives.columns:
        reduction = _reduce_snapshots(lives, plan)
    else:
        reduction = reduce_watched(lives, plan)
        if "unit" in lives.columns and lives.height:
            reduction = replace(reduction, watched_units=_watched(lives, share=WATCHED_UNITS / batch.frame[ROW][-1]))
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
