"""Twins where nothing can fail or nothing can work, and when an analysis owns that it falls short."""

import numpy as np
import polars as pl
import pytest

import relcore as rc
from relcore.bounds.rankings import redundancy
from relcore.bounds.tested import system_tests
from tests.examples import ends, voting

UNIT = {"unit": rc.Exponential(gamma_shape=3, gamma_rate=10)}


@pytest.mark.parametrize("reliability", [0, 1])
def test_twins_tie_where_the_system_is_certain_to_fail_or_to_work(reliability):
    models = dict.fromkeys("AB", rc.Known(reliability=reliability))
    layout = rc.series("a", "b", components={"A": ["a"], "B": ["b"]})
    table = rc.Study(models=models, systems={"s": layout}, times=[1]).redundancy()
    assert table.select("lower", "rank").rows() == [(reliability, 1)] * 2


def test_many_times_do_not_count_against_twins_whose_signature_can_be_counted_once(monkeypatch):
    times = np.linspace(0, 5, 500)
    monkeypatch.setattr(redundancy, "_MOST_CELLS", len(times) - 1)
    table = rc.Study(models=UNIT, systems={"s": voting(1, 1)}, times=times).redundancy()
    expected = 2 * (1 + times / 10) ** -3 - (1 + 2 * times / 10) ** -3
    np.testing.assert_allclose(ends(table).T, [expected] * 2, rtol=1e-6)


def test_twins_are_refused_if_even_the_cheaper_way_is_too_dear(monkeypatch):
    monkeypatch.setattr(redundancy, "_MOST_CELLS", 5)
    with pytest.raises(rc.TooLargeError, match="a twin for each"):
        rc.Study(models=UNIT, systems={"s": voting(1, 2)}, times=np.arange(500)).redundancy()


def test_one_bound_that_misses_its_aim_is_enough_for_a_warning(monkeypatch):
    bound = system_tests.TestedSystem.bound

    def rough_above(system, case):
        return bound(system, case)._replace(error=4 if case.upper else 0)

    monkeypatch.setattr(system_tests.TestedSystem, "bound", rough_above)
    tests = pl.DataFrame({"system": ["s"], "trials": [5], "successes": [4]})
    models = {"unit": rc.PassFail(beta_prior={"a": 2, "b": 1})}
    with pytest.warns(rc.DataWarning, match=r"standard error of only 0\.002 in"):
        rc.Study(models=models, systems={"s": voting(1, 1)}, tests=tests).mission()
