"""Systems in which the types hold each other in a local extreme."""

from itertools import combinations

import numpy as np
import pytest

import relcore as rc
from relcore.bounds.candidates import Candidates
from relcore.bounds.restarts import at_corners
from tests import oracles
from tests.examples import ends

PART = "k_of_n(2, series(b0#, a0#), parallel(a2#, b2#), a1#, parallel(c2#, b1#, c1#, c0#))"
# The shape and the greatest strength.
PRIORS = {"a": (2, 10), "b": (1.5, 30), "c": (1.5, 30)}


def in_parallel(copies):
    """Copies of the part, each with types of its own."""
    parts = ", ".join(PART.replace("#", f"_{copy}") for copy in range(copies))
    units = {f"{kind}{copy}": [f"{kind}{n}_{copy}" for n in range(3)] for copy in range(copies) for kind in PRIORS}
    return rc.System(structure=f"parallel({parts})", components=units)


@pytest.mark.parametrize("copies", [1, 3, 9])
def test_an_extreme_where_types_are_at_different_corners(copies):
    models = {
        f"{kind}{copy}": rc.Weibull(shape=shape, mean_life=1000, strength=(1, top))
        for copy in range(copies)
        for kind, (shape, top) in PRIORS.items()
    }
    (found,) = ends(rc.bands(models=models, systems={"s": in_parallel(copies)}, times=[1740]))
    counts = [oracles.weibull_counts(3, 1740, shape, 1000, np.geomspace(1, top, 150)) for shape, top in PRIORS.values()]
    one_part = np.array(oracles.extremes(rc.signature(in_parallel(1)).works, counts))
    np.testing.assert_allclose(found, 1 - (1 - one_part) ** copies, atol=1e-6)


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
    columns, restarts, _ = at_corners(sets, slots, dict.fromkeys(names, grid[2, 0]), contested=np.array([0]))
    nodes = np.concatenate([restarts[name][:axes] for name in names])
    assert len(columns) <= 16
    assert set(nodes.ravel()) == {0, 4}
    for some in combinations(nodes, together):
        assert len(set(zip(*some, strict=True))) == 2**together
