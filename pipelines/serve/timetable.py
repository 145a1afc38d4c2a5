"""When to refresh: the schedule, what is overdue, and what is skipped. Nothing here talks to a server."""

import asyncio
from collections.abc import Sequence
from datetime import datetime

from pipelines.scheduling import prefect_defaults  # noqa: F401

# isort: split
from prefect.client.schemas.objects import FlowRun
from prefect.client.schemas.schedules import CronSchedule, IntervalSchedule
from prefect.server.schemas import schedules as on_server

from pipelines.spans import span
from relcore.errors import InputError

Schedule = CronSchedule | IntervalSchedule


def _parsed(cron: str | None, every: str | None, timezone: str) -> Schedule:
    if cron is not None and every is None:
        return CronSchedule(cron=cron, timezone=timezone)
    if every is not None and cron is None:
        return IntervalSchedule(interval=span(every, "--every"), timezone=timezone)
    raise InputError('give either --cron "0 6 * * *" or --every 1h')


def schedule(cron: str | None, every: str | None, timezone: str) -> Schedule:
    try:
        when = _parsed(cron, every, timezone)
        first_after(when, datetime.now().astimezone())  # The 30th of February is well formed, but never comes.
    except InputError:
        raise
    except (ValueError, OverflowError):
        raise InputError(
            f"{cron or every!r} in the zone {timezone!r} is not a schedule. Write five cron fields, such as "
            '"0 6 * * *", and a zone such as Europe/Berlin.'
        ) from None
    return when


def anchored(when: Schedule, earlier: Sequence[object], published: datetime | None) -> Schedule:
    """An interval keeps the beat that it had in the `earlier` schedules, so that a restart does not move it.

    A new one counts from the last published run, or else from now.
    """
    if not isinstance(when, IntervalSchedule):
        return when
    beats = [old.anchor_date for old in earlier if isinstance(old, IntervalSchedule) and old.interval == when.interval]
    anchor = beats[0] if beats else published or when.anchor_date
    return IntervalSchedule(interval=when.interval, anchor_date=anchor, timezone=when.timezone)


def first_after(when: Schedule, moment: datetime) -> datetime:
    """By the server's own arithmetic, so that both agree when the clocks change."""
    kind = on_server.CronSchedule if isinstance(when, CronSchedule) else on_server.IntervalSchedule
    # The first of the times may be the moment itself.
    times = asyncio.run(kind.model_validate(when.model_dump()).get_dates(n=2, start=moment))
    return min(time for time in times if time > moment)


def is_overdue(when: Schedule, published: datetime | None, now: datetime) -> bool:
    """Whether there is no run yet, or a scheduled time has passed since the last."""
    return published is None or first_after(when, published) <= now


def triage(due: Sequence[FlowRun], free_since: datetime) -> tuple[FlowRun | None, list[FlowRun]]:
    """Of the runs that are due, oldest first: the one to start, and those to skip.

    Each would read the same files. So of the schedule's runs only the newest counts, and not even that one if it fell
    due while `serve` was busy or down. A run that a person or an automation asked for is never skipped.
    """
    asked = [run for run in due if not run.auto_scheduled]
    queued = [run for run in due if run.auto_scheduled]
    if asked:
        return asked[0], queued
    if queued and (queued[-1].expected_start_time or free_since) > free_since:
        return queued[-1], queued[:-1]
    return None, queued
