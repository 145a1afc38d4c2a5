"""The steps of the search, on sums of pairs of lone units, whose extremes can be read off their tables."""

import numpy as np
import pytest

import relcore as rc
from relcore.bounds import search
from relcore.bounds.candidates import SETTLED, Candidates
from relcore.bounds.lives.life import _Crossings
from relcore.bounds.rankings.spread import Spread, _by_slot
from relcore.bounds.restarts import at_corners, one_type_moved
from relcore.models.base import Observations

WORKS = np.linspace(0.1, 0.9, 5)
GRID = np.stack([1 - WORKS, WORKS], axis=1)[:, None, :, None]
LOW, HIGH = GRID[0, 0], GRID[-1, 0]
ONLY_COLUMN = np.array([0])

# By whether each unit of a pair works. The first two have a valley at both low, and another at both high.
LEAST_WHEN_HIGH = np.array([[0.2, 0.9], [0.9, 0.1]])
LEAST_WHEN_LOW = np.array([[0.1, 0.9], [0.9, 0.2]])
# From both low, the first unit gains only after the second has moved.
SECOND_LEADS = np.array([[0.5, 0.4], [0.9, 0.1]])


class Pairs:
    """An evaluator of the mean of the pairs' tables."""

    columns_at_once = 1000

    def __init__(self, *tables):
        self.pairs = [(f"x{index}", f"y{index}", table / len(tables)) for index, table in enumerate(tables)]
        self.sizes = {name: 1 for x, y, _ in self.pairs for name in (x, y)}
        self.sets = dict.fromkeys(self.sizes, Candidates.undecided(GRID))
        self.sweeps = 0

    def contract(self, counts, columns):
        works = sum((counts[x] * (table @ counts[y])).sum(axis=0) for x, y, table in self.pairs)
        return works, 1 - works

    def sweep(self, counts, failure, types, update):
        self.sweeps += 1
        for x, y, table in self.pairs:
            counts[x] = update(x, table @ counts[y])
            counts[y] = update(y, table.T @ counts[x])

    def least(self):
        return search.search(self, self.sets, ONLY_COLUMN, upper=np.array([False]), failure=np.array([False])).works

    def climb(self, counts, held=None):
        goal = search._Goal(self, self.sets, dict.fromkeys(self.sizes, ONLY_COLUMN), np.array([False]), np.ones(1))
        return search._Climb(goal, counts, held)


def least_of(*tables):
    return np.mean([(GRID[:, 0, :, 0] @ table @ GRID[:, 0, :, 0].T).min() for table in tables])


def both(distribution):
    return {"x0": distribution.copy(), "y0": distribution.copy()}


def test_two_types_are_enough_to_need_a_restart():
    assert Pairs(LEAST_WHEN_HIGH).least() == pytest.approx([least_of(LEAST_WHEN_HIGH)])


@pytest.mark.parametrize(("tables", "rounds"), [([LEAST_WHEN_HIGH] * 7 + [LEAST_WHEN_LOW] * 6, 7), ([SECOND_LEADS], 0)])
def test_rival_extremes_are_mended_one_part_a_round_until_none_gains(monkeypatch, tables, rounds):
    calls = []

    def counted(*arguments):
        calls.append(arguments)
        return one_type_moved(*arguments)

    monkeypatch.setattr(search, "one_type_moved", counted)
    assert Pairs(*tables).least() == pytest.approx([least_of(*tables)])
    assert len(calls) == rounds


def test_a_type_that_is_settled_in_one_column_keeps_its_place_there():
    pairs = Pairs(SECOND_LEADS, SECOND_LEADS)
    for name in pairs.sets:
        slots = [SETTLED if name == "y0" else 0, 0]
        pairs.sets[name] = Candidates(LOW.repeat(2, axis=1), np.array(slots), GRID)
    found = search.search(pairs, pairs.sets, np.arange(2), upper=np.zeros(2, bool), failure=np.zeros(2, bool)).works
    free, with_y_low = least_of(SECOND_LEADS), (GRID[:, 0, :, 0] @ SECOND_LEADS @ LOW).min()
    assert found == pytest.approx([(with_y_low + free) / 2, free])


@pytest.mark.parametrize("scale", [1, 1e-12])
def test_a_gain_earns_the_other_types_one_more_turn_however_small_the_chances(scale):
    pairs, counts = Pairs(scale * SECOND_LEADS), both(LOW)
    pairs.climb(counts).to_the_top()
    np.testing.assert_allclose(list(counts.values()), [HIGH, HIGH])
    assert pairs.sweeps == 2


def test_a_restart_climbs_all_the_way_unless_it_meets_the_known_extreme():
    counts = both(LOW)
    assert Pairs(SECOND_LEADS).climb(counts).away_from(both(GRID[2, 0])).all()
    np.testing.assert_allclose(list(counts.values()), [HIGH, HIGH])
    pairs = Pairs(SECOND_LEADS)
    assert not pairs.climb(both(LOW)).away_from(both(LOW)).any()
    assert pairs.sweeps == 0


def test_a_held_type_lets_the_other_go_first():
    counts = {"x0": HIGH.copy(), "y0": LOW.copy()}
    Pairs(LEAST_WHEN_HIGH).climb(counts, held={"x0": ONLY_COLUMN}).to_the_top()
    np.testing.assert_allclose(list(counts.values()), [HIGH, HIGH])


@pytest.mark.parametrize(("chances", "same"), [([0, 1e-9, 1], True), ([0, 2e-9, 1], False), ([0.5, 0.3, 0.2], False)])
def test_a_restart_is_at_the_known_extreme_only_if_every_chance_is(chances, same):
    climb = Pairs(SECOND_LEADS).climb({"x0": np.c_[chances]})
    assert climb._is_at({"x0": np.c_[[0, 1e-9, 1]]}).tolist() == [same]


@pytest.mark.parametrize(
    ("monotone", "others", "restarts"), [(3, 0, 8), (24, 0, 16), (25, 0, 4), (0, 8, 16), (0, 9, 4), (8, 1, 4)]
)
def test_the_number_of_different_restarts(monotone, others, restarts):
    plain = Candidates.undecided(GRID)
    spread = Spread(plain.base, plain.slot, GRID, every=GRID[:, 0].T, ends=GRID[:, 0].T)
    sets = dict(enumerate([plain] * monotone + [spread] * others))
    found = at_corners(sets, dict.fromkeys(sets, ONLY_COLUMN), dict.fromkeys(sets, GRID[2, 0]), ONLY_COLUMN)
    assert np.unique(np.concatenate(list(found.counts.values())), axis=1).shape[1] == restarts


def test_a_spread_is_precise_only_if_it_has_no_choice_at_any_time():
    def spread(rate):
        posterior = rc.Known(family="exponential", parameters={"rate": rate})._fit(Observations("unit"))
        return Spread.of_type(posterior, 1, np.array([0.0, 1.0]), [0])

    assert spread(1).is_precise
    assert not spread((1, 2)).is_precise


def test_cuts_with_unequal_numbers_of_candidates_lose_none():
    few, many = (np.array(values, float)[:, None, None] for values in ([1, 2], [3, 4, 5]))
    assert _by_slot([few, many])[..., 0].tolist() == [[1, 2, 2], [3, 4, 5]]


def test_a_curve_that_drops_straight_after_time_zero_crosses_at_zero():
    def curve(times):
        return np.where(times > 0, 0.3, 1)

    times = np.array([0.0, 1.0])
    assert _Crossings(curve, times, curve(times), [0.5]).found() == [0]
