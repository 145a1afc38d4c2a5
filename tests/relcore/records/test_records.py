import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest

import relcore as rc
from relcore.records import ingest
from relcore.records.reducing.exposure import OMEGA_CUTS


def study(columns, source=None, **settings):
    frame = pl.DataFrame({"component_type": "unit"} | columns, strict=False)
    return rc.Study(frame, source=rc.Source(**(source or {})), **settings)


def totals(columns, source=None, **settings):
    """Failures and time on test, low and high, at the last cut."""
    return study(columns, source, **settings).statistics().row(-1)[-4:]


@pytest.mark.parametrize(
    ("text", "support", "core"),
    [
        ("450-500", (1, 450, 500), (450, 500)),
        (" 450 – 500 ", (1, 450, 500), (450, 500)),
        ("between 450 and 500", (1, 450, 500), (450, 500)),
        ("450..500", (1, 450, 500), (450, 500)),
        ("[650, 700]", (1, 650, 700), (650, 700)),
        ("(650,700]", (1, 650, 700), (650, 700)),
        ("[650,5; 700]", (1, 650.5, 700), (650.5, 700)),
        ("1,200.5-1,500", (1, 1200.5, 1500), (1200.5, 1500)),
        ("About 600", (1, 540, 660), (600, 600)),
        ("~600", (1, 540, 660), (600, 600)),
        ("<200", (1, 0, 200), (0, 200)),
        (">950", (0, 950, 950), (950, 950)),
        ("950+", (0, 950, 950), (950, 950)),
        ("[950, inf)", (0, 950, 950), (950, 950)),
        ("1e-3", (1, 0.001, 0.001), (0.001, 0.001)),
        ("1 234,5", (1, 1234.5, 1234.5), (1234.5, 1234.5)),
        ("1'234.5", (1, 1234.5, 1234.5), (1234.5, 1234.5)),
        ("1.234.567", (1, 1234567, 1234567), (1234567, 1234567)),
    ],
)
def test_times_in_words(text, support, core):
    assert totals({"time": [text]})[1:] == pytest.approx(support)
    assert totals({"time": [text]}, alphas=[1])[2:] == pytest.approx(core)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"time_min": [None, 0, 5, 7], "time_max": [4, 4, 5, None]}, (3, 3, 12, 20)),
        ({"time_min": [5], "time_max": [np.inf]}, (0, 0, 5, 5)),
        ({"status": ["left", "right", "interval"], "time_min": [1, 3, 1], "time_max": [1, 3, 2]}, (2, 2, 4, 6)),
        ({"Event": ["Left", "FAIL", "F", "S", "Survived"], " Time ": [1, 2, 3, 4, 5]}, (3, 3, 14, 15)),
        ({"failed": [True, False], "time": [1, 2]}, (1, 1, 3, 3)),
        ({"status": [1.0, 0.0, 0.0], "time": [1, 2, 3]}, (1, 1, 6, 6)),
        ({"censored": [1, 1, 0], "time": [1, 2, 3]}, (1, 1, 6, 6)),
        ({"censored": ["failed", "censored", "TRUE"], "time": [1, 2, 3]}, (1, 1, 6, 6)),
        ({"status": ["removed", "suspected"], "time": [1, 2]}, (0, 1, 3, 3)),
        ({"time": [1, 2, 3], "count": [0, None, 4]}, (5, 5, 14, 14)),
        ({"time": ["2-9", "5"], "entry": [4, 5]}, (2, 2, 0, 5)),
        ({"time": ["10-20"], "entry": [4], "usage_min": [2], "usage_max": [3]}, (1, 1, 12, 48)),
        ({"time": [Decimal("1.50")], "usage": ["2-4"]}, (1, 1, 3, 6)),
        ({"time": [datetime.timedelta(hours=36)]}, (1, 1, 1.5, 1.5)),
        ({"time": ["5", "NULL"], "time_min": ["n/a", "1"], "time_max": ["", "NA"]}, (1, 1, 6, 6)),
    ],
)
def test_columns_mean_what_the_interface_says(columns, expected):
    assert totals(columns) == pytest.approx(expected)


def test_the_cut_comes_before_the_product():
    columns = {"time": ["about 100"], "usage_min": [1], "usage": [2], "usage_max": [5]}
    assert totals(columns, alphas=[0.5], about=0.2)[2:] == pytest.approx((90 * 1.5, 110 * 3.5))


@pytest.mark.parametrize(
    ("belief", "alpha", "failures"),
    [
        (0.2, 0.4, (0, 1)),
        (0.2, 0.41, (0, 0)),
        (0.9, 0.2, (0, 1)),
        (0.9, 0.3, (1, 1)),
        (None, 1, (0, 1)),
        (0, 0, (0, 0)),
        (1, 0, (1, 1)),
    ],
)
def test_belief_decides_at_which_cuts_a_failure_is_in_doubt(belief, alpha, failures):
    assert totals({"status": ["suspected"], "time": [1], "failure_belief": [belief]}, alphas=[alpha])[:2] == failures


@pytest.mark.parametrize(
    ("installed", "ended", "expected"),
    [
        ("2024-01-01", "2024-03-01", (1, 60, 60)),
        ("2023", "2024-02", (1, 32, 424)),
        (2023, "2023-Q2", (1, 0, 180)),
        ("Q4 2023", "March 2024", (1, 61, 182)),
        ("13/01/2024", "01/02/2024", (1, 19, 19)),
        ("01/13/2024", "01/02/2025", (1, 355, 355)),
        ("1 Jan 2024", "Jan 3, 2024 12:00 PM", (1, 2.5, 2.5)),
        (datetime.date(2024, 1, 1), datetime.datetime(2024, 1, 3, 6), (1, 2.25, 2.25)),
        ("2024-01-01T00:00:00", "20240105", (1, 4, 4)),
        ("2026-06-01", None, (0, 14, 14)),
        ("2026-06-01", "2026-07", (0, 14, 14)),
        ("2026-05-31", "2026-06", (1, 1, 15)),
        ("2026", None, (0, 0, 165)),
    ],
)
def test_ages_from_dates(installed, ended, expected):
    assert totals({"installed": [installed], "ended": [ended]}, as_of="2026-06-15")[1:] == pytest.approx(expected)


def test_mappings_and_constants():
    columns = {
        "Teil": ["x", "x"],
        "Zustand": [2, 1],
        "Von": ["03/04/24", "03/04/24"],
        "Bis": ["03/05/24", "04/04/24"],
        "status": ["a", "b"],
    }
    source = {
        "columns": {"status": "zustand", "installed": "Von", "ended": "Bis"},
        "status_values": {"failed": [2], "running": 1},
        "component_type": "pump",
    }
    assert totals(columns, source | {"date_order": "dmy"}) == (1, 1, 31, 31)
    assert totals(columns, source | {"date_order": "mdy"}) == (1, 1, 32, 32)
    assert study(columns, source | {"date_order": "dmy"}).statistics()["component_type"].to_list() == ["pump"]
    assert totals({"time": ["1.234", "12"]}, {"decimal": ",", "status": "running"}) == (0, 0, 1246, 1246)


@pytest.mark.parametrize(
    ("columns", "phrase"),
    [
        ({"time": [1, -35]}, "records, row 2, time = '-35': it cannot be negative"),
        ({"time": [np.inf]}, "must be finite"),
        ({"time": [np.nan, 1]}, "row 1.*no time"),
        ({"status": ["running"], "time": [None]}, "no time"),
        ({"time": ["soon"]}, "'soon': write a number"),
        ({"time": [datetime.date(2024, 1, 1)]}, "write a number"),
        ({"time": ["500-450"]}, "low end is above"),
        ({"time_min": [700], "time_max": [650]}, "'700, 650'"),
        ({"time": [9], "time_min": [1], "time_max": [5]}, "between the two ends"),
        ({"time_min": [1], "core_min": [4], "core_max": [3], "time_max": [5]}, "trapezoid"),
        ({"status": ["failed"], "time": [">5"]}, "open-ended"),
        ({"status": ["failed"], "time_min": [5], "time_max": [None]}, "open-ended"),
        ({"time": [1], "count": [1.5]}, "whole number"),
        ({"time": [1], "count": [-2]}, "whole number"),
        ({"time": [1], "entry": [2]}, "cannot begin after"),
        ({"time": [1, 2], "usage": ["3", ">2"]}, "row 2.*rate of use"),
        ({"installed": [2023.5], "ended": ["2025"]}, "write a date"),
        ({"status": ["suspected"], "time": [1], "failure_belief": [70]}, "between 0 and 1"),
        ({"status": ["kaput"], "time": [1]}, "'kaput'.*status_values"),
        ({"status": [None, "failed"], "time": [1, 2]}, "status is empty"),
        ({"status": [1, 2], "time": [1, 2]}, "coded '1', '2'.*status_values"),
        ({"outcome": ["failed", "censored"], "time": [1, 2]}, "'outcome' holds"),
        ({"delta": [1, 0], "time": [1, 2]}, "'delta' holds"),
        ({"status": ["failed"], "censored": [1], "time": [1]}, "disagree"),
        ({"time": [1], "Time": [2]}, "both stand for"),
        ({"hours": [1]}, "no `time` column among 'component_type', 'hours'"),
        ({"time_min": [1], "time_maxx": [2]}, "no `time_max` column"),
        ({"component_type": [" ", "a"], "time": [1, 2]}, "type is empty"),
        ({"time": ["1,234", "5"]}, "'1,234'.*decimal"),
        ({"time": ["1,5", "2.5"]}, "decimal point and '1,5' a decimal comma"),
        ({"installed": ["2024-05-01"], "ended": ["2024-04"]}, "ended before it was installed"),
        ({"installed": ["2024-05-01"], "ended": [None]}, "as_of"),
        ({"status": ["failed"], "installed": ["2024"], "ended": [None]}, "needs its end date"),
        ({"installed": ["03/04/2024"], "ended": ["05/06/2025"]}, "'03/04/2024'.*date_order"),
        ({"installed": ["13/04/2024"], "ended": ["05/16/2025"]}, "day first and '05/16/2025' the month"),
        ({"installed": ["2024-02-30"], "ended": ["2025"]}, "'2024-02-30': write a date that exists"),
        ({"installed": ["2024"], "ended": ["2204-05-01"]}, "write a date"),
        ({"installed": [453610], "ended": [454000]}, "write a date"),
    ],
)
def test_faults_are_named(columns, phrase):
    with pytest.raises(rc.InputError, match=phrase):
        totals(columns)


def test_codes_are_not_half_understood_even_when_rows_may_be_set_aside():
    with pytest.raises(rc.InputError, match="coded"):
        totals({"status": [1] * 9 + [2], "time": range(10)}, max_rejected=0.5)
    with pytest.raises(rc.InputError, match="'1': this status is not known"):
        totals({"status": [1, 2], "time": [1, 2]}, {"status_values": {"failed": [2]}})


def test_rejected_rows_are_listed_and_their_failures_counted(monkeypatch):
    monkeypatch.setattr(ingest, "BATCH_ROWS", 3)
    columns = {"status": ["failed", "running"] * 5, "time": [-1, 1, 1, 1, 1, 1, 1, -8, 1, 1]}
    with pytest.warns(rc.DataWarning, match="2 of 10 rows were set aside, and 1 of them"):
        found = study(columns, max_rejected=0.2)
        assert found.rejected().select("row", "value").rows() == [(1, "-1"), (8, "-8")]
    assert found.statistics()["units"][0] == 8
    with pytest.raises(rc.InputError, match=r"2 of 10 rows.*max_rejected = 0\.19"):
        totals(columns, max_rejected=0.19)


def test_the_only_row_of_a_type_with_no_model_may_be_set_aside():
    models = {"pump": rc.Exponential(mean_life=1, strength=1)}
    with pytest.warns(rc.DataWarning, match="1 of 2 rows were set aside"):
        found = totals({"component_type": ["pump", "seal"], "time": [5, -1]}, models=models, max_rejected=0.5)
    assert found == (1, 1, 5, 5)


def test_the_cuts_asked_for_may_be_all_those_of_the_omega_average():
    models = {"unit": rc.Exponential(mean_life=1, strength=1)}
    assert totals({"time": ["about 5"], "entry": [1]}, models=models, alphas=OMEGA_CUTS) == (1, 1, 4, 4)


def reports(*rows):
    columns = pl.DataFrame(list(rows), schema=["unit", "reported_at", "status", "time"], orient="row")
    return totals(columns.to_dict())


def test_a_unit_counts_once_as_last_reported():
    rows = [
        ("007", "2026-02", "failed", "300-610"),
        ("7", "2026-01", "running", "90"),
        ("007", "2026-01", "running", "400"),
        ("7", "2026-01", "Running", "90.0"),
    ]
    assert reports(*rows) == (1, 1, 390, 700)


@pytest.mark.parametrize(
    ("second", "phrase"),
    [
        (("2026-01", "failed", 6), "same `reported_at` disagree"),
        (("2026-02", "running", 9), "erase a failure(.|\n)*replaced"),
        (("2026-02", "failed", 2), "age falls"),
        ((None, "failed", 5), "needs its date"),
    ],
)
def test_a_failure_never_vanishes_in_a_later_report(second, phrase):
    with pytest.raises(rc.InputError, match=phrase):
        reports(("a", "2026-01", "failed", 5), ("a", *second))


def test_a_dated_snapshot_vouches_only_up_to_its_report():
    columns = {
        "unit": ["a", "a", "b"],
        "reported_at": ["2026-01-31", "2026-02-28", "2026-01-31"],
        "installed": "2026-01-01",
    }
    assert totals(columns | {"ended": [None, "2026-02-10", None]}, as_of="2026-12-31") == (1, 1, 70, 70)


def test_repeated_units_without_report_dates_all_count_with_a_warning():
    with pytest.warns(rc.DataWarning, match="'a' appear more than once"):
        assert totals({"unit": ["a", "a"], "time": [1, 2]})[0] == 2
    assert totals({"unit": ["a", "a"], "position": ["x", "y"], "time": [1, 2]})[0] == 2


def test_by_gives_what_each_group_gives_alone(monkeypatch):
    monkeypatch.setattr(ingest, "BATCH_ROWS", 7)
    rng = np.random.default_rng(0)
    records = pl.DataFrame(
        {"Site": rng.choice(["north", "North ", "NA", ""], 60), "year": rng.choice([2020.0, 2021.0], 60)}
        | {"component_type": rng.choice(["a", "A", "b"], 60), "time": rng.random(60)}
    )
    options = {"models": {"a": rc.Exponential(mean_life=1, strength=2), "b": rc.Nonparametric()}, "times": [0.5]}
    table = rc.bands(records, by=["site", "year"], **options)
    assert table.height == 12 and set(table["year"]) == {"2020", "2021"}
    for (site, year), part in table.group_by("site", "year"):
        own = records.filter(
            pl.col("Site").str.strip_chars().str.to_lowercase() == (site or "").lower(), year=float(year)
        )
        np.testing.assert_allclose(part["lower"], rc.bands(own, **options)["lower"])


def test_each_kind_of_frame_comes_back_as_it_went_in():
    mixed = pd.DataFrame(
        {
            "Component Type": pd.Categorical(["a", "a", "a"]),
            "time": [5, "450-500", np.nan],
            "time_min": [None, None, 7],
            "time_max": np.nan,
        }
    )
    table = rc.bands(mixed, times=[6])
    assert isinstance(table, pd.DataFrame) and table["lower"][0] == pytest.approx(2 / 5)
    eager = pl.DataFrame({"component_type": "a", "time": ["5", "450-500", "7+"]})
    lazy = rc.bands(eager.lazy(), times=[6])
    assert isinstance(lazy, pl.LazyFrame)
    assert lazy.collect().equals(rc.bands(eager, times=[6])) and lazy.collect()["lower"][0] == table["lower"][0]


def test_a_misspelt_type_is_pointed_out_but_numbered_types_are_not():
    models = dict.fromkeys(["pump", "T1", "fuel line"], rc.Exponential(mean_life=1, strength=1))
    for stray in ("pmup", "fuel_line", "pump."):
        with pytest.warns(rc.DataWarning, match=f"'{stray}': it has no model and looks like"):
            rc.bands(pl.DataFrame({"component_type": ["pump", stray], "time": 1}), models=models)
    table = rc.bands(
        pl.DataFrame({"component_type": ["T2", "T1.1", "T11", "ｐｕｍｐ"], "time": 1}), models=models, times=[1]
    )
    assert table.height == 6


@pytest.mark.parametrize("batch", [1, 100])
def test_a_row_with_no_rate_of_use_keeps_its_age_with_a_warning(batch, monkeypatch):
    monkeypatch.setattr(ingest, "BATCH_ROWS", batch)
    with pytest.warns(rc.DataWarning, match="no rate of use"):
        assert totals({"time": [1, 2], "usage": ["about 10", None]})[2:] == (11, 13)


def test_a_large_export_given_twice_is_noticed_from_a_sample_of_its_units():
    records = pl.DataFrame({"component_type": "a", "unit": range(500_000), "time": 1})
    assert rc.Study(records).statistics()["units"][0] == 500_000
    with pytest.warns(rc.DataWarning, match="more than once"):
        rc.Study([records, records.with_columns(pl.col("unit").cast(pl.String))[::100]]).statistics()
