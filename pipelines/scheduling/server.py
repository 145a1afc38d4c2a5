"""A Prefect server of our own, on loopback."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import httpx

from pipelines.errors import RunError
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


@contextmanager
def own_server(port: int) -> Iterator[str]:
    """The server's URL. It has a session of its own, so that Ctrl-C reaches it only after the runner has finished."""
    port = _free_port(port)
    url = f"http://127.0.0.1:{port}/api"
    command = [sys.executable, "-m", "prefect", "server", "start", "--host", "127.0.0.1", "--port", str(port)]
    environment = _DEFAULTS | os.environ | {"PREFECT_API_URL": url}
    with tempfile.TemporaryFile() as log:
        server = subprocess.Popen(
            command, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
        )
        try:
            if not _comes_up(server, url):
                log.seek(0)
                ending = log.read()[-_LOG_BYTES:].decode(errors="replace")
                raise RunError(f"the Prefect server did not start:\n{ending}")
            yield url
        finally:
            _stop(server)
