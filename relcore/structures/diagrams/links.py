"""The links of a graph: which of them matter, and in what order to take them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from relcore.errors import InputError
from relcore.structures.diagrams import beam

# With fewer links than this, dead ends cost too little to be worth importing networkx to find them.
_FEWEST_LINKS_TO_PRUNE = 40
# Where vertices fail too, counting the signature takes a table at each node, not a row. Each such vertex is taken to
# add a tenth to the cost of a node.
_VERTICES_TO_DOUBLE_COST = 10


class Link(NamedTuple):
    start: str
    end: str
    component: str | None = None  # Its name, if it can fail.

    @property
    def ends(self) -> tuple[str, str]:
        return self.start, self.end


class LinkOrder(NamedTuple):
    nodes: float  # A rough count of the nodes of its diagram.
    links: list[Link]


class _LinkChain(NamedTuple):
    """Links in series, from one junction to another."""

    start: str
    end: str
    links: list[Link]


def as_arcs(links: Iterable[Link], *, directed: bool) -> list[Link]:
    """One-way links. An undirected link becomes two, which are the same component."""
    arcs = []
    for link in links:
        arcs.append(link)
        if not directed:
            arcs.append(Link(link.end, link.start, link.component))
    return arcs


def reachable(steps: Iterable[tuple[str, str]], origin: str) -> list[str]:
    """The vertices that these (from, to) steps lead to, nearest first, beginning with `origin`."""
    following = defaultdict(list)
    for start, end in steps:
        following[start].append(end)
    found, seen = [origin], {origin}
    for vertex in found:  # The list is also the queue, and grows as it is read.
        for other in following[vertex]:
            if other not in seen:
                seen.add(other)
                found.append(other)
    return found


def useful_links(links: Sequence[Link], terminals: tuple[str, str], *, directed: bool) -> list[Link]:
    """The links without those that plainly lie on no path between the terminals."""
    source, target = terminals
    forwards = [arc.ends for arc in as_arcs(links, directed=directed)]
    backwards = [(end, start) for start, end in forwards]
    between = set(reachable(forwards, source)) & set(reachable(backwards, target))
    if target not in between:
        suspects = "the links and their direction" if directed else "the links"
        raise InputError(f"no path leads from {source!r} to {target!r} even when everything works. Check {suspects}.")
    useful = [link for link in links if link.start != link.end and between.issuperset(link.ends)]
    if len(useful) < _FEWEST_LINKS_TO_PRUNE:
        return useful
    return _without_dead_ends(useful, terminals)


def _without_dead_ends(links: list[Link], terminals: tuple[str, str]) -> list[Link]:
    """With a link added between the terminals, their paths are its cycles, which make up its biconnected block."""
    import networkx

    blocks = networkx.biconnected_components(networkx.Graph([terminals, *(link.ends for link in links)]))
    block = next(block for block in blocks if block.issuperset(terminals))
    return [link for link in links if block.issuperset(link.ends)]


def breadth_first(links: Sequence[Link], terminals: tuple[str, str], *, directed: bool) -> list[Link]:
    """The links as they are met going out from the source: by their farther end, and then by their nearer one."""
    source, target = terminals
    steps = (arc.ends for arc in as_arcs(links, directed=directed) if arc.start != target)
    place = {vertex: index for index, vertex in enumerate(reachable(steps, source))}
    return sorted(links, key=lambda link: sorted((place.get(link.start, 0), place.get(link.end, 0)), reverse=True))


def narrow_order(links: Sequence[Link], terminals: tuple[str, str], *, failing_vertices: int) -> LinkOrder:
    """The links in an order with a small frontier, or none of them if no order found is within the limit.

    Links in series widen the frontier no more than one link does, so the search orders only the junctions.
    """
    chains = _chains(links, terminals)
    junctions = sorted({end for chain in chains for end in (chain.start, chain.end)})
    number = {name: index for index, name in enumerate(junctions)}
    neighbours: list[set[int]] = [set() for _ in junctions]
    for chain in chains:
        neighbours[number[chain.start]].add(number[chain.end])
        neighbours[number[chain.end]].add(number[chain.start])
    source, target = terminals
    weight = len(links) / len(chains) * (1 + failing_vertices / _VERTICES_TO_DOUBLE_COST)
    found = beam.narrow([sorted(others) for others in neighbours], (number[source], number[target]), weight)
    if not found.vertices:
        return LinkOrder(found.nodes, [])
    return LinkOrder(found.nodes, _along_junctions(chains, [junctions[vertex] for vertex in found.vertices]))


def _chains(links: Sequence[Link], terminals: tuple[str, str]) -> list[_LinkChain]:
    """The runs of links between junctions, loops aside. A junction is a terminal, or has other than two links."""
    touching = defaultdict(list)
    for index, link in enumerate(links):
        touching[link.start].append(index)
        touching[link.end].append(index)
    junctions = dict.fromkeys(vertex for vertex, own in touching.items() if len(own) != 2 or vertex in terminals)
    chains, used = [], set()
    for start in junctions:
        for index in touching[start]:
            run, vertex = [], start
            while index not in used:
                used.add(index)
                link = links[index]
                run.append(link)
                vertex = link.end if link.start == vertex else link.start
                if vertex not in junctions:
                    one, other = touching[vertex]
                    index = other if index == one else one
            if run and vertex != start:
                chains.append(_LinkChain(start, vertex, run))
    return chains


def _along_junctions(chains: list[_LinkChain], junctions: list[str]) -> list[Link]:
    """Each chain, from its earlier junction, once its later one is reached.

    Among the chains that reach a junction, those from the junctions that can leave the frontier soonest come first.
    """
    place = {junction: index for index, junction in enumerate(junctions)}
    last_neighbour = dict.fromkeys(junctions, 0)
    forwards = []
    for start, end, links in chains:
        last_neighbour[start] = max(last_neighbour[start], place[end])
        last_neighbour[end] = max(last_neighbour[end], place[start])
        if place[start] < place[end]:
            forwards.append(_LinkChain(start, end, links))
        else:
            forwards.append(_LinkChain(end, start, links[::-1]))
    forwards.sort(key=lambda chain: (place[chain.end], last_neighbour[chain.start], place[chain.start]))
    return [link for chain in forwards for link in chain.links]
