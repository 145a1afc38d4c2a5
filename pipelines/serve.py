"""Refresh on a schedule. Schedules fire only on a dedicated Prefect server, so one is started if none is configured."""

import os
import re
import signal
from contextlib import ExitStack, suppress
from datetime import timedelta
from pathlib import Path

from pipelines.flow import scheduled

# isort: split
import xxhash
from prefect.client.schemas.schedules import CronSchedule, IntervalSchedule
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.types.entrypoint import EntrypointType

from pipelines.project import preview
from pipelines.scheduling.server import own_server
from relcore.errors import InputError

Schedule = CronSchedule | IntervalSchedule

_SECONDS = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400, "w": 604800}
# How often the runner asks the server for runs that are due.
_POLL_SECONDS = "5"


def _interval(every: str) -> timedelta:
    span = re.fullmatch(r"(?P<number>\d+(?:\.\d+)?) ?(?P<unit>[a-z]*)", every.strip().lower())
    seconds = float(span["number"]) * _SECONDS.get(span["unit"], 0) if span else 0
    if seconds < 1:
        raise InputError(f"--every takes a span of a second or more, such as 30s, 15m, 6h or 1d, not {every!r}")
    return timedelta(seconds=seconds)


def schedule(cron: str | None, every: str | None, timezone: str) -> Schedule:
    try:
        if cron is not None and every is None:
            return CronSchedule(cron=cron, timezone=timezone)
        if every is not None and cron is None:
            return IntervalSchedule(interval=_interval(every), timezone=timezone)
    except InputError:
        raise
    except (ValueError, OverflowError):
        raise InputError(
            f"{cron or every!r} in the zone {timezone!r} is not a schedule. Write five cron fields, such as "
            '"0 6 * * *", and a zone such as Europe/Berlin.'
        ) from None
    raise InputError('give either --cron "0 6 * * *" or --every 1h')


def _stop_as_on_ctrl_c() -> None:
    """Being terminated or hung up on ends the runner in good order, except under nohup."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, signal.default_int_handler)


def _deployment_name(project: Path, out: Path) -> str:
    """The same for the same project and output folder, so that a restart takes over its deployment."""
    label = re.sub(r"[^\w-]+", "-", project.parent.name)
    return f"{label}-{xxhash.xxh32_hexdigest(repr((str(project), str(out))).encode())}"


def serve(path: Path, out: Path | None, when: Schedule, *, dask: str | None, port: int) -> None:
    """Until interrupted. A run that fails does not stop the schedule."""
    project = preview(path)
    out = (out or project.default_out).absolute()
    _stop_as_on_ctrl_c()
    os.environ.setdefault("PREFECT_RUNNER_POLL_FREQUENCY", _POLL_SECONDS)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        if not PREFECT_API_URL.value():
            url = stack.enter_context(own_server(port))
            stack.enter_context(temporary_settings({PREFECT_API_URL: url}))
            print(f"Started a Prefect server at {url.removesuffix('/api')}", flush=True)
        print(f"Refreshing {project.path} on schedule. Stop with Ctrl-C.", flush=True)
        scheduled.serve(
            name=_deployment_name(project.path, out),
            schedules=[when],
            parameters={"project": str(project.path), "out": str(out), "dask": dask},
            limit=1,
            print_starting_message=False,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
