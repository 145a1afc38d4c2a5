"""The tables that mirror the latest run: their columns, and their rows a batch at a time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl
import pyarrow.parquet as pq

from pipelines.outputs.postgres.text import storable, storable_json
from pipelines.outputs.store import Run
from pipelines.outputs.tables import PUBLISHED
from relcore.settings import RESERVED_NAMES
from relcore.tables import Table

SIGNATURES, MANIFEST = "signatures", "manifest"
LATEST_TABLES = (*PUBLISHED, SIGNATURES, MANIFEST)
TIMESTAMP = "timestamp with time zone"
_TYPES = {"String": "text", "Float64": "double precision", "Int64": "bigint", "Boolean": "boolean", "Date": "date"}
# Some ten megabytes of CSV.
BATCH_ROWS = 100_000


@dataclass(frozen=True)
class Shape:
    """The columns that a table must have, with their types as PostgreSQL spells them.

    Under a name that is `shared`, a `by` column and a column of results may take each other's place from run to run.
    A table of history has the `by` columns of all its runs, and `renames` make room for new ones.
    """

    name: str
    columns: Mapping[str, str]
    shared: frozenset[str] = frozenset()
    by: Sequence[str] = ()
    renames: Mapping[str, str] = field(default_factory=dict)


def column_types(table: Table, by: Sequence[str]) -> dict[str, str]:
    return {storable(name): _TYPES[str(dtype)] for name, dtype in table.empty(by).schema.items()}


def latest_shapes(by: Sequence[str]) -> list[Shape]:
    results = [
        Shape(name, column_types(table, by), frozenset(table.schema if table.grouped else ()) - set(RESERVED_NAMES))
        for name, table in PUBLISHED.items()
    ]
    signatures = {"system": "text", "working": "jsonb", "probability": "double precision"}
    manifest = {"run_id": "text", "created_at": TIMESTAMP, "format_version": "bigint", "manifest": "jsonb"}
    return [*results, Shape(SIGNATURES, signatures), Shape(MANIFEST, manifest)]


def batches(run: Run, name: str) -> Iterator[pl.DataFrame]:
    """`lives` may have tens of millions of rows, so no table is read whole."""
    if name == SIGNATURES:
        yield from _signatures(run)
    elif name == MANIFEST:
        yield _manifest(run)
    elif run.manifest.tables.get(name):
        with (run.folder / f"{name}.parquet").open("rb") as file:
            for batch in pq.ParquetFile(file, pre_buffer=False).iter_batches(BATCH_ROWS):
                # Column by column, since a batch that is handed over whole has its names cut off at a NUL.
                yield pl.DataFrame(dict(zip(batch.schema.names, map(pl.Series, batch.columns), strict=True)))


def _signatures(run: Run) -> Iterator[pl.DataFrame]:
    """All signatures go in one long table. `working` is JSON: how many units of each type work."""
    for name, system in run.manifest.systems.items():
        if system.signature:
            for rows in run.read(system.signature).iter_slices(BATCH_ROWS):
                counts = rows.drop("probability").rename(storable)
                working = counts.to_struct().struct.json_encode() if counts.width else pl.Series(["{}"])
                yield pl.DataFrame({"system": name, "working": working, "probability": rows["probability"]})


def _manifest(run: Run) -> pl.DataFrame:
    row = {
        "run_id": run.manifest.run_id,
        "created_at": run.manifest.created_at,
        "format_version": run.manifest.format_version,
        "manifest": storable_json(run.manifest.to_json()),
    }
    return pl.DataFrame([row])
