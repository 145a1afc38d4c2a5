import itertools
import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import relcore as rc
from tests import oracles
from tests.examples import ends, lifetimes


def tree(gates, events="", **options):
    body = "".join(f'<define-gate name="{name}">{formula}</define-gate>' for name, formula in gates.items())
    text = (
        f'<opsa-mef><define-fault-tree name="t">{body}</define-fault-tree><model-data>{events}</model-data></opsa-mef>'
    )
    return rc.System(fault_tree=text, **options)


def constant(name, value):
    return f'<define-basic-event name="{name}"><label>x</label><float value="{value}"/></define-basic-event>'


def unreliability(system, **options):
    return ends(rc.bands(systems={"s": system}, **options), "unreliability_")[:, 1]


A, B = '<basic-event name="a"/>', '<event name="b"/>'
AB = constant("a", 0.1) + constant("b", 0.2)


@given(st.integers(0, 10**9))
@settings(max_examples=80)
def test_random_trees_against_enumeration(seed):
    rng = random.Random(seed)
    chances = {f"e{index}": rng.random() for index in range(7)}
    known = [(f'<basic-event name="{name}"/>', lambda down, name=name: name in down) for name in chances]
    known += [('<house-event name="on"/>', lambda down: True), ('<not><event name="on"/></not>', lambda down: False)]

    def formula(depth):
        if not depth or rng.random() < 0.4:
            return rng.choice(known)
        texts, parts = zip(*dict(formula(depth - 1) for _ in range(rng.randint(1, 4))).items(), strict=True)
        k = rng.randint(1, len(parts))
        tag = {len(parts): "and", 1: "or"}.get(k, "atleast")
        return f'<{tag} min="{k}">{"".join(texts)}</{tag}>', lambda down: sum(part(down) for part in parts) >= k

    gates = {}
    for index in range(5):
        gates[f"g{index}"], occurs = formula(3)
        known.append((f'<gate name="g{index}"/>', occurs))
    events = "".join(itertools.starmap(constant, chances.items()))
    events += '<define-house-event name="on"><constant value="true"/></define-house-event>'
    expected = sum(
        math.prod(p if failed else 1 - p for p, failed in zip(chances.values(), state, strict=True))
        for state in itertools.product((0, 1), repeat=7)
        if occurs(set(itertools.compress(chances, state)))
    )
    assert unreliability(tree(gates, events, top="g4"))[0] == pytest.approx(expected, abs=1e-12)


def test_exponential_events_parameters_and_tiny_probabilities():
    events = """<define-parameter name="rate"><float value="1e-3"/></define-parameter>
    <define-basic-event name="a"><exponential><parameter name="rate"/><system-mission-time/></exponential></define-basic-event>
    <define-basic-event name="b"><exponential><float value="1e-20"/><int value="5"/></exponential></define-basic-event>"""
    found = unreliability(tree({"top": f"<and>{A}{B}</and>"}, events), times=[0, 100])
    np.testing.assert_allclose(found, [0, -math.expm1(-0.1) * 5e-20], rtol=1e-12)


def test_typed_events_take_field_data_and_the_others_the_file():
    system = tree({"top": f'<or><and>{A}<event name="c"/></and>{B}</or>'}, AB, components={"unit": ["a", "c"]})
    found = unreliability(
        system, records=lifetimes([3]), models={"unit": rc.Weibull(shape=2, mean_life=5, strength=2)}, times=[4]
    )
    assert found[0] == pytest.approx(1 - 0.8 * (1 - oracles.weibull_counts(2, 4, 2, 5, 2, [3])[0]))


def test_two_trees_may_use_one_event_name_for_different_things():
    systems = {name: tree({"top": A}, constant("a", p)) for name, p in (("x", 0.1), ("y", 0.3))}
    np.testing.assert_allclose(rc.bands(systems=systems, models={"a": rc.Known(reliability=0)})["lower"], [0.9, 0.7])


def test_deep_trees():
    gates = {f"g{index}": f'<or>{A}<gate name="g{index + 1}"/></or>' for index in range(4000)}
    gates["g4000"] = "<and>" * 3000 + B + "</and>" * 3000
    assert unreliability(tree(gates, AB))[0] == pytest.approx(0.28)


@pytest.mark.parametrize(
    ("gates", "events", "phrase"),
    [
        ({"top": f'<atleast min="2">{A}{B}<event name="a"/></atleast>'}, AB, "'top' has 'a' twice"),
        (
            {"top": f'<or>{A}<gate name="odd"/></or>', "odd": f"<and>{A}<not>{B}</not></and>"},
            AB,
            "gate 'odd' uses <not>.*not coherent",
        ),
        ({"top": f"<xor>{A}{B}</xor>"}, AB, "gate 'top' uses <xor>"),
        (
            {"top": '<gate name="x"/>', "x": f'<or>{A}<gate name="y"/></or>', "y": '<gate name="x"/>'},
            AB,
            "'x' depends on itself.*'x', 'y', 'x'",
        ),
        ({"x": f'<or>{A}<gate name="x"/></or>'}, AB, "'x' depends on itself"),
        ({"top": '<gate name="lost"/>'}, AB, "'lost' is used but not defined"),
        ({"one": A, "two": B}, AB, "several top gates"),
        ({"top": f'<atleast min="3">{A}{B}</atleast>'}, AB, "from 1 to 2"),
        ({"top": A}, "", "'a'.*no probability"),
        ({"top": A}, constant("a", 1.5), "'1.5' must be a number from 0 to 1"),
        ({"top": A}, AB + AB, "defined twice"),
        ({"top": A}, AB + '<include file="x.xml"/>', "list every file"),
        ({"top": "<or>"}, AB, "not well-formed"),
    ],
)
def test_faulty_trees_are_explained(gates, events, phrase):
    with pytest.raises(rc.InputError, match=phrase):
        unreliability(tree(gates, events))


def test_entities_are_not_expanded():
    with pytest.raises(rc.InputError, match="entities"):
        unreliability(rc.System(fault_tree='<!DOCTYPE x [<!ENTITY a "aaaa">]><opsa-mef>&a;</opsa-mef>'))
