"""Systems in which the types hold each other in a local extreme."""

from itertools import combinations

import numpy as np
import pytest

import relcore as rc
from relcore.bounds.candidates import Candidates
from relcore.bounds.restarts import at_corners
from tests import oracles
from tests.examples import ends


def test_an_extreme_where_types_are_at_different_corners():
    system = rc.System(
        structure="k_of_n(2, series(b0, a0), parallel(a2, b2), a1, parallel(c2, b1, c1, c0))",
        components={"A": ["a0", "a1", "a2"], "B": ["b0", "b1", "b2"], "C": ["c0", "c1", "c2"]},
    )
    priors = {"A": (2, 10), "B": (1.5, 30), "C": (1.5, 30)}
    models = {name: rc.Weibull(shape=shape, mean_life=1000, strength=(1, top)) for name, (shape, top) in priors.items()}
    (found,) = ends(rc.bands(models=models, systems={"s": system}, times=[1740]))
    counts = [oracles.weibull_counts(3, 1740, shape, 1000, np.geomspace(1, top, 150)) for shape, top in priors.values()]
    np.testing.assert_allclose(found, oracles.extremes(rc.signature(system).works, counts), atol=1e-6)


def test_an_extreme_that_no_one_type_can_move_towards():
    """In two out of three, a decides with p(1 − q) + q(1 − p). That has a valley at both low, and one at both high."""
    system = rc.k_of_n(2, "a", "b", "c", components={name: [name] for name in "abc"})
    models = {name: rc.Known(reliability=(0.3, 0.9)) for name in "abc"}
    found = ends(rc.Study(models=models, systems={"s": system}).importance(), "birnbaum_")
    np.testing.assert_allclose(found, [[2 * 0.9 * 0.1, 0.9 * 0.7 + 0.3 * 0.1]] * 3)


@pytest.mark.parametrize(("types", "axes", "together"), [(2, 1, 2), (4, 1, 4), (2, 2, 4), (8, 1, 3), (4, 2, 3)])
def test_any_few_axes_are_restarted_at_every_combination_of_ends(types, axes, together):
    # Each node holds its own (i, j) in place of a distribution.
    grid = np.moveaxis(np.indices((5, 5 if axes == 2 else 1)), 0, 2)[..., None].astype(float)
    names = [str(index) for index in range(types)]
    sets, slots = dict.fromkeys(names, Candidates.undecided(grid)), dict.fromkeys(names, np.array([0]))
    columns, restarts = at_corners(sets, slots, dict.fromkeys(names, grid[2, 0]), contested=np.array([0]))
    nodes = np.concatenate([restarts[name][:axes] for name in names])
    assert len(columns) <= 16
    assert set(nodes.ravel()) == {0, 4}
    for some in combinations(nodes, together):
        assert len(set(zip(*some, strict=True))) == 2**together
