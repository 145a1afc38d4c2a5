"""`entry = "first_report"`, and the warning that names it. A warning that a test does not expect fails it."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

import relcore as rc

FIRST = rc.Source(entry="first_report")


def reports(unit, times, statuses=None, start=1, **columns):
    """One a day, from that day of January."""
    days = [date(2024, 1, start + index) for index in range(len(times))]
    statuses = statuses or ["running"] * len(times)
    return pl.DataFrame(
        {"component_type": "drive", "unit": unit, "reported_at": days, "time": times, "status": statuses} | columns
    )


def totals(records, source=FIRST, **options):
    """Units, the fewest and most failures, and the least and greatest time on test."""
    statistics = rc.Study(records, source=source, **options).statistics()
    return (statistics["units"][0], *statistics.row(0)[-4:])


@pytest.mark.parametrize(
    ("records", "expected"),
    [
        (reports("a", [1000, 1024, 1030], ["running", "running", "failed"]), (1, 1, 1, 30, 30)),
        (reports("a", [1000]), (1, 0, 0, 0, 0)),
        (reports("a", ["900-1000"]), (1, 0, 0, 0, 0)),
        (reports("a", ["900-1000", "1100-1150"]), (1, 0, 0, 100, 250)),
        (reports("a", ["900-1000", "1100"]), (1, 0, 0, 100, 200)),
        (reports("a", ["900-1000", "950-1050"]), (1, 0, 0, 0, 150)),
        (reports("a", [1000, 1024], usage=2, count=3), (3, 0, 0, 144, 144)),
        (reports("a", [1000, 1024], entry=0), (1, 0, 0, 24, 24)),
        (reports("a", [1000, 1024], ["suspected", "running"]), (1, 0, 0, 24, 24)),
        (reports("a", [0, 0, 0], installed="2019").drop("time"), (1, 0, 0, 2, 2)),
    ],
)
def test_a_unit_enters_at_its_first_report(records, expected):
    assert totals(records) == expected


@pytest.mark.parametrize("statuses", [["failed"], ["failed", "failed"], ["suspected", "failed"]])
def test_a_unit_that_was_never_seen_at_risk_is_left_out(statuses):
    assert totals([reports("a", [1000, 1024]), reports("b", [500] * len(statuses), statuses)]) == (1, 0, 0, 24, 24)


def test_reports_with_no_unit_stand_alone():
    with pytest.warns(rc.DataWarning, match="name no `unit`"):
        assert totals([reports("a", [10, 34]), reports("?", [70, 90], ["running", "failed"])]) == (2, 0, 0, 24, 24)


def test_the_source_of_the_first_report_decides():
    listed, from_new = reports("a", [1000, 1024]), reports("b", [5, 29])
    later = reports("b", [53], start=3)
    assert totals([(later, FIRST), (listed, FIRST), (from_new, rc.Source())]) == (2, 0, 0, 77, 77)


@pytest.mark.parametrize("missing", ["unit", "reported_at"])
def test_the_key_needs_snapshots(missing):
    with pytest.raises(rc.InputError, match=f"no `{missing}` column.*first_report"):
        totals(reports("a", [1, 2]).drop(missing))


def daily_lists(ages, *, days=30, keeps_failed=False):
    """Simulated drives with a mean life of 100 days. `ages` are those on the first day, below 0 if not yet fitted."""
    life = np.random.default_rng(1).exponential(100, len(ages))
    lists = []
    for day in range(days):
        age = ages + day
        columns = {"unit": np.arange(len(ages)), "time": np.minimum(age, life), "failed": life <= age}
        listed = pl.DataFrame(columns).filter((age >= 0) & (keeps_failed | (life > age - 1)))
        lists.append(listed.with_columns(component_type=pl.lit("drive"), reported_at=date(2024, 1, 1) + timedelta(day)))
    return pl.concat(lists)


def test_the_warning_leads_to_the_true_rate():
    lists = daily_lists(np.linspace(0, 200, 4000))
    with pytest.warns(rc.DataWarning, match='entry = "first_report"'):
        _, _, failures, _, time = totals(lists, source=None)
    assert time / failures > 250
    _, _, failures, _, time = totals(lists)
    assert time / failures == pytest.approx(100, rel=0.1)


def test_complete_histories_are_quiet():
    old = np.linspace(0, 200, 400)
    dated = daily_lists(old).with_columns(entry=0)
    for lists in (daily_lists(np.linspace(-25, 1, 400)), daily_lists(old, keeps_failed=True), dated):
        assert totals(lists, source=None)[2] == lists.filter("failed")["unit"].n_unique()


def test_since_covers_old_units():
    assert totals(reports("a", [1000, 1024, 1048], count=5), source=None, since=date(2024, 1, 2)) == (5, 0, 0, 120, 120)
    dated = reports("a", [0, 0], installed="2019-03-01", count=5).drop("time")
    assert totals(dated, source=None, since=date(2024, 1, 1)) == (5, 0, 0, 5, 5)
