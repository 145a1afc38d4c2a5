"""The readings of vague records that a nonparametric band and its outline are made from."""

from itertools import permutations

import numpy as np
import polars as pl
import pytest
from scipy import stats

import relcore as rc
from relcore.models.base import Case, Observations
from relcore.models.posteriors.nonparametric.outline import path_of_bound
from relcore.models.posteriors.nonparametric.readings import MovingUnits, reading, without_censoring
from relcore.numerics.life_table import Reading
from relcore.records.lives.sample import Sample
from tests.examples import ends, fitted, lifetimes

UNITS = 4
TIME = np.array([5.0])


def sample(rows):
    frame = pl.DataFrame(rows, schema=["low", "high", "belief", "count"], orient="row").cast(pl.Float64)
    return Sample(frame.with_columns(status=0))


def tally(records):
    return dict(zip(zip(records.low, records.high, records.failed, strict=True), records.weight, strict=True))


@pytest.mark.parametrize("upper", [False, True])
@pytest.mark.parametrize(("moved", "failures", "running"), [(0.25, 50, 0), (0.5, 100, 0), (0.75, 100, 50)])
def test_failures_move_to_their_far_end_first_and_running_units_after(upper, moved, failures, running):
    records = sample([(1, 2, 1, 100), (3, 4, 0, 100), (5, 6, 0.5, 100)])
    far_ends = [(1, 1, True), (3, 3, False), (5, 5, True)] if upper else [(2, 2, True), (4, 4, False), (6, 6, False)]
    expected = {(1, 2, True): 100 - failures, (3, 4, False): 100 - running, (5, 6, not upper): 100 - failures}
    expected.update(zip(far_ends, [failures, running, failures], strict=True))
    found = tally(MovingUnits(records, Case(0, upper)).reading(moved))
    assert found == {record: units for record, units in expected.items() if units}


@pytest.mark.parametrize("moved", [0.1, 0.2, 0.3, 0.4])
def test_the_order_of_the_rows_does_not_decide_which_units_move(moved):
    rows = [(1, 3, 1, 1), (1, 4, 1, 1), (2, 4, 1, 1)]
    staying = set()
    for order in permutations(rows):
        records = MovingUnits(sample(list(order)), Case(0, upper=False)).reading(moved)
        staying.add(frozenset((low, high) for low, high, _ in tally(records) if low < high))
    assert len(staying) == 1


@pytest.mark.parametrize("upper", [False, True])
def test_the_middle_reading_has_exact_ages_and_the_likelier_status(upper):
    records = sample([(2, 4, belief, 1) for belief in (0, 0.3, 0.5, 0.7, 1)])
    used = Sample(records.frame.with_columns(entry=1.0, usage_low=1.0, usage_high=2.0))
    found = reading(used, Case(0, upper, records_at=0.5))
    assert set(found.low) == set(found.high) == {(2 * 1 + 4 * 2) / 2}
    assert set(found.entry) == {1.5}
    assert found.failed.tolist() == [False, False, True, True, True]


def just_after(age):
    return np.nextafter(age, np.inf)


@pytest.mark.parametrize(
    ("upper", "entry", "failure", "censored"),
    [
        (True, None, (4, 4), (np.inf, np.inf)),
        (True, 1, (2, 4), (np.inf, np.inf)),
        (False, None, (2, 2), (just_after(2), just_after(2))),
        (False, 1, (2, 4), (just_after(2), just_after(4))),
        (False, 2, (2, 4), (just_after(2), just_after(4))),
        (False, 4, (2, just_after(4)), (just_after(2), just_after(4))),
    ],
)
def test_the_worst_case_of_a_failure_and_a_censored_unit_aged_two_to_four(upper, entry, failure, censored):
    entries = None if entry is None else np.full(2, float(entry))
    records = Reading(np.full(2, 2.0), np.full(2, 4.0), np.array([True, False]), None, entries)
    found = without_censoring(records, upper=upper)
    assert list(zip(found.low, found.high, strict=True)) == [failure, censored]
    assert found.failed.tolist() == [True, not upper]


def gaps(some, others):
    """From each of some distributions to the nearest of the others."""
    return np.abs(some[:, None] - others).max(axis=2).min(axis=1)


def beta_binomials(a, b):
    return stats.betabinom.pmf(np.arange(UNITS + 1), UNITS, np.c_[a], np.c_[b])


@pytest.mark.parametrize(("units", "strength"), [(60, 2), (20, 36), (3, 2)])
def test_a_path_passes_every_reading_and_varies_the_guess_at_its_ends_and_jumps(units, strength):
    records = pl.DataFrame({"component_type": ["unit"], "status": "failed", "time": "1-9", "count": units})
    posterior = fitted(rc.Nonparametric(strength=strength, survival=(0.4, 0.6)), records)
    case = Case(0, upper=False)
    path = path_of_bound(posterior._records, posterior._priors, UNITS, TIME, case, share=0)[:, 0, :, 0]
    total = strength + units
    own, other = (strength * guess + np.arange(units + 1) for guess in (0.4, 0.6))
    assert gaps(beta_binomials(own, total - own), path).max() < 1e-7

    jumps = np.diff(np.arcsin(np.sqrt(own / total))) > np.sqrt(2e-3 / UNITS)
    varied = gaps(beta_binomials(other, total - other), path) < 1e-7
    assert varied.tolist() == [True, *jumps[1:], True]


@pytest.mark.parametrize("upper", [False, True])
def test_an_outline_of_censored_records_reaches_both_bounds(upper):
    posterior = fitted(rc.Nonparametric(strength=3, survival=(0.4, 0.6)), lifetimes([1, 3], [2, 2, 4, 8]))
    bound = posterior.counts(UNITS, TIME, Case(0, upper)).reshape(-1, UNITS + 1)
    assert gaps(bound, posterior.outline(UNITS, TIME, 0)[..., 0]).max() < 1e-7


def test_the_outline_of_a_box_of_betas_follows_all_four_sides():
    outline = rc.PassFail(beta_prior={"a": (1, 30), "b": (1, 30)})._fit(Observations("unit")).outline(UNITS, TIME, 0)
    along = np.geomspace(1, 30, 50)
    for end in (np.full(50, 1), np.full(50, 30)):
        for side in (beta_binomials(end, along), beta_binomials(along, end)):
            assert gaps(side, outline[..., 0]).max() < 0.025


def test_a_large_fleet_under_a_later_and_far_stronger_prior():
    strength = [{"from": 0, "value": 1}, {"from": 4, "value": (1, 5000)}]
    records = lifetimes(np.linspace(1, 3, 500), [9] * 1500)
    table = rc.bands(records, models={"unit": rc.Nonparametric(strength=strength, survival=0.5)}, times=TIME)
    np.testing.assert_allclose(ends(table), [[4000 / 7000, 1500.5 / 2001]], atol=1e-6)


def test_a_single_failure_can_conflict_with_the_prior():
    posterior = fitted(rc.Nonparametric(strength=10, survival=0.9), lifetimes([1], [8, 8]))
    assert posterior.conflict(TIME, 0).flag.tolist() == [True]
