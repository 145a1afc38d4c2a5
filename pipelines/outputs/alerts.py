"""The project's `[alerts]`: queries over a new run and its history, whose every row is an alert."""

import re
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from pipelines.outputs import store
from pipelines.outputs.manifest import Account
from pipelines.outputs.tables import ALERTS, PUBLISHED
from pipelines.outputs.terminal import cell_text
from relcore.errors import InputError, located
from relcore.names import listed
from relcore.notices import Kind, warn

# Queries with these words have tables or columns that depend on the rows, so they cannot be tried on none.
_NEEDS_ROWS = re.compile(r"\b(signatures|pivot)\b", re.IGNORECASE)


def check_alerts(alerts: Mapping[str, str], account: Account, out: Path) -> None:
    """Try each query on a run with no rows, so that a slip in it is found before anything is published."""
    if not alerts:
        return
    from pipelines.outputs.query import query_runs

    if damaged := sorted(set(store.runs(out)) - {run.folder for run in store.readable_runs(out)}):
        names = listed(folder.name for folder in damaged)
        warn(Kind.PUBLISHING, "[alerts]", f"their history lacks the runs {names}, whose manifests cannot be read.")
    tables = {name: table.empty(account.by) for name, table in PUBLISHED.items()}
    with tempfile.TemporaryDirectory() as scratch, store.publishing(Path(scratch)) as draft:
        run = store.write(draft, replace(account, systems={}), tables, {})
        for name, sql in alerts.items():
            if not _NEEDS_ROWS.search(sql):
                with located(f"[alerts] {name}"):
                    query_runs(run, [run], sql)


def raised(alerts: Mapping[str, str], run: store.Run, earlier: Sequence[store.Run]) -> pl.DataFrame:
    """The table `alerts`. A query that fails on these rows is an alert too: the results are good, and go unwatched."""
    from pipelines.outputs.query import query_runs

    rows = []
    for name, sql in sorted(alerts.items()):
        try:
            rows += [(name, details) for details in _details(query_runs(run, [*earlier, run], sql))]
        except InputError as error:
            rows.append((name, str(error).splitlines()[0]))
    return pl.DataFrame(rows, ALERTS.schema, orient="row")


def _details(found: pl.DataFrame) -> list[str]:
    """Each row as "system = skid, lower = 0.81"."""
    return [
        ", ".join(f"{name} = {'null' if value is None else cell_text(value)}" for name, value in row.items())
        for row in found.iter_rows(named=True)
    ]
