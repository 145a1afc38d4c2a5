"""Losing the Prefect server.

A run needs none once it has begun, but Prefect then tries for minutes to record how the run ended, and cannot be
interrupted. So a command that has the run's conclusion, and hears nothing from the server, ends its process.
"""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import NoReturn

from pipelines.scheduling import prefect_defaults  # noqa: F401

# isort: split
import httpx
from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogHandler

from pipelines.errors import RunError

# Long enough for a busy server to answer, or a restarted one to come back.
_PATIENCE_SECONDS = 15
_PROBE_SECONDS = 1


@dataclass(frozen=True)
class Conclusion:
    """What the run itself deserves, and the `last_words` for a command that cannot wait for Prefect."""

    exit_code: int
    last_words: str


def is_unreachable(error: BaseException) -> bool:
    """Prefect raises the HTTP library's errors, bare or as the cause of a RuntimeError."""
    return isinstance(error, httpx.TransportError) or (
        isinstance(error, RuntimeError) and isinstance(error.__cause__, httpx.HTTPError)
    )


@contextmanager
def reachable() -> Iterator[None]:
    """Turn Prefect's failure to reach its server into one line."""
    try:
        yield
    except Exception as error:
        if isinstance(error, RuntimeError) and "ephemeral Prefect API server" in str(error):
            raise RunError(
                "Prefect's embedded server did not start in time. Try again, or use `relbands run`, which needs none."
            ) from None
        if not is_unreachable(error):
            raise
        raise RunError(
            "the Prefect server at PREFECT_API_URL cannot be reached. Start it, or unset that setting."
        ) from None


class Watch:
    """For a process that exists to run one flow. `exit_code`, if given, stands in for the conclusion's."""

    def __init__(self, exit_code: int | None = None) -> None:
        self.conclusion: Conclusion | None = None
        self._exit_code = exit_code
        self._over = threading.Event()
        self._heard = 0.0

    @contextmanager
    def outliving_prefect(self) -> Iterator[None]:
        """Run the flow inside this."""
        token = _WATCH.set(self)
        try:
            yield
        except Exception as error:
            if self.conclusion and is_unreachable(error):
                self._leave(self.conclusion, "was lost")
            if self.conclusion and isinstance(error, httpx.HTTPStatusError):
                self._leave(self.conclusion, f"was lost or refused a request (status {error.response.status_code})")
            raise
        finally:
            if self.conclusion:
                # Prefect would send these at exit, where nothing would limit the wait.
                APILogHandler().flush()
                EventsWorker.drain_all()
            self._over.set()
            _WATCH.reset(token)

    def begin(self, conclusion: Conclusion) -> None:
        self.conclusion, self._heard = conclusion, time.monotonic()
        # Two threads, since a request to a frozen server does not return.
        threading.Thread(target=self._listen, args=(get_client(sync_client=True),), daemon=True).start()
        threading.Thread(target=self._await_silence, args=(conclusion,), daemon=True).start()

    def _listen(self, client: SyncPrefectClient) -> None:
        while not self._over.wait(_PROBE_SECONDS):
            if client.api_healthcheck() is None:
                self._heard = time.monotonic()

    def _await_silence(self, conclusion: Conclusion) -> None:
        while not self._over.wait(_PROBE_SECONDS):
            if time.monotonic() - self._heard > _PATIENCE_SECONDS:
                self._leave(conclusion, "was lost")

    def _leave(self, conclusion: Conclusion, fault: str) -> NoReturn:
        try:
            print(f"relbands: the Prefect server {fault}, and may not know how this run ended.", file=sys.stderr)
            print(f"relbands: {conclusion.last_words}", file=sys.stderr, flush=True)
        finally:
            os._exit(conclusion.exit_code if self._exit_code is None else self._exit_code)


_WATCH: ContextVar[Watch | None] = ContextVar("watch", default=None)


def conclude(conclusion: Conclusion) -> None:
    """The flow's own work is done. In a process that is not ours, such as a worker's, Prefect may take its time."""
    if watch := _WATCH.get():
        watch.begin(conclusion)
