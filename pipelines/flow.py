"""A run as a Prefect flow, which emits its alerts as events, and leaves its summary and conflicts as artifacts."""

import re
from pathlib import Path

from pipelines.scheduling import prefect_defaults  # noqa: F401

# isort: split
from prefect import flow
from prefect.artifacts import create_markdown_artifact, create_table_artifact

from pipelines import exit_codes
from pipelines.errors import RunError
from pipelines.outputs import store, summary
from pipelines.outputs.attempts import noting_failure
from pipelines.outputs.manifest import Outcome
from pipelines.outputs.terminal import printable
from pipelines.project import project_file
from pipelines.run import run
from pipelines.scheduling.dask import DaskConductor
from pipelines.scheduling.events import alert_events, emit
from pipelines.scheduling.outage import Conclusion, conclude
from pipelines.scheduling.tasks import TaskConductor
from relcore.errors import InputError
from relcore.tables import column, conflicts


def _leave_summary(text: str) -> None:
    """As a code block, whose fence is longer than any run of backticks in the users' text."""
    longest = max(map(len, re.findall("`+", text)), default=0)
    fence = "`" * max(3, longest + 1)
    create_markdown_artifact(f"{fence}\n{text}\n{fence}", key="relbands-summary", description="Summary of the refresh")


def _leave_conflicts(outcome: Outcome) -> None:
    columns = [*outcome.account.by, "component_type", "model", "conflict", "conflict_p"]
    rows = conflicts(outcome.tables["posteriors"]).select(map(column, columns)).to_dicts()
    create_table_artifact(rows, key="relbands-conflicts", description="Types whose records conflict with their priors")


def _publish(project: Path, out: Path | None, dask: str | None, *, force: bool) -> Outcome:
    try:
        with noting_failure(project, out):
            conductor = TaskConductor() if dask is None else DaskConductor(dask)
            with conductor.running():
                return run(project, out, conductor, force=force)
    except Exception as error:
        code = exit_codes.BAD_INPUT if isinstance(error, InputError) else exit_codes.OTHER_FAULT
        conclude(Conclusion(code, printable(str(error))))
        if isinstance(error, InputError | RunError):
            _leave_summary(f"Nothing was published: {error}")
        raise


def _refresh(project: str, out: str | None, dask: str | None, *, force: bool = False) -> str:
    """The summary comes before anything that needs the server, and the alerts before the artifacts."""
    outcome = _publish(Path(project), Path(out) if out else None, dask, force=force)
    assert outcome.place
    place = store.Run.latest(outcome.place.parent).folder
    events = alert_events(outcome.tables["alerts"], project_file(Path(project)), place)
    text = summary.of_run(outcome)
    print(text, flush=True)
    if events:
        conclude(
            Conclusion(exit_codes.NEEDS_ATTENTION, "the results are published, but alerts may not have been sent.")
        )
    else:
        conclude(Conclusion(0, "the results are published."))
    emit(events)
    _leave_summary(text)
    _leave_conflicts(outcome)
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
    """`refresh`, as `relbands serve` deploys it."""
    return _refresh(project, out, dask)
