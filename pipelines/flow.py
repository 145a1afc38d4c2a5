"""A run as a Prefect flow, which leaves its summary and its conflicts as artifacts."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pipelines.scheduling import prefect_defaults  # noqa: F401

# isort: split
import httpx
from prefect import flow
from prefect.artifacts import create_markdown_artifact, create_table_artifact

from pipelines.errors import RunError
from pipelines.outputs import summary
from pipelines.outputs.manifest import Outcome
from pipelines.outputs.terminal import printable
from pipelines.run import run
from pipelines.scheduling.dask import DaskConductor
from pipelines.scheduling.tasks import TaskConductor
from relcore.errors import InputError
from relcore.tables import column, conflicts


@contextmanager
def reachable() -> Iterator[None]:
    """Turn Prefect's failure to reach its server into one line."""
    try:
        yield
    except (RuntimeError, httpx.TransportError) as error:
        if isinstance(error, RuntimeError) and not isinstance(error.__cause__, httpx.HTTPError):
            raise
        raise RunError(
            "the Prefect server at PREFECT_API_URL cannot be reached. Start it, or unset that setting."
        ) from None


def _leave_summary(text: str) -> None:
    """As a code block, whose fence is longer than any run of backticks in the users' text."""
    longest = max(map(len, re.findall("`+", text)), default=0)
    fence = "`" * max(3, longest + 1)
    create_markdown_artifact(f"{fence}\n{text}\n{fence}", key="relbands-summary", description="Summary of the refresh")


def _leave_conflicts(outcome: Outcome) -> None:
    columns = [*outcome.account.by, "component_type", "model", "conflict", "conflict_p"]
    rows = conflicts(outcome.tables["posteriors"]).select(map(column, columns)).to_dicts()
    create_table_artifact(rows, key="relbands-conflicts", description="Types whose records conflict with their priors")


def _refresh(project: str, out: str | None, dask: str | None, *, force: bool = False) -> str:
    try:
        conductor = TaskConductor() if dask is None else DaskConductor(dask)
        with conductor.running():
            outcome = run(Path(project), Path(out) if out else None, conductor, force=force)
    except (InputError, RunError) as error:
        _leave_summary(f"Nothing was published: {error}")
        raise
    text = summary.of_run(outcome)
    _leave_summary(text)
    _leave_conflicts(outcome)
    print(text, flush=True)
    return str(outcome.place)


@flow(name="relbands-refresh", persist_result=False)
def refresh(project: str, out: str | None = None, dask: str | None = None, force: bool = False) -> str:
    """Turn a project's records into published bands, and return where they are.

    Args:
        project: The project file.
        out: The output folder; by default results/ beside the project file.
        dask: A number of local Dask workers, or the address of a Dask scheduler.
        force: Publish even if records have gone missing, or another project wrote the last run.
    """
    return _refresh(project, out, dask, force=force)


@flow(name="relbands-scheduled-refresh", persist_result=False)
def scheduled(project: str, out: str | None = None, dask: str | None = None) -> str:
    """`refresh`, for `relbands serve`: nobody is there to catch a failure, so it is printed."""
    try:
        return _refresh(project, out, dask)
    except Exception as error:
        print(printable(f"relbands: {error}"), file=sys.stderr, flush=True)
        raise
