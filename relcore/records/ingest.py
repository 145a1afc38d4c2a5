"""Stream each table through interpretation and reduction."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import polars as pl

from relcore.errors import InputError, located
from relcore.records.cells.batch import Batch
from relcore.records.limits import check_keys
from relcore.records.lives.age_zero import without_failures_at_zero
from relcore.records.lives.interpretation import Interpretation
from relcore.records.lives.interpreter import Interpreter
from relcore.records.lives.snapshots.first_reports import lone_reports
from relcore.records.parts import Parts, ReadApartError
from relcore.records.pieces import BATCH_ROWS, Piece, ready
from relcore.records.plan import Plan
from relcore.records.raw_table import FAULT, ROW, RawTable
from relcore.records.reducing.left_out import reduce_watched
from relcore.records.reducing.reduction import Reduction, merge
from relcore.records.reducing.repeats import sampled_units
from relcore.records.source import Source
from relcore.records.totals.columns import is_summary
from relcore.records.totals.reader import SummaryReader
from relcore.settings import Settings
from relcore.threads import in_threads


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


class _ReducedBatch(NamedTuple):
    rows: int  # Good and bad.
    reduction: Reduction


def reduce_table(table: RawTable, source: Source, settings: Settings, plan: Plan) -> ReducedTable:
    """Reduce one table, a batch at a time. If no row may be rejected, it stops at the first batch with a bad one."""
    if is_summary(table, source, settings.by):
        return _reduce_summary(table, source, settings, plan)
    with located(table.name):
        interpreter = Interpreter(table, source, settings, positions=plan.positions, modes=plan.modes)
        heights = []

        def reduce_piece(piece: Piece) -> _ReducedBatch:
            return _reduce_batch(interpreter, source, plan, interpreter.batch(piece))

        def reductions() -> Iterator[Reduction]:
            for height, reduction in in_threads(reduce_piece, _pieces(table, interpreter.raw_columns)):
                heights.append(height)
                check_keys(reduction.tally, settings.by)
                yield reduction
                if reduction.rejected.height and not settings.max_rejected:
                    return

        merged = merge(reductions())
        return ReducedTable(interpreter.finish(sum(heights)), merged)


def reduce_bundle(table: RawTable, parts: Parts, source: Source, settings: Settings, plan: Plan) -> ReducedTables:
    """The files of a bundle, which must fit in one batch."""
    if is_summary(table, source, settings.by):
        raise ReadApartError(parts.names)
    interpreter = Interpreter(table, source, settings, positions=plan.positions, modes=plan.modes)
    batch = interpreter.batch(lambda _numbers: table.frame)
    reduction = _reduce_batch(interpreter, source, plan, batch).reduction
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


def _reduce_batch(interpreter: Interpreter, source: Source, plan: Plan, batch: Batch) -> _ReducedBatch:
    canonical = interpreter.canonical(batch)
    if source.events:
        good, faults = canonical
        # Events are held back, since the next event of a position may be in any file.
        reduction = Reduction(events=good) if good.height else Reduction()
    else:
        file, row_numbers = interpreter.table.name, batch.frame[ROW]
        good, faults = without_failures_at_zero(canonical, plan.need_ages_above_zero, file, row_numbers)
        reduction = _reduce_lives(good, plan, file, row_numbers)
    if faults.height:
        reduction = replace(reduction, rejected=faults)
    return _ReducedBatch(good.height + faults.height, reduction)


def _reduce_lives(lives: pl.DataFrame, plan: Plan, file: str, row_numbers: pl.Series) -> Reduction:
    if "row" in lives.columns:
        lives = lives.with_columns(file=pl.lit(file))
    if "reported" in lives.columns:
        return _reduce_snapshots(lives, plan)
    reduction = reduce_watched(lives, plan)
    if "unit" in lives.columns and lives.height:
        return replace(reduction, sampled_units=sampled_units(lives, rows_so_far=row_numbers[-1]))
    return reduction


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
