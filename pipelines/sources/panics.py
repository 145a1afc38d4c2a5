"""Keep Rust's panics from users.

A library written in Rust may panic on a damaged file, and prints that to the process's standard error before Python
can refuse the file. So what is written there is held back while files are read, and passed on without the panic.
"""

import os
import re
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, suppress

_STDERR = 2
# A panic has no mark at its end, and one sets off others, so all is dropped from the first one on.
_PANIC = re.compile(rb"\n?(?:thread '[^\n]* panicked at |--- PyO3 is resuming a panic)")

# Files are read side by side, and a process has one standard error. The first reader takes it, and the last returns it.
_lock = threading.Lock()
_hold = ExitStack()
_readers = 0


@contextmanager
def without_panic_text() -> Iterator[None]:
    global _readers
    with _lock:
        if not _readers:
            # With no standard error, or nowhere to hold it, files must still be read.
            with suppress(OSError):
                _hold.enter_context(_held_back())
        _readers += 1
    try:
        yield
    finally:
        with _lock:
            _readers -= 1
            if not _readers:
                _hold.close()


@contextmanager
def _held_back() -> Iterator[None]:
    with os.fdopen(os.dup(_STDERR), "w", buffering=1, errors="replace") as real, tempfile.TemporaryFile() as held:
        # On a terminal, Python's own output goes straight through, so that the display of progress keeps moving.
        stream = real if real.isatty() and sys.stderr.isatty() else sys.stderr
        os.dup2(held.fileno(), _STDERR)
        try:
            with redirect_stderr(stream):
                yield
        finally:
            os.dup2(real.fileno(), _STDERR)
            held.seek(0)
            real.buffer.write(_PANIC.split(held.read(), maxsplit=1)[0])
