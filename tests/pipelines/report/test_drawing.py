"""Drawings of layouts, read back from their geometry alone."""

from itertools import combinations, pairwise, product

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import relcore as rc
from pipelines.outputs import sketches
from pipelines.outputs.report.drawing import draw
from pipelines.outputs.report.drawing.shapes import BOX_HEIGHT
from relcore.structures import layout_of

NAMES = ["a", "bb", "a rather long name, cut short", "d"]
expressions = st.recursive(
    st.sampled_from(NAMES),
    lambda parts: st.tuples(st.sampled_from([all, any]), st.lists(parts, min_size=1, max_size=3)),
    max_leaves=10,
)


def stored(folder, **systems):
    (folder / sketches.FILE).write_bytes(sketches.to_json({name: layout_of(each) for name, each in systems.items()}))
    return sketches.read(folder)


def as_system(expression):
    if isinstance(expression, str):
        return rc.series(expression, components={"unit": [expression]})
    how, parts = expression
    return (rc.series if how is all else rc.parallel)(*map(as_system, parts))


def works(expression, working):
    if isinstance(expression, str):
        return expression in working
    how, parts = expression
    return how(works(part, working) for part in parts)


def assert_apart(drawing):
    for (one, one_box), (other, other_box) in combinations(drawing.boxes, 2):
        assert abs(one.x - other.x) > (one_box.width + other_box.width) / 2 or abs(one.y - other.y) > BOX_HEIGHT
    for (x, y), box in drawing.boxes:
        assert box.width / 2 <= x <= drawing.width - box.width / 2
        assert BOX_HEIGHT / 2 <= y <= drawing.height - BOX_HEIGHT / 2


@settings(derandomize=True, max_examples=40, deadline=None)
@given(expressions)
def test_a_path_crosses_the_blocks_exactly_when_the_system_works(tmp_path_factory, expression):
    drawing = draw(stored(tmp_path_factory.mktemp("run"), it=as_system(expression))["it"])
    assert_apart(drawing)
    for states in product([False, True], repeat=len(NAMES)):
        working = {name for name, is_up in zip(NAMES, states, strict=True) if is_up}
        wires = nx.Graph(leg for line in drawing.lines for leg in pairwise(line))
        wires.add_edges_from(
            ((x - box.width / 2, y), (x + box.width / 2, y)) for (x, y), box in drawing.boxes if box.name in working
        )
        middle = drawing.height / 2
        assert nx.has_path(wires, (0, middle), (drawing.width, middle)) == works(expression, working)


@pytest.mark.parametrize("seed", range(12))
def test_each_link_joins_its_own_ends_and_passes_beneath_no_other_box(tmp_path, seed):
    graph = nx.MultiGraph(nx.connected_watts_strogatz_graph(9, 3, 0.6, seed=seed))
    graph.add_edges_from([(0, 4), (2, 7), (2, 7)])
    system = rc.System(network=graph, source="0", target="4", link_type="cable", node_type="mast")
    drawing = draw(stored(tmp_path, it=system)["it"])
    assert_apart(drawing)
    name_at = {centre: int(box.name) for centre, box in drawing.boxes}
    joined = sorted(sorted((name_at[line[0]], name_at[line[-1]])) for line in drawing.lines)
    reached = nx.node_connected_component(graph.subgraph(set(graph) - {4}), 0) | {4}
    assert joined == sorted(map(sorted, graph.subgraph(reached).edges()))
    assert ("left out" in drawing.caption) == (len(joined) < graph.number_of_edges())
    assert len({tuple(line) for line in drawing.lines}) == len(drawing.lines)
    for line in drawing.lines:
        points = np.concatenate([np.linspace(start, end, 20) for start, end in pairwise(line)])
        for centre, box in drawing.boxes:
            is_beneath = (np.abs(points - centre) < (box.width / 2, BOX_HEIGHT / 2)).all(axis=1)
            assert centre in (line[0], line[-1]) or not is_beneath.any()


def test_a_vote_is_noted_and_one_way_links_point_their_way(tmp_path):
    vote = rc.k_of_n(2, *"abc", components={"pump": list("abc")})
    edges = [("s", "a"), ("s", "b"), ("a", "c"), ("c", "b"), ("b", "t")]
    found = stored(tmp_path, vote=vote, one_way=rc.System(edges=edges, directed=True, components=vote.components))
    assert [note for _, note in draw(found["vote"]).notes] == ["2 of 3"]
    drawing = draw(found["one_way"])
    assert sorted(tip.x > tail.x for tail, tip in drawing.arrows) == [False, True, True, True, True]


def test_large_layouts_and_stored_signatures_are_not_kept_and_a_damaged_file_is_none(tmp_path):
    names = [f"c{index}" for index in range(31)]
    small, large = (rc.series(*own, components={"unit": own}) for own in (names[:30], names))
    assert list(stored(tmp_path, small=small, large=large, table=rc.signature(small))) == ["small"]
    (tmp_path / sketches.FILE).write_text("{")
    assert sketches.read(tmp_path) == {}
