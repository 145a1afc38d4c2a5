"""One scheduled run in a process of its own, so that neither its memory nor its death stays with `serve`."""

import multiprocessing
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.process import BaseProcess
from pathlib import Path
from uuid import UUID

from pipelines import flow

# isort: split
from prefect.exceptions import Abort
from prefect.flow_engine import load_flow_run, run_flow

from pipelines.errors import RunError
from pipelines.outputs.attempts import note_failure
from pipelines.outputs.terminal import printable
from pipelines.scheduling import outage
from pipelines.scheduling.processes import die_with_parent

# Time for a run that is told to stop to tidy its draft away.
_STOP_SECONDS = 20


def _refresh(run_id: UUID, project: Path, out: Path) -> None:
    """The process's whole life. It exits with 0 whenever it has given its own account, even of a failure."""
    die_with_parent()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for `serve`, which then stops the run in good order.
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    watch = outage.Watch(exit_code=0)
    try:
        with watch.outliving_prefect():
            run = load_flow_run(run_id)
            run_flow(flow.scheduled, flow_run=run, parameters=run.parameters)
    except (Exception, Abort) as error:
        if watch.conclusion is None:
            error = RunError(f"the refresh did not start: {error}")
            note_failure(project, out, str(error))
        print(printable(f"relbands: {error}"), file=sys.stderr, flush=True)


@contextmanager
def refreshing(run_id: UUID, project: Path, out: Path) -> Iterator[BaseProcess]:
    """The run's process, which has ended when the block has."""
    process = multiprocessing.get_context("spawn").Process(target=_refresh, args=(run_id, project, out))
    process.start()
    try:
        yield process
    finally:
        process.terminate()
        process.join(_STOP_SECONDS)
        process.kill()
        process.join()


def cause_of_death(exit_code: int) -> str:
    if exit_code > 0:
        return f"the refresh crashed with exit code {exit_code}"
    name = {each.value: each.name for each in signal.Signals}.get(-exit_code, f"signal {-exit_code}")
    hint = ", perhaps for want of memory" if name == "SIGKILL" else ""
    return f"the refresh was killed by {name}{hint}"
