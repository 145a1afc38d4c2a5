"""A Prefect server of our own, on loopback."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import IO

import httpx

from pipelines.errors import RunError
from pipelines.scheduling import tethered
from relcore.errors import InputError

# The first start creates the server's database, which can take minutes on a busy machine.
_START_SECONDS = 180
_STOP_SECONDS = 20
_POLL_SECONDS = 0.3
_ANSWER_SECONDS = 2
# By default the scheduler looks for new deployments too seldom for a short interval.
_DEFAULTS = {"PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "15"}
# Enough of the end of its log to hold the error.
_LOG_BYTES = 1500


def _free_port(port: int) -> int:
    """The port itself, or any free one for 0."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", port))
        except (OSError, OverflowError):
            raise InputError(f"port {port} is not free; choose another with --port") from None
        return probe.getsockname()[1]


def _comes_up(server: subprocess.Popen[bytes], url: str) -> bool:
    deadline = time.monotonic() + _START_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        with suppress(httpx.HTTPError):
            if httpx.get(f"{url}/health", timeout=_ANSWER_SECONDS, trust_env=False).is_success:
                return True
        time.sleep(_POLL_SECONDS)
    return False


def _stop(server: subprocess.Popen[bytes]) -> None:
    server.terminate()
    try:
        server.wait(_STOP_SECONDS)
    except subprocess.TimeoutExpired:
        server.kill()
        server.wait()


@dataclass(frozen=True)
class Server:
    url: str
    process: subprocess.Popen[bytes]
    log: IO[bytes]

    def last_words(self) -> str:
        self.log.seek(0)
        return self.log.read()[-_LOG_BYTES:].decode(errors="replace").rstrip()

    def check(self) -> None:
        """Raise if it has died."""
        if self.process.poll() is not None:
            raise RunError(
                f"its Prefect server has died (exit code {self.process.returncode}), so serve stops. Start serve again."
            )


@contextmanager
def own_server(port: int) -> Iterator[Server]:
    """It dies with this process. It has a session of its own, so that Ctrl-C leaves it up until the run has ended."""
    port = _free_port(port)
    url = f"http://127.0.0.1:{port}/api"
    # -P keeps the script's folder, with its dask.py, out of the import path.
    command = [sys.executable, "-P", tethered.__file__, "server", "start", "--host", "127.0.0.1", "--port", str(port)]
    environment = _DEFAULTS | os.environ | {"PREFECT_API_URL": url}
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(
            command, env=environment, stdin=subprocess.PIPE, stdout=log, stderr=log, start_new_session=True
        ) as process,
    ):
        server = Server(url, process, log)
        try:
            if not _comes_up(process, url):
                raise RunError(f"the Prefect server did not start:\n{server.last_words()}")
            yield server
        finally:
            _stop(process)
