import itertools
import math
import random

import networkx as nx
import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import relcore as rc
from tests import oracles
from tests.examples import BRAKE, ends, voting

seeds = st.integers(0, 10**9)


def random_formula(rng, names, depth=3):
    """As text, and as a function of the set of working components."""
    if not depth or rng.random() < 0.2:
        name = rng.choice(names)
        return name, lambda up: name in up
    texts, parts = zip(*(random_formula(rng, names, depth - 1) for _ in range(rng.randint(1, 4))), strict=True)
    k = rng.randint(1, len(parts))
    opening = {1: "parallel(", len(parts): "series("}.get(k, f"k_of_n({k}, ")
    return f"{opening}{', '.join(texts)})", lambda up: sum(part(up) for part in parts) >= k


def agrees(system, works, type_of):
    found, expected = rc.signature(system), oracles.signature(works, type_of)
    order = [found.types.index(kind) for kind in dict.fromkeys(type_of.values())]
    np.testing.assert_allclose(found.works.transpose(order), expected, atol=1e-12)
    np.testing.assert_allclose(found.fails.transpose(order), 1 - expected, atol=1e-12)


@pytest.mark.filterwarnings("ignore:.*never matters")
@given(seeds)
@settings(max_examples=100)
def test_expressions_against_enumeration(seed):
    rng = random.Random(seed)
    text, works = random_formula(rng, [f"x{index}" for index in range(9)])
    type_of = {f"x{index}": rng.choice("ABC") for index in range(9) if f"x{index}" in text}
    agrees(rc.System(structure=text, components=oracles.grouped(type_of)), works, type_of)


@pytest.mark.filterwarnings("ignore:.*never matters")
@given(seeds, st.booleans())
@settings(max_examples=100)
def test_block_diagrams_against_enumeration(seed, directed):
    rng, nodes = random.Random(seed), ["s", "t", *"abcdefgh"]
    edges = [("s", "a"), ("a", "b"), ("b", "t")] + [
        (rng.choice(nodes), rng.choice(nodes)) for _ in range(rng.randint(2, 20))
    ]
    type_of = {node: rng.choice("AB") for node in nodes[2:] if any(node in edge for edge in edges)}
    arcs = edges if directed else edges + [edge[::-1] for edge in edges]

    def works(up):
        return oracles.connected([arc for arc in arcs if {*arc} <= {"s", "t", *up}], "s", "t")

    agrees(rc.System(edges=edges, directed=directed, components=oracles.grouped(type_of)), works, type_of)


@given(seeds, st.booleans(), st.booleans())
@settings(max_examples=100)
def test_networks_with_loops_parallels_and_islands_against_enumeration(seed, directed, nodes_fail):
    rng = random.Random(seed)
    links = [(0, 2), (2, 1)] + [(rng.randrange(6), rng.randrange(6)) for _ in range(rng.randint(0, 6))]
    graph = (nx.MultiDiGraph if directed else nx.MultiGraph)()
    type_of = {index: rng.choice("AB") for index in range(len(links))}
    graph.add_edges_from((*link, {"kind": type_of[index]}) for index, link in enumerate(links))
    type_of |= {f"n{node}": "N" for node in graph if node > 1 and nodes_fail}

    def works(up):
        alive = [
            link
            for index, link in enumerate(links)
            if index in up and all(f"n{end}" in up or f"n{end}" not in type_of for end in link)
        ]
        return oracles.connected(alive if directed else alive + [link[::-1] for link in alive], 0, 1)

    options = {"node_type": "N"} if nodes_fail else {}
    agrees(rc.System(network=graph, source=0, target=1, link_type_attribute="kind", **options), works, type_of)


def test_walter_and_coolen_table_1():
    table = rc.signature(BRAKE).to_frame()
    rows = {row[:4]: row[4] for row in table.select("M", "H", "C", "P", "probability").rows()}
    assert [rows[cell] for cell in [(1, 0, 1, 1), (1, 0, 2, 2), (0, 1, 0, 1), (1, 1, 1, 1)]] == pytest.approx(
        [1 / 4, 5 / 6, 1 / 2, 5 / 8]
    )


def test_a_grid_in_any_order_gives_the_same_signature_and_the_known_counts():
    links = [(str(u), str(v)) for u, v in nx.grid_2d_graph(6, 6).edges]
    found = []
    for seed in range(2):
        random.Random(seed).shuffle(links)
        frame = pl.DataFrame(links, schema=["from", "to"], orient="row")
        found.append(rc.signature(rc.System(network=frame, source="(0, 0)", target="(5, 5)", link_type="link")))
    np.testing.assert_allclose(found[0].works, found[1].works, rtol=1e-12)
    # C(10, 5) shortest paths, and one cut of two links at each terminal.
    assert found[0].works[10] * math.comb(60, 10) == pytest.approx(252)
    assert found[0].fails[58] * math.comb(60, 2) == pytest.approx(2)


def test_a_network_of_dozens_of_links_against_simulation():
    graph, rng = nx.connected_watts_strogatz_graph(40, 4, 0.2, seed=1), np.random.default_rng(0)
    graph.add_edges_from([(0, "spur"), ("spur", "end"), ("island", "rock")])
    system = rc.System(network=graph, source=3, target=25, link_type="link", node_type="node")
    table = rc.bands(
        models={"link": rc.Known(reliability=0.6), "node": rc.Known(reliability=0.9)}, systems={"s": system}
    )
    size = 200_000
    alive = {node: (rng.random(size) < 0.9) | (node in (3, 25)) for node in graph}
    links = [(u, v, (rng.random(size) < 0.6) & alive[u] & alive[v]) for u, v in graph.edges]
    reached = {node: np.full(size, node == 3) for node in graph}
    for _, (u, v, works) in itertools.product(range(20), links):
        both = works & (reached[u] | reached[v])
        reached[u] |= both
        reached[v] |= both
    assert table["lower"][0] == pytest.approx(reached[25].mean(), abs=0.004)


def test_fully_cross_linked_stages():
    stages = [["s"], *([f"{stage}{index}" for index in range(30)] for stage in "abc"), ["t"]]
    edges = [edge for one, other in itertools.pairwise(stages) for edge in itertools.product(one, other)]
    system = rc.System(edges=edges, components={"unit": [name for stage in stages[1:-1] for name in stage]})
    table = rc.bands(models={"unit": rc.Known(reliability=0.1)}, systems={"s": system})
    assert table["lower"][0] == pytest.approx((1 - 0.9**30) ** 3, rel=1e-12)


def test_counts_do_not_overflow_past_a_thousand_components():
    pairs = [rc.parallel(f"a{index}", f"b{index}") for index in range(700)]
    system = rc.series(*pairs, components={"unit": [f"{side}{index}" for side in "ab" for index in range(700)]})
    works = rc.signature(system).works
    for failed in (2, 30, 400):
        assert works[1400 - failed] == pytest.approx(
            2**failed * math.comb(700, failed) / math.comb(1400, failed), rel=1e-9
        )


def test_deep_nesting_does_not_overflow_the_stack():
    text, expected = "x0", 0.5
    for index in range(1, 4000):
        if index % 2:
            text, expected = f"parallel({text}, x{index})", 0.5 + expected * 0.5
        else:
            text, expected = f"series({text}, x{index})", expected * 0.5
    system = rc.System(structure=text, components={"unit": [f"x{index}" for index in range(4000)]})
    assert rc.bands(models={"unit": rc.Known(reliability=0.5)}, systems={"s": system})["lower"][0] == pytest.approx(
        expected
    )


def test_a_network_past_the_limits_is_refused_with_its_size():
    system = rc.System(network=nx.grid_2d_graph(30, 30), source="(0, 0)", target="(29, 29)", link_type="link")
    with pytest.raises(rc.TooLargeError, match=r"1,740 links.*Try splitting"):
        rc.signature(system)


def test_names_that_need_quotes():
    names = ['a, "b"', "(x)", "pump 1", "series", "x'; --"]
    found = rc.signature(rc.parallel(*names, components={"unit": names}))
    assert found.works.tolist() == [0] + [1] * 5
    spaced = rc.System(structure="Series(pump 1, 'a,b', p-2.x, )", components={"unit": ["pump 1", "a,b", "p-2.x"]})
    assert rc.signature(spaced).works.tolist() == [0, 0, 0, 1]


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        ({"structure": "series(a, b"}, "closing bracket"),
        ({"structure": "series(a,, b)"}, "out of place"),
        ({"structure": "a, b"}, "out of place"),
        ({"structure": "series(a, b))"}, "out of place"),
        ({"structure": "paralel(a, b)"}, "Did you mean 'parallel'"),
        ({"structure": "k_of_n(3, a, b)"}, "from 1 to 2"),
        ({"structure": "k_of_n(a, b)"}, "whole number"),
        ({"structure": "series(a, b, parallel())"}, "no components"),
        ({"structure": "series(a, b, c)"}, "no type is given for 'c'"),
        ({"structure": "series(a)"}, "lists 'b'"),
        ({"structure": ""}, "empty"),
        ({"structure": "series(a, b)", "components": {"x": ["a", "b"], "y": ["b"]}}, "two types"),
        ({"structure": "series(a, b)", "directed": True}, "cannot be used with"),
        ({"edges": [("s", "a"), ("b", "t")]}, "no path"),
        ({"edges": [("s", "a"), ("b", "a"), ("b", "t")], "directed": True}, "their direction"),
        ({"edges": [("s", "a"), ("a", "b")]}, "terminal 't'"),
        ({}, "exactly one of"),
        ({"network": nx.path_graph("xaby"), "source": "x", "target": "yy"}, "Did you mean 'y'"),
        ({"network": nx.path_graph("xab"), "source": "x", "target": "b"}, "terminals never fail"),
        ({"network": nx.path_graph("xy"), "source": "x", "target": "y", "components": {}}, "link_type"),
    ],
)
def test_faulty_layouts_are_explained(options, phrase):
    with pytest.raises(rc.InputError, match=phrase):
        rc.signature(rc.System(**{"components": {"unit": ["a", "b"]}} | options))


def test_samaniegos_signature_of_the_bridge():
    edges = [
        ("s", "a"),
        ("s", "b"),
        ("a", "c"),
        ("b", "d"),
        ("a", "m"),
        ("b", "m"),
        ("m", "c"),
        ("m", "d"),
        ("c", "t"),
        ("d", "t"),
    ]
    found = rc.signature(rc.System(edges=edges, components={"unit": list("abcdm")}))
    np.testing.assert_allclose(found.samaniego(), [0, 0.2, 0.6, 0.2, 0], atol=1e-15)
    with pytest.raises(rc.InputError, match="one type"):
        rc.signature(BRAKE).samaniego()


@pytest.mark.filterwarnings("ignore:.*never matters")
@given(seeds, st.booleans())
def test_joined_signatures_against_enumeration(seed, series):
    rng, signatures, conditions, type_of = random.Random(seed), [], [], {}
    for side in "xy":
        text, works = random_formula(rng, [f"{side}{index}" for index in range(4)])
        own = {f"{side}{index}": rng.choice("ABC") for index in range(4) if f"{side}{index}" in text}
        signatures.append(rc.signature(rc.System(structure=text, components=oracles.grouped(own))))
        conditions.append(works)
        type_of |= own
    first, second = signatures
    if series:
        joined, enough = first.in_series(second), all
    else:
        joined, enough = first.in_parallel(second), any
    agrees(rc.System(signature=joined), lambda up: enough(works(up) for works in conditions), type_of)


def test_a_stored_table_in_rs_layout_and_any_row_order():
    table = rc.signature(voting(2, 3)).to_frame().rename({"probability": "Probability"}).with_row_index("").reverse()
    found = rc.bands(models={"UNIT": rc.Known(reliability=0.7)}, systems={"s": rc.System(signature=table)})
    np.testing.assert_allclose(ends(found), stats.binom.sf(1, 3, 0.7))


@pytest.mark.parametrize(
    ("units", "chances", "phrase"),
    [
        ([0, 1, 3], [0, 0, 1], "row for A = 2 is missing"),
        ([0, 10**12], [0, 1], "row for A = 1 is missing"),
        ([0, 1, 1], [0, 1, 1], "more than one row"),
        ([0, 1, 2], [0, 0.75, 0.25], "falls from 0.75 at A = 1 to 0.25"),
        ([0, 1], [0, 1.5], "row 2.*between 0 and 1"),
        ([0, 0.5], [0, 1], "whole number"),
    ],
)
def test_faulty_stored_tables_are_explained(units, chances, phrase):
    with pytest.raises(rc.InputError, match=phrase):
        rc.signature(rc.System(signature=pl.DataFrame({"A": units, "probability": chances}, strict=False)))
