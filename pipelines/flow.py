"""The stages as a Prefect flow: a task a stage, and with Dask a task for each batch of files or systems."""

import logging
import re
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from pipelines.scheduling import prefect_defaults  # noqa: F401

# isort: split
import httpx
from prefect import flow, task
from prefect.artifacts import create_markdown_artifact, create_table_artifact
from prefect.cache_policies import NO_CACHE

from pipelines.errors import RunError, extra
from pipelines.outputs import summary
from pipelines.outputs.terminal import printable
from pipelines.run import run
from pipelines.scheduling.conductor import Job, LocalConductor, Result, worker_environment
from pipelines.version import code_digest
from relcore.errors import InputError
from relcore.tables import column, conflicts


class _Batch:
    """Jobs and their function, opaque to Prefect, which would otherwise walk through every array in them."""

    def __init__(self, function: Callable[[Any], Any], jobs: Sequence[Any]) -> None:
        self.function, self.jobs, self.code = function, jobs, code_digest()


@task(name="batch", cache_policy=NO_CACHE, persist_result=False)
def _run_batch(batch: _Batch) -> list[Any]:
    if batch.code != code_digest():
        raise RunError("a Dask worker has another version of relbands or polars. Install the same on every machine.")
    return [batch.function(job) for job in batch.jobs]


# Prefect sends the calling task's function along with each Dask task, so that function must not close over the work.
_WORK: ContextVar[Callable[[], Any]] = ContextVar("work")


def _run_stage() -> Any:
    return _WORK.get()()


class TaskConductor(LocalConductor):
    """Prefect's own cache is off: it would hash whole frames, and the store knows better what has changed."""

    def stage(self, name: str, work: Callable[[], Result]) -> Result:
        as_task: Any = task(name=name, task_run_name=name, cache_policy=NO_CACHE, persist_result=False)(_run_stage)
        token = _WORK.set(work)
        try:
            return super().stage(name, as_task)
        finally:
            _WORK.reset(token)


class DaskConductor(TaskConductor):
    """Workers get their jobs and send back their results through Dask; only the input files must be shared."""

    def __init__(self, cluster: str) -> None:
        super().__init__()
        runner = extra("prefect_dask", "dask").DaskTaskRunner
        if cluster.isdecimal() and int(cluster):
            options = {"n_workers": int(cluster), "threads_per_worker": 1, "processes": True, "memory_limit": 0}
            quiet = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
            self._runner = runner(cluster_kwargs=options | quiet)
        elif re.fullmatch(r"(\w+://)?[^/\s]+:\d+", cluster):
            self._runner = runner(address=cluster)
        else:
            raise InputError(
                f"--dask takes a number of workers or a scheduler's address, such as tcp://host:8786, not {cluster!r}"
            )

    @contextmanager
    def running(self) -> Iterator[None]:
        with ExitStack() as stack:
            try:
                with worker_environment():
                    stack.enter_context(self._runner).client.wait_for_workers(1, timeout=120)
            except (OSError, TimeoutError) as error:
                raise RunError(f"the Dask cluster cannot be reached, or has no workers: {error}") from None
            stack.enter_context(super().running())
            yield

    def _spread(self, function: Callable[[Job], Result], jobs: Sequence[Job], size: int) -> Iterator[Result]:
        batches = [_Batch(function, jobs[start : start + size]) for start in range(0, len(jobs), size)]
        with warnings.catch_warnings():
            # Posteriors are sent with their jobs, so that workers need no shared storage.
            warnings.filterwarnings("ignore", "Sending large graph")
            futures = [self._runner.submit(_run_batch, parameters={"batch": batch}) for batch in batches]
        return self._counted((result for future in futures for result in future.result()), len(jobs))

    def shares(self, cost: int) -> int:
        return max(1, len(self._runner.client.nthreads()))

    def over_files(self, function: Callable[[Job], Result], jobs: Sequence[Job], *, small: bool) -> Iterator[Result]:
        # A task costs a tenth of a second, so each worker gets a few batches.
        return self._spread(function, jobs, 1 + len(jobs) // (4 * self.shares(0)))

    def over_systems(self, function: Callable[[Job], Result], jobs: Sequence[Job]) -> list[Result]:
        return list(self._spread(function, jobs, 1))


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


def _leave(text: str) -> None:
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    create_markdown_artifact(f"{fence}\n{text}\n{fence}", key="relbands-summary", description="Summary of the refresh")


def _refresh(project: str, out: str | None, dask: str | None) -> str:
    try:
        conductor = TaskConductor() if dask is None else DaskConductor(dask)
        with conductor.running():
            outcome = run(Path(project), Path(out) if out else None, conductor)
    except (InputError, RunError) as error:
        _leave(f"Nothing was published: {error}")
        raise
    _leave(text := summary.of_run(outcome))
    columns = [*outcome.account.by, "component_type", "model", "conflict", "conflict_p"]
    rows = conflicts(outcome.tables["posteriors"]).select(map(column, columns)).to_dicts()
    create_table_artifact(rows, key="relbands-conflicts", description="Types whose records conflict with their priors")
    print(text, flush=True)
    return str(outcome.place)


@flow(name="relbands-refresh", persist_result=False)
def refresh(project: str, out: str | None = None, dask: str | None = None) -> str:
    """Turn a project's records into published bands, and return where they are.

    Args:
        project: The project file.
        out: The output folder; by default results/ beside the project file.
        dask: A number of local Dask workers, or the address of a Dask scheduler.
    """
    return _refresh(project, out, dask)


@flow(name="relbands-scheduled-refresh", persist_result=False)
def scheduled(project: str, out: str | None = None, dask: str | None = None) -> str:
    """`refresh`, for `relbands serve`: nobody is there to catch a failure, so it is printed."""
    try:
        return _refresh(project, out, dask)
    except Exception as error:
        print(printable(f"relbands: {error}"), file=sys.stderr, flush=True)
        raise
