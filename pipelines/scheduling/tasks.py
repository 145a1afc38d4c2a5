"""The conductor that shows each stage as a Prefect task."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import cast

from pipelines.scheduling import prefect_defaults  # noqa: F401

# isort: split
from prefect import task
from prefect.cache_policies import NO_CACHE

from pipelines.scheduling.conductor import LocalConductor
from relcore.conductor import Result

# Prefect sends the calling task's function along with each Dask task, so that function must not close over the work.
_WORK: ContextVar[Callable[[], object]] = ContextVar("work")


def _run_stage() -> object:
    return _WORK.get()()


class TaskConductor(LocalConductor):
    """Prefect's own cache is off: it would hash whole frames, and the store knows better what has changed."""

    def stage(self, name: str, work: Callable[[], Result]) -> Result:
        as_task = task(name=name, task_run_name=name, cache_policy=NO_CACHE, persist_result=False)(_run_stage)
        token = _WORK.set(work)
        try:
            return cast(Result, super().stage(name, as_task))
        finally:
            _WORK.reset(token)
