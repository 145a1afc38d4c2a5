"""A `by` column keeps its name, whatever columns the tables have gained."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import relcore as rc
from relcore.charts import labelled
from relcore.settings import RESERVED_NAMES
from relcore.tables import TABLES
from tests.examples import lifetimes, voting

CLASHES = [
    (table.name, name)
    for table in TABLES.values()
    for name in table.schema
    if table.grouped and name not in RESERVED_NAMES
]


def lives_by(name):
    log = pl.DataFrame({"asset": "A", "component_type": "x", "status": "running", "meter": 5, name: "x"})
    return rc.Study(log, source={"events": True}, by=name).lives()


def backtest_by(name):
    records = pl.DataFrame({"component_type": "x", "status": "running", "installed": "2020-01-01", name: ["x"]})
    models = {"x": rc.Exponential(mean_life=150, strength=2)}
    return rc.Study(records, models=models, as_of="2022-01-01", backtest="2021-01-01", horizons=9, by=name).backtest()


def table_by(kind, *by):
    if kind == "backtest":
        return backtest_by(*by)
    if kind == "lives":
        return lives_by(*by)
    records = lifetimes(range(10, 310, 10)).with_columns(**{name: pl.lit("x") for name in by})
    study = rc.Study(
        records,
        models={"unit": rc.Exponential(mean_life=150, strength=2, costs={"planned": 1, "failure": 5})},
        systems={"s": voting(1, 1)},
        times=[50, 200],
        horizons=[9],
        by=by,
    )
    return getattr(study, kind)()


@pytest.mark.parametrize("spelt", [str.lower, str.title])
@pytest.mark.parametrize(("kind", "name"), CLASHES)
def test_the_tables_own_column_gives_way(kind, name, spelt):
    plain, found = table_by(kind, "site"), table_by(kind, spelt(name))
    assert plain.height
    assert_frame_equal(found, plain.rename({"site": spelt(name), name: f"{kind}_{name}"}))
    if kind != "lives":
        assert_frame_equal(labelled(found, kind), labelled(plain, kind), check_column_order=False)


@pytest.mark.parametrize(
    ("by", "own"), [(["fits_family"], "family"), (["family", "fits_family"], "fits_fits_family")], ids=str
)
def test_the_longer_name_may_be_taken_too(by, own):
    found = table_by("fits", *by)
    assert found[own].to_list() == ["exponential", "gamma", "lognormal", "weibull"]
    assert labelled(found, "fits").select("label", "family").row(0) == ("x · " * len(by) + "unit", "exponential")


def test_a_chart_keeps_groups_that_are_named_like_a_column_of_another_table():
    assert labelled(table_by("component_bands", "shape"), "component_bands")["label"][0] == "x · unit"


def test_a_by_column_of_an_older_run_is_not_taken_for_the_result_added_since():
    older = table_by("posteriors", "fit_p").drop("posteriors_fit_p", "misfit")
    assert labelled(older, "posteriors")["label"].to_list() == ["x · unit"]
