"""Build a diagram on arrays: all the operations of a wave together, a level at a time.

A problem is `f and g` or `f or g`, for two nodes. On the way down, the distinct problems of each level are split into
those in which its component has failed and those in which it works, which wait for their own levels. On the way up,
each problem's two answers are joined in a node. Each problem so solved is a step.

Every wave writes a fresh set of nodes. A condition that a later wave needs is copied into it, as the problem `f and f`,
so dead nodes vanish and no table of nodes need be kept.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from relcore.arrays import Ints
from relcore.structures import limits
from relcore.structures.diagrams.circuit import AND, Circuit, Operation
from relcore.structures.diagrams.compact import Compact
from relcore.structures.diagrams.diagram import DOWN, FIRST_UNDECIDED, UP
from relcore.structures.diagrams.formula import Formula

# Two nodes are packed into one number, with this many bits for the second.
_BITS = 31
_SECOND = (1 << _BITS) - 1
# The fixed costs of a level take as long as this many steps.
_STEPS_PER_LEVEL = 300


class _Split(NamedTuple):
    """The problems of one level, by their places in the queue."""

    level: int
    asked: Ints
    distinct: Ints  # For each of those asked, which of the distinct problems it is.
    halves: slice  # Where the low halves of the distinct problems are, and then their high halves.


def _distinct(keys: Ints) -> tuple[Ints, Ints]:
    """As `np.unique` with its inverse, but with less of a fixed cost."""
    order = keys.argsort()
    keys = keys[order]
    is_new = np.empty(len(keys), bool)
    is_new[:1] = True
    np.not_equal(keys[1:], keys[:-1], out=is_new[1:])
    places = np.empty_like(order)
    places[order] = is_new.cumsum() - 1
    return keys[is_new], places


class _Wave:
    """The queue of problems on `nodes`. Levels count from the bottom, where DOWN and UP are level 0."""

    def __init__(self, nodes: Compact, steps: int) -> None:
        self.steps_left = steps
        self._nodes = nodes
        self._level_of = np.repeat(np.arange(len(nodes.sizes) + 1, dtype=np.int16), [FIRST_UNDECIDED, *nodes.sizes])
        self._children = np.stack([nodes.low, nodes.high])
        self._keys = np.empty(0, np.int64)
        self._levels = np.empty(0, np.int16)
        self._queued = 0

    def solve(self, operations: Sequence[Operation]) -> tuple[Compact, list[int]]:
        """The new nodes, and which of them answers each operation."""
        self._ask(*np.array(operations).T)
        splits = []
        for level in range(len(self._nodes.sizes), 0, -1):
            (asked,) = (self._levels[: self._queued] == level).nonzero()
            if len(asked):
                splits.append(self._split(level, asked))
        nodes, answers = self._joined(splits[::-1])
        return nodes, answers[: len(operations)].tolist()

    def _ask(self, operator: Ints, one: Ints, other: Ints) -> slice:
        """Queue problems, each as one key: its upper node, its lower node and, in the last bit, its operator."""
        upper, lower = np.maximum(one, other), np.minimum(one, other)
        # A constant either settles the problem or leaves the other node. Either way that leaves a copy to be made.
        upper = np.where(lower == operator, lower, upper)
        is_copy = (lower < FIRST_UNDECIDED) | (lower == upper)
        keys = upper << _BITS | np.where(is_copy, upper << 1, lower << 1 | operator)
        places = slice(self._queued, self._queued + keys.size)
        if places.stop > len(self._keys):
            self._keys, self._levels = np.resize(self._keys, 2 * places.stop), np.resize(self._levels, 2 * places.stop)
        self._keys[places], self._levels[places] = keys.ravel(), self._level_of[upper.ravel()]
        self._queued = places.stop
        return places

    def _split(self, level: int, asked: Ints) -> _Split:
        keys, distinct = _distinct(self._keys[asked])
        self.steps_left -= len(keys) + _STEPS_PER_LEVEL
        if self.steps_left < 0:
            raise limits.too_large("its decision diagram takes too many steps to build")
        upper, lower, operator = keys >> _BITS, (keys & _SECOND) >> 1, keys & 1
        # A node that begins lower is the same in both halves.
        lower_halves = np.where(self._level_of[lower] == level, self._children.take(lower, axis=1), lower)
        return _Split(level, asked, distinct, self._ask(operator, self._children.take(upper, axis=1), lower_halves))

    def _joined(self, splits: Sequence[_Split]) -> tuple[Compact, Ints]:
        """The new nodes, and the answer to every problem in the queue. The `splits` run from the bottom up."""
        answers = self._keys[: self._queued] >> _BITS  # This is already right for copies of DOWN and UP.
        sizes = [0] * len(self._nodes.sizes)
        pairs, count = [], FIRST_UNDECIDED
        for level, asked, distinct, halves in splits:
            low, high = answers[halves].reshape(2, -1)
            (deciding,) = (low != high).nonzero()
            new, places = _distinct((low << _BITS | high)[deciding])
            low[deciding] = count + places  # Where the halves are equal, either is the answer.
            answers[asked] = low[distinct]
            pairs.append(new)
            sizes[level - 1] = len(new)
            count += len(new)
        packed = np.concatenate(pairs)
        return Compact.stacked(self._nodes.components, sizes, [packed >> _BITS], [packed & _SECOND], DOWN), answers


def in_waves(formula: Formula, order: Sequence[str], steps: int) -> Compact:
    """The diagram of a formula that has no constant gate, with the components in `order` from the top."""
    upwards, size = order[::-1], len(order)
    circuit = Circuit(formula, upwards)
    if circuit.wave_of[circuit.output] * size * _STEPS_PER_LEVEL > steps:
        raise limits.too_large("its gates are nested too deeply to be built in waves")
    waves: dict[int, dict[int, Operation]] = defaultdict(dict)
    last_use: dict[int, int] = defaultdict(int)
    for operation, wire in circuit.wires.items():
        wave = circuit.wave_of[wire]
        waves[wave][wire] = operation
        for used in (operation.one, operation.other):
            last_use[used] = max(last_use[used], wave)
    nodes = Compact.stacked(upwards, [1] * size, [np.full(size, DOWN)], [np.full(size, UP)], DOWN)
    node_of = {wire: wire for wire in range(FIRST_UNDECIDED, FIRST_UNDECIDED + size)}
    for wave in sorted(waves):
        wanted = {wire: Operation(AND, wire, wire) for wire in node_of if last_use[wire] > wave} | waves[wave]
        solver = _Wave(nodes, steps)
        problems = [Operation(operator, node_of[one], node_of[other]) for operator, one, other in wanted.values()]
        nodes, answers = solver.solve(problems)
        node_of, steps = dict(zip(wanted, answers, strict=True)), solver.steps_left
    return replace(nodes, root=node_of[circuit.output])
