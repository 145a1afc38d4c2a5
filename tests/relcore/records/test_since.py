"""`since` on plain records. A warning that a test does not expect fails it."""

import calendar
import warnings
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

import relcore as rc

SINCE, AS_OF = date(2021, 1, 1), date(2021, 12, 31)


def study(columns, **options):
    records = pl.DataFrame({"component_type": "pump"} | columns, strict=False)
    return rc.Study(records, **({"since": SINCE, "as_of": AS_OF} | options))


def totals(columns, **options):
    """The fewest and most failures, and the least and greatest time on test."""
    return study(columns, **options).statistics().row(0)[-4:]


@pytest.mark.parametrize(
    ("installed", "ended", "expected"),
    [
        ("2020-01-01", "2021-01-11", (1, 1, 10, 10)),
        ("2020-01-01", "2021-01-01", (1, 1, 0, 0)),
        ("2021-01-01", "2021-01-01", (1, 1, 0, 1)),
        ("2021-02-01", "2021-02-11", (1, 1, 10, 10)),
        ("2020-01-01", None, (0, 0, 364, 364)),
        ("2020-01-01", "2022-05-01", (0, 0, 364, 364)),
        ("2015", "2021-01-11", (1, 1, 10, 10)),
        ("2015", "2021-02", (1, 1, 31, 58)),
    ],
)
def test_time_on_test_runs_from_the_day(installed, ended, expected):
    assert totals({"installed": [installed], "ended": [ended]}) == expected


def test_units_usage_count_and_own_entry():
    life = {"installed": ["2020-12-22"], "ended": ["2021-01-11"]}
    assert totals(life, time_unit="hours") == (1, 1, 240, 240)
    assert totals(life | {"usage": ["2-3"], "count": [4]}, time_unit="km") == (4, 4, 80, 120)
    assert totals(life | {"entry": [4]}) == (1, 1, 10, 10)
    assert totals(life | {"entry": [360]}, time_unit="hours") == (1, 1, 120, 120)


def test_an_early_life_is_left_out_and_its_type_stays():
    columns = {"component_type": ["fan", "pump"], "installed": "2019-01-01", "ended": ["2020-12-31", None]}
    fleet = study(columns, systems={"s": rc.System(structure="a", components={"fan": ["a"]})}, times=[10])
    with pytest.warns(rc.DataWarning) as said:
        statistics, bands = fleet.statistics(), fleet.bands()
    assert any("Every life of 'fan'" in str(each.message) for each in said)
    assert statistics.select("component_type", "units").rows() == [("fan", 0), ("pump", 1)]
    assert bands.select("lower", "upper").row(0) == (0, 1)


@pytest.mark.parametrize("columns", [{"ended": ["2021"]}, {"ended": ["2021-12-31"], "status": ["left"]}])
def test_a_failure_that_may_be_too_early_is_suspected(columns):
    with pytest.warns(rc.DataWarning, match="before `since` or after"):
        assert totals({"installed": ["2020-01-01"]} | columns, since=date(2021, 12, 1)) == (0, 1, 0, 30)


@pytest.mark.parametrize(
    ("columns", "expected", "phrase"),
    [
        ({"installed": ["2020-12-02"], "ended": ["2021-01-11"]}, (1, 1, 250, 250), "same share"),
        ({"installed": ["2020-01-03"], "status": ["running"]}, (0, 0, 500, 500), "same share"),
        ({"ended": ["2021-01-11"]}, (1, 1, 0, 1000), "Give `installed` or `entry`"),
        ({"installed": ["2020-12-02"]}, (0, 1, 0, 1000), "anything up to its time|suspected"),
        ({"installed": [None], "ended": [None]}, (1, 1, 1000, 1000), "no dates"),
        ({}, (1, 1, 1000, 1000), "changes nothing"),
    ],
)
def test_rows_with_a_time_say_what_was_assumed(columns, expected, phrase):
    with pytest.warns(rc.DataWarning, match=phrase):
        assert totals({"time": [1000], "status": ["failed"]} | columns) == pytest.approx(expected)


def test_an_entry_stands_in_for_a_missing_date():
    columns = {"time": [1000, 70], "entry": [400, 0], "ended": ["2021-01-11", "2020-01-01"], "status": "failed"}
    assert totals(columns) == (1, 1, 600, 600)


def test_snapshots_enter_between_their_reports():
    days = ["2020-12-22", "2021-01-11", "2021-01-21"]
    columns = {
        "unit": ["a"] * 3 + ["b"] * 3,
        "reported_at": days * 2,
        "time": [100, 300, 350, 80, 80, 80],
        "failed": [0, 0, 1, 1, 1, 1],
    }
    with pytest.warns(rc.DataWarning, match="used evenly"):
        assert totals(columns) == (1, 1, 150, 150)


def test_an_early_failure_leaves_its_position_down():
    columns = {"asset": "A", "position": ["a", "b"], "installed": "2019-01-01", "ended": ["2020-06-01", None]}
    fleet = study(
        columns,
        models={"pump": rc.Known(family="exponential", parameters={"rate": 0.01})},
        systems={"s": rc.System(structure="parallel(a, b)", components={"pump": ["a", "b"]})},
        assets=pl.DataFrame({"asset": ["A"], "system": ["s"]}),
        horizons=[100],
    )
    with pytest.warns(rc.DataWarning, match="it is `known`"):
        assert fleet.asset_bands()["upper"].item() == pytest.approx(np.exp(-1))


def vague(day, rng):
    """A day as it might be written, and the first and last that this can mean."""
    month = day.replace(day=1), day.replace(day=calendar.monthrange(day.year, day.month)[1])
    year = date(day.year, 1, 1), date(day.year, 12, 31)
    return [(str(day), day, day), (f"{day:%Y-%m}", *month), (f"{day:%Y}", *year)][rng.integers(3)]


def pick(first, last, rng):
    days = (last - first).days
    return first + timedelta(int(rng.choice([0, days, rng.integers(days + 1)])))


MODELS = [
    rc.Nonparametric(),
    *(rc.Weibull(shape=shape, mean_life=[300, 600], strength=[2, 4]) for shape in (0.3, 1, 2.5, [0.4, 2])),
]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", range(3))
def test_bounds_hold_every_exact_reading(model, seed):
    """Each reading is turned into ages and entries here, and given with no dates."""
    rng, since, as_of = np.random.default_rng(seed), date(2021, 5, 10), date(2023, 12, 31)
    starts = [date(2020, 6, 1) + timedelta(int(days)) for days in rng.integers(0, 500, 5)]
    lives = [(vague(start, rng), vague(start + timedelta(int(rng.integers(30, 700))), rng)) for start in starts]
    lives.append((("2021", date(2021, 1, 1), date(2021, 12, 31)), (None, as_of, as_of)))

    def band(columns, **dates):
        records = pl.DataFrame({"component_type": "pump"} | columns)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rc.DataWarning)
            fleet = rc.Study(records, models={"pump": model}, times=[20, 150, 400, 800], **dates)
            return fleet.component_bands().select("lower", "upper").to_numpy().T

    written = {"installed": [start[0] for start, _ in lives], "ended": [end[0] for _, end in lives]}
    lower, upper = band(written, since=since, as_of=as_of)
    for _ in range(8):
        exact = [(pick(*start[1:], rng), pick(*end[1:], rng), end[0] is not None) for start, end in lives]
        if any(end <= start for start, end, _ in exact):
            continue
        rows = [
            ((end - start).days, max((since - start).days, 0), failed) for start, end, failed in exact if end >= since
        ]
        low, high = band(dict(zip(["time", "entry", "failed"], zip(*rows, strict=True), strict=True)))
        assert (lower <= low + 1e-9).all()
        assert (high <= upper + 1e-9).all()


@pytest.mark.parametrize("shape", [0.3, 2.5])
def test_a_vague_installation_gives_the_bounds_of_its_two_ends(shape):
    model = {"pump": rc.Weibull(shape=shape, mean_life=[300, 600], strength=[2, 4])}

    def band(installed):
        fleet = study({"installed": [installed], "ended": ["2021-09-01"]}, models=model, times=[200])
        return fleet.component_bands().select("lower", "upper").row(0)

    lowers, uppers = zip(band("2020-01-01"), band("2020-12-31"), strict=True)
    assert band("2020") == pytest.approx((min(lowers), max(uppers)))


@pytest.mark.parametrize("written", ["%Y-%m", "%Y"])
def test_the_observed_curve_survives_vague_installations(written):
    rng = np.random.default_rng(0)
    starts = [date(2001, 1, 1) + timedelta(int(days)) for days in rng.integers(0, 7300, 6000)]
    ends = [start + timedelta(int(days)) for start, days in zip(starts, 4000 * rng.weibull(2, 6000), strict=True)]
    columns = {"installed": [start.strftime(written) for start in starts], "ended": ends}
    models = {"pump": rc.Weibull(shape=2, mean_life=[3000, 4000], strength=1)}
    observed = study(columns, models=models, since=date(2019, 3, 1), times=[1000, 4000]).observed()
    assert observed["reliability"].to_list() == pytest.approx(np.exp([-1 / 16, -1]), abs=0.04)
