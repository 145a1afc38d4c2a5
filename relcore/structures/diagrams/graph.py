"""Layouts that work when a path of working parts joins two terminals: block diagrams and networks."""

from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import count

from relcore.errors import InputError, TooLargeError
from relcore.structures import limits
from relcore.structures.diagrams import beam, ordering
from relcore.structures.diagrams.bdd import Builder
from relcore.structures.diagrams.diagram import DOWN, UP, Diagram
from relcore.structures.diagrams.frontier import Link, sweep
from relcore.structures.diagrams.race import race


def _reach(arcs: Iterable[tuple[str, str]], start: str) -> list[str]:
    """The vertices that can be reached, nearest first."""
    following = defaultdict(list)
    for tail, head in arcs:
        following[tail].append(head)
    found, seen = [start], {start}
    for vertex in found:
        fresh = [other for other in dict.fromkeys(following[vertex]) if other not in seen]
        seen.update(fresh)
        found += fresh
    return found


@dataclass(frozen=True)
class Graph:
    """`failing` lists the vertices that can fail; each is the component of the same name."""

    links: tuple[Link, ...]
    failing: tuple[str, ...]
    terminals: tuple[str, str]
    directed: bool

    @property
    def components(self) -> list[str]:
        return [*self.failing, *(name for *_, name in self.links if name is not None)]

    def _arcs(self, links: Iterable[Link]) -> list[Link]:
        return [arc for u, v, name in links for arc in [(u, v, name), (v, u, name)][: 2 - self.directed]]

    @cached_property
    def _useful(self) -> list[Link]:
        """The links without those that plainly lie on no path between the terminals."""
        source, target = self.terminals
        arcs = [arc[:2] for arc in self._arcs(self.links)]
        inside = set(_reach(arcs, source)) & set(_reach((arc[::-1] for arc in arcs), target))
        if target not in inside:
            raise InputError(
                f"no path leads from {source!r} to {target!r} even when everything works. Check the links"
                + (" and their direction." if self.directed else ".")
            )
        links = [link for link in self.links if link[0] != link[1] and inside.issuperset(link[:2])]
        if len(links) < 40:
            return links
        import networkx

        # With the terminals joined, the paths between them are the cycles through that link.
        blocks = networkx.biconnected_components(networkx.Graph([self.terminals, *(link[:2] for link in links)]))
        block = next(block for block in blocks if block.issuperset(self.terminals))
        return [link for link in links if block.issuperset(link[:2])]

    def _chains(self) -> list[tuple[str, str, list[Link]]]:
        """Runs of links through vertices with two links, each with its ends."""
        touching = defaultdict(list)
        for index, (u, v, _) in enumerate(self._useful):
            touching[u].append(index)
            touching[v].append(index)
        junctions = {v: None for v, indices in touching.items() if len(indices) != 2 or v in self.terminals}
        chains, used = [], set()
        for start in junctions:
            for index in touching[start]:
                run, vertex = [], start
                while index not in used:
                    used.add(index)
                    run.append(link := self._useful[index])
                    vertex = link[1] if link[0] == vertex else link[0]
                    if vertex not in junctions:
                        index = sum(touching[vertex]) - index
                if run and vertex != start:
                    chains.append((start, vertex, run))
        return chains

    @cached_property
    def _narrow(self) -> tuple[float, list[Link]]:
        """Links in an order with a small frontier (none if there is no such order), and the estimated nodes."""
        chains = self._chains()
        number = {name: index for index, name in enumerate(sorted({end for chain in chains for end in chain[:2]}))}
        neighbours: list[set[int]] = [set() for _ in number]
        for u, v, _ in chains:
            neighbours[number[u]].add(number[v])
            neighbours[number[v]].add(number[u])
        source, target = (number[terminal] for terminal in self.terminals)
        # When nodes fail as well as links, counting the signature takes a table at each node, not a row.
        weight = len(self._useful) / len(chains) * (1 + len(self.failing) / 10)
        cost, order = beam.narrow([sorted(others) for others in neighbours], (source, target), weight)
        place = {vertex: step for step, vertex in enumerate(order)}
        if not order:
            return cost, []
        leaves = {vertex: max(place[other] for other in neighbours[vertex]) for vertex in order}
        turns = []
        for u, v, run in chains:
            early, late = sorted((number[u], number[v]), key=place.__getitem__)
            turns.append(((place[late], leaves[early], place[early]), run if early == number[u] else run[::-1]))
        return cost, [link for _, run in sorted(turns, key=lambda turn: turn[0]) for link in run]

    def _in_order(self, links: Iterable[Link]) -> list[str]:
        failing = set(self.failing)
        names = (name for u, v, own in links for name in (*(end for end in (u, v) if end in failing), own))
        return list(dict.fromkeys(name for name in names if name is not None))

    def _breadth_first(self) -> list[Link]:
        arcs = (arc[:2] for arc in self._arcs(self._useful) if arc[0] != self.terminals[1])
        place = defaultdict(int, zip(_reach(arcs, self.terminals[0]), count()))
        return sorted(self._useful, key=lambda link: sorted((place[link[0]], place[link[1]]), reverse=True))

    def _build(self, builder: Builder) -> Generator[int, None, int]:
        """Grow, for each vertex, the condition that it leads to the target, until nothing changes."""
        (source, target), failing, progress = self.terminals, set(self.failing), count(1)
        onward, backward = defaultdict(list), defaultdict(list)
        for u, v, name in self._arcs(self._useful):
            if u != target and v != source:
                onward[u].append((v, UP if name is None else builder.unit(name)))
                backward[v].append(u)
        leads = defaultdict(lambda: DOWN, {target: UP})
        stale = dict.fromkeys(_reach(((v, u) for v in backward for u in backward[v]), target)[1:])
        while stale:
            del stale[vertex := next(iter(stale))]
            condition = DOWN
            for other, link in sorted(onward[vertex], key=lambda arc: -builder.level(leads[arc[0]])):
                condition = builder.choose(builder.choose(link, leads[other], DOWN), UP, condition)
                yield next(progress)
            if vertex in failing:
                condition = builder.choose(builder.unit(vertex), condition, DOWN)
            if condition != leads[vertex]:
                leads[vertex] = condition
                stale |= dict.fromkeys(backward[vertex])
        return leads[source]

    def _swept(self, links: Sequence[Link]) -> Diagram:
        return sweep(links, {vertex: vertex for vertex in self.failing}, self.terminals)

    def diagram(self) -> Diagram:
        cost, links = self._narrow
        orders = (self._in_order(option) for option in (self._breadth_first(), links, links[::-1]) if option)
        if self.directed or (not links and all(name is None for *_, name in self.links)):
            return race(self._build, orders)
        if not links:
            raise limits.too_large(
                f"every sweep found across its {len(self._useful):,} links holds more than {limits.FRONTIER} "
                "network nodes at once"
            )
        # Fully cross-linked stages have a wide frontier and yet a tiny diagram.
        if cost > 1e6 and all(name is None for *_, name in self.links):
            with suppress(TooLargeError):
                return race(self._build, orders, steps=300_000)
        return self._swept(links)

    def regrouped(self, together: Sequence[Sequence[str]], steps: int) -> list[Callable[[], Diagram]]:
        """Another way to build the diagram, in an order that keeps the members of each group close."""
        links = self._narrow[1] or self._breadth_first()
        touching = defaultdict(list)
        for index, link in enumerate(links):
            for name in link:
                touching[name].append(index)
        vertices = [touching[v] for v in dict.fromkeys(end for link in links for end in link[:2])]
        groups = [[touching[name][0] for name in names if name in touching] for names in together]
        order = [links[index] for index in ordering.regroup(len(links), vertices + groups)]
        return [lambda: race(self._build, [self._in_order(order)], steps=steps)]
