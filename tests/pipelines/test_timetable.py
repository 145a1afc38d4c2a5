"""What `serve` finds overdue, what it skips and how it stamps, with no server."""

import os
import re
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from uuid import uuid4

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipelines.serve.stamps import stamped_output
from pipelines.serve.timetable import FlowRun, anchored, first_after, is_overdue, schedule, triage
from relcore.errors import InputError

NOON = datetime(2026, 3, 27, 12, tzinfo=UTC)
HOUR = timedelta(hours=1)


@pytest.mark.parametrize(
    ("published", "now", "overdue"),
    [
        (None, "2026-03-27T12:00Z", True),
        ("2026-03-27T05:00:09Z", "2026-03-28T04:59:59Z", False),
        ("2026-03-27T05:00:00Z", "2026-03-27T05:00:01Z", False),
        ("2026-03-27T04:59:59.5Z", "2026-03-27T05:00:01Z", True),
        ("2026-03-27T23:00Z", "2026-03-28T05:00Z", True),
        # Berlin's clocks go forward on the 29th, so six o'clock comes an hour sooner.
        ("2026-03-28T05:00:09Z", "2026-03-29T03:59Z", False),
        ("2026-03-28T05:00:09Z", "2026-03-29T04:01Z", True),
        ("2020-01-01T00:00Z", "2026-03-27T12:00Z", True),
    ],
)
def test_cron_is_overdue_once_one_of_its_times_has_passed(published, now, overdue):
    when = schedule("0 6 * * *", None, "Europe/Berlin")
    assert is_overdue(when, published and datetime.fromisoformat(published), datetime.fromisoformat(now)) == overdue


@given(st.integers(1, 10**6), st.integers(-(10**7), 10**7))
def test_an_interval_falls_on_whole_steps_from_its_anchor(step, offset):
    when = anchored(schedule(None, f"{step}s", "UTC"), [], NOON)
    expected = NOON + timedelta(seconds=(offset // step + 1) * step)
    assert first_after(when, NOON + timedelta(seconds=offset)) == expected


def test_a_new_interval_counts_from_the_last_run():
    other = anchored(schedule(None, "6h", "UTC"), [], NOON - HOUR)
    when = anchored(schedule(None, "1d", "UTC"), [other, schedule("0 6 * * *", None, "UTC")], NOON)
    assert [is_overdue(when, NOON, NOON + hours * HOUR) for hours in (0, 23.9, 24)] == [False, False, True]


def test_a_host_that_is_up_for_an_hour_each_day_refreshes_each_day():
    held, published, days = [], None, []
    for day in range(200):
        start = NOON + 24 * day * HOUR
        when = anchored(schedule(None, "1d", "UTC").model_copy(update={"anchor_date": start}), held, published)
        held = [when]
        begins = start if is_overdue(when, published, start) else first_after(when, start)
        if begins < start + HOUR:
            published = begins + HOUR / 6
            days.append(day)
    assert days == list(range(200))


@pytest.mark.parametrize(("cron", "zone"), [("0 6 30 2 *", "UTC"), ("often", "UTC"), ("0 6 * * *", "Mars/Base")])
def test_what_never_comes_is_no_schedule(cron, zone):
    with pytest.raises(InputError, match="not a schedule"):
        schedule(cron, None, zone)


@pytest.mark.parametrize(
    ("hours", "asked", "started", "skipped"),
    [
        ([], [], None, []),
        ([1], [], 1, []),
        ([-2, -1], [], None, [-2, -1]),
        ([-1, 1, 2], [], 2, [-1, 1]),
        ([-3, -2, -1], [-2, -1], -2, [-3]),
    ],
    ids=["idle", "on time", "behind a slow run", "after a sleep", "asked for"],
)
def test_runs_that_queued_up_are_skipped(hours, asked, started, skipped):
    runs = {
        hour: FlowRun(flow_id=uuid4(), expected_start_time=NOON + hour * HOUR, auto_scheduled=hour not in asked)
        for hour in hours
    }
    assert triage(list(runs.values()), free_since=NOON) == (runs.get(started), [runs[hour] for hour in skipped])


def test_every_line_is_stamped_whichever_process_writes_it(capfd):
    with stamped_output():
        os.write(1, b"one\ntw")
        subprocess.run([sys.executable, "-c", "import sys; print('o'); sys.exit('three')"])
    os.write(1, b"plain\n")
    printed = [re.sub(r"(?m)^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ", "T", text) for text in capfd.readouterr()]
    assert [text.splitlines() for text in printed] == [["T one", "T two", "plain"], ["T three"]]
