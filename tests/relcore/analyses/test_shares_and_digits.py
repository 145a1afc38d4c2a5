"""Importance where chances are tiny, where only some cuts are vague, and where a failure is only suspected."""

import numpy as np
import polars as pl
import pytest
from scipy.stats import betabinom

import relcore as rc
from tests.examples import ends, voting

PAIR = {"A": ["a"], "B": ["b"]}


@pytest.mark.parametrize(
    ("key", "alike", "other"), [("unreliability", rc.series, rc.parallel), ("reliability", rc.parallel, rc.series)]
)
def test_tiny_chances_keep_their_shares_and_their_importance(key, alike, other):
    """In one layout the two chances add, and in the other each is the importance of its neighbour."""
    models = {"A": rc.Known(**{key: (1e-20, 2e-20, 4e-20)}), "B": rc.Known(**{key: (1e-20, 1e-20, 2e-20)})}
    systems = {"adding": alike("a", "b", components=PAIR), "multiplying": other("a", "b", components=PAIR)}
    table = rc.Study(models=models, systems=systems, alphas=[0, 1]).importance()
    shares = table.filter(system="adding")["width_from_prior"].to_list()
    assert shares == [pytest.approx(0.75), None, pytest.approx(0.25), None]
    found = ends(table.filter(system="multiplying"), "birnbaum_")
    np.testing.assert_allclose(found * 1e20, [[1, 2], [1, 1], [1, 4], [2, 2]])


def test_units_of_a_known_range_share_one_value_though_it_is_exact_at_time_zero():
    """The spare decides when just one of the two others works."""
    models = {"A": rc.Known(family="exponential", parameters={"rate": (0.1, 2)}), "B": rc.Known(reliability=0.5)}
    layout = rc.k_of_n(2, "a1", "a2", "b", components={"A": ["a1", "a2"], "B": ["b"]})
    table = rc.Study(models=models, systems={"s": layout}, times=[0, 1]).importance().filter(component_type="B")
    best = np.exp(-0.1)
    np.testing.assert_allclose(ends(table, "birnbaum_"), [[0, 0], [2 * best * (1 - best), 0.5]], atol=1e-3)


@pytest.mark.filterwarnings("ignore:.*with late entry")
@pytest.mark.parametrize(("belief", "likelier"), [(0.3, "running"), (0.7, "failed")])
def test_a_nonparametric_share_takes_the_likelier_reading_and_the_middle_entry(belief, likelier):
    def study(status, usage):
        records = pl.DataFrame(
            {"component_type": "unit", "status": [status, "failed", "running", "running"], "time": [1, 3, 9, 30]}
            | {"failure_belief": belief, "entry": [0, 0, 0, 4], "usage": ["1", "1", "1", usage]}
        )
        return rc.Study(records, models={"unit": rc.Nonparametric()}, systems={"s": voting(1, 1)}, times=[5])

    whole = study("suspected", "0.5-1.5")
    left, width = (np.ptp(ends(each.bands())) for each in (study(likelier, "1"), whole))
    assert whole.importance()["width_from_records"].item() == pytest.approx(1 - left / width)


@pytest.mark.parametrize("status", ["failed", "suspected"])
@pytest.mark.parametrize(("k", "m"), [(2, 3), (4, 5)])
def test_nonparametric_birnbaum_with_one_prior_passes_through_every_number_of_survivors(status, k, m):
    records = pl.DataFrame({"component_type": "unit", "status": status, "time": [f"1-{9 + n}" for n in range(20)]})
    models = {"unit": rc.Nonparametric(strength=2, survival=0.5)}
    table = rc.Study(records, models=models, systems={"s": voting(k, m)}, times=[5]).importance()
    dense = betabinom.pmf(k - 1, m - 1, 1 + np.arange(21), 21 - np.arange(21))
    assert table["birnbaum_upper"].item() == pytest.approx(dense.max(), abs=1e-3)


@pytest.mark.parametrize(("k", "m"), [(2, 3), (4, 5)])
def test_nonparametric_birnbaum_passes_through_every_number_of_suspected_failures(k, m):
    """The prior is too weak to count, so with d failures among the 24 the chance of surviving is Beta(24 − d, d)."""
    records = pl.DataFrame(
        {"component_type": "unit", "status": ["suspected", "running"], "time": [1, 9], "count": [20, 4]}
    )
    models = {"unit": rc.Nonparametric(strength=1e-6, survival=0.5)}
    table = rc.Study(records, models=models, systems={"s": voting(k, m)}, times=[5]).importance()
    failures = np.arange(1, 21)
    dense = betabinom.pmf(k - 1, m - 1, 24 - failures, failures)
    assert table["birnbaum_upper"].item() == pytest.approx(dense.max(), abs=1e-3)
