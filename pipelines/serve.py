"""Refresh on a schedule. Schedules fire only on a dedicated Prefect server, so one is started if none is configured."""

import os
import re
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from pipelines.errors import RunError
from pipelines.flow import scheduled

# isort: split
import httpx
import xxhash
from prefect.client.schemas.schedules import CronSchedule, IntervalSchedule
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.types.entrypoint import EntrypointType

from pipelines.project import load
from relcore.errors import InputError

_SECONDS = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400, "w": 604800}


def schedule(cron: str | None, every: str | None, timezone: str) -> Any:
    if (cron is None) == (every is None):
        raise InputError('give either --cron "0 6 * * *" or --every 1h')
    try:
        if cron is not None:
            return CronSchedule(cron=cron, timezone=timezone)
        span = re.fullmatch(r"(\d+(?:\.\d+)?) ?([a-z]*)", str(every).strip().lower())
        if not span or span[2] not in _SECONDS or float(span[1]) * _SECONDS[span[2]] < 1:
            raise InputError(f"--every takes a span of a second or more, such as 30s, 15m, 6h or 1d, not {every!r}")
        return IntervalSchedule(interval=float(span[1]) * _SECONDS[span[2]], timezone=timezone)  # type: ignore[arg-type]
    except InputError:
        raise
    except ValueError:
        raise InputError(
            f"{cron or every!r} in the zone {timezone!r} is not a schedule. Write five cron fields, such as "
            '"0 6 * * *", '
            "and a zone such as Europe/Berlin."
        ) from None


def _is_up(url: str) -> bool:
    with suppress(httpx.HTTPError):
        return httpx.get(f"{url}/health", timeout=2, trust_env=False).is_success
    return False


@contextmanager
def _own_server(port: int) -> Iterator[str]:
    """A server on loopback, in a session of its own so that Ctrl-C reaches it only after the runner has finished."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", port))
        except (OSError, OverflowError):
            raise InputError(f"port {port} is not free; choose another with --port") from None
        port = probe.getsockname()[1]
    url = f"http://127.0.0.1:{port}/api"
    command = [sys.executable, "-m", "prefect", "server", "start", "--host", "127.0.0.1", "--port", str(port)]
    # By default the scheduler looks for new deployments too seldom for a short interval.
    environment = {"PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "15"} | os.environ | {"PREFECT_API_URL": url}
    with tempfile.TemporaryFile() as log:
        server = subprocess.Popen(
            command, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
        )
        try:
            deadline = time.monotonic() + 180
            while not _is_up(url):
                if server.poll() is not None or time.monotonic() > deadline:
                    log.seek(0)
                    raise RunError(f"the Prefect server did not start:\n{log.read()[-1500:].decode(errors='replace')}")
                time.sleep(0.3)
            yield url
        finally:
            server.terminate()
            try:
                server.wait(20)
            except subprocess.TimeoutExpired:
                server.kill()
                server.wait()


def serve(project: Path, out: Path | None, when: Any, *, dask: str | None, port: int) -> None:
    """Until interrupted. A run that fails does not stop the schedule."""
    path = load(project).path
    parameters = {"project": str(path), "out": str((out or path.parent / "results").absolute()), "dask": dask}
    label = re.sub(r"[^\w-]+", "-", path.parent.name)
    for stop in (signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)):
        if stop != getattr(signal, "SIGHUP", None) or signal.getsignal(stop) != signal.SIG_IGN:
            signal.signal(stop, signal.default_int_handler)
    os.environ.setdefault("PREFECT_RUNNER_POLL_FREQUENCY", "5")
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        if not PREFECT_API_URL.value():
            url = stack.enter_context(_own_server(port))
            stack.enter_context(temporary_settings({PREFECT_API_URL: url}))
            print(f"Started a Prefect server at {url.removesuffix('/api')}", flush=True)
        print(f"Refreshing {path} on schedule. Stop with Ctrl-C.", flush=True)
        scheduled.serve(
            name=f"{label}-{xxhash.xxh32_hexdigest(repr((parameters['project'], parameters['out'])).encode())}",
            schedules=[when],
            parameters=parameters,
            limit=1,
            print_starting_message=False,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
