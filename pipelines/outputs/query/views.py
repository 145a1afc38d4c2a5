"""The published tables and their history, as views in DuckDB."""

import glob
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import duckdb
import polars as pl

from pipelines.outputs import store
from pipelines.outputs.tables import PUBLISHED
from relcore.tables import Table

# A query with one of these may list the views, so it needs them all.
_LISTING_WORDS = ("show ", "information_schema", "duckdb_")
_UNION = " union all by name "


def _escaped(name: str) -> str:
    """A name as it stands between double quotes."""
    return name.replace('"', '""')


def _literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _parquet(paths: Sequence[Path], options: str = "") -> str:
    literals = ", ".join(_literal(glob.escape(str(path))) for path in paths)
    return f"read_parquet([{literals}], hive_partitioning = false{options})"


def _run_list(runs: Sequence[store.Run]) -> pl.DataFrame:
    rows = []
    for run in runs:
        counts = {f"rows_{name}": count for name, count in vars(run.manifest.counts).items()}
        rows.append({"run_id": run.manifest.run_id, "run_at": run.manifest.created_at, **counts})
    run_at = pl.col("run_at").str.to_datetime(time_zone="UTC").dt.replace_time_zone(None)
    return pl.DataFrame(rows).with_columns(run_at)


def _no_rows(connection: duckdb.DuckDBPyConnection, table: Table, by: Sequence[str]) -> str:
    """A query with today's columns. In a union by name, it supplies those that were added after a run was stored."""
    empty = table.empty(by)
    types = connection.from_arrow(empty.to_arrow()).types
    columns = [f'null::{kind} as "{_escaped(name)}"' for name, kind in zip(empty.columns, types, strict=True)]
    return f"select {', '.join(columns)} where false"


def _latest_view(connection: duckdb.DuckDBPyConnection, table: Table, run: store.Run) -> str:
    parts = [_no_rows(connection, table, run.manifest.by)]
    if table.name in run.manifest.tables:
        parts.append(f"from {_parquet([run.folder / f'{table.name}.parquet'])}")
    return f"create view {table.name} as {_UNION.join(parts)}"


def _history_view(connection: duckdb.DuckDBPyConnection, table: Table, runs: Sequence[store.Run]) -> str:
    """Each file is matched to its run by the name of its folder, which for a draft or a copy is not the run's id.

    An own column gives way to the `by` columns of all runs, so that no column holds two different things.
    """
    every_by = list({name.lower(): name for run in runs for name in run.manifest.by}.values())
    names = table.names(every_by)
    files_with = defaultdict(list)
    for run in runs:
        if table.name in run.manifest.tables:
            files_with[tuple(run.manifest.by)].append(run.folder / f"{table.name}.parquet")
    parts = [f"""select *, '' as "#file" from ({_no_rows(connection, table, every_by)})"""]
    for by, files in files_with.items():
        stored = _parquet(files, ", union_by_name = true, filename = '#file'")
        renames = ", ".join(f'"{name}" as "{names[own]}"' for own, name in table.names(by).items())
        parts.append(f"select * rename ({renames}) from ({_no_rows(connection, table, by)}{_UNION}from {stored})")
    folders = ", ".join(f"({_literal(run.folder.name)}, {_literal(run.manifest.run_id)})" for run in runs)
    return (
        f'create view {table.name}_history as select r.run_id, r.run_at, t.* exclude ("#file") '
        f"from ({_UNION.join(parts)}) t "
        f"""join (values {folders}) f(folder, run_id) on parse_path(t."#file")[-2] = f.folder """
        "join runs r on r.run_id = f.run_id"
    )


def _may_use(sql: str, name: str) -> bool:
    text = sql.lower()
    return name.lower() in text or any(word in text for word in _LISTING_WORDS)


def _histories_in(sql: str) -> list[Table]:
    return [table for table in PUBLISHED.values() if _may_use(sql, f"{table.name}_history")]


def needs_history(sql: str) -> bool:
    return _may_use(sql, "history") or _may_use(sql, "runs")


def define(connection: duckdb.DuckDBPyConnection, latest: store.Run, runs: Sequence[store.Run], sql: str) -> None:
    """Create the views that the query could be using: opening every file of a long history would be slow."""
    for table in PUBLISHED.values():
        connection.execute(_latest_view(connection, table, latest))
    connection.execute("create schema signatures")
    for name, system in latest.manifest.systems.items():
        if system.signature and _may_use(sql, _escaped(name)):
            file = _parquet([latest.folder / system.signature])
            connection.execute(f'create view signatures."{_escaped(name)}" as from {file}')
    if needs_history(sql):
        connection.register("runs", _run_list(runs).to_arrow())
        for table in _histories_in(sql):
            connection.execute(_history_view(connection, table, runs))


def damaged_file(connection: duckdb.DuckDBPyConnection, run: store.Run, sql: str) -> Path | None:
    """A file of the run that the query needs for a history, and that cannot be read to its end."""
    for table in _histories_in(sql):
        if table.name in run.manifest.tables:
            file = run.folder / f"{table.name}.parquet"
            try:
                connection.execute(f"select max(hash(columns(*))) from {_parquet([file])}").fetchall()
            except (duckdb.Error, UnicodeDecodeError):
                return file
    return None
