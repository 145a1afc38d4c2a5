"""What `serve` checks, starts and stops. Schedules need a dedicated server, so one is started if none is configured."""

import os
import signal
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

from pipelines.serve.deployment import Deployment

# isort: split
from prefect.client.orchestration import get_client
from prefect.settings import PREFECT_API_URL, PREFECT_CLIENT_MAX_RETRIES, temporary_settings

from pipelines import exit_codes
from pipelines.errors import RunError
from pipelines.project import Project, preview
from pipelines.scheduling.dask import check_cluster
from pipelines.scheduling.outage import reachable
from pipelines.scheduling.server import own_server
from pipelines.serve.loop import SERVER_FAULTS, Loop
from pipelines.serve.stamps import stamped_output
from pipelines.serve.timetable import Schedule

# The loop asks again anyway. Prefect's five retries would hide a lost server for a minute.
_RETRIES = 1


def _stop_as_on_ctrl_c() -> None:
    """Being terminated or hung up on ends the loop in good order, except under nohup."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, signal.default_int_handler)


def _ensure_server(stack: ExitStack, port: int) -> Callable[[], None]:
    """Start a server if none is configured, and return a check that raises once that one has died."""
    if PREFECT_API_URL.value():
        return lambda: None
    server = stack.enter_context(own_server(port))
    stack.enter_context(temporary_settings({PREFECT_API_URL: server.url}))
    os.environ["PREFECT_API_URL"] = server.url  # For the runs' processes.
    print(f"Started a Prefect server at {server.url.removesuffix('/api')}", flush=True)
    return server.check


def _warn_of_fixed_end(project: Project) -> None:
    """A draft has a date for `as_of`, which is easily left in."""
    if project.settings.as_of and not project.follows_calendar:
        print(
            f"Warning: as_of = {project.settings.as_of}, so no refresh will count what happens after that day. "
            'To follow the calendar, set as_of = "today".',
            file=sys.stderr,
            flush=True,
        )


def _serve(project: Path, out: Path, when: Schedule, dask: str | None, port: int) -> None:
    with reachable(), ExitStack() as stack:
        check_server = _ensure_server(stack, port)
        stack.enter_context(temporary_settings({PREFECT_CLIENT_MAX_RETRIES: _RETRIES}))
        deployment = Deployment(stack.enter_context(get_client(sync_client=True)), project, out, dask)
        loop = Loop(deployment, when, project, out, check_server)
        loop.register()
        try:
            print(f"Refreshing {project} on schedule. Stop with Ctrl-C.", flush=True)
            loop.run_forever()
        except KeyboardInterrupt:
            with suppress(*SERVER_FAULTS):
                deployment.pause()
            print("Stopped.", flush=True)


def serve(path: Path, out: Path | None, when: Schedule, *, dask: str | None, port: int) -> None:
    """Until interrupted. A run that fails does not stop the schedule."""
    project = preview(path)
    if dask is not None:
        check_cluster(dask)
    _stop_as_on_ctrl_c()
    with stamped_output(), suppress(KeyboardInterrupt):
        _warn_of_fixed_end(project)
        try:
            _serve(project.path, (out or project.default_out).absolute(), when, dask, port)
        except RunError as error:
            print(f"relbands: {error}", file=sys.stderr, flush=True)  # Here, so that it has its stamp.
            sys.exit(exit_codes.OTHER_FAULT)
