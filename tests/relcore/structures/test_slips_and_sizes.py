"""Layouts that are likely to be mistaken, or too large."""

import networkx as nx
import polars as pl
import pytest

import relcore as rc
from relcore.structures import limits
from tests.pipelines.helpers import project, run

KNOWN = {"pump": rc.Known(reliability=0.9)}
UNCERTAIN = {"pump": rc.Weibull(shape=2, mean_life=(800, 1300), strength=(1, 6))}


def links(dead_end, hub):
    return [("s", dead_end), ("s", "spare"), (hub, "spare"), (hub, "t"), ("spare", "t")]


def network(given, **options):
    return rc.System(network=given, source="s", target="t", link_type="pump", **options)


def lower(system, models=KNOWN):
    return rc.bands(systems={"n": system}, models=models, times=[1], alphas=[0])["lower"][0]


@pytest.mark.parametrize(
    ("slip", "meant"),
    [
        ("nrth hub", "north hub"),
        ("north hbu", "north hub"),
        ("Boilre 2", "boiler 2"),
        ("tamk", "tank"),
        ("mixerr", "mixer"),
        ("Zurich", "Zürich"),
    ],
)
def test_a_misspelt_dead_end_is_named_in_every_form(slip, meant):
    pairs = links(slip, meant)
    for given in (nx.Graph(pairs), pl.DataFrame(pairs, ["from", "to"], orient="row")):
        with pytest.warns(rc.DataWarning, match=f"system 'n': the node '{slip}' is a dead end, .* '{meant}'"):
            lower(network(given))
    with pytest.warns(rc.DataWarning) as caught:
        lower(rc.System(edges=pairs, components={"pump": [slip, meant, "spare"]}))
    assert "dead end" in str(caught[0].message) and "never matters" in str(caught[1].message)
    # The remedy gives the bridge, whose polynomial is 2p² + 2p³ − 5p⁴ + 2p⁵.
    assert lower(network(nx.Graph(links(meant, meant)))) == pytest.approx(0.97848)


@pytest.mark.parametrize(
    ("dead_end", "other"),
    [
        ("pump 12", "pump 13"),
        ("n1", "n11"),
        ("pump A", "pump B"),
        ("pumpE", "pumpF"),
        ("pumpa", "pumpb"),
        ("line II", "line III"),
        ("north hub", "south hub"),
        ("east", "west"),
        ("LAX", "LAS"),
        ("spire", "hub"),
    ],
)
def test_an_honest_dead_end_is_left_in_peace(dead_end, other):
    pairs = [*links(other, other), ("spare", dead_end)]
    assert lower(network(nx.Graph(pairs))) == pytest.approx(0.97848)


def test_labels_and_one_way_links_count():
    graph = nx.DiGraph([("s", 1), ("s", 3), (3, 1), (2, "t"), (3, "t"), (3, 2)])
    nx.set_node_attributes(graph, {1: "boilr", 2: "boiler"}, "label")
    with pytest.warns(rc.DataWarning, match="'boilr' is a dead end"):
        lower(network(graph))


def test_the_api_warns_of_lookalikes_and_idle_components():
    with pytest.warns(rc.DataWarning, match="'Hub', 'hub' are different nodes"):
        lower(network(nx.Graph(links("Hub", "hub"))))
    with pytest.warns(rc.DataWarning, match="whether 'b' works never matters"):
        rc.signature(rc.parallel("a", rc.series("a", "b"), components={"pump": ["a", "b"]}))


def test_the_command_warns_again_when_structures_are_cached(tmp_path):
    body = """
    types.pump = { model = "known", reliability = 0.9 }
    systems.n = { network = "links.csv", source = "s", target = "t", link_type = "pump" }
    systems.m = { structure = "parallel(a, series(a, b))", components.pump = ["a", "b"] }
    """
    text = "from,to\n" + "".join(f"{start},{end}\n" for start, end in links("nrth hub", "north hub"))
    path = project(tmp_path, "", {"links.csv": text}, body)
    first, second = (run(path).manifest["warnings"] for _ in range(2))
    assert first == second and "links.csv: the node 'nrth hub'" in first[0] and "never matters" in first[1]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "from,to\n" + "s,t\n" * 6),
        ("a.graphml", "<graphml><graph>" + '<edge source="s" target="t"/>' * 6),
        ("a.gml", "graph [" + " edge [ source 0 target 1 ]" * 6),
    ],
)
def test_too_many_links_are_refused_before_they_are_parsed(name, text, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "LINKS", 5)
    body = f'systems.n = {{ network = "{name}", source = "s", target = "t", link_type = "pump" }}'
    with pytest.raises(rc.TooLargeError, match=f"{name}.*more than 5 links"):
        run(project(tmp_path, "", {name: text}, body))


def test_too_many_units_of_an_uncertain_type_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "UNCERTAIN_UNITS", 5)
    names = list("abcdef")
    system = rc.series(*names, components={"pump": names})
    with pytest.raises(rc.TooLargeError, match="6 units of the type 'pump', and the limit is 5"):
        lower(system, UNCERTAIN)
    assert lower(system) == pytest.approx(0.9**6)
    # Idle units do not count.
    spurs = nx.Graph([("s", "t"), *(("s", name) for name in names)])
    assert lower(network(spurs), UNCERTAIN) == pytest.approx(lower(network(nx.Graph([("s", "t")])), UNCERTAIN))


def test_a_huge_vote_is_refused_at_once():
    names = [f"c{index}" for index in range(20_000)]
    with pytest.raises(rc.TooLargeError, match="100,010,000 steps"):
        rc.signature(rc.k_of_n(10_000, *names, components={"pump": names}))


def test_a_refusal_quotes_the_limit_that_was_passed(monkeypatch):
    monkeypatch.setattr(limits, "SIGNATURE_ROWS", 0)
    monkeypatch.setattr(limits, "EVALUATION_PEAK", 2)
    with pytest.raises(rc.TooLargeError, match="cells at one level, and the limit is 2 "):
        lower(rc.k_of_n(2, *"abc", components={"pump": list("abc")}), UNCERTAIN)
