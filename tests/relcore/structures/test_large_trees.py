"""Formulas built a module at a time and in waves, against truth tables and the builder that takes them whole."""

import itertools
import random

import numpy as np
import pytest

from relcore.errors import TooLargeError
from relcore.structures import limits
from relcore.structures.diagrams.diagram import UP
from relcore.structures.diagrams.formula import Formula, Gate
from relcore.structures.diagrams.modules import modules_of
from relcore.structures.diagrams.race import race
from relcore.structures.diagrams.trees import by_modules, diagram_of, heaviest_first
from relcore.structures.diagrams.waves import in_waves
from relcore.structures.evaluators import DiagramEvaluator
from relcore.structures.events import Event
from relcore.structures.structure import Layout


def random_formula(seed, components, gates, *, constants=True):
    """Inputs may repeat. With `constants`, a gate may need none of its inputs, or more than it has."""
    rng = random.Random(seed)
    made, unused = [], []
    for number in range(gates):
        inputs = [
            rng.randrange(number) if number and rng.random() < 0.2 else f"c{rng.randrange(components)}"
            for _ in range(rng.randint(1, 3))
        ]
        inputs += [unused.pop() for _ in range(len(unused) if number == gates - 1 else rng.randint(0, len(unused)))]
        needed = rng.choice([1, len(inputs), rng.randint(1, len(inputs))])
        if constants and rng.random() < 0.1:
            needed = rng.choice([0, len(inputs) + 1])
        made.append(Gate(needed, tuple(inputs)))
        unused.append(number)
    return Formula(tuple(made))


def assert_same_truth(formula, diagram):
    names = formula.components
    states = np.array(list(itertools.product([False, True], repeat=len(names))))
    works = dict(zip(names, states.T, strict=True))
    for number, (needed, inputs) in enumerate(formula.gates):
        works[number] = np.sum([works[part] for part in inputs], axis=0) >= needed
    node = np.full(len(states), diagram.root)
    for name, low, high in zip(diagram.components, diagram.low, diagram.high, strict=True):
        node = np.where(works[name], high[node], low[node])
    assert np.array_equal(node == UP, works[len(formula.gates) - 1])


def assert_same_diagram(one, other):
    one, other = one.reduced(), other.reduced()
    assert (one.components, one.root) == (other.components, other.root)
    for ours, theirs in zip([*one.low, *one.high], [*other.low, *other.high], strict=True):
        assert np.array_equal(ours, theirs)


def test_modules_keep_the_truth_table():
    for seed in range(300):
        formula = random_formula(seed, components=4 + seed % 9, gates=1 + seed % 10)
        assert_same_truth(formula, by_modules(formula))


def test_waves_keep_the_truth_table():
    for seed in range(100):
        formula = random_formula(seed, components=10, gates=1 + seed % 12, constants=False)
        assert_same_truth(formula, in_waves(formula, heaviest_first(formula), limits.WAVE_STEPS).diagram())


@pytest.mark.parametrize("seed", range(12))
def test_a_large_formula_has_the_diagram_that_is_built_whole_in_its_order(seed):
    formula = random_formula(seed, components=70, gates=40, constants=seed % 2)
    diagram = by_modules(formula)
    idle = [name for name in formula.components if name not in diagram.components]
    whole = race(formula._build, [diagram.components + idle])
    assert_same_diagram(diagram, whole)
    assert list(map(len, diagram.low)) == list(map(len, whole.low))


def test_inputs_with_the_same_parents_become_a_module():
    gates = (Gate(2, ("a", "x")), Gate(2, (0, "b")), Gate(3, ("a", "b", "y")), Gate(1, (1, 2)))
    inner, whole = modules_of(Formula(gates))
    assert inner == Formula((Gate(2, ("a", "b")),))
    assert set(whole.components) == {"a", "x", "y"}


def test_the_component_with_most_weight_comes_first_and_the_rest_are_weighed_anew():
    # At first a has 1/4 + 1/6 and b has 1/4. Without a, b has 1/2, and c and d 1/4 each.
    formula = Formula((Gate(3, ("c", "d", "a")), Gate(2, ("b", "a")), Gate(1, (0, 1))))
    assert heaviest_first(formula) == ["a", "b", "c", "d"]


def test_waves_stop_at_their_steps():
    pairs = [Gate(2, (f"a{i}", f"b{i}")) for i in range(20)]
    formula = Formula((*pairs, Gate(1, tuple(range(20)))))
    with pytest.raises(TooLargeError, match="steps"):
        in_waves(formula, sorted(formula.components), steps=200_000)


@pytest.mark.parametrize("whole_first", [False, True])
def test_the_other_way_is_tried_when_one_is_past_its_limit(monkeypatch, whole_first):
    def refuse(*arguments):
        raise limits.too_large("it is past the limit")

    formula = random_formula(0, components=70, gates=40, constants=False)
    expected = by_modules(formula) if whole_first else formula.diagram()
    if whole_first:
        build = Formula.diagram
        monkeypatch.setattr(Formula, "diagram", lambda self, *steps: (refuse if self is formula else build)(self))
    else:
        monkeypatch.setattr("relcore.structures.diagrams.trees.by_modules", refuse)
    assert_same_diagram(diagram_of(formula, whole_first=whole_first), expected)


def test_only_a_tree_of_events_is_built_by_modules_first():
    formula = random_formula(0, components=70, gates=40, constants=False)
    type_of = {name: name for name in formula.components}
    events = dict.fromkeys(type_of, Event(probability=0.1))
    assert_same_diagram(Layout(formula, type_of).compile().diagram, formula.diagram())
    assert_same_diagram(Layout(formula, type_of, events).compile().diagram, by_modules(formula))


def test_a_deep_chain_of_shared_inputs_compiles():
    gates = [Gate(1, ("c0", "c1"))]
    for i in range(1, 400):
        gates += [Gate(1, (f"c{i}", f"c{i + 1}")), Gate(2, (len(gates) - 1, len(gates)))]
    formula = Formula(tuple(gates))
    diagram = by_modules(formula)
    assert len(diagram.components) == 401 and max(map(len, diagram.low)) < 10


@pytest.mark.parametrize("columns", [1, 3, 50])
def test_lone_units_give_the_sum_over_all_states_to_the_last_digits(columns):
    formula = Formula((Gate(1, ("a", "b")), Gate(2, ("b", "c", "d")), Gate(2, (0, 1))))
    fails = dict(zip("abcd", 10 ** np.random.default_rng(0).uniform(-12, 0, (4, columns)), strict=True))
    counts = {name: np.stack([chance, 1 - chance]) for name, chance in fails.items()}
    expected = np.zeros((2, columns))
    for a, b, c, d in itertools.product([0, 1], repeat=4):
        is_up = (a or b) and b + c + d >= 2
        expected[0 if is_up else 1] += counts["a"][a] * counts["b"][b] * counts["c"][c] * counts["d"][d]
    evaluator = DiagramEvaluator(by_modules(formula), {name: name for name in "abcd"})
    np.testing.assert_allclose(evaluator.contract(counts, columns), expected, rtol=1e-13)
