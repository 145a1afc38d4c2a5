"""The conductor that sends files and systems to Dask workers, as a Prefect task for each batch of them."""

import logging
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Generic

from pipelines.scheduling import prefect_defaults  # noqa: F401

# isort: split
from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.futures import PrefectFuture

from pipelines.errors import RunError, extra
from pipelines.scheduling.outage import is_unreachable
from pipelines.scheduling.processes import worker_environment
from pipelines.scheduling.tasks import TaskConductor
from pipelines.version import code_digest
from relcore.conductor import Job, Result
from relcore.errors import InputError

# A task costs a tenth of a second, so files go in batches. A few for each worker even out their unequal sizes.
_BATCHES_PER_WORKER = 4
# Time for a cluster that scales up on demand to start its first worker.
_WAIT_SECONDS = 120
_CONNECT_SECONDS = 10
_ADDRESS = re.compile(r"(\w+://)?[^/\s]+:\d+")


class _Batch(Generic[Job, Result]):
    """Jobs and their function. It is no dataclass, since Prefect would walk through every array in one."""

    def __init__(self, function: Callable[[Job], Result], jobs: Sequence[Job]) -> None:
        self.function = function
        self.jobs = jobs
        self.code = code_digest()


def _work_through(batch: _Batch[Job, Result]) -> list[Result]:
    if batch.code != code_digest():
        raise RunError("a Dask worker has another version of relbands or polars. Install the same on every machine.")
    return [batch.function(job) for job in batch.jobs]


@task(name="batch", cache_policy=NO_CACHE, persist_result=False)
def _run_batch(batch: _Batch[Job, Result]) -> list[Result]:
    return _work_through(batch)


def _local_cluster(workers: int) -> dict[str, object]:
    """Without a named host, Dask probes a public address to learn its own."""
    return {
        "n_workers": workers,
        "threads_per_worker": 1,
        "processes": True,
        "memory_limit": 0,
        "host": "127.0.0.1",
        "dashboard_address": None,
        # With no dashboard the scheduler still serves HTTP, by default on a fixed port that another run may have.
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        "silence_logs": logging.CRITICAL,
    }


class DaskConductor(TaskConductor):
    """Workers get their jobs and send back their results through Dask; only the input files must be shared."""

    def __init__(self, cluster: str) -> None:
        """`cluster` is a number of local workers, or a scheduler's address."""
        super().__init__()
        runner = extra("prefect_dask", "dask").DaskTaskRunner
        if cluster.isdecimal() and int(cluster):
            self._runner = runner(cluster_kwargs=_local_cluster(int(cluster)))
        elif _ADDRESS.fullmatch(cluster):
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
                    stack.enter_context(self._runner).client.wait_for_workers(1, timeout=_WAIT_SECONDS)
            except (OSError, TimeoutError) as error:
                raise RunError(f"the Dask cluster cannot be reached, or has no workers: {error}") from None
            stack.enter_context(super().running())
            yield

    def _workers(self) -> int:
        return max(1, len(self._runner.client.nthreads()))

    def _spread(self, function: Callable[[Job], Result], jobs: Sequence[Job], size: int) -> Iterator[Result]:
        batches = [_Batch(function, jobs[start : start + size]) for start in range(0, len(jobs), size)]
        with warnings.catch_warnings():
            # Posteriors are sent with their jobs, so that workers need no shared storage.
            warnings.filterwarnings("ignore", "Sending large graph")
            futures = [self._runner.submit(_run_batch, parameters={"batch": batch}) for batch in batches]
        results = (result for of_batch in map(self._results, batches, futures) for result in of_batch)
        return self._counted(results, len(jobs))

    def _results(self, batch: _Batch[Job, Result], future: PrefectFuture[list[Result]]) -> list[Result]:
        """A worker cannot begin a Prefect task without the server, so the batch then goes to Dask directly."""
        try:
            return future.result()
        except Exception as error:
            if not is_unreachable(error):
                raise
        return self._runner.client.submit(_work_through, batch, pure=False).result()

    def shares(self, cost: int) -> int:
        return self._workers()

    def expect(self, cost: float) -> None:
        """The cluster is ready already."""

    def over_files(self, function: Callable[[Job], Result], jobs: Sequence[Job], *, small: bool) -> Iterator[Result]:
        return self._spread(function, jobs, size=1 + len(jobs) // (_BATCHES_PER_WORKER * self._workers()))

    def over_shares(self, function: Callable[[Job], Result], jobs: Sequence[Job]) -> list[Result]:
        return list(self._spread(function, jobs, size=1))


def check_cluster(cluster: str) -> None:
    """Raise now what a run would raise later. A cluster may have no workers yet, since some scale up on demand."""
    DaskConductor(cluster)
    if cluster.isdecimal():
        return
    try:
        extra("distributed", "dask").Client(cluster, timeout=_CONNECT_SECONDS, set_as_default=False).close()
    except ValueError as error:
        raise InputError(f"--dask {cluster} is not a scheduler's address, such as tcp://host:8786: {error}") from None
    except OSError:
        raise RunError(f"the Dask scheduler at {cluster} cannot be reached. Start it, or correct --dask.") from None
