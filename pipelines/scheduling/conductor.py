"""Who runs the stages. This one needs no Prefect; those of the flow build on it."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from types import ModuleType
from typing import TYPE_CHECKING, TypeVar

from pipelines.errors import RunError
from relcore.conductor import Conductor
from relcore.threads import cores, in_threads

if TYPE_CHECKING:
    from rich.progress import Progress

Job = TypeVar("Job")
Result = TypeVar("Result")

# Starting processes takes about a second, which this many systems repay.
SYSTEMS_FOR_PROCESSES = 60
_THREAD_SETTINGS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "POLARS_MAX_THREADS")


@contextmanager
def worker_environment() -> Iterator[None]:
    """Workers started inside use one thread each, so that they do not crowd each other."""
    added = {name: "1" for name in _THREAD_SETTINGS if name not in os.environ}
    os.environ.update(added)
    try:
        yield
    finally:
        for name in added:
            del os.environ[name]


@contextmanager
def _main_hidden() -> Iterator[None]:
    """A spawned process runs the main script again, and a user's script with no guard would start a second refresh."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def die_with_parent() -> None:
    import multiprocessing
    import threading

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class LocalConductor(Conductor):
    """Spreads files over threads and systems over processes, and shows its progress."""

    def __init__(self) -> None:
        self._progress: Progress | None = None
        self._stage = ""

    @contextmanager
    def running(self) -> Iterator[None]:
        """Show progress if there is a terminal to show it on."""
        if not sys.stderr.isatty():
            yield
            return
        from rich.console import Console
        from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

        columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
        with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
            progress.add_task("starting")
            self._progress = progress
            yield

    def _show(self, detail: str = "") -> None:
        if self._progress:
            self._progress.update(self._progress.task_ids[0], description=f"{self._stage} {detail}")

    def stage(self, name: str, work: Callable[[], Result]) -> Result:
        self._stage = name
        self._show()
        return work()

    def _counted(self, results: Iterator[Result], total: int) -> Iterator[Result]:
        for done, result in enumerate(results, start=1):
            self._show(f"{done:,} of {total:,}")
            yield result

    def over_files(self, function: Callable[[Job], Result], jobs: Sequence[Job], *, small: bool) -> Iterator[Result]:
        """Results in order. A large file keeps every core busy by itself; small ones are read side by side."""
        return self._counted(in_threads(function, jobs) if small else map(function, jobs), len(jobs))

    def shares(self, cost: int) -> int:
        return min(cores(), cost // SYSTEMS_FOR_PROCESSES + 1)

    def over_shares(self, function: Callable[[Job], Result], jobs: Sequence[Job]) -> list[Result]:
        """Results in order. The first job runs here and each other in a process of its own."""
        if len(jobs) < 2:
            return list(map(function, jobs))
        from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
        from multiprocessing import get_context

        from threadpoolctl import threadpool_limits

        with ProcessPoolExecutor(len(jobs) - 1, get_context("spawn"), die_with_parent) as pool, threadpool_limits(1):
            with worker_environment(), _main_hidden():
                others = [pool.submit(function, job) for job in jobs[1:]]
            try:
                return [function(jobs[0]), *(future.result() for future in others)]
            except BrokenExecutor:
                raise RunError("a worker process died, perhaps for want of memory. Nothing was published.") from None
