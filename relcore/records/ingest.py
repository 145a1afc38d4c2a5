"""Stream each table through reading and reduction, then combine the tables."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from relcore.errors import InputError, located
from relcore.records.cells.batch import describe
from relcore.records.cells.text import as_text, identifiers
from relcore.records.lives.interpreter import Interpreter
from relcore.records.lives.snapshots import folded, last_reports
from relcore.records.reduce import Plan, Tables, merge, reduce
from relcore.records.source import ROW, RawTable, Source
from relcore.settings import Settings
from relcore.tables import SCHEMAS
from relcore.threads import in_threads

BATCH_ROWS = 400_000
# Repeated units are looked for among those with the smallest hashes: all of a small fleet, a sample of a huge one.
WATCHED_UNITS = 50_000


@dataclass
class ReducedTable:
    """One table's share of the evidence. `facts` holds plain values: its name, row count, reading and warnings."""

    facts: dict[str, Any]
    tables: Tables


@dataclass
class Ingested:
    """All records, reduced. Rows read always equal rows used, superseded and rejected."""

    tables: Tables
    rejected: pl.DataFrame
    counts: dict[str, int]
    readings: list[dict[str, Any]]
    warnings: list[str] = field(default_factory=list)


def _merge(parts: Iterable[Tables]) -> Tables:
    tables = merge(parts)
    if "units" in tables:
        tables["units"] = tables["units"].bottom_k(WATCHED_UNITS, by="hash")
    return tables


def _watched(records: pl.DataFrame, share: float) -> pl.DataFrame:
    """The units whose hashes lie in the lowest `share` of their range, and a hash of each one's whole identity."""
    hashes = as_text(records["unit"]).hash()
    kept = (hashes / 2.0**64 < share).arg_true()
    names = {name: identifiers(records[name].gather(kept)) for name in ("unit", "position") if name in records.columns}
    rows = pl.DataFrame({"position": None} | names | {"type": folded(as_text(records["component_type"].gather(kept)))})
    identity = pl.concat_str("type", "unit", "position", separator="\0", ignore_nulls=True).hash()
    return rows.select("unit", identity=identity, hash=hashes.gather(kept)).drop_nulls()


def _reduce_batch(batch: pl.DataFrame, reading: Interpreter, plan: Plan) -> tuple[int, Tables]:
    records, faults = reading.canonical(batch)
    rows = records.height + faults.height
    tables = {"rejected": faults} if faults.height else {}
    if "row" in records.columns:
        records = records.with_columns(file=pl.lit(reading.table.name))
    if "reported" in records.columns:
        named = pl.col("unit").is_not_null()
        tables["reports"] = records.filter(named).with_columns(pl.col("component_type").cast(pl.String))
        records = records.filter(~named)
        tables["unnamed"] = pl.DataFrame({"rows": [records.height]})
    elif "unit" in records.columns and records.height:
        tables["units"] = _watched(records, share=WATCHED_UNITS / batch[ROW][-1])
    return rows, tables | reduce(records, plan)


def _batches(frame: pl.LazyFrame) -> Iterator[pl.DataFrame]:
    """If polars panics on a damaged file, its stream just ends. A last row with no number proves that it did not."""
    for batch in pl.concat([frame, frame.clear(1)]).collect_batches(chunk_size=BATCH_ROWS):
        if batch.height and batch[ROW][-1] is None:
            yield batch[:-1]
            return
        yield batch
    raise InputError("it is damaged: reading stopped before its end. Export it again.")


def read(table: RawTable, source: Source, settings: Settings, plan: Plan) -> ReducedTable:
    """Reduce one table, a batch at a time."""
    with located(table.name):
        reading = Interpreter(table, source, settings, positions=plan.positions)
        rows, parts = 0, []
        for height, tables in in_threads(lambda batch: _reduce_batch(batch, reading, plan), _batches(reading.rows())):
            rows += height
            parts.append(tables)
            if "rejected" in tables and not settings.max_rejected:
                break
            if len(parts) == 100:
                parts = [_merge(parts)]
        if reading.vocabulary:
            reading.vocabulary.check_codes()
    return ReducedTable({"file": table.name, "rows": rows} | reading.account(), _merge(parts))


def _check_rejected(rejected: pl.DataFrame, rows: int, allowed: float) -> list[str]:
    if not rejected.height:
        return []
    faults = rejected.drop("failed")
    if not allowed:
        raise InputError(
            f"some rows cannot be used:\n{describe(faults)}\n"
            "Correct them, or set `max_rejected` to the share of rows that may be set aside."
        )
    if rejected.height > allowed * rows + 1e-9:
        raise InputError(
            f"{rejected.height:,} of {rows:,} rows cannot be used, more than max_rejected = {allowed:g} allows:\n"
            + describe(faults)
        )
    return [
        f"{rejected.height:,} of {rows:,} rows were set aside, and {rejected['failed'].sum():,} of them were or may "
        "have been failures. The table `rejected` lists them."
    ]


def _check_identities(tables: Tables) -> list[str]:
    warnings = []
    if "units" in tables and (repeated := tables.pop("units").filter(pl.col("identity").is_duplicated())).height:
        warnings.append(
            f"Units such as {repeated['unit'].min()!r} appear more than once, and every row counts. If the rows are "
            "reports of the same unit, add a `reported_at` column so that only the last one does."
        )
    if "unnamed" in tables and (unnamed := tables.pop("unnamed")["rows"].sum()):
        warnings.append(f"{unnamed:,} reports name no `unit`, so they all count, even if they repeat each other.")
    return warnings


def combine(parts: Sequence[ReducedTable], settings: Settings, plan: Plan) -> Ingested:
    """Merge the tables' shares, settle repeated reports, and apply `max_rejected`."""
    tables = _merge(part.tables for part in parts)
    rows = sum(part.facts["rows"] for part in parts)
    warnings = [f"{part.facts['file']}: {warning}" for part in parts for warning in part.facts["warnings"]]
    rejected = tables.pop("rejected", pl.DataFrame(schema=SCHEMAS["rejected"] | {"failed": pl.Boolean()}))
    warnings += _check_rejected(rejected, rows, settings.max_rejected) + _check_identities(tables)
    superseded = 0
    if (reports := tables.pop("reports", None)) is not None and reports.height:
        last, notes = last_reports(reports)
        superseded, warnings = reports.height - last.height, warnings + notes
        tables = merge([tables, reduce(last, plan)])
    counts = {
        "read": rows,
        "used": int(tables["tally"]["rows"].sum()) if "tally" in tables else 0,
        "superseded": superseded,
        "rejected": rejected.height,
        "rejected_failures": int(rejected["failed"].sum()),
    }
    if counts["used"] + superseded + rejected.height != rows:
        raise RuntimeError(f"rows were lost in reading: {counts}")
    return Ingested(tables, rejected.drop("failed").sort("file", "row"), counts, [p.facts for p in parts], warnings)
