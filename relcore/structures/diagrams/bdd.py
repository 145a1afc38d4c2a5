"""Build a decision diagram from Boolean operations, trying several component orders side by side."""

from collections.abc import Sequence

import numpy as np

from relcore.structures import limits
from relcore.structures.diagrams.diagram import DOWN, UP, Diagram


class OutOfSteps(Exception):
    pass


class Builder:
    """Shared nodes over components in a fixed order. Nodes are integers; DOWN and UP are the constants."""

    def __init__(self, order: Sequence[str]) -> None:
        self.order = list(order)
        self._levels = {name: level for level, name in enumerate(order)}
        self._nodes = [(len(order), DOWN, DOWN), (len(order), UP, UP)]
        self._known: dict[tuple[int, int, int], int] = {}
        self.steps, self.allowed = 0, 0

    def unit(self, component: str) -> int:
        node = (self._levels[component], DOWN, UP)
        if node not in self._known:
            self._known[node] = len(self._nodes)
            self._nodes.append(node)
        return self._known[node]

    def level(self, node: int) -> int:
        return self._nodes[node][0]

    def choose(self, condition: int, then: int, otherwise: int) -> int:
        """If-then-else, on a stack of its own so that depth is no limit."""
        nodes, known, done = self._nodes, self._known, {}
        tasks: list[tuple[tuple[int, int, int], int]] = [((condition, then, otherwise), -1)]
        results: list[int] = []
        room = self.allowed - self.steps
        while tasks:
            key, level = tasks.pop()
            if level >= 0:
                high, result = results.pop(), results.pop()
                if high != result:
                    node = (level, result, high)
                    result = known.setdefault(node, len(nodes))
                    if result == len(nodes):
                        nodes.append(node)
                done[key] = result
                results.append(result)
                if len(done) > room:
                    self.steps = self.allowed
                    raise OutOfSteps
                continue
            f, g, h = key
            if f == UP or g == h:
                results.append(g)
            elif f == DOWN:
                results.append(h)
            elif (g in (UP, f)) and (h in (DOWN, f)):
                results.append(f)
            elif key in done:
                results.append(done[key])
            else:
                (at_f, f0, f1), (at_g, g0, g1), (at_h, h0, h1) = nodes[f], nodes[g], nodes[h]
                level = min(at_f, at_g, at_h)
                if at_f != level:
                    f0 = f1 = f
                if at_g != level:
                    g0 = g1 = g
                if at_h != level:
                    h0 = h1 = h
                tasks += (key, level), ((f1, g1, h1), -1), ((f0, g0, h0), -1)
        self.steps += len(done) + 1
        return results[0]

    def diagram(self, root: int) -> Diagram:
        levels, low, high = np.array(self._nodes, np.int32).T
        present, lows, highs, total = np.unique([DOWN, UP, root]), [], [], 0
        for level in range(len(self.order)):
            decides = levels[present] == level
            children = np.concatenate([np.where(decides, child[present], present) for child in (low, high)])
            present, places = np.unique(children, return_inverse=True)
            lows.append(places[: len(places) // 2].astype(np.int32))
            highs.append(places[len(places) // 2 :].astype(np.int32))
            if (total := total + len(present)) > limits.DIAGRAM_NODES:
                raise limits.too_large(f"its decision diagram has more than {limits.DIAGRAM_NODES:,} nodes")
        return Diagram(self.order, lows, highs, min(root, 2)).reduced()
