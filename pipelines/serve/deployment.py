"""A project's deployment on the Prefect server: its schedule, and the states of its runs."""

import re
from datetime import datetime
from pathlib import Path
from uuid import UUID

from pipelines.flow import scheduled

# isort: split
import xxhash
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun, State, StateType
from prefect.client.schemas.responses import SetStateStatus
from prefect.client.schemas.sorting import FlowRunSort
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.states import Pending
from prefect.types.entrypoint import EntrypointType

from pipelines.serve.timetable import Schedule


class Deployment:
    """Its name is the same for the same project and output folder, so that a restart takes it over."""

    id: UUID  # Known once it is registered.

    def __init__(self, client: SyncPrefectClient, project: Path, out: Path, dask: str | None) -> None:
        label = re.sub(r"[^\w-]+", "-", project.parent.name)
        self._name = f"{label}-{xxhash.xxh32_hexdigest(repr((str(project), str(out))).encode())}"
        self._parameters = {"project": str(project), "out": str(out), "dask": dask}
        self._client = client

    def schedules(self) -> list[object]:
        """Those that the server holds from an earlier start."""
        try:
            found = self._client.read_deployment_by_name(f"{scheduled.name}/{self._name}")
        except ObjectNotFound:
            return []
        return [each.schedule for each in found.schedules]

    def register(self, when: Schedule) -> None:
        deployment = RunnerDeployment.from_flow(
            scheduled,
            name=self._name,
            schedules=[when],
            parameters=self._parameters,
            paused=False,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        self.id = deployment.apply()  # type: ignore[assignment]

    def is_paused(self) -> bool:
        """Raises `ObjectNotFound` if the server no longer has the deployment."""
        found = self._client.read_deployment(self.id)
        return found.paused or not any(each.active for each in found.schedules)

    def pause(self) -> None:
        self._client.pause_deployment(self.id)

    def fill_schedule(self) -> None:
        """Have the coming runs made now. The server's own round is too slow for a time that is seconds away."""
        self._client.request("POST", "/deployments/{id}/schedule", path_params={"id": self.id})

    def _runs(self, *states: StateType, after: datetime | None = None, most: int | None = None) -> list[FlowRun]:
        wanted = {
            "deployment_id": {"any_": [self.id]},
            "state": {"type": {"any_": states}},
            "expected_start_time": {"after_": after},
        }
        return self._client.read_flow_runs(
            flow_run_filter=FlowRunFilter.model_validate(wanted), sort=FlowRunSort.EXPECTED_START_TIME_ASC, limit=most
        )

    def next_time(self, after: datetime) -> datetime | None:
        waiting = self._runs(StateType.SCHEDULED, after=after, most=1)
        return waiting[0].expected_start_time if waiting else None

    def unfinished(self) -> list[FlowRun]:
        return self._runs(StateType.PENDING, StateType.RUNNING, StateType.CANCELLING)

    def due(self, now: datetime, most: int | None = None) -> list[FlowRun]:
        """Oldest first. Asking also tells the server that the deployment is being served."""
        due = self._client.get_scheduled_flow_runs_for_deployments([self.id], scheduled_before=now, limit=most)
        return [FlowRun.model_validate(run.model_dump()) for run in due]

    def new_run(self) -> FlowRun:
        """One outside the schedule, which is ours from the start."""
        return self._client.create_flow_run_from_deployment(self.id, state=Pending())

    def claim(self, run: FlowRun) -> bool:
        """The server refuses if another process has taken the run."""
        return self._client.set_flow_run_state(run.id, Pending()).status == SetStateStatus.ACCEPT

    def is_cancelled(self, run: FlowRun) -> bool:
        return self._client.read_flow_run(run.id).state_type in (StateType.CANCELLING, StateType.CANCELLED)

    def close(self, run: FlowRun, state: State) -> None:
        """Give a run the final state that it could not give itself."""
        self._client.set_flow_run_state(run.id, state, force=True)
