"""The decision diagram of an undirected network, by sweeping a frontier across it.

A state has a label for each vertex on the frontier: DEAD, joined to the SOURCE, joined to the TARGET, or FIRST plus
the first row in its cluster. Rows are ordered so that the last one leaves first, so no label outlives its row. All
states of a level are the columns of one array.
"""

from bisect import bisect
from collections.abc import Mapping, Sequence

import numpy as np

from relcore.structures import limits
from relcore.structures.diagrams.diagram import DOWN, UP, Diagram

DEAD, SOURCE, TARGET, FIRST = 0, 1, 2, 3
UNDECIDED = 2

# Two vertices, and the link's name if it can fail.
Link = tuple[str, str, str | None]


class _Sweep:
    def __init__(self, terminals: tuple[str, str], last: Mapping[str, tuple[int, int]]) -> None:
        self.terminals, self.last = terminals, last
        self.rows: list[str] = []
        self.labels = np.zeros((0, 1), np.uint8)
        self.outcome = np.full(1, UNDECIDED, np.int32)
        self.components: list[str] = []
        self.children: list[np.ndarray] = []
        self.nodes = 0

    def close_level(self) -> None:
        """Merge equal states and record where each branch of the level leads."""
        undecided = np.flatnonzero(self.outcome == UNDECIDED)
        keys = np.zeros(len(self.outcome), np.uint64)
        for row, labels in enumerate(self.labels):
            keys *= np.uint64(FIRST + row + 1)
            keys += labels
        distinct, places = np.unique(keys[undecided], return_inverse=True)
        examples = np.empty(len(distinct), np.intp)
        examples[places] = undecided
        self.outcome[undecided] = places + 2
        self.children.append(self.outcome)
        self.labels = self.labels.take(examples, axis=1)
        self.nodes += len(distinct)
        if len(distinct) > limits.LEVEL_NODES or self.nodes > limits.DIAGRAM_NODES:
            raise limits.too_large(
                f"after {len(self.components):,} components its decision diagram has {self.nodes:,} nodes, "
                f"{len(distinct):,} of them across a frontier of {len(self.rows)} network nodes"
            )

    def branch(self, component: str) -> int:
        """Double the states. Returns where the half begins in which the component works."""
        self.close_level()
        self.components.append(component)
        half = self.labels.shape[1]
        self.labels, self.outcome = np.tile(self.labels, 2), np.full(2 * half, UNDECIDED, np.int32)
        return half

    def enter(self, vertex: str, alive_from: int) -> None:
        row = len(self.rows) - bisect(self.rows[::-1], self.last[vertex], key=self.last.__getitem__)
        self.rows.insert(row, vertex)
        if len(self.rows) > limits.FRONTIER:
            raise limits.too_large(f"every sweep found holds more than {limits.FRONTIER} network nodes at once")
        self.labels[row:] += self.labels[row:] >= FIRST + row
        self.labels = np.insert(self.labels, row, FIRST + row, axis=0)
        self.labels[row, :alive_from] = DEAD

    def join(self, ends: tuple[str, str], start: int) -> None:
        labels = self.labels[:, start:]
        one, other = (
            np.full(labels.shape[1], SOURCE + self.terminals.index(end), np.uint8)
            if end in self.terminals
            else labels[self.rows.index(end)]
            for end in ends
        )
        kept, lost = np.minimum(one, other), np.maximum(one, other)
        outcome = self.outcome[start:]
        outcome[(kept == SOURCE) & (lost == TARGET) & (outcome == UNDECIDED)] = UP
        labels -= (labels == lost) * ((lost - kept) * (kept != DEAD))

    def leave(self, step: int) -> None:
        """Drop the vertices with no link left. A terminal whose cluster has left the frontier is cut off."""
        while self.rows and self.last[self.rows[-1]][0] <= step:
            self.rows.pop()
        self.labels = self.labels[: len(self.rows)]
        for label, terminal in zip((SOURCE, TARGET), self.terminals, strict=True):
            if self.last[terminal][0] <= step:
                self.outcome[~(self.labels == label).any(axis=0) & (self.outcome == UNDECIDED)] = DOWN


def sweep(links: Sequence[Link], failing: Mapping[str, str], terminals: tuple[str, str]) -> Diagram:
    """Take the links in the order given. `failing` names the component of each vertex that can fail."""
    last = {vertex: (step, end) for step, link in enumerate(links) for end, vertex in enumerate(link[:2])}
    state = _Sweep(terminals, last)
    for step, (one, other, name) in enumerate(links):
        for vertex in (one, other):
            if vertex not in terminals and vertex not in state.rows:
                state.enter(vertex, state.branch(failing[vertex]) if vertex in failing else 0)
        state.join((one, other), 0 if name is None else state.branch(name))
        state.leave(step)
    state.close_level()
    root, *levels = state.children
    decided = np.array([DOWN, UP], np.int32)
    low = [np.concatenate([decided, level[: len(level) // 2]]) for level in levels]
    high = [np.concatenate([decided, level[len(level) // 2 :]]) for level in levels]
    return Diagram(state.components, low, high, int(root[0])).reduced()
