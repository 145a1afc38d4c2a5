"""The rows and columns that the summary, the report and the charts pick out of a table."""

import polars as pl
import pytest

from relcore.tables import TABLES, fit_checks, without_conflict_check
from relcore.tables.table import column


def types(table):
    return "".join(table["component_type"])


def test_a_prior_is_unchecked_if_it_has_no_tail_probability_or_no_records_to_meet():
    rows = [
        ("a", 0, "weibull", 0.5, 3),
        ("b", 0, "weibull", 1.0, 0),
        ("c", 0, "pass_fail", 0.5, 0),
        ("d", 0, "parametric", None, 3),
        ("d", 1, "parametric", None, 3),
        ("e", 1, "weibull", 1.0, 0),
    ]
    table = pl.DataFrame(rows, ["component_type", "alpha", "model", "conflict_p", "units"], orient="row")
    assert types(without_conflict_check(table.drop("units"), table.select("units"))) == "bd"


def test_types_are_parted_by_their_fit_in_the_widest_cut_with_the_worst_first():
    rows = [
        ("a", 0, True, 0.005),
        ("b", 0, False, 0.4),
        ("b", 1, True, 1e-9),
        ("c", 0, None, None),
        ("d", 0, True, 1e-4),
    ]
    checks = fit_checks(pl.DataFrame(rows, ["component_type", "alpha", "misfit", "fit_p"], orient="row"))
    assert (types(checks.misfits), types(checks.passed), types(checks.unchecked)) == ("da", "b", "c")


def test_a_column_of_results_is_known_even_if_it_has_come_back_as_empty_text():
    frame = pl.DataFrame({"fit_p": [None, None], "misfit": ["x", None]}, schema_overrides={"fit_p": pl.String})
    assert TABLES["posteriors"].names_in(frame) == {"fit_p": "fit_p"}


@pytest.mark.parametrize("name", ["*", "^a.*$"])
def test_a_name_that_looks_like_a_pattern_picks_only_its_own_column(name):
    frame = pl.DataFrame({"*": [1], "^a.*$": [2], "alpha": [3]})
    assert frame.select(column(name)).columns == [name]
