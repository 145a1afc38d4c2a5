"""Who runs the stages. This one needs no Prefect; those of the flow build on it."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from relcore.conductor import Conductor, Job, Result
from relcore.threads import cores, in_threads

if TYPE_CHECKING:
    from rich.progress import Progress

    from pipelines.scheduling.processes import Workers

# Starting processes takes about a second, which this many systems repay.
SYSTEMS_FOR_PROCESSES = 60
# Once they are started, far less work repays the sending.
_SYSTEMS_FOR_STARTED = 10


class LocalConductor(Conductor):
    """Spreads files over threads and the rest over processes, and shows its progress."""

    def __init__(self) -> None:
        self._progress: Progress | None = None
        self._stage = ""
        self._processes: Workers | None = None

    @contextmanager
    def running(self) -> Iterator[None]:
        """For the length of a run. Its worker processes end with it."""
        try:
            with self._showing_progress():
                yield
        finally:
            if self._processes:
                self._processes.close()
                self._processes = None

    @contextmanager
    def _showing_progress(self) -> Iterator[None]:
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
        started = self._processes.started if self._processes else 0
        others = max(cost // SYSTEMS_FOR_PROCESSES, min(started, cost // _SYSTEMS_FOR_STARTED))
        return min(cores(), others + 1)

    def over_shares(self, function: Callable[[Job], Result], jobs: Sequence[Job]) -> list[Result]:
        if len(jobs) < 2:
            return list(map(function, jobs))
        return self._other_processes().map(function, jobs)

    def expect(self, cost: float) -> None:
        if others := self.shares(int(cost)) - 1:
            self._other_processes().start(others)

    def _other_processes(self) -> "Workers":
        from pipelines.scheduling.processes import Workers

        self._processes = self._processes or Workers(max(1, cores() - 1))
        return self._processes
