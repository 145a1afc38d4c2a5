"""The area under curves whose integrals are known, and what is said where it is not to be had."""

import math

import numpy as np
import pytest
from scipy import stats

import relcore as rc
from relcore.bounds.lives.mean_life import mean_life
from tests.examples import voting

TIMES = np.geomspace(1e-9, 1e4, 27)


def area(curve, floor=0.0):
    return mean_life(curve, TIMES, curve(TIMES), floor)


@pytest.mark.parametrize(("power", "expected"), [(1.25, 4), (1.5, 2), (3, 0.5), (1, math.inf), (0.5, math.inf)])
def test_a_power_tail_is_added_beyond_the_last_time(power, expected):
    assert area(lambda time: (1 + time) ** -power) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("unit", [1e-3, 50])
def test_a_staircase_with_steps_that_look_straight_from_afar(unit):
    lives = unit * np.linspace(1, 9, 12)
    assert area(lambda time: (lives > time[:, None]).mean(axis=1)) == pytest.approx(5 * unit, rel=2e-5)


@pytest.mark.parametrize("mean", [0.02, 30])
def test_no_mean_is_given_if_over_a_thousandth_of_it_lies_below_the_floor(mean):
    """Of an exponential's mean, the share that lies below any reliability is that reliability."""
    curve = stats.expon(scale=mean).sf
    assert area(curve, floor=5e-4) == pytest.approx(mean, rel=1e-6)
    assert math.isnan(area(curve, floor=2e-3))


def life(**models):
    layout = rc.series(*models, components={name: [name] for name in models})
    return rc.Study(models=models, systems={"s": layout}).life().row(0, named=True)


def test_a_system_that_may_be_dead_at_the_start_has_a_b10_life_of_zero():
    row = life(pump=rc.Known(family="exponential", parameters={"rate": 0.5}), seal=rc.Known(reliability=(0.5, 0.8)))
    assert (row["b10_lower"], row["b10_upper"], row["median_lower"]) == (0, 0, 0)
    assert [row["mean_lower"], row["median_upper"]] == pytest.approx([1, 2 * math.log(1.6)], rel=1e-6)


def test_the_shortest_lived_type_sets_the_scale_of_a_series():
    rates = {"fuse": 1e20, "wall": 1e-15}
    row = life(**{name: rc.Known(family="exponential", parameters={"rate": rate}) for name, rate in rates.items()})
    assert row["mean_lower"] * 1e20 == pytest.approx(1, rel=1e-6)


def test_a_cut_whose_mean_is_missing_leaves_the_other_figures_alone():
    """A steady part in parallel may keep the system going for ever, except at the low end of the widest cut."""
    models = {
        "pump": rc.Known(family="exponential", parameters={"rate": (0.25, 0.5, 1)}),
        "unit": rc.Known(reliability=(0, 0.25, 0.3)),
    }
    layout = rc.parallel("p", voting(1, 1), components={"pump": ["p"]})
    table = rc.Study(models=models, systems={"s": layout}, alphas=[0, 1]).life()
    assert table["mean_lower"].to_list() == [pytest.approx(1, rel=1e-6), None]
    assert table["mean_upper"].to_list() == [math.inf, math.inf]
    np.testing.assert_allclose(table["median_lower"], [math.log(2), 2 * math.log(3)], rtol=1e-6)
    assert table["note"][0] == "the upper curve never falls below 0.3"


def test_one_integrated_type_is_enough_to_withhold_a_mean_that_lies_in_its_far_tail():
    """The curve is 0.9(1 + t)^−1.5, so about 0.2 % of its mean lies below a reliability of 1e-8."""
    pump = rc.Parametric(family="exponential", priors={"rate": {"dist": "gamma", "shape": 1.5, "rate": 1}})
    row = life(pump=pump, seal=rc.Known(reliability=0.9))
    assert row["mean_lower"] is None and "all but rule out" in row["note"]
    assert row["median_lower"] == pytest.approx(1.8 ** (2 / 3) - 1, rel=1e-4)
