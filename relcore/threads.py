"""Work on several cores, for code that spends its time in numpy or polars."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from functools import cache
from typing import TypeVar

import polars as pl

Item = TypeVar("Item")
Result = TypeVar("Result")

# Each thread holds a batch of records in memory, so their number is capped however many cores there are.
_MOST_THREADS = 8
# Threads hand over the interpreter at each numpy call, which pays only if the calls are long.
_CELLS_FOR_THREADS = 10_000
_here = threading.local()


def cores() -> int:
    return min(pl.thread_pool_size(), os.cpu_count() or 1)


def _workers() -> int:
    return min(cores(), _MOST_THREADS)


@cache
def _pool(depth: int, process: int) -> ThreadPoolExecutor:
    """Threads are kept, because allocators hold memory for each new one. Nested work has a pool of its own, or the
    outer work could take every thread and wait for ever. A forked process needs new ones."""
    return ThreadPoolExecutor(_workers(), initializer=setattr, initargs=(_here, "depth", depth + 1))


def mapper(cells: int) -> Callable[[Callable[[Item], Result], Iterable[Item]], Iterator[Result]]:
    """`in_threads` for work on arrays of so many cells, or `map` if threads would only slow it down."""
    return in_threads if cells >= _CELLS_FOR_THREADS else map


def in_threads(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """`map` on a few threads, in order, drawing no more items than the threads can work on.

    Each call runs in the caller's context, so that its notices reach the caller's collector.
    """
    pool = _pool(getattr(_here, "depth", 0), os.getpid())
    pending: deque[Future[Result]] = deque()
    workers = _workers()
    try:
        for item in items:
            pending.append(pool.submit(copy_context().run, function, item))
            if len(pending) > workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        wait([future for future in pending if not future.cancel()])
