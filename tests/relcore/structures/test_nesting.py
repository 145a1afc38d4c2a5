"""Modules found in a diagram, and runs of levels passed as blocks, against the sum over every state."""

import itertools
import random

import numpy as np
import pytest

from relcore.arrays import log_choose
from relcore.structures.diagrams.formula import Formula, Gate
from relcore.structures.evaluators import DiagramEvaluator
from relcore.structures.nesting import nested_modules
from relcore.structures.structure import Layout


def random_layout(seed):
    """Neighbours mostly share a type, and a few components stand in two places."""
    rng = random.Random(seed)
    names = [f"c{index}" for index in range(10)]
    type_of, kind = {}, 0
    for name in names:
        kind += rng.random() < 0.6
        type_of[name] = f"t{rng.randint(0, kind) if rng.random() < 0.15 else kind}"
    parts, gates = list(names), []
    while len(parts) > 1:
        first = rng.randrange(len(parts) - 1)
        taken = parts[first : first + rng.randint(2, 3)]
        inputs = taken + [rng.choice(names)] * (rng.random() < 0.15)
        gates.append(Gate(rng.randint(1, len(inputs)), tuple(inputs)))
        parts[first : first + len(taken)] = [len(gates) - 1]
    return Layout(Formula(tuple(gates)), type_of)


def by_every_state(layout, type_of, counts):
    """Components that never matter are not in `type_of`, and are held failed."""
    states = np.array(list(itertools.product([0, 1], repeat=len(type_of))))
    works = dict.fromkeys(layout.type_of, 0 * states[:, 0]) | dict(zip(type_of, states.T, strict=True))
    for number, (needed, inputs) in enumerate(layout.form.gates):
        works[number] = np.sum([works[part] for part in inputs], axis=0) >= needed
    chance = works[number][:, None]
    for kind, distribution in counts.items():
        working = sum(works[name] for name in type_of if type_of[name] == kind)
        chance = chance * distribution[working] / np.exp(log_choose(len(distribution) - 1))[working, None]
    return chance.sum(axis=0)


def prepared(seed):
    layout, rng = random_layout(seed), np.random.default_rng(seed)
    structure = layout.compile()
    evaluator = DiagramEvaluator(structure.diagram, structure.type_of)
    counts = {kind: rng.dirichlet(np.ones(m + 1), 5).T for kind, m in evaluator.sizes.items()}
    return layout, structure, evaluator, counts, {name: layout.type_of[name] for name in structure.diagram.components}


@pytest.mark.parametrize("seed", range(40))
def test_modules_within_modules_are_the_system(seed):
    layout, structure, _, counts, type_of = prepared(seed)
    found = []
    for own, inner in nested_modules(structure):
        standing = {kind: found[place] for kind, place in inner.items()}
        works, fails = DiagramEvaluator(own.diagram, own.type_of).contract(counts | standing, 5)
        found.append(np.stack([fails, works]))
    assert works == pytest.approx(by_every_state(layout, type_of, counts), rel=1e-12)


@pytest.mark.parametrize("seed", range(20))
def test_a_sweep_offers_each_type_its_gradient_after_the_changes_before_it(seed):
    layout, _, evaluator, counts, type_of = prepared(seed)
    visited = []

    def update(kind, gradient):
        visited.append(kind)
        new = counts[kind][::-1].copy()
        expected = by_every_state(layout, type_of, counts | {kind: new})
        assert (gradient * new).sum(axis=0) == pytest.approx(expected, rel=1e-12)
        return new

    chosen = list(counts)[seed % 2 :]
    evaluator.sweep(counts, np.zeros(5, bool), chosen, update)
    assert sorted(visited) == sorted(chosen)


def test_a_type_in_two_gates_ties_them_into_one_module():
    gates = (Gate(1, ("a", "b")), Gate(1, ("c", "d")), Gate(1, ("e", "f")), Gate(3, (0, 1, 2)))
    layout = Layout(Formula(gates), dict(zip("abcdef", "PQQRSS", strict=True)))
    modules = nested_modules(layout.compile())
    assert [sorted(module.structure.type_of) for module in modules] == [["e", "f"], ["a", "b", "c", "d"], ["a", "e"]]
    assert modules[-1].inner == {"P": 1, "S": 0}
