"""Units, dates and placeholders. A warning that a test does not expect fails it."""

import datetime

import polars as pl
import pytest

import relcore as rc
from relcore.records import ingest
from relcore.settings import Settings

pytestmark = pytest.mark.filterwarnings("error::relcore.DataWarning")


def frame(columns):
    return pl.DataFrame({"component_type": "pump"} | columns, strict=False)


def totals(columns, source=None, **settings):
    """Failures, and the least and greatest time on test."""
    return rc.Study(frame(columns), source=rc.Source(**(source or {})), **settings).statistics().row(-1)[-3:]


def added(*tables, **settings):
    """The time on test of several tables, each given as its columns and the header of its time."""
    sources = [(frame(columns), rc.Source(columns={"time": header})) for columns, header in tables]
    return rc.Study(sources, **settings).statistics()["time_on_test_upper"].sum()


@pytest.mark.parametrize(
    ("cell", "as_written", "in_hours"),
    [
        ("1,200.5 h", (1, 1200.5, 1200.5), 1),
        ("1.200,5 Std.", (1, 1200.5, 1200.5), 1),
        ("450-500 hrs", (1, 450, 500), 1),
        ("450h to 500h", (1, 450, 500), 1),
        ("between 2 and 3 years", (1, 2, 3), 8766),
        ("36 hours - 2 days", (1, 36, 48), 1),
        ("[6, 7] Months", (1, 6, 7), 730.5),
        ("(6,7] weeks", (1, 6, 7), 168),
        ("about 30 days", (1, 27, 33), 24),
        ("<90 min", (1, 0, 90), 1 / 60),
        ("950+ h", (0, 950, 950), 1),
        ("> 7200 s", (0, 7200, 7200), 1 / 3600),
        ("1234:30", (1, 1234.5, 1234.5), 1),
        ("36:15:00", (1, 36.25, 36.25), 1),
        ("36:15 h", (1, 36.25, 36.25), 1),
        ("10:30-12:00", (1, 10.5, 12), 1),
        ("3 days 06:00:00", (1, 3.25, 3.25), 24),
        ("1 day, 6:00:00.000", (1, 1.25, 1.25), 24),
        ("2 years 3 months", (1, 2.25, 2.25), 8766),
        ("1h 30min", (1, 1.5, 1.5), 1),
        ("P3DT6H", (1, 3.25, 3.25), 24),
        ("PT90M", (1, 0.0625, 0.0625), 24),
        (datetime.timedelta(hours=36), (1, 1.5, 1.5), 24),
        ("600 ± 50", (1, 550, 650), 1),
        ("600+/-50 d", (1, 550, 650), 24),
        ("600 h ± 10 %", (1, 540, 660), 1),
        ("20 +- 50", (1, 0, 70), 1),
    ],
)
def test_a_cell_stands_as_written_or_is_converted(cell, as_written, in_hours):
    failures, low, high = as_written
    assert totals({"time": [cell]}) == pytest.approx(as_written)
    assert totals({"time": [cell]}, time_unit="hours") == pytest.approx((failures, low * in_hours, high * in_hours))


def test_a_margin_closes_on_its_centre():
    assert totals({"time": ["600 ± 50"]}, alphas=[1]) == (1, 600, 600)


def test_a_workbooks_duration_needs_no_decimal_mark():
    assert totals({"time": ["1.125e0 days", "2,5 days"]}) == (2, 3.625, 3.625)


def test_ends_and_entry_are_converted():
    columns = {"time_min": ["2 d", "72"], "time_max": ["1 week", "-1"], "entry": ["1 day", None]}
    assert totals(columns, time_unit="h") == pytest.approx((1, 24 + 72, 144 + 72))


def test_a_bare_entry_or_end_raises_no_doubt_of_units():
    assert totals({"installed": ["2024-01-01"], "ended": ["2024-01-11"], "entry": [4]}) == (1, 6, 6)
    assert totals({"time_min": ["0", "5 h"], "time_max": ["5 h", "-1"]}) == (1, 5, 10)


def test_an_end_far_in_the_future_is_pointed_out():
    columns = {"installed": ["2024-01-01"], "ended": ["2150-12-31"]}
    with pytest.warns(rc.DataWarning, match="future.*`as_of`"):
        totals(columns)
    assert totals(columns, as_of="2024-01-11") == (0, 10, 10)


def test_dates_are_converted_unless_a_rate_of_use_does_it():
    dated = {"installed": ["2024-01-01"], "ended": ["2024-01-11"]}
    assert totals(dated, time_unit="Hours") == (1, 240, 240)
    assert totals(dated, time_unit="years")[1] == pytest.approx(10 / 365.25)
    assert totals(dated | {"usage": [8]}, time_unit="hours") == (1, 80, 80)
    with pytest.raises(rc.InputError, match=r"row 1.*dates give days, not km.*`usage`"):
        totals(dated, time_unit="km")
    assert totals(dated | {"usage": [50]}, time_unit="km") == (1, 500, 500)


def test_a_converted_age_with_a_rate_of_use_is_pointed_out():
    with pytest.warns(rc.DataWarning, match="multiplied by `usage`"):
        assert totals({"time": ["10 days"], "usage": [0.5]}, time_unit="hours") == (1, 120, 120)
    assert totals({"time": ["10"], "usage": [8]}, time_unit="hours") == (1, 80, 80)


def test_a_label_takes_only_its_own_cells():
    assert totals({"time": ["12 000 km", "500 kilometres", "7"]}, time_unit="km") == (3, 12507, 12507)
    assert totals({"time": ["5 h", "6 flight hours"]}, time_unit="flight hours") == (2, 11, 11)
    with pytest.raises(rc.InputError, match=r"'shots' is no known unit.*`time_unit`"):
        totals({"time": ["5 shots"]})
    assert totals({"time": ["5 shots"]}, time_unit="shots") == (1, 5, 5)


@pytest.mark.parametrize(
    ("columns", "unit", "phrase"),
    [
        ({"time": ["5 miles"]}, "km", "miles cannot be converted to km"),
        ({"time": ["5 km"]}, "hours", "km cannot be converted to hours"),
        ({"time": ["5 km", "5 h"]}, None, "hours.*km.*one unit"),
        ({"time_min": ["5 h"], "time_max": ["9 days"]}, None, "cannot be added"),
        ({"time": ["5 h - 9 km"]}, None, "write a number"),
        ({"time": ["5 m"]}, "hours", "'m' is no known unit"),
        ({"time": ["5 years ago"]}, None, "no known unit"),
        ({"time": ["1.2k"]}, None, "no known unit"),
        ({"time": ["120 S"]}, "hours", "suspended or seconds"),
        ({"time": ["12:75"]}, None, "write a number"),
        ({"time": ["P"]}, None, "write a number"),
        ({"time": [5], "count": ["3 h"]}, None, "no unit"),
        ({"time": [5], "usage": ["3 h"]}, None, "no unit"),
        ({"time_max": [5, None], "status": "failed"}, None, "row 2, time_max = '': there is no time"),
        ({"time_min": [5], "time_max": [-2]}, None, "negative"),
        ({"time_min": [5], "time_max": [-1], "status": "failed"}, None, "open-ended"),
        ({"time": [5]}, " ", "must be a word"),
    ],
)
def test_what_has_no_plain_meaning_is_refused(columns, unit, phrase):
    with pytest.raises(rc.InputError, match=phrase):
        totals(columns, time_unit=unit)


@pytest.mark.parametrize("batch", [1, 100])
def test_cells_in_two_units_need_a_time_unit(batch, monkeypatch):
    monkeypatch.setattr(ingest, "BATCH_ROWS", batch)
    columns = {"time": ["100 h", "2 days"]}
    with pytest.raises(rc.InputError, match=r"'pump' are in days.*hours.*time_unit"):
        totals(columns)
    assert totals(columns, time_unit="hours") == (2, 148, 148)


def test_times_beside_dates_get_a_warning_until_the_unit_is_given():
    columns = {"time": [100, None], "installed": "2024-01-01", "ended": "2024-01-03"}
    with pytest.warns(rc.DataWarning, match=r"'pump'.*days from dates.*time_unit"):
        assert totals(columns) == (2, 102, 102)
    assert totals(columns, time_unit="hours") == (2, 148, 148)
    totals(columns | {"component_type": ["pump", "seal"]})
    assert totals(columns | {"time": ["100 days", None]}) == (2, 102, 102)


def test_units_are_compared_across_tables():
    hours, days, bare = ({"time (h)": [100]}, "time (h)"), ({"AgeDays": [2]}, "AgeDays"), ({"age": [1]}, "age")
    for other in (days, ({"km": [2]}, "km"), ({"t": [datetime.timedelta(2)]}, "t")):
        with pytest.warns(rc.DataWarning, match=r"hours \(.*'time \(h\)'\) and (days|km)"):
            assert added(hours, other) == 102
    with pytest.warns(rc.DataWarning, match="header says days, so the ages were converted to hours"):
        assert added(hours, days, time_unit="hours") == 148
    with pytest.warns(rc.DataWarning, match="header says km, which cannot be converted"):
        added(({"km": [2]}, "km"), time_unit="hours")
    with pytest.warns(rc.DataWarning, match="'pump' is in hours.*'tyre' is in km"):
        added(hours, ({"component_type": "tyre", "km": [2]}, "km"))
    assert added(hours, bare, ({"Hours": [3]}, "Hours"), ({"days": [2], "usage": [8]}, "days")) == 120


def test_today_is_a_date_in_utc():
    before = datetime.datetime.now(datetime.UTC).date()
    assert before <= Settings(as_of="today").as_of <= datetime.datetime.now(datetime.UTC).date()


def test_as_of_holds_for_rows_with_a_time():
    columns = {"time": [50, 400], "installed": "2024-01-01", "ended": ["2024-01-06", "2024-02-10"]}
    assert totals(columns, as_of="2024-02-10") == (2, 450, 450)
    with pytest.warns(rc.DataWarning, match=r"row 2.*after `as_of`.*in proportion"):
        assert totals(columns, as_of="2024-01-11") == (1, 150, 150)
    with pytest.warns(rc.DataWarning, match="any age up to its time"):
        assert totals(columns | {"installed": None}, as_of="2024-01-11") == (1, 50, 450)
    with pytest.raises(rc.InputError, match="installed after `as_of`"):
        totals(columns, as_of="2023-12-31")


def test_dates_beside_a_time_need_not_be_clear():
    columns = {"time": [5, 6], "ended": ["03/04/2024", "last spring"]}
    assert totals(columns, as_of="2024-12-31") == (2, 11, 11)
    with pytest.warns(rc.DataWarning, match="`as_of` was not applied.*date_order"):
        assert totals(columns, as_of="2024-03-31") == (2, 11, 11)
    assert totals(columns, {"date_order": "mdy"}, as_of="2024-03-31") == (2, 11, 11)


@pytest.mark.parametrize(
    ("installed", "days"),
    [
        (45292, (10, 10)),
        (45292.75, (9.25, 9.25)),
        ("45292,5", (9.5, 9.5)),
        ("Nov-23", (42, 71)),
        ("Dez 23", (11, 41)),
        ("1. März 2023", (316, 316)),
        ("Q4'23", (11, 102)),
        (202312, (11, 41)),
    ],
)
def test_dates_as_spreadsheets_leave_them(installed, days):
    assert totals({"installed": [installed], "ended": ["2024-01-11"]})[1:] == pytest.approx(days)


def test_counts_of_days_that_may_be_from_r_are_pointed_out():
    with pytest.warns(rc.DataWarning, match="R and SAS"):
        assert totals({"installed": [19000], "ended": [19010]}) == (1, 10, 10)


@pytest.mark.parametrize(
    "end",
    [
        *["9999-12-31", "31.12.9999", "12/31/9999 23:59:59", "9999-12-31T23:59:59.9999999", "4712-12-31", "2099-12-31"],
        *["0000-00-00", "00.00.0000", "00/00/00", "1/0/1900", "00:00:00", "infinity", "1900-01-01", "0001-01-01"],
        *[99991231, 2958465, 0, datetime.date(9999, 12, 31), datetime.date(1753, 1, 1)],
        *[datetime.datetime.max, datetime.datetime(1970, 1, 1, 1)],
    ],
)
def test_a_stand_in_for_the_end_is_no_end(end):
    columns = {"installed": ["2024-01-01"], "ended": [end]}
    assert totals(columns, as_of="2024-01-11") == (0, 10, 10)
    with pytest.raises(rc.InputError, match="needs its end date"):
        totals(columns | {"status": "failed"}, as_of="2024-01-11")


@pytest.mark.parametrize("date", ["1900-01-01", "1899-12-30", "0000-00-00", "1753-01-01 00:00:00", "9999-12-31"])
def test_a_stand_in_for_the_start_is_a_bad_row(date):
    with pytest.raises(rc.InputError, match=f"row 2, installed = '{date}'"):
        totals({"installed": ["2023-01-01", date], "ended": "2024-01-01"})


def test_an_old_fleet_still_runs():
    def mains(*installed):
        return totals({"installed": installed, "ended": "2024-01-01"})[0]

    assert mains("1900-01-01", "1903-01-01", "1990-01-01") == mains("1900", "2020", "2021") == 3
    for installed in (["1900-01-01"], ["1970-01-01", "2023-01-01"], ["1900-01-01"] * 9 + ["1903-05-02"]):
        with pytest.warns(rc.DataWarning, match=f"row 1, installed = '{installed[0]}'.*year alone"):
            assert mains(*installed) == len(installed)


def reports(units):
    dates = [f"2024-01-{day:02}" for day in range(1, len(units) + 1)]
    return totals({"unit": units, "reported_at": dates, "status": "running", "time": range(1, len(units) + 1)})[1]


@pytest.mark.parametrize("name", ["Unknown", "N/A", "tbd", "?", "0000", "99999", "XXXX", "no serial", "---", "#REF!"])
def test_a_placeholder_names_no_unit(name):
    with pytest.warns(rc.DataWarning, match="2 reports name no `unit`"):
        assert reports([name, name, "a", "a"]) == 1 + 2 + 4


@pytest.mark.parametrize(("name", "other"), [("0000", "0001"), ("0", "7"), ("X", "Y"), ("9999", "9998")])
def test_a_name_that_may_be_real_stays(name, other):
    assert reports([name, name, other]) == 2 + 3


def test_a_dash_counts_no_units():
    with pytest.warns(rc.DataWarning, match="row 1, count.*0 units.*1 more"):
        assert totals({"time": [100, 200, 5, 7], "count": [" -   ", "2", None, "–"]}) == (3, 405, 405)


def test_an_empty_status_is_shown_with_its_time_and_a_remedy():
    columns = {"time": [12, 40], "status": ["failed", None]}
    with pytest.raises(rc.InputError, match=r"""40.*status_values = \{ running = \[""\] \}"""):
        totals(columns)
    assert totals(columns, {"status_values": {"running": [""]}}) == (1, 52, 52)


def test_units_that_differ_only_in_case_get_a_warning():
    with pytest.warns(rc.DataWarning, match="units differ only in their case, such as 'A1', 'a1'"):
        assert reports(["a1", "A1", "b"]) == 1 + 2 + 3
    assert reports(["a1", "a1", "B"]) == 2 + 3


@pytest.mark.parametrize("header", ["Life (1000 h)", "Hours ('000)", "hours_x1000", "Life [kh]", "Thousand hours"])
def test_a_header_in_thousands_gets_a_warning(header):
    with pytest.warns(rc.DataWarning, match="names a multiple.*plain hours"):
        assert added(({header: [5]}, header), time_unit="hours") == 5


@pytest.mark.parametrize("header", ["Hours at 1000 rpm", "Hours since 2000", "PT1000 hours", "Hours at 2,000"])
def test_other_numbers_in_a_header_get_none(header):
    assert added(({header: [5]}, header), time_unit="hours") == 5


def test_a_unit_that_was_found_failed_after_as_of_gets_a_warning():
    as_of = datetime.date(2024, 2, 28)
    with pytest.warns(rc.DataWarning, match="found failed after `as_of`"):
        assert totals({"status": ["left"], "installed": "2024-01-01", "ended": "2024-03-01"}, as_of=as_of) == (
            0,
            58,
            58,
        )
    assert totals({"status": ["suspected"], "time_max": 58}, as_of=as_of) == (1, 0, 58)


def test_a_time_of_day_that_no_clock_shows_is_a_bad_row():
    with pytest.raises(rc.InputError, match="row 1, ended"):
        totals({"installed": ["2024-01-01"], "ended": "2024-01-02 99:99"})
