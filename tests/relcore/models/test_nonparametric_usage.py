"""Late entry with a range of usage, which makes a range of the entry age as well as of the last age."""

import math
from typing import NamedTuple

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import relcore as rc
from tests import oracles
from tests.examples import ends, voting

pytestmark = pytest.mark.filterwarnings("ignore:.*with late entry")


class Record(NamedTuple):
    low: float
    width: float
    belief: float
    entry: float = 0
    usage: tuple = (1, 1)
    count: int = 1


def bands(fleet, times, **prior):
    """As [system, time, end], for one unit, two in parallel and two in series."""
    rows = [
        {
            "component_type": "unit",
            "status": {0: "running", 0.5: "suspected", 1: "failed"}[record.belief],
            "time_min": float(record.low),
            "time_max": float(record.low + record.width),
            "entry": float(record.entry),
            "usage": "{}-{}".format(*record.usage),
            "count": record.count,
        }
        for record in fleet
    ]
    systems = {"a": voting(1, 1), "b": voting(1, 2), "c": voting(2, 2)}
    models = {"unit": rc.Nonparametric(**prior)}
    table = rc.bands(pl.DataFrame(rows), models=models, systems=systems, times=times).filter(alpha=0)
    return ends(table.sort("system", "time")).reshape(3, len(times), 2)


def one_reading(fleet, random):
    """Each unit's own (age, failed, entry). The ends of ranges come up often, as they make ties."""

    def within(low, high):
        return random.choice([low, high, random.uniform(low, high)])

    units = []
    for low, width, belief, entry, usage, count in fleet:
        for _ in range(count):
            rate = within(*usage)
            units.append((rate * within(max(low, entry), low + width), random.random() < belief, rate * entry))
    return units


records = st.builds(
    Record,
    low=st.integers(0, 8),
    width=st.sampled_from([0, 0, 1, 3]),
    belief=st.sampled_from([1, 1, 0, 0.5]),
    entry=st.integers(0, 8),
    usage=st.sampled_from([(1, 1), (0.5, 1.5), (0.75, 1), (1, 2), (0.25, 2)]),
    count=st.sampled_from([1, 1, 2, 4]),
).map(lambda record: record if record.entry <= record.low + record.width else record._replace(entry=0))


@pytest.mark.parametrize("censoring", ["noninformative", "worst_case"])
@given(
    st.lists(records, min_size=1, max_size=6),
    st.sampled_from([0, 0.5, 0.9, 1]),
    st.sampled_from([0.5, 2, 6]),
    st.randoms(use_true_random=True),
)
def test_the_band_holds_every_reading_of_usage_and_entry(censoring, fleet, guess, strength, random):
    times = [0, 2, 4.5, 7, 12, 25]
    found = bands(fleet, times, strength=strength, survival=guess, censoring=censoring)
    for _ in range(60):
        units = one_reading(fleet, random)
        if censoring == "worst_case":
            futures = [lambda age: (age, False), lambda age: (math.inf, False), lambda age: (age + 1e-9, True)]
            future = random.choice(futures)
            units = [(age, True, entry) if failed else (*future(age), entry) for age, failed, entry in units]
        for index, time in enumerate(times):
            entries = [entry for _, _, entry in units if entry <= time]
            prior_age = random.choice([0, time, random.uniform(0, time), *entries])
            one, two = (oracles.dirichlet_moment(power, time, units, strength, guess, prior_age) for power in (1, 2))
            for (lower, upper), exact in zip(found[:, index], [one, 2 * one - two, two], strict=True):
                assert lower - 1e-9 <= exact <= upper + 1e-9


def test_a_running_unit_enters_last_in_the_lower_bound_and_first_in_the_upper():
    # The eight enter between 2 and 6, so they may or may not be at risk when one of the other two fails at 4.
    fleet = [Record(4, 0, 1), Record(20, 0, 0), Record(20, 0, 0, entry=4, usage=(0.5, 1.5), count=8)]
    np.testing.assert_allclose(bands(fleet, [5], strength=1, survival=1)[0, 0], [2 / 3, 10 / 11])


def test_units_may_enter_after_others_have_failed():
    fleet = [Record(300, 300, 1, count=50), Record(1000, 0, 0, count=50), Record(300, 0, 1, 250, (0.7, 1.3), 50)]
    units = [(310, True, 0), (1000, False, 0), (390, True, 325)] * 50
    assert 0.1 < bands(fleet, [700])[0, 0, 0] <= oracles.dirichlet_moment(1, 700, units, 2, 0, 700)


@pytest.mark.parametrize(("running", "failed"), [(3, 4), (5_000_000_000, 2_000_000_000)])
def test_failures_that_may_each_come_alone_reach_the_lower_bound(running, failed):
    fleet = [Record(100, 0, 0, count=running), Record(5, 0, 1, entry=5, usage=(1, 2), count=failed)]
    one, two = (math.exp(-failed * math.log1p(power / (running + 1))) for power in (1, 2))
    lower = bands(fleet, [50], strength=1, survival=1)[:, 0, 0]
    np.testing.assert_allclose(lower, [one, 2 * one - two, two], atol=1e-6)


def test_in_the_worst_case_a_suspect_at_its_entry_age_may_fail_just_after():
    fleet = [Record(1, 0, 1), Record(1, 0, 0.5, entry=1), Record(9, 0, 1)]
    exact = oracles.dirichlet_moment(1, 5, [(1, True, 0), (1.001, True, 1), (9, True, 0)], 1, 1, 5)
    assert bands(fleet, [5], strength=1, survival=1, censoring="worst_case")[0, 0, 0] <= exact + 1e-12
