"""Upper bounds of large samples, whose vague failures are taken in blocks, against every factor of every time."""

import numpy as np
import polars as pl
import pytest

import relcore as rc
from tests.examples import ends, voting

pytestmark = pytest.mark.filterwarnings("ignore:.*with late entry")

STRENGTH = 2
TIMES = np.linspace(20, 1900, 12)


def simulated(kind, rows=12_000):
    rng = np.random.default_rng(5)
    life, stop = 1000 * rng.weibull(1.5, rows), rng.uniform(0, 2000, rows)
    if kind == "cohorts":
        stop = np.ceil(stop / 5) * 5
    failed, age = life < stop, np.minimum(life, stop)
    spread = np.where(failed & (age > 10) & (rng.random(rows) < 0.4), rng.uniform(0, 0.5, rows), 0)
    low, high = age * (1 - spread), age * (1 + spread)
    if kind == "ties":
        low, high = np.ceil(low * 4) / 4, np.ceil(high * 4) / 4
    count = rng.choice([1, 3, 40], rows) if kind in ("ties", "cohorts") else np.ones(rows, int)
    # No range holds an entry age.
    entry = rng.uniform(0, 4, rows) * (low > 5) if kind == "late entry" else np.zeros(rows)
    return pl.DataFrame({"time_min": low, "time_max": high, "status": failed, "count": count, "entry": entry})


def log_chance_that_all_work(records, time, m):
    """With a guess of 1. Each failure that has surely come is at its early end, and the others outlast the time."""
    low, high, failed, count, entry = (column.to_numpy() for column in records)
    come = failed & (high <= time)
    ages, place = np.unique(low[come], return_inverse=True)
    failures = np.bincount(place, count[come])

    def units_from(values):
        order = np.argsort(values)
        return np.append(np.cumsum(count[order][::-1])[::-1], 0)[np.searchsorted(values[order], ages)]

    at_risk = units_from(np.where(come, low, high)) - units_from(entry)
    return sum(np.log1p(-failures / (at_risk + STRENGTH + unit)).sum() for unit in range(m))


@pytest.mark.parametrize(("m", "tolerance"), [(1, 2.3e-6), (3, 3e-7)])
@pytest.mark.parametrize("kind", ["continuous", "cohorts", "ties", "late entry"])
def test_blocks_keep_the_hazard_within_the_stated_share(kind, m, tolerance):
    records = simulated(kind)
    models = {"unit": rc.Nonparametric(strength=STRENGTH, survival=1)}
    times = np.union1d(TIMES, np.linspace(0, 2000, 41))
    table = rc.bands(
        records.with_columns(component_type=pl.lit("unit")), models=models, systems={"s": voting(m, m)}, times=times
    )
    found = np.log(ends(table)[np.isin(times, TIMES), 1])
    np.testing.assert_allclose(found, [log_chance_that_all_work(records, time, m) for time in TIMES], rtol=tolerance)
