"""Many groups or types, taken in lots, against a study of each alone."""

import pickle

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import relcore as rc
from relcore.conductor import Conductor
from relcore.notices import Kind, collected
from relcore.tables import TABLES
from relcore.tables.lots import MANY_GROUPS, MANY_TYPES

SITES = MANY_GROUPS + 13
NAMES = ["bands", "component_bands", "posteriors", "observed"]
BY_TYPE = ["posteriors", "parameters", "component_bands", "observed", "fits"]
MODELS = {
    "pump": rc.Weibull(shape=2, mean_life=(600, 1400), strength=(1, 6)),
    "fan": rc.Weibull(shape=(1, 2), mean_life=900, strength=(2, 3)),
    "relay": rc.Known(reliability=(0.9, 0.99)),
}
COMPONENTS = {"pump": ["a", "b"], "seal": ["c", "d"], "fan": ["e"], "relay": ["f"]}
SYSTEMS = {"line": rc.System(structure="series(k_of_n(2, a, b, c), parallel(d, e), f)", components=COMPONENTS)}


def records():
    """Simulated. Some sites lack a type, and a few watched their units only from a later age."""
    rng, rows = np.random.default_rng(0), 40 * SITES
    site, age = rng.integers(0, SITES, rows), 20 + 1000 * rng.weibull(2, rows)
    kind = np.where(site % 7 == 0, "pump", rng.choice(["pump", "seal", "fan"], rows))
    width = np.where(rng.random(rows) < 0.5, 300 * rng.random(rows), 0)
    return pl.DataFrame(
        {
            "site": site.astype(str),
            "component_type": kind,
            "status": rng.choice(["failed", "running"], rows, p=[0.7, 0.3]),
            "time_min": age,
            "time_max": age + width,
            "entry": np.where(site % 10 == 3, age * rng.random(rows) / 2, 0),
        }
    )


def study(rows):
    models = MODELS | {"seal": rc.Nonparametric()}
    return rc.Study(rows, models=models, systems=SYSTEMS, by=["site"], times=[0, 300, 800, 2000], alphas=[0, 1])


def tables(rows, conductor=None):
    stages = study(rows)._stages
    stages.conductor = conductor or Conductor()
    with collected() as notices:
        return {name: stages.table(TABLES[name]) for name in NAMES}, notices


@pytest.fixture(scope="module")
def together():
    return tables(records())


@pytest.mark.parametrize("site", ["0", "3", "4", "5", "62"])
def test_a_group_among_many_has_the_results_that_it_has_alone(together, site):
    alone, _ = tables(records().filter(site=site))
    for name, table in together[0].items():
        assert_frame_equal(table.filter(site=site), alone[name], rel_tol=1e-6, abs_tol=1e-8)


def sent(value):
    return pickle.loads(pickle.dumps(value))


class Scattering(Conductor):
    def shares(self, cost):
        return 3

    def over_shares(self, function, jobs):
        return [sent(function(sent(job))) for job in jobs[::-1]][::-1]


def test_results_and_warnings_do_not_depend_on_the_workers(together):
    scattered, notices = tables(records(), Scattering())
    assert notices == together[1]
    for name, table in together[0].items():
        assert_frame_equal(table, scattered[name], check_exact=True)


def test_a_few_groups_are_shared_out_where_systems_are_fewer():
    rows = records().filter(pl.col("site").is_in(["1", "2", "3", "4"]))
    assert_frame_equal(tables(rows)[0]["bands"], tables(rows, Scattering())[0]["bands"], check_exact=True)


@pytest.mark.parametrize("name", ["bands", "parameters", "observed", "fits"])
def test_a_misfit_is_warned_of_once_whichever_table_comes_first(name):
    """Simulated. At one site, units wear out sharply."""
    rng = np.random.default_rng(0)
    ages = np.append(1000 * rng.weibull(8, 100), np.full(SITES, 500.0))
    sites = ["worn"] * 100 + list(map(str, range(SITES)))
    rows = pl.DataFrame({"site": sites, "component_type": "pump", "status": "failed", "time": ages})
    system = rc.System(structure="a", components={"pump": ["a"]})
    models = {"pump": rc.Exponential(mean_life=1000, strength=1)}
    stages = rc.Study(rows, models=models, systems={"line": system}, by=["site"], times=[0, 500])._stages
    with collected() as first:
        stages.table(TABLES[name])
    with collected() as later:
        posteriors = stages.table(TABLES["posteriors"])
    assert [notice.subject for notice in first if notice.kind is Kind.MISFIT] == ["site = 'worn', type 'pump'"]
    assert not later
    assert posteriors.filter("misfit")["site"].to_list() == ["worn"]


def many_types():
    """Simulated. Every third type has no model, one has a wrong shape, one no records, and one has two modes."""
    rng, names = np.random.default_rng(1), [f"T{index:02}" for index in range(MANY_TYPES + 5)]
    kind = np.repeat(names, 60)
    age = 1000 * rng.weibull(np.where(kind == "T01", 8, 2))
    rows = pl.DataFrame({"component_type": kind, "status": "failed", "time_min": age})
    rows = rows.with_columns(
        time_max=age * rng.choice([1, 1.2], len(age)), failure_mode=rng.choice(["a", "b"], len(age))
    )
    known, free = rc.Exponential(mean_life=900, strength=1), rc.Weibull(mean_life=(600, 1400), strength=(1, 6))
    models = dict.fromkeys(names[2::3], free) | dict.fromkeys(names[4::3], MODELS["pump"])
    return rows, models | {"T01": known, "T02": rc.Modes(modes={"a": known, "b": free}), "unseen": MODELS["fan"]}


def tables_by_type(rows, models, conductor):
    stages = rc.Study(rows, models=models, times=[0, 300, 800])._stages
    stages.conductor = conductor
    with collected() as notices:
        return {name: stages.table(TABLES[name]) for name in BY_TYPE}, notices


def test_a_type_among_many_has_the_results_and_warnings_that_it_has_alone_whoever_works_on_it():
    rows, models = many_types()
    together, notices = tables_by_type(rows, models, Conductor())
    scattered, scattered_notices = tables_by_type(rows, models, Scattering())
    assert scattered_notices == notices
    assert {"type 'T01'", "type 'T02/a'"} <= {notice.subject for notice in notices if notice.kind is Kind.MISFIT}

    few = ["T00", "T01", "T02", "T04", "T05", "unseen"]
    own_models = {name: model for name, model in models.items() if name in few}
    alone, _ = tables_by_type(rows.filter(pl.col("component_type").is_in(few)), own_models, Conductor())
    for name in BY_TYPE:
        assert_frame_equal(together[name], scattered[name], check_exact=True)
        of_few = together[name].filter(pl.col("component_type").is_in([*few, "T02/a", "T02/b"]))
        assert_frame_equal(of_few, alone[name], rel_tol=1e-6, abs_tol=1e-8)
