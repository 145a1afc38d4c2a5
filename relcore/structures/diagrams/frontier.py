"""The decision diagram of an undirected network, by sweeping a frontier across it.

The links are taken one at a time. The frontier is the vertices, terminals aside, with some links taken and some to
come. All that the rest of the network needs to know of the part behind is a state: which frontier vertices are joined
to each other (a cluster), and which to a terminal. So the distinct states are the nodes of a level. Each component
doubles them, into those in which it has failed and those in which it works, and equal states are then merged.
A state is UP once the terminals are joined, and DOWN once a terminal can be joined to nothing more.

The states are the columns of one array of labels, with a row for each frontier vertex. A label is DEAD for a failed
vertex, SOURCE or TARGET for one joined to that terminal, and otherwise FIRST_CLUSTER plus the first row of its cluster.
Equal states thus have equal labels. The last row is always the next to leave, so no label outlives the row it names.
"""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from relcore.arrays import Ints
from relcore.structures import limits
from relcore.structures.diagrams.diagram import DOWN, FIRST_UNDECIDED, UP, Diagram
from relcore.structures.diagrams.links import Link

# Where two clusters are joined, the lower label is kept.
DEAD, SOURCE, TARGET, FIRST_CLUSTER = 0, 1, 2, 3
# The outcome of a state that is neither DOWN nor UP.
UNDECIDED = 2


class _Sweep:
    """The states of the level in hand, and the finished levels above it.

    Labels are changed by adding or subtracting a mask, which is several times quicker than assigning through one.
    """

    def __init__(self, links: Sequence[Link], terminals: tuple[str, str]) -> None:
        self._terminal_labels = dict(zip(terminals, (SOURCE, TARGET), strict=True))
        self._last_step = {vertex: step for step, link in enumerate(links) for vertex in link.ends}
        # The order in which vertices leave, with no ties: by their last link, and its start before its end.
        ends = [vertex for link in links for vertex in link.ends]
        self._leaving_turn = {vertex: turn for turn, vertex in enumerate(ends)}
        self.frontier: list[str] = []
        self._labels = np.zeros((0, 1), np.uint8)  # [frontier vertex, state]
        self._outcome = np.full(1, UNDECIDED, np.int32)  # [state]
        self._components: list[str] = []
        # The root, and then for each level the nodes that it leads to: all its low branches, then all its high ones.
        self._children: list[Ints] = []
        self._nodes = 0

    def branch(self, component: str) -> int:
        """Begin the component's level by doubling the states. Returns the first of those in which it works."""
        self._close_level()
        self._components.append(component)
        states = self._labels.shape[1]
        self._labels = np.tile(self._labels, 2)
        self._outcome = np.full(2 * states, UNDECIDED, np.int32)
        return states

    def enter(self, vertex: str, *, works_from: int = 0) -> None:
        """Add a vertex to the frontier: a cluster of its own in the states from `works_from` on, and DEAD before."""
        row = len([other for other in self.frontier if self._leaving_turn[other] > self._leaving_turn[vertex]])
        self.frontier.insert(row, vertex)
        if len(self.frontier) > limits.FRONTIER:
            raise limits.too_large(f"every sweep found holds more than {limits.FRONTIER} network nodes at once")
        own_label = FIRST_CLUSTER + row
        names_a_moved_row = self._labels[row:] >= own_label
        self._labels[row:] += names_a_moved_row
        self._labels = np.insert(self._labels, row, own_label, axis=0)
        self._labels[row, :works_from] = DEAD

    def join(self, link: Link, *, works_from: int = 0) -> None:
        """Merge the clusters at the link's ends, in the states from `works_from` on."""
        labels, outcome = self._labels[:, works_from:], self._outcome[works_from:]
        one, other = self._labels_of(link.start, labels), self._labels_of(link.end, labels)
        kept, lost = np.minimum(one, other), np.maximum(one, other)
        outcome[(kept == SOURCE) & (lost == TARGET) & (outcome == UNDECIDED)] = UP
        # Every `lost` label falls to `kept`, unless an end is dead.
        fall = (lost - kept) * (kept != DEAD)
        labels -= (labels == lost) * fall

    def leave(self, step: int) -> None:
        """Drop the vertices with no link after `step`. A terminal with no link and no cluster left is cut off."""
        while self.frontier and self._last_step[self.frontier[-1]] <= step:
            self.frontier.pop()
        self._labels = self._labels[: len(self.frontier)]
        for terminal, label in self._terminal_labels.items():
            if self._last_step[terminal] <= step:
                on_frontier = (self._labels == label).any(axis=0)
                self._outcome[~on_frontier & (self._outcome == UNDECIDED)] = DOWN

    def finish(self) -> Diagram:
        self._close_level()
        root, *levels = self._children
        decided = np.array([DOWN, UP], np.int32)
        low = [np.concatenate([decided, children[: len(children) // 2]]) for children in levels]
        high = [np.concatenate([decided, children[len(children) // 2 :]]) for children in levels]
        return Diagram(self._components, low, high, int(root[0])).reduced()

    def _labels_of(self, vertex: str, labels: NDArray[np.uint8]) -> NDArray[np.uint8]:
        if vertex in self._terminal_labels:
            return np.full(labels.shape[1], self._terminal_labels[vertex], np.uint8)
        return labels[self.frontier.index(vertex)]

    def _keys(self) -> NDArray[np.uint64]:
        """Each state as one number, with its labels as the digits. A row's label is at most FIRST_CLUSTER + row."""
        keys = np.zeros(len(self._outcome), np.uint64)
        for row, labels in enumerate(self._labels):
            keys *= np.uint64(FIRST_CLUSTER + row + 1)
            keys += labels
        return keys

    def _close_level(self) -> None:
        """Keep one of each undecided state as a node of the next level, and record where each branch leads."""
        undecided = np.flatnonzero(self._outcome == UNDECIDED)
        distinct, places = np.unique(self._keys()[undecided], return_inverse=True)
        examples = np.empty(len(distinct), np.intp)
        examples[places] = undecided
        self._labels = self._labels.take(examples, axis=1)
        self._outcome[undecided] = FIRST_UNDECIDED + places
        self._children.append(self._outcome)
        self._nodes += len(distinct)
        if len(distinct) > limits.LEVEL_NODES or self._nodes > limits.DIAGRAM_NODES:
            raise limits.too_large(
                f"after {len(self._components):,} components its decision diagram has {self._nodes:,} nodes, "
                f"{len(distinct):,} of them across a frontier of {len(self.frontier)} network nodes"
            )


def sweep(links: Sequence[Link], failing: Collection[str], terminals: tuple[str, str]) -> Diagram:
    """Take the links in the order given. `failing` holds the vertices that can fail."""
    states = _Sweep(links, terminals)
    for step, link in enumerate(links):
        for vertex in link.ends:
            if vertex in terminals or vertex in states.frontier:
                continue
            if vertex in failing:
                states.enter(vertex, works_from=states.branch(vertex))
            else:
                states.enter(vertex)
        if link.component is None:
            states.join(link)
        else:
            states.join(link, works_from=states.branch(link.component))
        states.leave(step)
    return states.finish()
