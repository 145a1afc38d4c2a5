"""A formula as `and` and `or` of two inputs each, in as few waves as may be. A wave needs only the waves before it."""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

from relcore.structures.diagrams.diagram import DOWN, FIRST_UNDECIDED, UP
from relcore.structures.diagrams.formula import Formula

# An operator is known by the input that settles it alone.
AND, OR = DOWN, UP


class Operation(NamedTuple):
    operator: int
    one: int
    other: int


class Circuit:
    """Wires are numbered: DOWN and UP, then the components in the `order` given, then the results of operations."""

    def __init__(self, formula: Formula, order: Sequence[str]) -> None:
        self.wires: dict[Operation, int] = {}
        self.wave_of = [0] * (FIRST_UNDECIDED + len(order))
        wire_of: dict[str | int, int] = {name: wire for wire, name in enumerate(order, start=FIRST_UNDECIDED)}
        for number, gate in enumerate(formula.gates):
            inputs = [wire_of[part] for part in gate.inputs]
            if gate.is_vote:
                self.output = self._at_least(inputs, range(gate.needed, gate.needed + 1))[gate.needed]
            else:
                self.output = self._joined(AND if gate.is_series else OR, inputs)
            wire_of[number] = self.output

    def _joined(self, operator: int, inputs: list[int]) -> int:
        """The two inputs that are ready soonest are joined, again and again."""
        ready = sorted((self.wave_of[wire], wire) for wire in inputs)
        while len(ready) > 1:
            (_, one), (wave, other) = heapq.heappop(ready), heapq.heappop(ready)
            operation = Operation(operator, one, other)
            if operation not in self.wires:
                self.wires[operation] = len(self.wave_of)
                self.wave_of.append(wave + 1)
            heapq.heappush(ready, (wave + 1, self.wires[operation]))
        return ready[0][1]

    def _at_least(self, inputs: list[int], counts: range) -> dict[int, int]:
        """For each k of `counts`, that k inputs work: i of one half and k − i of the other, for some i."""
        if len(inputs) == 1:
            return {1: inputs[0]}
        one, other = inputs[: len(inputs) // 2], inputs[len(inputs) // 2 :]
        of_one = self._at_least(one, range(max(1, counts[0] - len(other)), min(counts[-1], len(one)) + 1))
        of_other = self._at_least(other, range(max(1, counts[0] - len(one)), min(counts[-1], len(other)) + 1))
        wires = {}
        for k in counts:
            ways = [of_half[k] for of_half in (of_one, of_other) if k in of_half]
            ways += [self._joined(AND, [of_one[i], of_other[k - i]]) for i in of_one if k - i in of_other]
            wires[k] = self._joined(OR, ways)
        return wires
