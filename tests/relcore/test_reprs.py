"""A repr is the call that would make the object, cut short where that would be long, and sets off no work."""

import datetime

import duckdb
import networkx
import numpy as np
import polars as pl
import pytest
import rich.pretty
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import relcore as rc
from relcore.structures import layout_of
from tests.examples import SKID, lifetimes, voting

CALLS = [
    "Weibull(shape=2, mean_life=[800, 1000, 1300], strength=[1, 6.5], costs={'planned': 1, 'failure': [5, 8]})",
    "Exponential(gamma_shape=3, rate_mean=[1e-07, 2e-07, 3e-07, 1e+20])",
    "Nonparametric()",
    "Nonparametric(strength=[1, 4], survival=[{'from': 0, 'value': [0.9, 1]}, {'from': 500, 'value': 0.5}])",
    "Parametric(family='weibull', priors={'shape': {'dist': 'uniform', 'low': 0, 'high': 10}})",
    "Known(family='weibull', parameters={'shape': 2, 'scale': [900, 1100]})",
    "Known(unreliability=0)",
    "Known(distribution=weibull_min(2, scale=1000))",
    "PassFail(beta_prior={'a': 3, 'b': [1, 2]})",
    "Modes(modes={'seal': Nonparametric(), 'shaft': Exponential(mean_life=900, strength=2)})",
    "System(structure='parallel(a, b)', components={'pump': ['a', 'b']}, common_cause={'pump': [0, 0.1]})",
    "System(edges=[['s', 'a'], ['a', 't']], components={'pump': ['a']}, directed=False)",
    "Source(columns={'time': 'Hours'}, status_values={'failed': ['broke']}, events=True, renewed=False)",
    "Study()",
    "Study(models={'pump': Nonparametric()}, times=[0.5, 100], credible=False, by=['site'], as_of='2026-06-30')",
]


def made_by(text):
    return eval(text, vars(rc) | {"weibull_min": stats.weibull_min})


@pytest.mark.parametrize("text", CALLS)
def test_it_is_the_call_that_was_made(text):
    made = made_by(text)
    assert repr(made) == str(made) == rich.pretty.pretty_repr(made, max_width=1000) == text


@given(st.lists(st.floats(1e-300, 1e300), min_size=1, max_size=4).map(sorted), st.text(max_size=20))
def test_numbers_and_text_lose_nothing(corners, name):
    for made in (rc.Weibull(mean_life=corners, strength=1), rc.Source(component_type=name)):
        assert made_by(repr(made)) == made


def test_only_what_was_given_is_shown():
    assert repr(rc.series("a", rc.parallel("b", "c"))) == "System(structure='series(a, parallel(b, c))')"
    assert repr(rc.Weibull(shape=None, mean_life=np.array([1, 2]), strength=np.float64(3))) == (
        "Weibull(mean_life=[1, 2], strength=3)"
    )
    assert repr(rc.signature(SKID)) == "<Signature of the units {'pump': 3, 'valve': 2}>"


def test_a_study_names_its_frames():
    records = lifetimes([100, 200])
    study = rc.Study(
        [records, (records.to_pandas(), {"decimal": ","}), records.head(1).to_arrow()],
        tests=records.lazy(),
        times=range(0, 2000, 10),
        since=datetime.date(2020, 1, 1),
    )
    assert repr(study) == (
        "Study([<DataFrame of 2 rows>, (<DataFrame of 2 rows>, Source(decimal=',')), <Table of 1 row>], "
        "tests=<LazyFrame>, times=[0, 10, 20, <196 more>, 1990], since='2020-01-01')"
    )


LARGE = {
    "expression": lambda: voting(2, 2000),
    "edges": lambda: rc.System(edges=[(f"n{n}", f"n{n + 1}") for n in range(2000)]),
    "network": lambda: rc.System(network=networkx.path_graph(2000), source=0, target=1999, link_type="pipe"),
    "fault tree": lambda: rc.System(fault_tree=["<opsa-mef>" * 2000, b"<opsa-mef>" * 2000] * 50),
    "signature": lambda: rc.System(signature=rc.signature(voting(2, 200))),
    "draws": lambda: rc.Parametric(family="exponential", draws=pl.DataFrame({"rate": np.ones(2000)})),
    "histogram": lambda: rc.Known(distribution=stats.rv_histogram(np.histogram(range(2000), bins=200))()),
    "words": lambda: rc.Source(status_values={"failed": [f"code {n}" * 10 for n in range(2000)]}),
    "study": lambda: rc.Study(
        models={f"type {n}": rc.Weibull(shape=2, mean_life=900, strength=2) for n in range(200)},
        systems={f"system {n}": voting(2, 200) for n in range(200)},
    ),
}


@pytest.mark.parametrize("name", LARGE)
def test_what_is_large_is_cut_short_and_cannot_pass_for_the_whole(name):
    text = repr(LARGE[name]())
    assert len(text) < 500
    with pytest.raises(SyntaxError):
        made_by(text)


def test_no_frame_is_computed_and_no_layout_read():
    asked = []

    def noted(value: int) -> int:
        asked.append(value)
        return value

    lazy = pl.LazyFrame({"time": [1]}).select(pl.col("time").map_elements(noted, pl.Int64))
    with duckdb.connect() as database:
        database.create_function("noted", noted, side_effects=True)
        draws = database.sql("select noted(1) as rate")
        study = rc.Study(
            lazy,
            models={"pump": rc.Parametric(family="exponential", draws=draws)},
            systems={"unclosed": rc.System(structure="series(a")},
        )
        assert "draws=<DuckDBPyRelation>" in repr(study)
        assert not asked
        draws.fetchall(), lazy.collect()
    assert asked == [1, 1]


def test_systems_that_look_alike_have_their_own_fingerprints():
    names = [f"unit{n}" for n in range(100)]

    def with_pair_at(place):
        parts = [*names[:place], rc.parallel(*names[place : place + 2]), *names[place + 2 :]]
        return rc.series(*parts, components={"unit": names})

    one, other = with_pair_at(50), with_pair_at(51)
    assert repr(one) == repr(other)
    assert one != other
    assert layout_of(one).fingerprint != layout_of(other).fingerprint
