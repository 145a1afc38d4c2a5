"""Work shared between this process and a few others."""

import atexit
import gc
import multiprocessing
import os
import pickle
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from types import ModuleType
from typing import cast

from pipelines.errors import RunError
from relcore.conductor import Job, Result

# A worker holds its next job too, so that it need not wait while this process is busy with its own.
_JOBS_IN_HAND = 2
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
    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _start_worker(garbage_threshold: int) -> None:
    """It looks for garbage as seldom as its parent does, and not at all as it ends, which its parent waits for."""
    gc.set_threshold(garbage_threshold)
    atexit.register(gc.freeze)
    die_with_parent()


class Workers:
    """Up to so many processes. Each starts when it is first wanted, and is kept until `close`."""

    def __init__(self, most: int) -> None:
        self._most = most
        self.started = 0  # Ahead of their work.
        garbage_threshold, *_ = gc.get_threshold()
        self._pool = ProcessPoolExecutor(
            most, multiprocessing.get_context("spawn"), _start_worker, (garbage_threshold,)
        )

    def start(self, count: int) -> None:
        """Have so many load their libraries now, while this process goes on."""
        while self.started < count:
            self._send(bool, None)
            self.started += 1

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)

    def map(self, function: Callable[[Job], Result], jobs: Sequence[Job]) -> list[Result]:
        """Results in order. This process takes jobs from the front, and hands the workers theirs from the back."""
        from threadpoolctl import threadpool_limits

        waiting = deque(jobs)
        own: list[Result] = []
        sent: list[Future[Result]] = []
        with _deaths_reported(), threadpool_limits(1):
            while waiting:
                while len(waiting) > 1 and sum(not future.done() for future in sent) < _JOBS_IN_HAND * self._most:
                    sent.append(self._send(function, waiting.pop()))
                own.append(function(waiting.popleft()))
            return own + [future.result() for future in reversed(sent)]

    def _send(self, function: Callable[[Job], Result], job: Job) -> Future[Result]:
        # The pool would pickle in a thread of its own, while our jobs change what they share with this one.
        packed = pickle.dumps((function, job), pickle.HIGHEST_PROTOCOL)
        with _deaths_reported(), worker_environment(), _main_hidden():
            return cast(Future[Result], self._pool.submit(_unpack_and_run, packed))


@contextmanager
def _deaths_reported() -> Iterator[None]:
    try:
        yield
    except BrokenExecutor:
        raise RunError("a worker process died, perhaps for want of memory. Nothing was published.") from None


def _unpack_and_run(packed: bytes) -> object:
    function, job = pickle.loads(packed)
    return function(job)
