"""Cut sets and criticality, against enumeration."""

import itertools
import math
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import beta

import relcore as rc
from relcore.structures import limits

pytestmark = pytest.mark.filterwarnings("ignore:.*never matters")
TYPE_OF = dict(zip("abcdefg", ["u", "u", "u", "v", "v", "k", "k"], strict=True))
# The worst prior of each uncertain type, as the Beta of its reliability.
BETAS = {"u": (1.6, 0.4), "v": (4.5, 0.5)}
MODELS = {
    "u": rc.PassFail(strength=2, survival=(0.8, 0.95)),
    "v": rc.PassFail(strength=5, survival=0.9),
    "k": rc.Known(reliability=(0.7, 0.9)),
}


def random_system(seed):
    rng = random.Random(seed)

    def part(depth):
        if not depth:
            name = rng.choice(list(TYPE_OF))
            return name, lambda down: name not in down
        texts, parts = zip(*dict(part(depth - 1) for _ in range(rng.randint(2, 4))).items(), strict=True)
        k = rng.randint(1, len(parts))
        return f"k_of_n({k}, {', '.join(texts)})", lambda down: sum(each(down) for each in parts) >= k

    text, works = part(2)
    names = [name for name in TYPE_OF if name in text.replace("k_of_n", "")]
    components = {
        kind: [name for name in names if TYPE_OF[name] == kind] for kind in sorted({TYPE_OF[n] for n in names})
    }
    return rc.System(structure=text, components=components), names, works


def chance(failed, working=()):
    total = 1.0
    for kind in MODELS:
        down, up = (sum(TYPE_OF[name] == kind for name in names) for names in (failed, working))
        a, b = BETAS.get(kind, (None, None))
        total *= beta(a + up, b + down) / beta(a, b) if a else 0.3**down * 0.7**up
    return total


def subsets(names):
    return [set(each) for size in range(len(names) + 1) for each in itertools.combinations(names, size)]


@given(st.integers(0, 10**6))
def test_cut_sets_against_enumeration(seed):
    system, names, works = random_system(seed)
    minimal = [down for down in subsets(names) if not works(down) and all(works(down - {name}) for name in down)]
    found = rc.Study(models=MODELS, systems={"s": system}, credible=False).cut_sets()
    expected = {", ".join(sorted(down)): chance(down) for down in minimal}
    assert dict(found.select("members", "unreliability_upper").rows()) == pytest.approx(expected, rel=1e-9)
    assert found["unreliability_upper"].round(9).is_sorted(descending=True) and (found["total"] == len(minimal)).all()


@given(st.integers(0, 10**6))
def test_criticality_against_enumeration(seed):
    system, names, works = random_system(seed)

    def unreliability(free, forced=frozenset()):
        return sum(chance(down, set(free) - down) for down in subsets(free) if not works(down | forced))

    found = rc.Study(models=MODELS, systems={"s": system}, credible=False).criticality()
    assert found["component"].to_list() == names
    for row in found.iter_rows(named=True):
        others = [name for name in names if name != row["component"]]
        failed, perfect, plain = unreliability(others, {row["component"]}), unreliability(others), unreliability(names)
        assert row["birnbaum"] == pytest.approx(failed - perfect, abs=1e-12)
        assert row["fussell_vesely"] == pytest.approx(1 - perfect / plain, abs=1e-12)
        assert row["achievement_worth"] == pytest.approx(failed / plain)
        assert row["reduction_worth"] == pytest.approx(plain / perfect if perfect else math.inf)


def test_criticality_is_at_the_priors_of_the_lower_bound():
    model = rc.Weibull(shape=(1, 3), mean_life=(500, 900), strength=(1, 9))
    system = rc.series("v", rc.parallel("a", "b"), components={"unit": ["a", "b"], "valve": ["v"]})
    study = rc.Study(models={"unit": model, "valve": model}, systems={"s": system}, times=[0, 100, 600])
    valve = study.criticality().filter(component="v")
    assert (1 / valve["achievement_worth"]).to_numpy() == pytest.approx(study.bands()["unreliability_upper"].to_numpy())
    assert valve["fussell_vesely"][0] is None and valve["birnbaum"][0] == 1


def many_sets():
    """Ten trains of ten in parallel, whose cut sets take one unit from each."""
    trains = [[f"t{train}u{unit}" for unit in range(10)] for train in range(10)]
    kinds = {f"k{unit}": [train[unit] for train in trains] for unit in range(10)}
    models = {name: rc.Known(unreliability=0.1 / 2**index) for index, name in enumerate(kinds)}
    return rc.Study(
        models=models, systems={"s": rc.parallel(*(rc.series(*train) for train in trains), components=kinds)}
    )


def test_the_likeliest_of_ten_billion():
    found = many_sets().cut_sets()
    halvings = [0] + [1] * 10 + [2] * 55 + [3] * 34
    assert found["unreliability_upper"].to_numpy() == pytest.approx(1e-10 / 2.0 ** np.array(halvings), rel=1e-9, abs=0)
    assert found["total"][0] == 1e10 and found["members"].n_unique() == 100


@pytest.mark.parametrize(
    ("limit", "table"),
    [("CUT_SET_STEPS", "cut_sets"), ("CUT_SETS_WAITING", "cut_sets"), ("CRITICALITY_CELLS", "criticality")],
)
def test_a_layout_that_is_too_large_is_left_out(limit, table, monkeypatch):
    monkeypatch.setattr(limits, limit, 0)
    system = rc.k_of_n(2, *"abcd", components={"u": list("abcd")})
    with pytest.warns(rc.DataWarning, match=f"left out of `{table}`"):
        assert getattr(rc.Study(models=MODELS, systems={"s": system}), table)().is_empty()
