"""Ages known by class or by month in a likelihood, and the tail of a parametric posterior. All records are simulated."""

import datetime

import numpy as np
import polars as pl
import pytest
from scipy import optimize, special

import relcore as rc
from tests.examples import lifetimes, voting

WEIBULL = {"unit": rc.Parametric(family="weibull")}
FAILURES = np.array([40.0, 75, 90, 130, 170])
EVEN = (np.arange(250) + 0.5) / 250


def spread(low, high):
    return low + np.multiply.outer(EVEN, np.subtract(high, low))


def survival(age, scale, shape):
    return np.exp(-((np.maximum(age, 0) / scale) ** shape))


def best_fit(log_chance):
    """The scale and shape that best explain FAILURES together with the records that have this log chance."""

    def loss(logs):
        scale, shape = np.exp(logs)
        hazard = (FAILURES / scale) ** shape
        return -(np.log(shape * hazard) - hazard).sum() - log_chance(lambda age: survival(age, scale, shape))

    return np.exp(optimize.minimize(loss, [5, 0.5], method="Nelder-Mead", options={"xatol": 1e-7}).x)


def fitted(*rows, **options):
    records = [pl.DataFrame([{"component_type": "unit", "count": 20} | row]) for row in rows]
    return rc.Study([lifetimes(FAILURES), *records], models=WEIBULL, **options).parameters()["mle"]


@pytest.mark.filterwarnings("ignore:.*no rate of use")
@pytest.mark.parametrize(
    ("row", "ages", "entries"),
    [
        ({"time": "0-200"}, spread(0, 200), 0),
        ({"time": "100-104"}, spread(100, 104), 0),
        ({"time": ">120"}, 120, 0),
        ({"time": "20-200", "entry": 80}, spread(80, 200), 80),
        ({"time": 60, "time_min": 10, "time_max": 200}, spread(spread(10, 60), spread(200, 60)), 0),
        ({"time": 100, "usage": "0.5-2"}, spread(50, 200), 0),
        ({"time": 100, "usage": "0.5-2", "entry": 90}, spread(50, 200), spread(45, 180)),
    ],
)
def test_a_running_unit_contributes_the_average_of_its_survival(row, ages, entries):
    expected = best_fit(lambda s: 20 * np.log(np.mean(s(ages)) / np.mean(s(entries))))
    np.testing.assert_allclose(fitted({"status": "running"} | row), expected, rtol=1e-4)


# Days from the start of 2023. A date that is known to the day stands at its noon.
@pytest.mark.filterwarnings("ignore:.*(no rate of use|added as they stand)")
@pytest.mark.parametrize("status", ["failed", "removed"])
@pytest.mark.parametrize(
    ("row", "start", "end"),
    [
        ({"installed": "2023-01", "ended": "2023-01"}, (0, 31), (0, 31)),
        ({"installed": "2023-01", "ended": "2023-02"}, (0, 31), (31, 59)),
        ({"installed": "2023-Q1", "ended": "2023-06"}, (0, 90), (151, 181)),
        ({"installed": "2023", "ended": "2023-Q2"}, (0, 365), (90, 181)),
        ({"installed": "2023-01-10", "ended": "2023-Q2"}, (9.5, 9.5), (90, 181)),
        ({"installed": "2023-Q1", "ended": "2023-Q2", "entry": 120}, (0, 90), (90, 181)),
        ({"installed": "2023-Q1", "ended": "2023-Q2", "usage": 2}, (0, 90), (90, 181)),
    ],
)
def test_each_vague_date_is_uniform_over_its_span(row, start, end, status):
    entry, rate = row.get("entry", 0), row.get("usage", 1)
    earliest, latest = (rate * np.maximum(day - spread(*start), entry) for day in end)

    def log_chance(s):
        if status == "failed":
            return 20 * np.log(np.mean(s(earliest) - s(latest)) / s(entry))
        return 20 * np.log(np.mean(s(spread(earliest, latest)) * (latest - earliest)) / s(entry))

    np.testing.assert_allclose(fitted({"status": status} | row), best_fit(log_chance), rtol=1e-3)


@pytest.mark.filterwarnings("ignore:.*added as they stand")
def test_a_unit_found_failed_in_a_vague_month_failed_before_a_uniform_day():
    row = {"status": "left", "installed": "2023-01-10", "ended": "2023-Q2"}
    expected = best_fit(lambda s: 20 * np.log(1 - s(spread(90, 181) - 9.5).mean()))
    np.testing.assert_allclose(fitted(row), expected, rtol=1e-4)


def test_densities_of_dates_outlast_snapshots_and_a_change_of_unit():
    dated = pl.DataFrame(
        {
            "component_type": "unit",
            "installed": ["2023-01", "2023-01", "2023-Q1", "2023-02-03"],
            "ended": ["2023-01", "2023-03", "2023-Q3", "2023-04-05"],
        }
    )
    reports = dated.with_columns(unit=pl.Series(list("abcd")), reported_at=datetime.date(2024, 1, 1))
    in_days = rc.Study(dated, models=WEIBULL).parameters()["mle"]
    in_weeks = rc.Study(reports, models=WEIBULL, time_unit="weeks").parameters()["mle"]
    np.testing.assert_allclose(in_weeks.to_numpy() * [7, 1], in_days, rtol=1e-6)


def test_a_failure_on_the_day_of_installation_is_less_than_a_day_old():
    same_day = {"installed": "2023-05-17", "ended": "2023-05-17", "status": "failed"}
    expected = best_fit(lambda s: 20 * np.log(1 - s(1)))
    np.testing.assert_allclose(fitted(same_day, time_unit="days"), expected, rtol=1e-4)


@pytest.mark.parametrize(("age", "is_vague"), [("60", False), ("50-70", True)])
def test_an_estimated_shape_says_when_it_rests_on_vague_records(age, is_vague):
    records = pl.DataFrame({"component_type": "unit", "time": ["30", "90", "140", age]})
    with pytest.warns(rc.DataWarning, match="no `shape` is given") as caught:
        rc.bands(records, models={"unit": rc.Weibull(mean_life=80, strength=1)}, times=[50])
    assert any("these shapes only" in str(each.message) for each in caught) == is_vague


@pytest.mark.parametrize("units", [1, 3, 6])
def test_a_tiny_unreliability_keeps_its_digits(units):
    failures = 100 * (-np.log((np.arange(40) + 0.5) / 40)) ** (1 / 3)
    times = 100 * np.array([1e-8, 1e-16, 1e-24, 1e-36]) ** (1 / (3 * units))
    log_scale, shape = np.linspace(3, 7, 500)[:, None], np.linspace(0.1, 8, 500)
    log_hazards = shape * (np.log(failures)[:, None, None] - log_scale)
    logs = (np.log(shape) + log_hazards - np.exp(log_hazards)).sum(axis=0) + log_scale
    weights = special.softmax(logs)
    expected = [(weights * (-np.expm1(-np.exp(shape * (np.log(t) - log_scale)))) ** units).sum() for t in times]
    priors = {"scale": {"dist": "uniform", "low": 1, "high": 2000}, "shape": {"dist": "uniform", "low": 0.1, "high": 8}}
    models = {"unit": rc.Parametric(family="weibull", priors=priors)}
    table = rc.bands(lifetimes(failures), models=models, systems={"s": voting(1, units)}, times=times, credible=False)
    np.testing.assert_allclose(table["unreliability_upper"], np.sort(expected), rtol=1e-3)
