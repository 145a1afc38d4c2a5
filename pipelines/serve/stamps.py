"""The time at the start of every line, whoever writes it: this process, a run, or a run's workers."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime

_STDOUT, _STDERR = 1, 2
# A helper process that outlives us keeps the pipe open, so its end is awaited only for as long as the last lines take.
_LAST_LINES_SECONDS = 1


def stamp(moment: datetime) -> str:
    return moment.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def _copy_lines(source: int, target: int) -> None:
    """The pipe is emptied even if the log cannot be written, since a full pipe would freeze the run."""
    with open(source, "rb") as lines, open(target, "wb", buffering=0) as log:
        for line in lines:
            with suppress(OSError):
                log.write(f"{stamp(datetime.now(UTC))} ".encode() + line)


@contextmanager
def _stamped(descriptor: int) -> Iterator[None]:
    original = os.dup(descriptor)
    source, sink = os.pipe()
    copier = threading.Thread(target=_copy_lines, args=(source, os.dup(descriptor)), daemon=True)
    copier.start()
    os.dup2(sink, descriptor)
    os.close(sink)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(original, descriptor)
        os.close(original)
        copier.join(_LAST_LINES_SECONDS)


@contextmanager
def stamped_output() -> Iterator[None]:
    """Put a pipe in the place of each standard stream. Processes started inside inherit the pipes."""
    with _stamped(_STDOUT), _stamped(_STDERR):
        yield
