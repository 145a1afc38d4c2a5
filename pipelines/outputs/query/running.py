"""Run a query, and leave out of its history the old runs that are damaged."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import duckdb
import polars as pl

from pipelines.outputs import store
from pipelines.outputs.query import columns, statements, views
from pipelines.outputs.tables import PUBLISHED
from relcore.errors import InputError
from relcore.notices import Kind, warn

# DuckDB's message may quote the bytes of a damaged file, which then cannot be decoded.
_FAILURES = (duckdb.Error, UnicodeDecodeError)
_FAULTS_OF_THE_QUERY = (duckdb.ParserException, duckdb.BinderException, duckdb.CatalogException)


def query(out: Path, sql: str, *, for_parquet: bool = False) -> pl.DataFrame:
    """Query the runs that an output folder keeps."""
    latest = store.Run.latest(out)
    history = _history(out) if views.needs_history(sql) else []
    return query_runs(latest, history, sql, for_parquet=for_parquet)


def query_runs(latest: store.Run, history: Sequence[store.Run], sql: str, *, for_parquet: bool = False) -> pl.DataFrame:
    """Each table is a view of `latest`, and `TABLE_history` of all runs in `history`, which `runs` lists.

    Some damage shows only when a file is read to its end, so it is looked for only once the query has failed.
    """
    try:
        return _result(latest, history, sql, for_parquet)
    except _FAILURES as error:
        sound = history if isinstance(error, _FAULTS_OF_THE_QUERY) else _without_damaged(latest, history, sql)
        if len(sound) == len(history):
            raise InputError(
                f"the query failed: {error}\nThe tables are {', '.join(PUBLISHED)}, runs and TABLE_history."
            ) from None
    return query_runs(latest, sound, sql, for_parquet=for_parquet)


def _history(out: Path) -> list[store.Run]:
    """The kept runs, oldest first. One whose manifest cannot be used is left out, with a warning."""
    runs = []
    for folder in store.runs(out):
        try:
            run = store.Run.at(folder.resolve())
            datetime.fromisoformat(run.manifest.created_at)
        except InputError as error:
            _leave_out(folder, str(error).rstrip("."))
        except ValueError:
            _leave_out(folder, f"created_at in {folder / 'manifest.json'} is not a time")
        else:
            runs.append(run)
    return runs


def _connect() -> duckdb.DuckDBPyConnection:
    connection = duckdb.connect(config={"autoinstall_known_extensions": False})
    # `run_at` is in UTC and bears no zone, so DuckDB takes it to be in the zone that is set here.
    connection.execute("set TimeZone = 'UTC'; set Calendar = 'gregorian'")
    return connection


def _result(latest: store.Run, history: Sequence[store.Run], sql: str, for_parquet: bool) -> pl.DataFrame:
    with _connect() as connection:
        texts = statements.reading(connection, sql)
        views.define(connection, latest, history or [latest], sql)
        results = [connection.sql(text) for text in texts]
        return columns.frame_of(results[-1], for_parquet=for_parquet)


def _without_damaged(latest: store.Run, history: Sequence[store.Run], sql: str) -> list[store.Run]:
    """The latest run always stays: a history that ended before it would mislead."""
    sound = []
    with _connect() as connection:
        for run in history:
            is_latest = run.manifest.run_id == latest.manifest.run_id
            if not is_latest and (file := views.damaged_file(connection, run, sql)):
                _leave_out(run.folder, f"{file} is missing or damaged")
            else:
                sound.append(run)
    return sound


def _leave_out(folder: Path, why: str) -> None:
    warn(Kind.SET_ASIDE, folder.name, f"the run {folder.name} is left out of the history: {why}.", prefixed=False)
