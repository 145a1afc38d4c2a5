"""`TABLE_history` and `runs`, as `relbands query` has them.

The database keeps its own list of runs, so its history outlasts the output folder. Runs that another project wrote
before the schema was taken over are `inherited`, and are never pruned.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from functools import partial

import polars as pl
import pyarrow as pa

from pipelines.outputs.postgres.contents import TIMESTAMP, Shape, batches, column_types
from pipelines.outputs.postgres.holdings import Holdings
from pipelines.outputs.postgres.schema import Schema, say
from pipelines.outputs.postgres.text import storable
from pipelines.outputs.store import Run
from pipelines.outputs.tables import PUBLISHED
from relcore.records import RowCounts
from relcore.tables import Table

RUNS = "runs"
_SUFFIX = "_history"
# These have a row for each record, and would grow by the whole export on every run.
_BULKY = ("lives", "rejected")
_STAMP = {"run_id": "text", "run_at": TIMESTAMP}
_RUN_COLUMNS = _STAMP | {f"rows_{count.name}": "bigint" for count in fields(RowCounts)} | {"inherited": "boolean"}


def history_tables(asked: bool | Sequence[str]) -> list[str]:
    """The tables that a project's `history` stands for."""
    if asked is True:
        asked = [name for name in PUBLISHED if name not in _BULKY]
    return [RUNS, *(name + _SUFFIX for name in dict.fromkeys(asked))] if asked else []


def _source(name: str) -> Table:
    return PUBLISHED[name.removesuffix(_SUFFIX)]


def _every_by(names: Iterable[str]) -> list[str]:
    """Each name once, whatever its case, as it was first spelt."""
    spellings: dict[str, str] = {}
    for name in map(storable, names):
        spellings.setdefault(name.lower(), name)
    return list(spellings.values())


@dataclass(frozen=True)
class History:
    """`runs` are those of this project that the history should have, oldest first. The last is being published."""

    schema: Schema
    runs: Sequence[Run]

    def shape(self, name: str, holdings: Holdings) -> Shape:
        """An own column gives way to the `by` columns of all runs, so that no column holds two different things."""
        if name == RUNS:
            return Shape(RUNS, _RUN_COLUMNS)
        table = _source(name)
        if not table.grouped:
            return Shape(name, _STAMP | column_types(table, by=()))
        by_before, present = [], set[str]()
        if holdings.is_ours(name):
            by_before, present = list(holdings.marks[name].by), set(holdings.relations[name].columns)
        by = _every_by([*by_before, *(column for run in self.runs for column in run.manifest.by)])
        old, new = table.names(by_before), table.names(by)
        renames = {old[own]: new[own] for own in table.schema if old[own] != new[own] and old[own] in present}
        return Shape(name, _STAMP | column_types(table, by), by=by, renames=renames)

    def index(self, name: str) -> None:
        self.schema.execute("create index on {} (run_id)", self.schema.table(name))

    def extend(self, shape: Shape) -> None:
        """Add the runs that a table lacks. An earlier run whose file is damaged does not stop the new one."""
        for run in self._missing(shape.name):
            try:
                self.schema.patiently("write to", [shape.name], partial(self._add, shape, run))
            except (OSError, pa.ArrowException):
                if run is self.runs[-1]:
                    raise
                say(f"Warning: run {run.manifest.run_id} is damaged, and is left out of {shape.name} in PostgreSQL.")

    def _missing(self, name: str) -> list[Run]:
        runs = {run.manifest.run_id: run for run in self.runs}
        found = self.schema.execute(
            "select * from unnest({}::text[]) r where not exists (select from {} t where t.run_id = r.r) order by 1",
            list(runs),
            self.schema.table(name),
        )
        return [runs[run_id] for (run_id,) in found]

    def _add(self, shape: Shape, run: Run) -> None:
        if shape.name == RUNS:
            counts = {f"rows_{name}": count for name, count in vars(run.manifest.counts).items()}
            rows: Iterable[pl.DataFrame] = [pl.DataFrame([counts | {"inherited": False}])]
        else:
            rows = _renamed(run, _source(shape.name), shape.by)
        stamp = {"run_id": pl.lit(run.manifest.run_id), "run_at": pl.lit(run.manifest.created_at)}
        self.schema.append(shape.name, (batch.with_columns(**stamp) for batch in rows))

    def inherit(self) -> None:
        """The schema was another project's, and so are the runs in it that this one does not have."""
        own = [run.manifest.run_id for run in self.runs]
        self.schema.execute("update {} set inherited = run_id <> all({})", self.schema.table(RUNS), own)

    def prune(self, tables: Sequence[str], keep: int) -> None:
        """Keep the newest runs. The one being published is among them, even if the clock was put back."""
        found = self.schema.execute(
            "select run_id from {} where not inherited and run_id <> {} order by run_at desc offset {}",
            self.schema.table(RUNS),
            self.runs[-1].manifest.run_id,
            keep - 1,
        )
        if old := [run_id for (run_id,) in found]:
            for name in tables:
                statement = "delete from only {} where run_id = any({})"
                delete = partial(self.schema.execute, statement, self.schema.table(name), old)
                self.schema.patiently("write to", [name], delete)


def _renamed(run: Run, table: Table, every_by: Sequence[str]) -> Iterator[pl.DataFrame]:
    """A run's rows, with the names that their columns have in the history."""
    spellings = {name.lower(): name for name in every_by}
    names = {name: spellings[storable(name).lower()] for name in run.manifest.by} if table.grouped else {}
    names |= zip(table.names(run.manifest.by).values(), table.names(every_by).values(), strict=True)
    for rows in batches(run, table.name):
        yield pl.DataFrame([column.alias(names[column.name]) for column in rows if column.name in names])
