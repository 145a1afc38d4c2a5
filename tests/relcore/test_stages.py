"""The wiring, the tables' machinery and the way that warnings travel."""

import warnings
from dataclasses import dataclass
from string import ascii_lowercase, ascii_uppercase

import numpy as np
import polars as pl
import pytest

import relcore as rc
from relcore.conductor import Conductor
from relcore.notices import Kind, collected, warn
from relcore.records import ReducedTables
from relcore.settings import RESERVED_NAMES, Settings
from relcore.stages import Stages
from relcore.structures import compile_layouts, layout_of
from relcore.tables import TABLES
from relcore.tables.table import Flag, Key, Number, Rows, Table, Text, each_cut
from relcore.threads import in_threads
from tests.examples import lifetimes, voting

PRIOR = rc.Weibull(shape=2, mean_life=(800, 1300), strength=(1, 6))


@dataclass(kw_only=True)
class ExampleRows(Rows):
    name: Key[Text]
    time: Key[Number]
    alpha: Key[Number]
    value: Number
    flag: Flag = None


def test_blocks_are_broadcast_labelled_and_sorted():
    grid = ExampleRows(
        labels={"site": None},
        name="a",
        time=np.array([5.0, 1.0]),
        alpha=each_cut([0.0, 1.0]),
        value=np.array([[1.0, 2.0], [3.0, np.nan]]),
    )
    single = ExampleRows(labels={"site": "x"}, name="b", time=2, alpha=0, value=np.float64("nan"), flag=True)
    assert Table("example", ExampleRows).frame([grid, single], ["site"]).rows() == [
        ("x", "b", 2, 0, None, True),
        (None, "a", 1, 0, 2, None),
        (None, "a", 1, 1, None, None),
        (None, "a", 5, 0, 1, None),
        (None, "a", 5, 1, 3, None),
    ]


@pytest.mark.parametrize("name", [name for name in TABLES if name != "backtest"])  # That needs dated records.
def test_every_table_has_its_method_on_study(name):
    assets = pl.DataFrame(schema={"asset": pl.String, "system": pl.String})
    model = rc.Exponential(mean_life=900, strength=2, costs={"planned": 1, "failure": 5})
    study = rc.Study(models={"unit": model}, systems={"one": voting(1, 1)}, assets=assets, times=[100], horizons=[9])
    assert getattr(study, name)().schema == TABLES[name].schema


def test_no_by_name_is_reserved_without_cause():
    columns = {name for table in TABLES.values() for name in table.schema}
    assert set(RESERVED_NAMES) - columns == {"run_id", "run_at"}
    with pytest.raises(rc.InputError, match="name of a result column"):
        rc.Study(by="Prior Lower")


class Layouts:
    """A supply of systems alone."""

    def __init__(self, systems):
        self.systems = systems

    def records(self, plan):
        return ReducedTables.of([])

    def structures(self):
        return compile_layouts({name: layout_of(system) for name, system in self.systems.items()})

    def tests(self):
        return []

    def assets(self):
        return {}


class Sharing(Conductor):
    def __init__(self, count):
        self.count, self.stages, self.jobs = count, [], []

    def stage(self, name, work):
        self.stages.append(name)
        return work()

    def shares(self, cost):
        return self.count

    def over_shares(self, function, jobs):
        self.jobs.append(len(jobs))
        return super().over_shares(function, jobs)


def test_results_and_warnings_do_not_depend_on_how_systems_are_shared_out():
    supply = Layouts({name: rc.signature(voting(k, 3)) for k, name in enumerate("cab", start=1)})
    found = []
    for conductor in (Sharing(1), Sharing(2)):
        stages = Stages(Settings(times=[500]), {"unit": PRIOR}, supply, has_assets=False, conductor=conductor)
        with collected() as notices:
            tables = stages.run(["life", "redundancy"])
        assert conductor.stages == ["ingest", "statistics", "signatures", "posteriors", "bands"]
        assert conductor.jobs == [1 if conductor.count == 1 else 2 * 3]  # Two shares of three tables.
        assert [(each.kind, each.subject) for each in notices] == [(Kind.LEFT_OUT, f"system {n!r}") for n in "abc"]
        found.append({name: table.rows() for name, table in tables.items()})
    assert found[0] == found[1]
    assert len(found[0]["life"]) == 3 and not found[0]["importance"]


@pytest.mark.parametrize("shares", [1, 2, 9])
def test_small_jobs_and_their_warnings_come_back_in_order(shares):
    def shout(name):
        warn(Kind.READING, name, "odd")
        return name.upper()

    conductor = Sharing(shares)
    with collected() as notices:
        assert conductor.each(shout, ascii_lowercase, cost=5) == list(ascii_uppercase)
    assert [notice.subject for notice in notices] == list(ascii_lowercase)
    assert shares <= conductor.jobs[0] <= 26


def test_a_study_gives_each_warning_once_and_at_the_line_that_asked():
    study = rc.Study(lifetimes([5]), models={"unit": rc.Known(reliability=0.9)})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        study.component_bands(), study.posteriors(), study.component_bands()
    (warning,) = caught
    assert (warning.category, warning.filename) == (rc.DataWarning, __file__)
    assert str(warning.message).startswith("type 'unit': it is `known`")


def test_notices_come_back_from_threads_and_are_never_lost():
    with collected() as notices:
        list(in_threads(lambda name: warn(Kind.READING, name, "odd"), "abc"))
    assert sorted(notice.message for notice in notices) == ["a: odd", "b: odd", "c: odd"]
    with pytest.warns(rc.DataWarning, match="d: odd"):
        warn(Kind.READING, "d", "odd")


def test_a_signatures_warning_points_to_the_callers_line():
    idle = rc.series("a", rc.parallel("a", "b"), components={"unit": ["a", "b"]})
    with pytest.warns(rc.DataWarning, match="never matters") as caught:
        rc.signature(idle)
    assert [warning.filename for warning in caught] == [__file__]
