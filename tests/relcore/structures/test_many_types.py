import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import relcore as rc
from relcore.structures import limits
from tests import oracles
from tests.examples import ends
from tests.relcore.structures.test_layouts import random_formula

TIMES = [0.02, 0.1, 0.5]
NAMES = [f"K{index}" for index in range(100)]


def prior(index, strength=3):
    return rc.Weibull(shape=1 + index % 3 / 2, mean_life=(5 + index, 9 + index), strength=strength)


def moments(index, m, time, side, strength=3):
    """The chances that 0 … m units work, at the "lower" or "upper" end of `prior(index)`."""
    mean_life = {"lower": 5 + index, "upper": 9 + index}[side]
    return oracles.weibull_counts(m, time, 1 + index % 3 / 2, mean_life, strength)


@pytest.mark.filterwarnings("ignore:.*never matters")
@given(st.integers(0, 10**9))
def test_the_diagram_gives_what_the_table_gives(seed):
    rng = random.Random(seed)
    text, _ = random_formula(rng, [f"x{index}" for index in range(10)])
    type_of = {f"x{index}": rng.choice("ABCD") for index in range(10) if f"x{index}" in text}
    models = {kind: prior(index, (1, 9)) for index, kind in enumerate("ABC")} | {"D": rc.Known(reliability=(0.6, 0.7))}
    system = rc.System(structure=text, components=oracles.grouped(type_of))
    options = {"models": models, "times": [0.001, 3, 7, 11, 30]}
    expected = rc.bands(systems={"s": rc.signature(system)}, **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(limits, "SIGNATURE_ROWS", 0)
        found = rc.bands(systems={"s": system}, **options)
    np.testing.assert_allclose(ends(found), ends(expected), atol=1e-7)
    np.testing.assert_allclose(ends(found, "unreliability_"), ends(expected, "unreliability_"), rtol=1e-6)


def test_three_hundred_components_with_prior_sets():
    system = rc.series(
        *(
            rc.k_of_n(2, *(f"{name}{side}" for side in "abc"), components={name: [f"{name}{side}" for side in "abc"]})
            for name in NAMES
        )
    )
    table = rc.bands(
        models={name: prior(index, (1, 8)) for index, name in enumerate(NAMES)}, systems={"s": system}, times=[0.5, 9]
    )
    strengths = np.geomspace(1, 8, 500)

    def bound(time, side, extreme):
        two_of_three = [moments(index, 3, time, side, strengths)[:, 2:].sum(axis=1) for index in range(100)]
        return np.prod(extreme(two_of_three, axis=1))

    expected = [[bound(time, "lower", np.min), bound(time, "upper", np.max)] for time in (0.5, 9)]
    np.testing.assert_allclose(ends(table), expected, rtol=1e-6)


@pytest.mark.parametrize("form", ["structure", "edges"])
def test_two_trains_that_share_every_type(form):
    trains = [[f"{side}{name}" for name in NAMES] for side in "ab"]
    random.Random(0).shuffle(trains[1])
    layout = f"parallel(series({', '.join(trains[0])}), series({', '.join(trains[1])}))"
    if form == "edges":
        trains[1].sort(key=lambda name: int(name[2:]))
        layout = [edge for train in trains for edge in zip(["s", *train], [*train, "t"], strict=True)]
    system = rc.System(**{form: layout}, components={name: [f"a{name}", f"b{name}"] for name in NAMES})
    table = rc.bands(
        models={name: prior(index) for index, name in enumerate(NAMES)}, systems={"s": system}, times=TIMES
    )

    def all_work(trains, time, side):
        return np.prod([moments(index, trains, time, side)[trains] for index in range(100)])

    expected = [
        [2 * all_work(1, time, side) - all_work(2, time, side) for side in ("lower", "upper")] for time in TIMES
    ]
    np.testing.assert_allclose(ends(table), expected, atol=1e-10)


def test_a_shuffled_chain_of_types_gives_what_the_ordered_one_does():
    pairs = [
        rc.parallel(
            f"r{index}", f"l{index + 1}", components={NAMES[index]: [f"r{index}"], NAMES[index + 1]: [f"l{index + 1}"]}
        )
        for index in range(99)
    ]
    systems = {"a": rc.series(*pairs), "b": rc.series(*random.Random(0).sample(pairs, 99))}
    table = rc.bands(
        models={name: prior(index, (1, 4)) for index, name in enumerate(NAMES)}, systems=systems, times=TIMES
    )
    np.testing.assert_allclose(ends(table)[:3], ends(table)[3:], atol=1e-9)


def test_types_that_cannot_be_kept_apart_are_refused_unless_they_are_known():
    rng, names = random.Random(1), [f"{name}{side}" for name in NAMES for side in "abcd"]
    rng.shuffle(names)
    system = rc.series(
        *(rc.parallel(*names[at : at + 4]) for at in range(0, 400, 4)),
        components={name: [f"{name}{side}" for side in "abcd"] for name in NAMES},
    )
    with pytest.raises(rc.TooLargeError, match=r"system 's'.*100 types open at once"):
        rc.bands(models=dict.fromkeys(NAMES, prior(0)), systems={"s": system}, times=[1])
    table = rc.bands(models=dict.fromkeys(NAMES, rc.Known(reliability=0.7)), systems={"s": system})
    assert table["lower"][0] == pytest.approx((1 - 0.3**4) ** 100)
