"""Many groups, taken in lots, against a study of each group alone."""

import pickle

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import relcore as rc
from relcore.conductor import Conductor
from relcore.notices import Kind, collected
from relcore.tables import TABLES
from relcore.tables.lots import MANY_GROUPS

SITES = MANY_GROUPS + 13
NAMES = ["bands", "component_bands", "posteriors", "observed"]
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


class Scattering(Conductor):
    def shares(self, cost):
        return 3

    def over_shares(self, function, jobs):
        return [function(pickle.loads(pickle.dumps(job))) for job in jobs[::-1]][::-1]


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
