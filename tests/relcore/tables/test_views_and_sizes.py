"""The rows that are singled out, and the sizes past which a table is refused."""

import polars as pl
import pytest

import relcore as rc
from relcore.tables import conflicts, limits, most_at_risk
from tests.examples import SKID, voting


def test_conflicts_are_those_of_the_widest_cut_with_the_most_surprising_first():
    posteriors = pl.DataFrame(
        {"component_type": [*"abcde", "a"], "alpha": [0, 0, 0, 0, 0, 1]}
        | {"conflict_p": [0.5, 0.009, 0.01, 1e-5, None, 1e-9]}
    )
    assert conflicts(posteriors)["component_type"].to_list() == ["d", "b"]


def test_assets_at_risk_are_ordered_at_the_longest_horizon_unless_another_is_named():
    rows = [("x", 1, 0, 0.8), ("y", 1, 0, 0.9), ("x", 5, 0, 0.6), ("y", 5, 0, 0.4), ("x", 5, 1, 0.7)]
    table = pl.DataFrame(rows, ["asset", "horizon", "alpha", "lower"], orient="row").with_columns(upper=1.0)
    assert most_at_risk(table).select("asset", "lower").rows() == [("y", 0.4), ("x", 0.6)]
    assert most_at_risk(table, 1).select("asset", "lower").rows() == [("x", 0.8), ("y", 0.9)]


def study(**options):
    records = pl.DataFrame(
        {"component_type": "unit", "status": "running", "time": 1.0, "site": ["x", "y"]}
        | {"asset": ["east", "west"], "position": "unit0"}
    )
    models = dict.fromkeys(["pump", "valve", "unit", "spare"], rc.Exponential(mean_life=5, strength=2))
    assets = pl.DataFrame({"asset": ["east", "west"], "system": "one"})
    return rc.Study(records, models=models, systems={"skid": SKID, "one": voting(1, 1)}, assets=assets, **options)


@pytest.mark.parametrize(
    ("name", "product"),
    [
        ("bands", "2 groups of 'site' × 2 systems × 5 times"),
        ("component_bands", "2 groups of 'site' × 4 types × 5 times"),
        ("statistics", "2 groups of 'site' × 4 types"),
        ("redundancy", "2 groups of 'site' × 6 components × 5 times"),
        ("importance", "2 groups of 'site' × 3 types in systems × 5 times"),
        ("asset_bands", "2 assets × 3 horizons"),
    ],
)
def test_a_table_is_refused_just_past_the_rows_that_it_really_has(name, product, monkeypatch):
    def table():
        return getattr(study(by="site", times=[1, 2, 3, 4, 5], horizons=[1, 2, 3]), name)()

    rows = table().height
    monkeypatch.setattr(limits, "MOST_ROWS", rows)
    assert table().height == rows
    monkeypatch.setattr(limits, "MOST_ROWS", rows - 1)
    with pytest.raises(rc.TooLargeError, match=rf"`{name}` would have {rows} rows \({product}\)"):
        table()


@pytest.mark.parametrize(("name", "points"), [("bands", 10), ("asset_bands", 6), ("statistics", 2)])
def test_times_or_horizons_by_cuts_have_a_limit_of_their_own(name, points, monkeypatch):
    def table():
        return getattr(study(times=[1, 2, 3, 4, 5], horizons=[1, 2, 3], alphas=[0, 1]), name)()

    monkeypatch.setattr(limits, "MOST_TIMES_BY_CUTS", points)
    assert table().height
    monkeypatch.setattr(limits, "MOST_TIMES_BY_CUTS", points - 1)
    with pytest.raises(rc.TooLargeError, match=f"times × cuts comes to {points},"):
        table()
