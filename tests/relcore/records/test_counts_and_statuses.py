import datetime
import re
import time
import tomllib

import polars as pl
import pytest

import relcore as rc
from relcore.records import RawTable, guess_columns

TIMES = [10, 20, 30, 40, 50]
STATUSES = ["failed", "failed", "running", "running", "running"]
COUNTS = [1, 2, 30, 1, 6]


def read(columns, /, **source):
    """Units, failures, and the least and greatest time on test. Any warning fails a test that does not expect it."""
    frame = pl.DataFrame(columns, strict=False)
    found = rc.Study(frame, source=rc.Source(component_type="pump", **source), as_of="2024-12-31").statistics()
    return found.select("units", "failures_upper", "time_on_test_lower", "time_on_test_upper").row(0)


def failures(header, cells, **source):
    return read({"time": TIMES, header: cells}, **source)[1]


def keys(message, *names, which=0):
    """The keys of a source, exactly as a message gives them."""
    found = [re.findall(rf"{name} = (?:\{{.*?\}}|\[.*?\])", str(message))[which] for name in names]
    return tomllib.loads("\n".join(found))


def warning(columns, /, **source):
    with pytest.warns(rc.DataWarning) as caught:
        result = read(columns, **source)
    assert len(caught) == 1
    return result, str(caught[0].message)


def refusal(columns, /, **source):
    with pytest.raises(rc.InputError) as caught:
        read(columns, **source)
    return str(caught.value)


@pytest.mark.parametrize(
    "header",
    ["qty", "Qty.", "Quantity", "Number in State", "Frequency", "freq", "No. of units", "# of items", "Anzahl",
     "unit_count", "NumUnits", "n_units", "Quantity (pcs)", "Stückzahl"],
)  # fmt: skip
def test_a_plain_count_is_read(header):
    assert read({"time": TIMES, "status": STATUSES, header: COUNTS}) == (40, 3, 1290, 1290)


def test_a_count_of_ones_and_zeros_is_no_status():
    assert read({"time": TIMES, "qty": [1, 0, 1, 1, 0]})[:2] == (3, 3)


@pytest.mark.parametrize(
    "others",
    [{"n": COUNTS}, {"Weight": COUNTS}, {"size": COUNTS}, {"number": COUNTS}, {"Number failed": COUNTS},
     {"qty": COUNTS, "freq": [7] * 5}],
)  # fmt: skip
def test_a_doubtful_count_gets_a_warning_whose_remedies_work(others):
    columns = {"time": TIMES, "status": STATUSES} | others
    result, message = warning(columns)
    assert result[0] == 5
    assert read(columns, **keys(message, "columns"))[0] == 40
    assert read(columns, **keys(message, "ignore"))[0] == 5


@pytest.mark.parametrize(
    "others",
    [{"quantity": [1.5, 2, 3, 1, 1]}, {"qty": ["3 pcs"] * 5}, {"frequency": [50, 60, 50, 50, 60]},
     {"Frequency (Hz)": COUNTS}],
)  # fmt: skip
def test_a_plain_header_over_other_figures_is_not_the_count(others):
    assert warning({"time": TIMES, "status": STATUSES} | others)[0][0] == 5


@pytest.mark.parametrize(
    "others",
    [{"n": [1, 2, 3, 4, 5]}, {"n": [1] * 5}, {"weight": [1.5] * 5}, {"size": list("SMLSM")},
     {"frequency": ["weekly"] * 5}, {"count": [1] * 5, "qty": COUNTS}, {"cycle count": COUNTS},
     {"Part number": COUNTS}, {"failures": COUNTS}, {"start": ["2020-01-01"] * 5}, {"entry_age": [0] * 5},
     {"failure date": ["2024-01-01", "2024-02-01", None, None, None]}],
)  # fmt: skip
def test_other_columns_beside_a_status_are_left_in_peace(others):
    assert read({"time": TIMES, "status": STATUSES} | others) == (5, 2, 150, 150)


@pytest.mark.parametrize(
    "header",
    ["Still running", "active", "isActive", "In service?", "alive", "susp", "Suspended", "right censored", "OK",
     "not failed", "no failure", "Unfailed", "failure-free", "Survived (yes/no)", "Status (0 = failed)"],
)  # fmt: skip
@pytest.mark.parametrize(("no", "yes"), [(0, 1), (False, True), ("N", "Y")])
def test_yes_means_running_under_a_header_that_says_so(header, no, yes):
    assert failures(header, [no, no, yes, yes, yes], columns={"status": header}) == 2


@pytest.mark.parametrize(
    "header",
    ["status", "Event", "failure", "Broken", "Failed (yes/no)", "Failed or not", "uncensored", "not running", "No. failed",
     "out of service", "Censor (1=failed, 0=censored)"],
)  # fmt: skip
def test_one_means_failed_under_a_header_that_says_so(header):
    assert failures(header, [1, 1, 0, 0, 0], columns={"status": header}) == 2


@pytest.mark.parametrize(
    ("header", "taken"),
    [("flag", 2), ("Pass/Fail", 2), ("replaced", 2), ("survival status", 2), ("cens", 3), ("Censoring indicator", 3)],
)
def test_a_guessed_sense_is_said_and_can_be_confirmed_or_reversed(header, taken):
    columns, mapping = {"time": TIMES, header: [1, 1, 0, 0, 0]}, {"status": header}
    result, message = warning(columns, columns=mapping)
    assert result[1] == taken
    assert ("1 as failed" if taken == 2 else "1 as running") in message
    assert failures(header, columns[header], columns=mapping, **keys(message, "status_values")) == taken
    assert failures(header, columns[header], columns=mapping, **keys(message, "status_values", which=1)) == 5 - taken


def test_our_name_for_a_column_gives_its_sense():
    assert failures("flag", [1, 1, 0, 0, 0], columns={"failed": "flag"}) == 2
    assert failures("flag", [1, 1, 0, 0, 0], columns={"censored": "flag"}) == 3


@pytest.mark.parametrize("header", ["removed", "left censored"])
def test_codes_that_mean_neither_failed_nor_running_are_refused(header):
    assert "status_values" in refusal({"time": TIMES, header: [1, 1, 0, 0, 0]}, columns={"status": header})


def test_to_reverse_one_code_does_not_leave_the_other_as_it_was():
    columns = {"time": TIMES, "status": [False, False, True, True, True]}
    assert "'false'" in refusal(columns, status_values={"running": ["true"]})


def test_letters_for_yes_and_no_are_not_taken_for_status_words():
    assert "read alike" in refusal({"time": TIMES, "failed": list("TTFFF")}, status_values={"failed": ["T"]})
    assert "read alike" in refusal({"time": TIMES, "failed": list("SSNNN")})
    assert failures("failed", list("TTFFF"), status_values={"failed": ["T"], "running": ["F"]}) == 2
    assert failures("status", list("FFTTT"), status_values={"running": ["T"]}) == 2


def test_blank_statuses_can_be_given_a_meaning():
    assert failures("status", ["failed", "F", None, "-", "n/a"], status_values={"running": [""]}) == 2


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("category", list("FFCCC")),
        ("x", list("FFSSS")),
        ("susp", [0, 0, 1, 1, 1]),
        ("Still running", list("NNYYY")),
        ("Broken", ["x", "x", None, None, None]),
        ("In service", [None, None, "✓", "✓", "✓"]),
        ("Zustand", ["defekt", "defekt", "läuft", "läuft", "läuft"]),
        ("mode", ["wear", "crack", "censored", "censored", "censored"]),
        ('the "end"', STATUSES),
    ],
)
def test_an_unread_status_stops_the_run_and_the_remedy_reads_it_rightly(header, cells):
    message = refusal({"time": TIMES, header: cells})
    assert failures(header, cells, **keys(message, "columns", "status_values")) == 2
    assert failures(header, cells, **keys(message, "ignore")) == 5
    assert failures(header, cells, status="failed") == 5


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("flag", [0, 0, 1, 1, 1]),
        ("cens", [0, 0, 1, 1, 1]),
        ("Failed?", list("TTFFF")),
        ("State", [2, 2, 1, 1, 1]),
        ("outcome", [1, 1, 0, -1, 0]),
    ],
)
def test_the_remedy_does_not_guess_at_codes(header, cells):
    message = refusal({"time": TIMES, header: cells})
    assert keys(message, "status_values") == {"status_values": {"failed": ["…"], "running": ["…"]}}


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("failure_mode", ["leak", "crack", None, "none", None]),
        ("Root cause", ["leak", "crack", "still OK", "end of test", None]),
        ("Failure date", ["2024-01-01", "2024-02-01", None, None, None]),
        ("ended", [datetime.date(2024, 1, 1), datetime.date(2024, 2, 1), None, None, None]),
    ],
)
def test_a_detail_that_survivors_lack_gets_a_warning_and_can_be_the_status(header, cells):
    result, message = warning({"time": TIMES, header: cells})
    assert result[1] == 5
    assert failures(header, cells, **keys(message, "columns", "status_values")) == 2
    assert failures(header, cells, **keys(message, "ignore")) == 5


@pytest.mark.parametrize(
    ("header", "cells"),
    [("code", [2, 2, 1, 1, 1]), ("k", ["x", "x", None, None, None]), ("Outcome", ["bin", "bin", "on", "on", "on"]),
     ("Test condition", [1, 1, 2, 2, 2]), ("suspensions", [30, 12, 0, 4, 1])],
)  # fmt: skip
def test_a_column_that_may_be_a_status_gets_a_warning(header, cells):
    result, message = warning({"time": TIMES, header: cells})
    assert result[1] == 5
    assert repr(header) in message


@pytest.mark.parametrize(
    "others",
    [{"shift": [1, 2, 1, 2, 1]}, {"failure_mode": list("ABABA")}, {"mode": ["wear", "crack"] * 2 + ["leak"]},
     {"notes": ["noisy", None, None, None, None]}, {"Operating hours": TIMES}, {"Hours to failure": TIMES},
     {"Failure date": [f"2024-01-0{day}" for day in range(1, 6)]}, {"blob": [b"\xff"] * 5}, {"list": [[1]] * 5},
     {"Failed part": ["seal", "shaft"] * 2 + ["vane"]}, {"Event ID": [101, 102, 103, 104, 105]}],
)  # fmt: skip
def test_a_table_of_failures_alone_is_left_in_peace(others):
    assert read({"time": TIMES} | others)[1] == 5


def test_a_number_of_failures_at_each_time_is_offered_as_the_count():
    columns = {"time": TIMES, "failures": COUNTS}
    _, message = warning(columns)
    assert read(columns, status="failed", **keys(message, "columns"))[:2] == (40, 40)


def test_a_mode_may_be_blank_where_the_time_is_open_ended():
    assert failures("mode", ["leak", "crack", None, None, None], status="failed") == 5
    assert read({"time": ["10", ">20", "30+"], "mode": ["leak", None, None]})[1] == 1
    assert read({"installed": ["2024-01-01"] * 2, "ended": ["2024-02-01", None], "mode": ["leak", None]})[1] == 1


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"time": [10, 20], "Age at entry": [4, 0]}, (26, 26)),
        ({"time": [10, 20], "time_upper": [15, 30]}, (30, 45)),
        ({"time": [10, 20], "Last Inspected (h)": [5, 12]}, (17, 30)),
        ({"installed": ["2024-12-01"], "status": ["running"], "End date": ["2024-12-11"]}, (10, 10)),
        ({"installed": ["2024-12-01"], "ended": [None], "Failure date": ["2024-12-11"]}, (10, 10)),
    ],
)
def test_one_of_our_columns_under_another_name_gets_a_warning_whose_remedies_work(columns, expected):
    result, message = warning(columns)
    assert read(columns, **keys(message, "columns"))[2:] == expected != result[2:]
    assert read(columns, **keys(message, "ignore")) == result


def test_ignore_leaves_even_our_own_names_unread_and_need_not_match():
    columns = {"time": TIMES, "event": [1, 1, 0, 0, 0], "Status": list("abcde"), "count": COUNTS, "qty": COUNTS}
    assert read(columns, ignore=["status", "COUNT", "qty", "absent"])[:2] == (5, 2)
    with pytest.raises(rc.InputError, match="both `columns` and `ignore`"):
        rc.Source(columns={"time": "Hours"}, ignore="hours")


def test_the_time_for_a_wide_table_grows_with_its_width():
    def seconds(width):
        began = time.process_time()
        assert read({"time": [1, 2]} | {f"s{index}": [7, 8] for index in range(width)})[1] == 2
        return time.process_time() - began

    assert seconds(4000) < 25 * seconds(500)


def test_guesses_for_a_draft_project():
    frame = pl.LazyFrame({"Hours": TIMES, "n": COUNTS, "State": ["Failed", "F", "OK", "spare", None]})
    meanings = {"Failed": "failed", "F": "failed", "OK": "running", "spare": None, "": None}
    assert guess_columns(RawTable.of(frame, "export")) == ("n", False, "State", meanings)
