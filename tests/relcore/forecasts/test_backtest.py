"""A backtest against the ordinary forecast on simulated records that were truly cut off."""

import datetime
import warnings

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import relcore as rc

START, DAY, AS_OF = datetime.date(2018, 1, 1), datetime.date(2021, 1, 1), datetime.date(2024, 12, 31)
FORECAST = ["horizon", "alpha", "running", "failures_lower", "failures_upper", "credible_lower", "credible_upper"]
PRIOR = {"mean_life": (800, 1400), "strength": (1, 4)}
WEIBULL = rc.Weibull(shape=2, **PRIOR)
HALF_YEARS = [datetime.date(year, month, 1) for year in range(2020, 2024) for month in (1, 7)]
installed, ended, status = pl.col("installed"), pl.col("ended"), pl.col("status")


def after(days, start=START):
    return start + datetime.timedelta(days=int(days))


def fleet(units=150, seed=0, name="pump", scale=1200):
    rng = np.random.default_rng(seed)
    starts = rng.integers(0, 1800, units)
    ends = starts + np.ceil(scale * rng.weibull(2, units))
    records = pl.DataFrame({"installed": map(after, starts), "ended": map(after, ends), "status": "failed"})
    return cut_off(records.with_columns(component_type=pl.lit(name)), AS_OF)


def cut_off(records, day):
    return records.filter(installed <= day).with_columns(
        ended=pl.when(ended <= day).then(ended), status=pl.when(ended <= day).then(status).otherwise(pl.lit("running"))
    )


def lives(*rows, **columns):
    frame = pl.DataFrame(rows, ["installed", "ended", "status"], orient="row")
    return frame.with_columns(component_type=pl.lit("pump"), **columns)


def log_of(seed=0):
    rng, events = np.random.default_rng(seed), []
    for asset in range(40):
        start = rng.integers(0, 1500)
        events.append((f"A{asset}", None, None, "installed", after(start)))
        for position in ("left", "right"):
            days = start + np.ceil(1200 * rng.weibull(2, 8)).cumsum()
            events += [(f"A{asset}", "pump", position, "failed", after(day)) for day in days if after(day) <= AS_OF]
    log = pl.DataFrame(events, ["asset", "component_type", "position", "status", "date"], orient="row")
    return log.with_columns(site=pl.col("asset").str.len_chars().cast(pl.String))


def told(records, table="backtest", model=WEIBULL, **options):
    """The table, and the warnings that speak of a backtest."""
    options = {"as_of": AS_OF, "horizons": [100, 365], "models": {"pump": model} if model else {}} | options
    if table == "backtest":
        options.setdefault("backtest", [DAY])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = getattr(rc.Study(records, **options), table)()
    return found, [str(each.message) for each in caught if "backtest" in str(each.message)]


def backtest(records, **options):
    return told(records, **options)[0]


def assert_as_if_cut_off(records, known, **options):
    then = told(known, "forecast", as_of=DAY, **options)[0]
    assert then.height
    assert_frame_equal(backtest(records, **options).select(FORECAST), then.select(FORECAST), rel_tol=1e-6)


OPTIONS = [
    {},
    {"since": datetime.date(2019, 6, 1)},
    {"time_unit": "hours", "horizons": [2400, 8760], "model": rc.Weibull(shape=2, mean_life=25_000, strength=2)},
    {"by": "site"},
    {"model": rc.Weibull(**PRIOR)},
    {"model": None},
    {"model": rc.Parametric(family="lognormal")},
    {"model": rc.Weibull(shape=2, mean_life=(800, 1000, 1400), strength=2), "alphas": [0, 1], "credible": 0.8},
]


@pytest.mark.parametrize("options", OPTIONS)
def test_plain_records_give_the_forecast_of_records_that_were_cut_off(options):
    records = fleet().with_columns(count=pl.int_range(pl.len()) % 3, site=pl.int_range(pl.len()) % 2)
    assert_as_if_cut_off(records, cut_off(records, DAY), **options)


@pytest.mark.parametrize("options", OPTIONS[:5])
def test_a_log_gives_the_forecast_of_a_log_that_was_cut_off(options):
    log = log_of()
    assert_as_if_cut_off(log, log.filter(pl.col("date") <= DAY), source={"events": True}, **options)


def test_snapshots_count_once():
    records = fleet().with_row_index("unit")
    reports = [cut_off(records, day).with_columns(reported_at=day) for day in (after(700), after(1500), AS_OF)]
    assert_frame_equal(backtest(pl.concat(reports)), backtest(records))


def test_a_rate_of_use_makes_the_horizon_operating_time():
    records = fleet().with_columns(usage=2)
    assert_as_if_cut_off(records, cut_off(records, DAY))
    assert backtest(records, horizons=[730])["observed"].item() == backtest(fleet(), horizons=[365])["observed"].item()


def test_vague_dates_of_installation_are_wound_back_too():
    records = fleet().filter(installed.dt.month() > 1)
    by_month = installed.dt.strftime("%Y-%m")
    assert_as_if_cut_off(records.with_columns(by_month), cut_off(records, DAY).with_columns(by_month))


@pytest.mark.parametrize("dates", ["%Y-%m-%d", "%Y-%m", "%Y"])
def test_what_happened_later_changes_only_what_was_observed(dates):
    day, records = datetime.date(2021, 6, 15), fleet()
    all_fail = cut_off(records, day).with_columns(ended.fill_null(after(3, day)), status=pl.lit("failed"))
    other = pl.concat([all_fail, fleet(name="valve").filter(installed > day)])
    found, changed = (
        backtest(each.with_columns(pl.col(pl.Date).dt.strftime(dates)), backtest=[day], model=rc.Weibull(**PRIOR))
        for each in (records, other)
    )
    assert_frame_equal(found.drop("observed", "inside"), changed.drop("observed", "inside"))
    assert changed["observed"][-1] == changed["running"][-1] > found["observed"][-1]


def test_a_position_is_unknown_until_the_log_names_it():
    log = log_of()
    later = log.head(1).with_columns(
        component_type=pl.lit("pump"), position=pl.lit("spare"), status=pl.lit("failed"), date=after(2000)
    )
    assert_frame_equal(*(backtest(each, source={"events": True}) for each in (log, pl.concat([log, later]))))


def test_a_unit_is_forecast_only_while_it_is_watched():
    records = lives(
        (START, DAY, "failed"),  # Known on the day.
        (DAY, after(10, DAY), "failed"),
        (START, after(100, DAY), "failed"),
        (START, after(101, DAY), "failed"),
        (START, after(30, DAY), "removed"),
        (START, None, "running"),
        (after(1, DAY), after(5, DAY), "failed"),
    )
    model = rc.Known(family="exponential", parameters={"rate": 0.002})
    found = backtest(records, model=model, as_of=after(200, DAY))
    assert found.select("running", "observed").rows() == [(5, 2), (5, 3)]
    expected = [-4 * np.expm1(-0.002 * days) - np.expm1(-0.002 * 30) for days in (100, 200)]
    assert found["failures_upper"].to_list() == pytest.approx(expected)


def test_a_unit_that_entered_later_was_not_watched():
    records = lives((START, None, "running"), (START, after(2000), "failed"), entry=pl.Series([500, 1500]))
    assert backtest(records)["running"].to_list() == [1, 1]


def test_a_date_on_as_of_has_nothing_to_forecast():
    found = backtest(fleet(), backtest=[AS_OF])
    assert found.select("failures_upper", "observed", "inside").unique().rows() == [(0, 0, True)]


def test_a_time_that_is_the_days_between_its_dates_is_wound_back():
    timed = fleet().with_columns(time=(ended.fill_null(AS_OF) - installed).dt.total_days())
    assert_frame_equal(backtest(timed), backtest(fleet()))


@pytest.mark.parametrize(
    ("records", "model", "words"),
    [
        (fleet().with_columns(time=pl.when(ended < DAY).then(9000)), WEIBULL, "Not all their records"),
        ([fleet(), pl.DataFrame({"component_type": "Pump", "time": [5]})], WEIBULL, "Not all their records"),
        (fleet().with_columns(usage=pl.lit("1-2")), WEIBULL, "vague `usage`"),
        (fleet(), rc.Parametric(family="exponential", draws=pl.DataFrame({"rate": [0.001] * 200})), "`draws`"),
    ],
)
def test_a_type_that_cannot_be_wound_back_is_left_out(records, model, words):
    records = [*(records if isinstance(records, list) else [records]), fleet(name="valve")]
    found, (warning,) = told(records, models={"pump": model, "valve": WEIBULL})
    assert set(found["component_type"]) == {"valve"}
    assert "type 'pump'" in warning and words in warning


def test_a_date_too_early_for_a_fit_is_left_out():
    found, (early, warning) = told(fleet(), model=rc.Weibull(**PRIOR), backtest=[after(-5), after(60), DAY])
    assert set(found["date"]) == {DAY}
    assert "2017-12-27" in early
    assert "2018-03-02" in warning and "too few failures" in warning


METER_LOG = pl.DataFrame({"asset": "A", "component_type": "pump", "status": ["failed", "running"], "meter": [5, 9]})


@pytest.mark.parametrize(
    ("records", "options", "words"),
    [
        (pl.DataFrame({"component_type": "pump", "time": [5]}), {}, "no dated records"),
        (METER_LOG, {"source": {"events": True}}, "no dated records"),
        (None, {}, "no dated records"),
        (fleet(), {"backtest": []}, "needs past dates"),
        (fleet(), {"backtest": True}, "give the past dates"),
        (fleet(), {"backtest": [2021]}, "whole date"),
        (fleet(), {"horizons": None}, "needs `horizons`"),
        (fleet(), {"backtest": [after(1, AS_OF)]}, "after as_of"),
        (fleet(), {"since": after(1, DAY)}, "before since"),
        (lives((START, after(9), "failed")), {"as_of": None}, "after every date"),
    ],
)
def test_what_cannot_be_backtested_is_refused(records, options, words):
    with pytest.raises(rc.InputError, match=words):
        backtest(records, **options)


def test_no_lives_are_kept_unless_a_backtest_is_wanted():
    study = rc.Study(fleet(), models={"pump": WEIBULL}, as_of=AS_OF)
    assert "dated" not in study._stages.records.reduction.frames()


def periods(*failures, dates=HALF_YEARS):
    """After each date, so many failures among 1,000 units, where a known rate expects 20, within 13 and 28."""
    rows = [(START, None, "running", 1000 - failures[-1])]
    for date, count in zip(dates, failures, strict=False):
        rows += [(date, after(1, date), "failed", count)]
    records = pl.DataFrame(rows, ["installed", "ended", "status", "count"], orient="row")
    model = rc.Known(family="exponential", parameters={"rate": 0.02 / 180})
    records = records.with_columns(component_type=pl.lit("pump"))
    return told(records, model=model, backtest=dates[: len(failures)], horizons=[180])


@pytest.mark.parametrize(
    ("failures", "misses", "is_news"),
    [([30], 1, False), ([20, 30, 20, 11, 20, 20, 20, 20], 2, False), ([30] * 8, 8, True), ([20, 70], 1, True)],
)
def test_only_misses_that_chance_cannot_explain_get_a_warning(failures, misses, is_news):
    found, said = periods(*failures)
    assert (~found["inside"]).sum() == misses
    assert len(said) == is_news
    assert all(f"missed on {misses} of {len(failures)} dates" in warning for warning in said)


def test_a_miss_of_one_in_a_hundred_is_no_news_in_a_vast_fleet():
    counts = pl.Series([8_990_000, 1_010_000])
    records = lives((START, None, "running"), (START, after(50, DAY), "failed"), count=counts)
    model = rc.Known(family="exponential", parameters={"rate": -np.log(0.9) / 180})
    found, said = told(records, model=model, horizons=[180])
    assert not found["inside"].item() and not said


def test_one_bad_week_is_one_miss_however_many_forecasts_span_it():
    records = lives((START, None, "running"), (START, after(50, DAY), "failed"), count=pl.Series([970, 30]))
    model = rc.Known(family="exponential", parameters={"rate": 0.02 / 180})
    found, said = told(records, model=model, backtest=[after(day, DAY) for day in range(8)], horizons=[180])
    assert not found["inside"].any() and not said


def test_a_miss_that_vague_dates_explain_is_not_blamed_on_the_model():
    by_year = fleet(1500).with_columns(ended.dt.strftime("%Y"))
    found, (warning,) = told(by_year, horizons=[200])
    assert found.select("observed", "inside").row(0) == (0, False)
    assert "may be none" in warning


def test_right_models_stay_inside_and_raise_no_alarm():
    names = [f"type {seed}" for seed in range(12)]
    records = pl.concat(fleet(300, seed, name) for seed, name in enumerate(names))
    removed = pl.int_range(pl.len()) % 4 == 0
    removal = installed + pl.duration(days=500)
    is_taken = removed & (removal < ended.fill_null(AS_OF))
    records = records.with_columns(
        ended=pl.when(is_taken).then(removal).otherwise(ended),
        status=pl.when(is_taken).then(pl.lit("removed")).otherwise(status),
    )
    model = rc.Weibull(shape=2, mean_life=1060, strength=1)
    found, said = told(records, models=dict.fromkeys(names, model), backtest=HALF_YEARS, horizons=[180])
    assert found["inside"].mean() > 0.85 and not said
    assert found["observed"].sum() == pytest.approx(found["failures_upper"].sum(), rel=0.08)
