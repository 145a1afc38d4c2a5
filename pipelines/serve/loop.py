"""Run what falls due, one run at a time, and say what became of each.

Prefect's own runner would work through every late run, and says nothing of one that is killed.
"""

import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from pipelines.serve.deployment import Deployment

# isort: split
import httpx
from prefect.client.schemas.objects import FlowRun, State
from prefect.exceptions import ObjectNotFound
from prefect.states import Cancelled, Crashed

from pipelines.outputs import store
from pipelines.outputs.attempts import note_failure
from pipelines.serve.process import cause_of_death, refreshing
from pipelines.serve.stamps import stamp
from pipelines.serve.timetable import Schedule, anchored, is_overdue, triage
from relcore.errors import InputError

# How often the server is asked for runs that are due, or whether the one in hand is cancelled.
_POLL_SECONDS = 2
# The server does not answer, or no longer knows the deployment.
SERVER_FAULTS = (httpx.HTTPError, ObjectNotFound)


def _now() -> datetime:
    return datetime.now(UTC)


def _say(text: str) -> None:
    print(text, flush=True)


def _complain(text: str) -> None:
    print(f"relbands: {text}", file=sys.stderr, flush=True)


def last_published(out: Path) -> datetime | None:
    try:
        return datetime.fromisoformat(store.Run.latest(out).manifest.created_at)
    except InputError:
        return None


@dataclass
class Loop:
    """`check_server` raises if the server is our own and has died. Any other server is waited for."""

    deployment: Deployment
    when: Schedule
    project: Path
    out: Path
    check_server: Callable[[], None]
    _free_since: datetime = field(default_factory=_now)
    _announced: str = ""

    def register(self) -> None:
        self.when = anchored(self.when, self.deployment.schedules(), last_published(self.out))
        self.deployment.register(self.when)

    def run_forever(self) -> None:
        while True:
            try:
                self._catch_up()
                while True:
                    self._take_turn()
            except SERVER_FAULTS:
                self._await_server()

    def _catch_up(self) -> None:
        """Make good the time for which nobody served the schedule."""
        for left in self.deployment.unfinished():
            self.deployment.close(left, Crashed(message="It ended unseen, while serve or the server was down."))
            _say(f"The refresh of {stamp(left.expected_start_time or _now())} never reported its end.")
        # Times up to now count as overdue, and later ones get a run of the schedule's.
        self._free_since = _now()
        overdue = is_overdue(self.when, last_published(self.out), self._free_since)
        run = self.deployment.new_run() if overdue else None
        self.deployment.fill_schedule()
        if run:
            _say("A refresh is overdue.")
            self._announce()
            self._attend(run)

    def _take_turn(self) -> None:
        run, skipped = triage(self.deployment.due(_now()), self._free_since)
        for each in skipped:
            self.deployment.close(each, Cancelled(name="Skipped", message="It queued up."))
        if skipped:
            _say(f"Skipped {len(skipped):,} that queued up.")
        if run and self.deployment.claim(run):
            self._attend(run)
        else:
            self._announce()
            time.sleep(_POLL_SECONDS)

    def _announce(self) -> None:
        """The next time as the server has it, whenever that is news."""
        if self.deployment.is_paused():
            text = "The schedule is paused in Prefect. Resume it there, or restart serve."
        else:
            coming = self.deployment.next_time(self._free_since)
            if coming is None:
                self.deployment.fill_schedule()
                return
            text = f"Next refresh: {stamp(coming)}"
        if text != self._announced:
            _say(text)
        self._announced = text

    def _attend(self, run: FlowRun) -> None:
        _say("Starting a refresh.")
        before, cancelled = last_published(self.out), False
        try:
            with refreshing(run.id, self.project, self.out) as process:
                while process.is_alive() and not cancelled:
                    process.join(_POLL_SECONDS)
                    cancelled = process.is_alive() and self._is_cancelled(run)
        except KeyboardInterrupt:
            self._report(run, Cancelled(message="the refresh was stopped along with serve"), before)
            raise
        if cancelled:
            self._report(run, Cancelled(message="the refresh was cancelled in Prefect"), before)
        elif process.exitcode:
            self._report(run, Crashed(message=cause_of_death(process.exitcode)), before)
        self._free_since, self._announced = _now(), ""

    def _is_cancelled(self, run: FlowRun) -> bool:
        """A run goes on without its server. Asking what is due keeps the deployment marked as served meanwhile."""
        try:
            self.deployment.due(_now(), most=1)
            return self.deployment.is_cancelled(run)
        except SERVER_FAULTS:
            return False

    def _report(self, run: FlowRun, end: State, published_before: datetime | None) -> None:
        """Tell the log, `relbands status` and Prefect of a run that did not end by itself."""
        if last_published(self.out) == published_before:
            _complain(f"{end.message}. Nothing was published.")
            note_failure(self.project, self.out, str(end.message))
        else:
            _complain(f"{end.message}, after it had published.")
        with suppress(*SERVER_FAULTS):
            self.deployment.close(run, end)

    def _await_server(self) -> None:
        self.check_server()
        _complain(
            "the Prefect server does not answer, or has lost the schedule. Nothing is refreshed until it is back."
        )
        while True:
            time.sleep(_POLL_SECONDS)
            self.check_server()
            with suppress(*SERVER_FAULTS):
                self.register()
                break
        _say("The schedule is back on the Prefect server.")
        self._announced = ""
