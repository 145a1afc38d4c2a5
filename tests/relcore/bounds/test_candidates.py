"""The steps of the search, on grids whose extremes are known: settling columns, and looking between nodes."""

import numpy as np
import pytest
from scipy import stats

from relcore.bounds.bands import by_cut
from relcore.bounds.candidates import SETTLED, Candidates
from relcore.bounds.interpolation import extreme_near, just_inside
from relcore.bounds.search import search
from relcore.structures.signature import Signature
from relcore.structures.structure import Structure


def binomials(m, works):
    """[i, j, l, column] from a chance of working as [i, j, column]."""
    return stats.binom.pmf(np.arange(m + 1)[:, None], m, works[:, :, None])


@pytest.mark.parametrize("m", [1, 3])
@pytest.mark.parametrize("shape", [(1, 6), (6, 1), (5, 7)])
def test_a_column_is_settled_at_the_corner_that_dominates(m, shape):
    i, j = np.indices(shape)[..., None]
    works = 0.5 + 0.03 * i * np.array([1, 1, -1, -1] * 2) + 0.02 * j * np.array([1, -1] * 4)
    upper = np.repeat([False, True], 4)
    found = Candidates.of(binomials(m, works), upper)
    extreme = np.where(upper, works.max(axis=(0, 1)), works.min(axis=(0, 1)))
    assert (found.slot == SETTLED).all()
    np.testing.assert_allclose(found.base, binomials(m, extreme[None, None])[0, 0])


def test_a_column_is_settled_where_all_nodes_agree():
    grid = binomials(2, np.full((5, 5, 1), 0.5))
    grid[2, 2, :, 0] *= [1 + 1e-14, 1, 1]
    assert Candidates.of(grid, np.array([False])).slot.tolist() == [SETTLED]


@pytest.mark.parametrize("upper", [False, True])
@pytest.mark.parametrize("doubt", [0.2, 1e-30])
@pytest.mark.parametrize("mostly_works", [False, True])
def test_the_system_chooses_between_priors_that_differ_in_spread(upper, doubt, mostly_works):
    """The greater spread suits units in series and harms units in parallel, however small the chances."""
    both = doubt * np.linspace(0.1, 0.4, 5)
    one = doubt - 1.5 * both
    counts = np.stack([1 - one - both, one, both], axis=1)
    grid = (np.fliplr(counts) if mostly_works else counts)[None, :, :, None]
    assert Candidates.of(grid, np.array([upper])).slot.tolist() == [0]


def test_equal_means_do_not_settle_a_column():
    spread = np.linspace(0, 0.2, 5)
    grid = np.stack([0.25 + spread, 0.5 - 2 * spread, 0.25 + spread], axis=1)[None, :, :, None]
    assert Candidates.of(grid, np.array([False])).slot.tolist() == [0]


@pytest.mark.parametrize("m", [1, 2])
@pytest.mark.parametrize("upper", [False, True])
@pytest.mark.parametrize("shape", [(1, 5), (5, 1), (5, 5), (8, 7)])
def test_the_extreme_is_found_between_any_nodes(m, upper, shape):
    """A bowl with its bottom in the first cell, the last, or the middle, along each axis."""
    sign, (i, j) = (-1 if upper else 1), np.indices(shape)[..., None]
    shares = np.array([[0.04, 0.96, 0.45, 0, 0.55, 1], [0.95, 0.05, 0.6, 0.3, 1, 0.04]])
    at_i, at_j = shares * (np.array(shape)[:, None] - 1)
    works = 0.2 * np.exp(sign * 0.01 * ((i - at_i) ** 2 + (j - at_j) ** 2))
    found = Candidates.of(binomials(m, works), np.full(6, upper))
    chosen, searched = found.base.copy(), found.slot != SETTLED
    all_work = np.eye(m + 1)[:, [m] * searched.sum()]
    chosen[:, searched] = found.best(found.slot[searched], all_work, np.full(searched.sum(), float(sign)))
    np.testing.assert_allclose(chosen, binomials(m, np.full((1, 1, 6), 0.2))[0, 0], atol=2e-6)


def test_fewer_units_have_the_binomials_of_the_same_priors():
    node = np.arange(5)[None, :, None]
    works = 0.3 + 0.02 * np.abs(node - np.array([0, 2, 4, 1]))
    lower = np.zeros(4, bool)
    parts = [Candidates.of(binomials(4, works[..., part]), lower[part]) for part in ([0, 1], [2], [3])]
    joined = Candidates.joined(parts)
    found = joined.for_fewer(2, lower)
    assert joined.slot.tolist() == found.slot.tolist() == [SETTLED, 0, SETTLED, 1]
    np.testing.assert_allclose(found.grid, binomials(2, works[..., [1, 3]]))
    np.testing.assert_allclose(found.base.T, [[0.49, 0.42, 0.09]] * 4)


def test_a_place_is_sought_only_beside_the_best_node():
    """Through these nodes a polynomial swings far below them all, in the cell furthest from the best."""
    point = extreme_near(np.exp([[0.0], [0.1], [9], [0.1], [0.05]]), np.array([1]), np.ones(1))
    assert 0 < point.place.item() < 80


def test_values_just_inside_each_end():
    i, j = np.indices((5, 6))
    along_i, along_j = just_inside((i + 10.0 * j)[:, :, None])
    np.testing.assert_allclose(along_i[:, 0, 0], [0.025, 3.975])
    np.testing.assert_allclose(along_j[0, :, 0], [0.25, 49.75])


def test_cuts_are_put_in_order_by_widening_only():
    lower, upper = by_cut(np.array([[0.3], [0.6], [0.2], [0.7], [0.5], [0.4]]))
    assert (lower.ravel().tolist(), upper.ravel().tolist()) == ([0.2, 0.2, 0.4], [0.7, 0.7, 0.5])


def test_the_search_follows_an_unreliability_that_reliability_rounds_away():
    """The prior under which the most units fail is the one under which both fail least often."""
    both_fail = 1e-30 * np.linspace(0.1, 0.3, 5)
    grid = np.stack([both_fail, 1e-30 - 2.5 * both_fail, np.ones(5)], axis=1)[None, :, :, None].repeat(2, axis=3)
    pair = Structure.stored(Signature(("unit",), np.array([0.0, 1, 1]), np.array([1.0, 0, 0])))
    upper = np.array([False, True])
    found = search(pair.evaluator([]), {"unit": Candidates.of(grid, upper)}, np.arange(2), upper)
    np.testing.assert_allclose(found.fails, [3e-31, 1e-31])
