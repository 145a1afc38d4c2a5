"""The JavaScript that draws a report's charts.

vl-convert takes seconds to bundle it, and lets no other thread work meanwhile. So a run has that done by another
process while it computes, and keeps the result in its cache.
"""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib.metadata import version
from typing import IO

from pipelines.outputs.cache import Cache, Entry, key_of

_PROGRAM = "import sys, vl_convert; sys.stdout.buffer.write(vl_convert.javascript_bundle().encode())"


@dataclass(frozen=True)
class _Library:
    text: str


def bundled() -> str:
    import vl_convert

    return vl_convert.javascript_bundle()  # type: ignore[call-arg]


@contextmanager
def on_its_way(cache: Cache) -> Iterator[Callable[[], str]]:
    """Gives a function that waits for it."""
    key = key_of("charts", version("vl-convert-python"))
    if cached := cache.facts(key, _Library):
        yield lambda: cached.text
        return
    with tempfile.TemporaryFile(prefix="relbands-") as output, _started(output) as process:

        def wait() -> str:
            if process and process.wait() == 0:
                output.seek(0)
                text = output.read().decode()
            else:
                text = bundled()
            cache.put(key, Entry(_Library(text), {}))
            return text

        yield wait


@contextmanager
def _started(output: IO[bytes]) -> Iterator["subprocess.Popen[bytes] | None"]:
    """None if no process can be started. With -P, nothing is imported from the working folder."""
    process = None
    with suppress(OSError):
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM], stdin=subprocess.DEVNULL, stdout=output, stderr=subprocess.DEVNULL
        )
    try:
        yield process
    finally:
        if process:
            process.kill()
            process.wait()
