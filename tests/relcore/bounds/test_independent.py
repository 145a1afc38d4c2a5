"""Reliability from units' chances of working, against sums over every state."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

from relcore.bounds.credible.independent import by_chance_of_unit, node_by_node
from relcore.structures.diagrams.diagram import DOWN, UP, Diagram


def tree_of(works_in_state, names):
    """The full decision tree, reduced. The first component is the highest digit of a state."""
    lows, highs = [], []
    for level in range(len(names)):
        children = 2 + np.arange(2 ** (level + 1)) if level + 1 < len(names) else np.where(works_in_state, UP, DOWN)
        lows.append(np.append([DOWN, UP], children[0::2]))
        highs.append(np.append([DOWN, UP], children[1::2]))
    return Diagram(list(names), lows, highs, 2).reduced()


def test_every_function_of_three_components():
    chances = np.random.default_rng(0).random((3, 5))
    chances[:, 0] = 1e-30
    of_state = [np.where(np.c_[list(state)], chances, 1 - chances).prod(axis=0) for state in product([0, 1], repeat=3)]
    for works_in_state in product([False, True], repeat=8):
        found = node_by_node(tree_of(works_in_state, "abc"), dict(zip("abc", chances, strict=True)), 5)
        is_coherent = all(works_in_state[s] <= works_in_state[s | bit] for s in range(8) for bit in (1, 2, 4))
        expected = np.dot(works_in_state, of_state)
        np.testing.assert_allclose(found, expected, rtol=1e-12, atol=0 if is_coherent else 1e-15)


@pytest.mark.parametrize("m", [1, 2, 3, 8, 9, 40])
def test_one_type_against_scipys_binomial(m):
    rng = np.random.default_rng(m)
    works = np.append(rng.random(20), [1e-20, 1 - 1e-9, 1])
    given_count = np.sort(rng.random((m + 1, len(works))), axis=0)
    given_count[0, ::2] = 0
    expected = (given_count * stats.binom.pmf(np.arange(m + 1)[:, None], m, works)).sum(axis=0)
    np.testing.assert_allclose(by_chance_of_unit(given_count)(works), expected, rtol=1e-11)
