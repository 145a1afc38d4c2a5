"""Event logs, against a replay of one event at a time. All logs are simulated."""

import datetime
import io
import warnings

import polars as pl
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import relcore as rc
from relcore.records.lives.log import replay

DAY_0 = datetime.date(2020, 1, 1)
LOG = {"events": True}
PUMP = {"pump": rc.Weibull(shape=2, mean_life=(50, 200), strength=(1, 4))}


def day(number):
    return DAY_0 + datetime.timedelta(number)


def table(text):
    return pl.read_csv(io.StringIO(text.replace(" | ", "\n")), infer_schema=False)


def dated(rows):
    return table(f"asset,component_type,position,status,date | {rows}")


def metered(rows):
    return table(f"asset,component_type,position,status,meter | {rows}")


def lives_and_warnings(records, source=LOG, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        lives = rc.Study(records, source=source, times=[1], **options).lives()
    return lives, " ".join(str(each.message) for each in caught)


def by_hand(events, *, meter, as_of, since, renewed):
    """(asset, position, status, age, entry) of each life. An event is (asset, position or None, status, when)."""
    named = {position for _, position, _, _ in events if position}
    events = [event for event in events if meter or event[3] <= as_of]
    lives = []
    for asset in sorted({event[0] for event in events}):
        of_asset = [event for event in events if event[0] == asset]
        end = max(event[3] for event in of_asset) if meter else as_of
        for position in sorted(named):
            own = [event for event in of_asset if event[1] in (position, None)]
            stretches = one_position(own, 0 if meter else None, end, renewed) if own else []
            for status, start, stop in stretches:
                if start is not None and (meter or stop >= since):
                    age = max(stop - start, status == "failed" and not meter)
                    lives.append((asset, position, status, age, 0 if meter else max(since - start, 0)))
    return lives


def one_position(events, start, end, renewed):
    stretches, filled = [], True
    for index, when in enumerate(sorted({event[3] for event in events if event[2] != "running"})):
        now = {status for _, _, status, at in events if at == when} - {"running"}
        to_asset = {status for _, position, status, at in events if at == when and position is None}
        installs = "installed" in now and ("installed" in to_asset or "removed" not in to_asset)
        if index == 0 and "installed" in to_asset and "failed" in now:
            start, installs = when, False
        if filled and (index or now != {"installed"}):
            stretches.append(("failed" if "failed" in now else "removed", start, when))
        if installs:
            filled = True
        elif "removed" in now or ("failed" in now and not renewed):
            filled = False
        start = when
    return [*stretches, ("running", start, end)] if filled else stretches


EVENTS = st.tuples(
    st.sampled_from("ABC"),
    st.sampled_from(["p1", "p2", "v", None]),
    st.sampled_from(["installed", "failed", "failed", "replaced", "running", "removed"]),
    st.integers(0, 9),
)


@given(st.lists(EVENTS, min_size=1, max_size=25), st.booleans(), st.booleans(), st.integers(0, 5), st.integers(0, 25))
def test_lives_are_those_of_a_replay_by_hand(events, meter, renewed, since, split):
    assume(any(event[1] for event in events))
    rows = [
        (asset, position and {"p": "pump", "v": "valve"}[position[0]], position, status, when if meter else day(when))
        for asset, position, status, when in events
    ]
    schema = dict.fromkeys(["asset", "component_type", "position", "status"], pl.String)
    frame = pl.DataFrame(rows, schema | ({"meter": pl.Int64} if meter else {"date": pl.Date}), orient="row")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(replay, "_BATCH_EVENTS", 1 + split)
        source = {"events": True, "renewed": renewed}
        lives, _ = lives_and_warnings([frame[split:], frame[:split]], source, as_of=day(8), since=day(since))
    found = lives.select("asset", "position", "status", "time_max", pl.col("entry").fill_null(0)).rows()
    assert found == by_hand(events, meter=meter, as_of=8, since=since, renewed=renewed)


@pytest.mark.parametrize(
    ("rows", "renewed", "expected"),
    [
        ("A,,,installed,4 | A,pump,,failed,4", False, [("failed", 0)]),
        ("A,,,installed,4 | A,pump,,failed,4", True, [("failed", 0), ("running", 5)]),
        ("A,pump,,failed,4 | A,pump,,installed,4", False, [("failed", 4), ("running", 5)]),
        ("A,pump,,removed,4 | A,pump,,installed,4", True, [("removed", 4), ("running", 5)]),
        ("A,,,removed,4 | A,pump,,installed,4", True, [("removed", 4)]),
        ("A,pump,,failed,4 | A,,,removed,4", True, [("failed", 4)]),
        ("A,pump,,failed,2 | A,pump,,failed,4 | A,pump,,installed,6", False, [("failed", 2), ("running", 3)]),
    ],
)
def test_what_happens_at_one_moment(rows, renewed, expected):
    lives, _ = lives_and_warnings(metered(f"{rows} | A,,,running,9"), {"events": True, "renewed": renewed})
    assert lives.select("status", "time").rows() == expected


ORDERS = (
    "A,,,installed,2020-01-01 | B,,,installed,2020-02-01 | C,,,installed,2020-03-01 | A,Pump,p1,failed,2020-03-01 | "
    "A,pump,P1,replaced,2020-06-01 | B,pump,p2,failed,2020-04-01 | B,pump,p2,replaced,2020-04-01"
)


@pytest.mark.parametrize("options", [{}, {"since": "2020-03-15", "time_unit": "weeks"}])
def test_the_lives_are_records_that_give_the_same_results(options):
    log = rc.Study(dated(ORDERS), source=LOG, models=PUMP, times=[30, 90], as_of="2020-12-31", **options)
    lives = log.lives()
    plain = rc.Study(lives.drop("installed", "ended"), models=PUMP, times=[30, 90])
    assert_frame_equal(log.component_bands(), plain.component_bands())
    assert lives["component_type"].unique().to_list() == ["pump"] and lives.schema == rc.Study(times=[1]).lives().schema


def test_the_table_shows_each_life_and_where_it_came_from():
    lives, said = lives_and_warnings(dated(ORDERS), as_of="2020-12-31")
    own = lives.filter(asset="A").select("life", "status", "time", "installed", "ended", "row")
    assert own.rows() == [
        (1, "failed", 60, day(0), day(60), 4),
        (2, "removed", 92, day(60), day(152), 5),
        (3, "running", 213, day(152), day(365), 5),
        (1, "running", 365, day(0), day(365), 1),
    ]
    assert not said


@pytest.mark.filterwarnings("ignore:.*(suspected|late entry)")
@pytest.mark.parametrize("since", [None, "2020-02-15", "2020-04-01"])
def test_vague_dates_give_the_ages_that_plain_records_do(since):
    rows = "A,,,installed,2019 | B,,,installed,2020-06-10 | C,,,installed,2020-Q1 | A,pump,,failed,2020-02"
    log = rc.Study(dated(f"{rows} | B,pump,,failed,2020-06"), source=LOG, times=[99], as_of="2020-12-31", since=since)
    plain = table("installed,ended | 2019,2020-02 | 2020-02, | 2020-06-10,2020-06 | 2020-06, | 2020-Q1,").with_columns(
        component_type=pl.lit("pump")
    )
    same = rc.Study(plain, times=[99], as_of="2020-12-31", since=since)
    assert_frame_equal(log.statistics(), same.statistics())
    assert_frame_equal(log.observed(), same.observed())
    assert log.lives().row(0, named=True)["time"] is None


def test_a_register_gives_its_groups_to_the_work_orders():
    register = table(
        "asset,date,site | A,2020-01-01,North | B,2020-01-01,south | C,2020-01-01,north | D,2020-01-01,north | E,2020-01-01,north"
    )
    sources = [(register, {"events": True, "status": "installed"}), dated("A,pump,,failed,2020-01-11")]
    study = rc.Study(sources, source=LOG, by="site", times=[1], as_of="2020-01-31")
    assert study.statistics().select("site", "units", "failures_upper").rows() == [("north", 5, 1), ("south", 1, 0)]
    assert study.lives().select("site", "asset").rows() == [("north", name) for name in "AACDE"] + [("south", "B")]


def test_an_asset_has_the_positions_of_its_system_and_its_last_units_are_in_them():
    pair = rc.parallel("p1", "spare", components={"pump": ["p1", "spare"]})
    options = {"models": PUMP, "systems": {"pair": pair}, "horizons": [30], "times": [1]}
    options["assets"] = table("asset,system | A,pair")
    rows = "A,,,installed,0 | B,,,installed,0 | A,pump,p1,failed,70 | A,,,running,100 | B,pump,x,running,50"
    log = rc.Study(metered(rows), source=LOG, **options)
    plain = table(
        "asset,position,status,time | A,p1,failed,70 | A,p1,running,30 | A,spare,running,100 | B,p1,running,50 | "
        "B,x,running,50"
    )
    assert_frame_equal(log.asset_bands(), rc.Study(plain, source={"component_type": "pump"}, **options).asset_bands())


def test_a_position_that_ended_before_since_is_still_down():
    rows = "A,,,installed,2020-01-01 | A,pump,a,failed,2020-02-01 | B,,,installed,2020-01-01"
    study = rc.Study(
        dated(rows),
        source={"events": True, "renewed": False},
        models=PUMP,
        systems={"both": rc.series("a", "b", components={"pump": ["a", "b"]})},
        assets=table("asset,system | A,both | B,both"),
        horizons=[1],
        since="2020-03-01",
        as_of="2020-04-01",
    )
    down, up = study.asset_bands()["upper"]
    assert down == 0 and up > 0.9


def test_a_meter_gives_the_ages_beside_dates_which_still_apply_as_of():
    log = table(
        "asset,status,date,Hours | A,failed,2020-01-05,2 days | A,running,2020-02-01,100 | A,failed,2020-03-01,150 | "
        "B,running,,70"
    )
    source = {"events": True, "component_type": "pump", "columns": {"meter": "Hours"}}
    lives, said = lives_and_warnings(log, source, as_of="2020-02-15", time_unit="hours")
    assert lives.select("status", "meter_installed", "time").rows() == [
        ("failed", 0, 48),
        ("running", 48, 52),
        ("running", 0, 70),
    ]
    assert not said


SURVIVOR = "Z,,,installed,2020-01-01"


@pytest.mark.parametrize(
    ("log", "phrase"),
    [
        (dated(f"{SURVIVOR} | A,pump,,failed,2020-02-01"), "when they began: 1, such as asset 'A' (records, row 2)"),
        (dated("A,,,installed,2020-01-01 | A,pump,,failed,2020-02-01"), "no asset without a failure"),
        (metered("A,pump,,failed,5 | B,valve,,running,9"), "'pump' only in assets where one has failed"),
        (dated(f"{SURVIVOR} | Z,,,removed,2020-02-01 | Z,pump,,failed,2020-03-01"), "after a `removed`"),
        (dated(f"{SURVIVOR} | Z,pump,,running,2020-02-01 | Z,,,failed,2020-03-01"), "every part of the asset"),
        (dated(f"{SURVIVOR} | Z,pump,a,running,2020-02-01 | Z,,b,failed,2020-03-01"), "name no position that is known"),
        (dated(f"{SURVIVOR} | Z,pump,a,replaced,2020-02-01 | Z,pump,,replaced,2020-03-01"), "name no `position`"),
        (dated("Z,old,a,installed,2020-01-01 | Z,new,a,installed,2020-02-01"), "beside one of another type"),
        (metered("A,pump,,running,5 | B,,,installed,0"), "no meter reading above 0"),
        (metered("A,pump,,running,5").with_columns(date=day(1)), "both a date and a meter"),
        (
            metered("A,pump,,running,5 | A,pump,,running,3").with_columns(date=pl.Series([day(1), day(2)])),
            "meter falls",
        ),
        (metered("A,pump,P-1,running,5 | B,pump,p1,running,5"), "'P-1', 'p1' of 'pump' were kept apart"),
        (metered("A,pump,,running,5").with_columns(count=2), "no use for 'count'"),
    ],
)
def test_what_may_mislead_is_told(log, phrase):
    assert phrase in lives_and_warnings(log, as_of="2020-12-31")[1]


def test_two_types_may_share_the_name_of_a_position():
    log = metered(
        "A,,,running,90 | B,,,running,70 | A,tyre,left,failed,50 | A,brake,left,replaced,20 | B,,left,removed,60"
    )
    lives, said = lives_and_warnings(log)
    assert lives["time"].to_list() == [20, 70, 50, 40, 60, 60] and not said


@pytest.mark.parametrize(
    ("records", "options", "phrase"),
    [
        (dated(ORDERS), {}, "Set `as_of`"),
        (dated(ORDERS), {"time_unit": "km"}, "dates give days, not km"),
        (dated(ORDERS), {"by": "site"}, "no table of the event log has the `by` column 'site'"),
        (dated(SURVIVOR), {}, "names a component type"),
        ([dated(SURVIVOR), metered("Z,pump,,failed,5")], {}, "by meter in 'records.1.' and by date in 'records.0.'"),
        (dated("unknown,pump,,failed,2020-01-01"), {}, "needs the name of its asset"),
        (dated("A,pump,,failed,9999-12-31"), {}, "needs its date"),
        (dated("A,pump,,suspected,2020-01-01"), {}, "an event is installed, failed"),
        (metered("A,pump,,failed,"), {}, "needs the asset's meter reading"),
        (metered("A,pump,,failed,-4"), {}, "cannot be negative"),
        ([metered("A,,,running,5 km"), metered("A,pump,,failed,2 miles")], {}, "cannot be added"),
        (metered("A,pump,,failed,0 | B,,,running,4"), {"models": {"pump": rc.Parametric(family="weibull")}}, "age 0"),
        (table("asset,component_type,date | A,pump,2020-01-01"), {}, 'status = "installed" for a register'),
        (table("asset,component_type,status | A,pump,failed"), {}, "no `date` column"),
    ],
)
def test_what_cannot_be_read_is_refused(records, options, phrase):
    with pytest.raises(rc.InputError, match=phrase):
        lives_and_warnings(records, **options)


@pytest.mark.parametrize("keys", [{"status": "installed"}, {"renewed": False}, {"columns": {"meter": "time"}}])
def test_the_keys_of_a_log_ask_for_events(keys):
    with pytest.raises(rc.InputError, match="events = true"):
        rc.Study(table("component_type,time | pump,5"), source=keys).statistics()


def test_positions_that_are_serial_numbers_are_refused(monkeypatch):
    monkeypatch.setattr(replay, "_MOST_LIVES", 50)
    rows = " | ".join(f"A{index},,,installed,0 | A{index},pump,{index},failed,5" for index in range(10))
    with pytest.raises(rc.InputError, match="serial number"):
        lives_and_warnings(metered(rows))


@pytest.mark.parametrize(
    ("row", "fault"),
    [("#REF!,pump,left,failed,10", "the name of its asset"), ("a,pump,#NAME?,failed,10", "name of the position")],
)
def test_an_error_value_is_no_name(row, fault):
    with pytest.raises(rc.InputError, match=f"row 1.*{fault}"):
        lives_and_warnings(metered(f"{row} | b,pump,#1,running,50"))


def test_assets_that_differ_only_in_case_get_a_warning():
    rows = "Truck 1,pump,,running,900 | truck 1,pump,,failed,500 | b,pump,,running,5"
    assert "such as 'Truck 1', 'truck 1'" in lives_and_warnings(metered(rows))[1]
    assert not lives_and_warnings(metered(rows.replace("truck", "Truck")))[1]
