"""The Prefect event `relbands.alert`. docs/monitoring.md describes its labels and payload."""

import time
from collections.abc import Sequence
from pathlib import Path

from pipelines.scheduling import prefect_defaults  # noqa: F401

# isort: split
import polars as pl
import xxhash
from prefect.client.base import ServerType
from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.events import Event
from prefect.runtime import flow_run

_VERSION = 1
# Enough for a message, and far below the size at which the server refuses an event.
_MOST_DETAILS = 10
_LONGEST_DETAILS = 1000
# The server stores the events that it has received every five seconds.
_STORE_SECONDS = 20
_POLL_SECONDS = 0.5


def alert_events(alerts: pl.DataFrame, project: Path, place: Path) -> list[Event]:
    """One for each name in the table `alerts`. An alert of a project is the same resource from run to run."""
    key = xxhash.xxh64_hexdigest(bytes(project))
    related = [{"prefect.resource.id": f"prefect.flow-run.{flow_run.id}", "prefect.resource.role": "flow-run"}]
    events = []
    for name, details in alerts.group_by("alert", maintain_order=True).agg("details").iter_rows():
        resource = {
            "prefect.resource.id": f"relbands.alert.{key}.{name}",
            "prefect.resource.name": name,
            "relbands.alert": name,
            "relbands.project": str(project),
        }
        payload = {
            "format_version": _VERSION,
            "alert": name,
            "project": str(project),
            "place": str(place),
            "rows": len(details),
            "details": [text[:_LONGEST_DETAILS] for text in details[:_MOST_DETAILS]],
        }
        values = {"resource": resource, "payload": payload, "related": related if flow_run.id else []}
        events.append(Event.model_validate({"event": "relbands.alert", **values}))
    return events


def _await_stored(client: SyncPrefectClient, events: Sequence[Event]) -> None:
    last = {"filter": {"id": {"id": [str(events[-1].id)]}}}
    deadline = time.monotonic() + _STORE_SECONDS
    while not client.request("POST", "/events/filter", json=last).json()["total"] and time.monotonic() < deadline:
        time.sleep(_POLL_SECONDS)


def emit(events: Sequence[Event]) -> None:
    """Returns once the server has them. Prefect's `emit_event` only queues an event, and drops it if sending fails."""
    if not events:
        return
    with get_client(sync_client=True) as client:
        client.request("POST", "/events", json=[event.model_dump(mode="json") for event in events])
        if client.server_type == ServerType.EPHEMERAL:  # It stops with this process.
            _await_stored(client, events)
