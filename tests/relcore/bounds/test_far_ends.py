"""Chances of exactly 0, ties in part of a distribution, tiny units of time, and levels all but 1."""

import numpy as np
import polars as pl
import pytest

import relcore as rc
from relcore.bounds.candidates import SETTLED, Candidates
from relcore.bounds.credible import pilot
from relcore.bounds.lives import life
from relcore.bounds.lives.mean_life import mean_life
from relcore.structures.evaluators import by_signature
from tests.examples import ends, lifetimes, voting


def candidates(*distributions, upper):
    return Candidates.of(np.array(distributions, float)[None, :, :, None], np.array([upper]))


@pytest.mark.parametrize(("upper", "expected"), [(True, [0, 1]), (False, [0.1, 0.9])])
def test_a_prior_under_which_a_unit_cannot_fail_is_the_most_reliable(upper, expected):
    assert candidates([0.1, 0.9], [0, 1], upper=upper).base[:, 0].tolist() == expected


def test_priors_that_share_a_mean_and_one_chance_still_leave_a_choice():
    """The first is the better for 2 out of 3, and the second for 3 out of 3."""
    assert candidates([0.1, 0.3, 0.4, 0.2], [0.1, 0.4, 0.2, 0.3], upper=True).slot[0] != SETTLED


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_a_power_tail_counts_in_any_unit_of_time(unit):
    def curve(time):
        return (1 + time / unit) ** -1.25

    times = unit * np.geomspace(1e-9, 1e4, 27)
    assert mean_life(curve, times, curve(times), 0.0) / unit == pytest.approx(4, rel=1e-4)


def test_limits_at_a_level_beyond_the_outermost_draws():
    table = rc.bands(models={"unit": rc.PassFail(beta_prior={"a": 1, "b": 1})}, credible=0.99999)
    np.testing.assert_allclose(ends(table, "credible_"), [[0, 1]], atol=1e-4)


@pytest.mark.filterwarnings("ignore:.*with late entry")
def test_the_lower_limit_is_zero_once_no_unit_and_none_of_the_prior_is_left():
    records = lifetimes([2, 4]).with_columns(entry=pl.Series([0.0, 1.0]))
    table = rc.bands(records, models={"unit": rc.Nonparametric()}, times=[5], credible=0.9)
    np.testing.assert_allclose(table.select("lower", "credible_lower").row(0), 0, atol=1e-12)


def test_importance_by_the_diagram_beside_units_that_share_one_uncertain_chance(monkeypatch):
    """A unit in series matters if the pair beside it works, and under Beta(1, 1) both of those fail 1 time in 3."""
    monkeypatch.setattr(by_signature, "_ENTRIES_PER_CELL", 1e-9)  # The table is then the dearer way.
    models = {"unit": rc.PassFail(beta_prior={"a": 1, "b": 1}), "seal": rc.Known(reliability=0.9)}
    layout = rc.series("s", voting(1, 2), components={"seal": ["s"]})
    table = rc.Study(models=models, systems={"s": layout}).importance().filter(component_type="seal")
    np.testing.assert_allclose(ends(table, "birnbaum_"), 2 / 3)


def test_precise_priors_need_no_pilot_and_so_no_room_for_one(monkeypatch):
    monkeypatch.setattr(pilot, "_PILOT_CELLS", 200)
    table = rc.bands(models={"unit": rc.PassFail(beta_prior={"a": 1, "b": 1})}, systems={"s": voting(2, 2)})
    np.testing.assert_allclose(ends(table, "credible_")[0], [0.05**2, 0.95**2], atol=1e-3)


def test_a_curve_that_rests_at_a_half_has_its_median_where_it_first_gets_there():
    def curve(time):
        return np.where(time < 3, 1, 0.5)

    times = np.array([0.0, 1, 10])
    assert life._Crossings(curve, times, curve(times), [0.5]).found() == pytest.approx([3])
