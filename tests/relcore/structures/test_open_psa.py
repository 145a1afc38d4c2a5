"""Open-PSA's scopes, negations, values and common causes, against enumeration and closed forms."""

import itertools
import math
import random
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import relcore as rc
from tests.relcore.structures.test_fault_tree import AB, A, B, constant, tree, unreliability

TIME = "<system-mission-time/>"


def tag(kind, /, *parts, **attributes):
    written = "".join(f' {key}="{value}"' for key, value in attributes.items())
    inside = "".join(part if isinstance(part, str) else f'<float value="{part}"/>' for part in parts)
    return f"<{kind}{written}>{inside}</{kind}>"


def define(kind, name, *parts, **attributes):
    return tag(f"define-{kind}", *parts, name=name, **attributes)


def ref(name, kind="event"):
    return f'<{kind} name="{name}"/>'


def model(*parts, **options):
    return rc.System(fault_tree=tag("opsa-mef", *parts), **options)


def chance_and_warnings(system, time=100, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        chance = unreliability(system, times=[time], **options)[0]
    return chance, " ".join(str(each.message) for each in caught)


CONNECTIVES = {
    "and": all,
    "or": any,
    "nand": lambda inputs: not all(inputs),
    "nor": lambda inputs: not any(inputs),
    "xor": lambda inputs: sum(inputs) % 2 == 1,
    "iff": lambda inputs: inputs[0] == inputs[1] if len(inputs) == 2 else (inputs[0] == inputs[1]) == inputs[2],
    "not": lambda inputs: not inputs[0],
    "imply": lambda inputs: not inputs[0] or inputs[1],
    "atleast": lambda inputs: sum(inputs) >= 2,
    "cardinality": lambda inputs: sum(inputs) == 2,
}


@given(st.integers(0, 10**9))
@settings(max_examples=400)
def test_a_tree_with_negations_is_right_or_refused(seed):
    rng = random.Random(seed)
    chances = {"a": 0.1, "b": 0.2, "c": 0.35}

    def formula(depth):
        if not depth or rng.random() < 0.25:
            name = rng.choice([*chances, "true", "false", "false"])
            if name in chances:
                return tag("or", ref(name)), lambda down: name in down
            return f'<constant value="{name}"/>', lambda down: name == "true"
        kind = rng.choice([*CONNECTIVES, "not", "not"])
        texts, parts = zip(
            *(formula(depth - 1) for _ in range({"not": 1, "imply": 2}.get(kind, rng.randint(2, 3)))), strict=True
        )
        return tag(kind, *texts, min=2, max=2), lambda down: CONNECTIVES[kind]([part(down) for part in parts])

    text, occurs = formula(3)
    expected = sum(
        math.prod(p if failed else 1 - p for p, failed in zip(chances.values(), state, strict=True))
        for state in itertools.product((0, 1), repeat=3)
        if occurs(set(itertools.compress(chances, state)))
    )
    try:
        found = unreliability(tree({"top": text}, "".join(itertools.starmap(constant, chances.items()))), times=[1])
    except rc.InputError as error:
        assert "not coherent" in str(error) and "<event" in text
    else:
        assert found[0] == pytest.approx(expected, abs=1e-12)


OFF = ref("off", "house-event")


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (tag("and", A, tag("not", tag("or", OFF, OFF))), 0.1),
        (tag("or", A, tag("and", OFF, tag("not", B))), 0.1),
        (tag("nor", tag("not", A), tag("not", B), OFF), 0.02),
        (tag("xor", OFF, B), 0.2),
        (tag("cardinality", A, B, min=1, max=2), 0.28),
    ],
)
def test_negations_that_leave_a_tree_coherent(formula, expected):
    assert unreliability(tree({"top": formula}, AB + define("house-event", "off")))[0] == pytest.approx(expected)


def train(name, chance):
    inner = define("component", "drive", define("gate", "stuck", tag("or", ref("motor"), ref("grid"))))
    return define("component", name, define("basic-event", "motor", chance), inner, role="private")


def hoist(*inputs, **options):
    gates = define("gate", "top", tag("and", *map(ref, inputs)))
    trees = define("fault-tree", "Hoist", gates, train("East", 0.1), train("West", 0.2))
    return model(trees, tag("model-data", constant("grid", 0.5)), **{"top": "top"} | options)


@pytest.mark.parametrize(
    ("inputs", "options", "expected"),
    [
        (["East.motor", "Hoist.West.motor"], {}, 0.02),
        (["East.motor", "Hoist.East.motor"], {}, 0.1),
        (["East.drive.stuck", "West.drive.stuck"], {}, 0.51),
        (["grid"], {"top": "West.drive.stuck"}, 0.6),
        (["East.motor", "West.motor"], {"components": {"typed": ["East.motor"]}}, 0.06),
    ],
)
def test_names_are_resolved_by_their_scopes(inputs, options, expected):
    found = unreliability(hoist(*inputs, **options), models={"typed": rc.Known(unreliability=0.3)})
    assert found[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("system", "phrase"),
    [
        (hoist("motor"), "private to another container.*'Hoist.East.motor', 'Hoist.West.motor'"),
        (hoist("East.grid"), "'East.grid' is used but not defined"),
        (hoist("grid", top="stuck"), "several are named 'stuck'"),
        (model(define("gate", "a", B), define("gate", "top", ref("a")), AB, top="top"), "'a' is defined twice"),
    ],
)
def test_a_name_that_is_not_clear_is_refused(system, phrase):
    with pytest.raises(rc.InputError, match=phrase):
        unreliability(system)


def one_event(expression, *others, **options):
    return model(define("gate", "top", A), define("basic-event", "a", expression), *others, **options)


def parameter(value, **attributes):
    return define("parameter", "p", value, **attributes)


P = ref("p", "parameter")
AT_RATE_P = tag("exponential", P, TIME)


@pytest.mark.parametrize(
    ("system", "options", "hazard", "phrase"),
    [
        (one_event(AT_RATE_P, parameter(87.6, unit="years-1")), {}, 1, ""),
        (one_event(AT_RATE_P, parameter(450, unit="fit")), {}, 4.5e-5, ""),
        (one_event(tag("exponential", tag("div", 2, P), TIME), parameter(0.5, unit="years")), {}, 200 / 4380, ""),
        (one_event(AT_RATE_P, parameter(1e-4)), {"time_unit": "days"}, 0.24, ""),
        (one_event(AT_RATE_P, parameter(1e-4)), {"time_unit": "km"}, 0.01, "per km"),
        (one_event(tag("exponential", P, 24), parameter(365, unit="years-1")), {}, 1, "taken as hours"),
        (
            one_event(AT_RATE_P.replace("time/", 'time unit="years"/'), parameter(0.01, unit="years-1")),
            {},
            1,
            "in years",
        ),
        (one_event(tag("Weibull", 160, 2, 20, TIME)), {}, 0.25, ""),
        (one_event(tag("Weibull", 160, 2, 120, TIME)), {}, 0, ""),
        (one_event(tag("sub", 1, tag("exp", tag("mul", tag("neg", 0.02), TIME)))), {}, 2, ""),
        (
            one_event(AT_RATE_P, parameter(tag("switch", tag("case", tag("gt", 1, 2), 9), tag("mean", 0.01, 0.03)))),
            {},
            2,
            "",
        ),
        (one_event(AT_RATE_P, parameter(tag("gamma-deviate", 2, 0.005))), {}, 1, "its mean"),
        (one_event(AT_RATE_P, parameter(tag("beta-deviate", 1, 99))), {}, 1, "its mean"),
        (
            one_event(AT_RATE_P, parameter(tag("histogram", 0, tag("bin", 3, 0.01), tag("bin", 4, 0.05)))),
            {},
            2,
            "its mean",
        ),
        (
            one_event(0, define("basic-event", "far", tag("GLM", 0, 1, 1, TIME)), define("event-tree", "E")),
            {},
            0,
            "'E'",
        ),
    ],
)
def test_values(system, options, hazard, phrase):
    chance, said = chance_and_warnings(system, **options)
    assert chance == pytest.approx(-math.expm1(-hazard), rel=1e-12) and phrase in said and bool(phrase) == bool(said)


def test_a_weibull_event_has_its_mean_life_and_suggests_the_times():
    study = rc.Study(systems={"s": one_event(tag("Weibull", 1000, 2, 0, TIME))})
    assert study.life()["mean_upper"][0] == pytest.approx(500 * math.sqrt(math.pi), rel=1e-4)
    assert 1500 < study.bands()["time"].max() <= 2000


@pytest.mark.parametrize(
    ("system", "phrase"),
    [
        (one_event(tag("GLM", 0, 1e-3, 0.1, TIME)), "'a'.*<GLM> is for a repairable event"),
        (one_event(tag("periodic-test", 1e-3, 720, 0, TIME)), "periodically tested"),
        (one_event(tag("exp", tag("neg", TIME))), "falls with time"),
        (one_event(tag("exponential", -1, TIME)), "does not give a probability"),
        (one_event(tag("div", 0, 0)), "'nan' must be a number from 0 to 1"),
        (one_event(P, parameter(P)), "cycle"),
        (one_event(P, parameter(0.1, unit="weeks")), "no unit of the format"),
        (one_event(tag("exponential", tag("div", P, 8760), TIME), parameter(1, unit="years-1")), "seems to convert"),
        (one_event(0.1, define("substitution", "s", tag("hypothesis", A))), "'s' bears on 'a'"),
        (one_event(0.1, define("event-tree", "E"), top="E"), "is an event tree"),
    ],
)
def test_what_is_not_supported_is_named(system, phrase):
    with pytest.raises(rc.InputError, match=phrase):
        unreliability(system, times=[1])


def group(kind, factors, distribution, **options):
    members = [ref(name, "basic-event") for name in "wxyz"]
    parts = (
        tag("members", *members),
        tag("distribution", distribution),
        tag("factors", *(tag("factor", f) for f in factors)),
    )
    top = define("gate", "top", tag("atleast", *members[:3], min=2))
    return model(top, define("CCF-group", "pumps", *parts, model=kind), **options)


@pytest.mark.parametrize("distribution", [-math.expm1(-0.3), tag("exponential", 0.003, TIME)])
@pytest.mark.parametrize(
    ("kind", "factors", "shares"),
    [
        ("beta-factor", [0.2], [0.8, 0, 0, 0.2]),
        ("MGL", [0.1, 0.2, 0.3], [0.9, 0.08 / 3, 0.014 / 3, 0.006]),
        ("MGL", [0.3], [0.7, 0.1, 0, 0]),
        ("alpha-factor", [0.9, 0.05, 0.03, 0.02], [0.9 / 1.17, 0.1 / 3.51, 0.09 / 3.51, 0.08 / 1.17]),
        ("phi-factor", [0.7, 0.2, 0.06, 0.04], [0.7, 0.2, 0.06, 0.04]),
    ],
)
def test_common_cause_groups_against_the_spread_of_failures(kind, factors, shares, distribution):
    down = {frozenset(): 1.0}
    for size, share in enumerate(shares, start=1):
        for members in itertools.combinations("wxyz", size):
            strikes, before, down = share * -math.expm1(-0.3), down, {}
            for failed, chance in before.items():
                for after, step in ((failed, 1 - strikes), (failed | set(members), strikes)):
                    down[after] = down.get(after, 0) + chance * step
    expected = sum(chance for failed, chance in down.items() if len(failed - {"z"}) >= 2)
    assert unreliability(group(kind, factors, distribution), times=[100])[0] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("system", "phrase"),
    [
        (group("alpha-factor", [0.5, 0.1], 0.1), "add up to 0.6"),
        (group("beta-factor", [0.1, 0.1], 0.1), "one each from 4 to 4"),
        (group("beta-factor", [0.5], 1.5), "from 0 to 1"),
        (group("binomial", [0.1], 0.1), "must be one of"),
        (group("beta-factor", [0.1], 0.1, components={"pump": ["x"]}), "'x' is in the common-cause group 'pumps'"),
    ],
)
def test_faulty_groups_are_explained(system, phrase):
    with pytest.raises(rc.InputError, match=phrase):
        unreliability(system, times=[1])


def test_several_documents_make_one_model():
    documents = [tag("opsa-mef", define("gate", "top", tag("and", A, B))), tag("opsa-mef", tag("model-data", AB))]
    assert unreliability(rc.System(fault_tree=documents))[0] == pytest.approx(0.02)
