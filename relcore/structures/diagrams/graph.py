"""Layouts that work when a path of working parts joins two terminals: block diagrams and networks.

There are two ways to the diagram. The frontier sweep is the quicker, but needs undirected links and a small frontier.
Boolean operations take any graph, and can succeed where a wide frontier has few distinct states.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import count

from relcore.errors import TooLargeError
from relcore.structures import limits
from relcore.structures.diagrams import ordering
from relcore.structures.diagrams.bdd import Builder
from relcore.structures.diagrams.diagram import DOWN, UP, Diagram
from relcore.structures.diagrams.frontier import sweep
from relcore.structures.diagrams.links import (
    Link,
    LinkOrder,
    as_arcs,
    breadth_first,
    narrow_order,
    reachable,
    useful_links,
)
from relcore.structures.diagrams.race import Operations, race

# Fully cross-linked stages of blocks have a wide frontier and yet a tiny diagram. So before a sweep of more nodes than
# this, Boolean operations are given a short trial.
_COSTLY_SWEEP_NODES = 1e6
_TRIAL_STEPS = 300_000


@dataclass(frozen=True)
class Graph:
    """`failing` lists the vertices that can fail; each is the component of the same name."""

    links: tuple[Link, ...]
    failing: tuple[str, ...]
    terminals: tuple[str, str]
    directed: bool

    @property
    def components(self) -> list[str]:
        return [*self.failing, *(link.component for link in self.links if link.component is not None)]

    def diagram(self) -> Diagram:
        nodes, links = self._narrow
        only_vertices_fail = all(link.component is None for link in self.links)
        if self.directed or (only_vertices_fail and not links):
            return race(self._build, self._orders())
        if not links:
            raise limits.too_large(
                f"every sweep found across its {len(self._useful):,} links holds more than {limits.FRONTIER} "
                "network nodes at once"
            )
        if only_vertices_fail and nodes > _COSTLY_SWEEP_NODES:
            with suppress(TooLargeError):
                return race(self._build, self._orders(), steps=_TRIAL_STEPS)
        return sweep(links, set(self.failing), self.terminals)

    def regrouped(self, together: Sequence[Sequence[str]], steps: int) -> list[Callable[[], Diagram]]:
        """Another way to build the diagram, in an order that keeps the members of each group close."""
        links = self._narrow.links or self._breadth_first()
        places_of = defaultdict(list)  # The links at each vertex, and the link that is each component.
        for index, link in enumerate(links):
            for name in (link.start, link.end, link.component):
                places_of[name].append(index)
        vertices = dict.fromkeys(vertex for link in links for vertex in link.ends)
        groups = [places_of[vertex] for vertex in vertices]
        groups += [[places_of[name][0] for name in names if name in places_of] for names in together]
        order = self._components_along(links[index] for index in ordering.regroup(len(links), groups))
        return [partial(race, self._build, [order], steps=steps)]

    @cached_property
    def _useful(self) -> list[Link]:
        return useful_links(self.links, self.terminals, directed=self.directed)

    @cached_property
    def _narrow(self) -> LinkOrder:
        return narrow_order(self._useful, self.terminals, failing_vertices=len(self.failing))

    def _breadth_first(self) -> list[Link]:
        return breadth_first(self._useful, self.terminals, directed=self.directed)

    def _orders(self) -> Iterator[list[str]]:
        """Outwards from the source, and then the order of the sweep, forwards and backwards."""
        yield self._components_along(self._breadth_first())
        if self._narrow.links:
            yield self._components_along(self._narrow.links)
            yield self._components_along(reversed(self._narrow.links))

    def _components_along(self, links: Iterable[Link]) -> list[str]:
        """The components in the order in which these links meet them."""
        failing, met = set(self.failing), []
        for link in links:
            met += [vertex for vertex in link.ends if vertex in failing]
            if link.component is not None:
                met.append(link.component)
        return list(dict.fromkeys(met))

    def _build(self, builder: Builder) -> Operations:
        """Grow, for each vertex, the condition that it leads to the target, until nothing changes.

        A vertex leads there if it works and has a working arc to a vertex that does. When its condition grows, those
        of the vertices just before it are stale, and join the queue to be worked out again.
        """
        source, target = self.terminals
        failing, progress = set(self.failing), count(1)
        onward, backward = defaultdict(list), defaultdict(list)
        for arc in as_arcs(self._useful, directed=self.directed):
            if arc.start != target and arc.end != source:
                arc_works = UP if arc.component is None else builder.unit(arc.component)
                onward[arc.start].append((arc.end, arc_works))
                backward[arc.end].append(arc.start)
        leads = defaultdict(lambda: DOWN, {target: UP})
        steps_back = [(end, start) for end, starts in backward.items() for start in starts]
        stale = dict.fromkeys(reachable(steps_back, target)[1:])  # A queue with no repeats, nearest the target first.
        while stale:
            vertex = next(iter(stale))
            del stale[vertex]
            condition = DOWN
            # Taking the deepest condition first keeps each operation small.
            for end, arc_works in sorted(onward[vertex], key=lambda way: -builder.level(leads[way[0]])):
                this_way = builder.choose(arc_works, leads[end], DOWN)
                condition = builder.choose(this_way, UP, condition)
                yield next(progress)
            if vertex in failing:
                condition = builder.choose(builder.unit(vertex), condition, DOWN)
            if condition != leads[vertex]:
                leads[vertex] = condition
                stale |= dict.fromkeys(backward[vertex])
        return leads[source]
