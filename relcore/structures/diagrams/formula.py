"""Layouts made of voting gates: expressions and fault trees.

A diagram stays narrow if the components that meet in a gate lie close together in its order. No one rule achieves
that for every formula, so several orders are offered to the race, the cheapest to find first.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import NamedTuple

from relcore.structures import limits
from relcore.structures.diagrams import ordering
from relcore.structures.diagrams.bdd import Builder
from relcore.structures.diagrams.diagram import DOWN, UP, Diagram
from relcore.structures.diagrams.race import Operations, race

# A component's name, or the index of an earlier gate.
GateInput = str | int

# Shared gates can double a gate's size at every level, so sizes stop short of the largest float.
_LARGEST_SIZE = 1e300


class Gate(NamedTuple):
    """Works if at least `needed` of its inputs do."""

    needed: int
    inputs: tuple[GateInput, ...]

    @property
    def is_series(self) -> bool:
        return self.needed == len(self.inputs)

    @property
    def is_vote(self) -> bool:
        """Neither a series nor a parallel gate."""
        return 1 < self.needed < len(self.inputs)


@dataclass(frozen=True)
class Formula:
    """Gates in an order in which inputs come first. The last one is the system."""

    gates: tuple[Gate, ...]

    @property
    def components(self) -> list[str]:
        return list(dict.fromkeys(part for gate in self.gates for part in gate.inputs if isinstance(part, str)))

    def diagram(self, steps: int = limits.BUILD_STEPS) -> Diagram:
        # `_build` makes this many choices in any order, and each takes a step or more.
        choices = sum(needed * (len(inputs) - needed + 1) for needed, inputs in self.gates)
        if choices > steps:
            raise limits.too_large(f"its gates take over {choices:,} steps, and the limit is {steps:,}")
        return race(self._build, self._orders(), steps=steps)

    def regrouped(self, together: Sequence[Sequence[str]], steps: int) -> list[Callable[[], Diagram]]:
        """Other ways to build the diagram, in orders that keep the members of each group close."""
        base = self._depth_first(self._size_of())
        place = {name: index for index, name in enumerate(base)}
        groups = [[place[name] for name in names if name in place] for names in together]
        # One order weighs the groups against the gates. The other moves each group up to its first member.
        balanced = [base[index] for index in ordering.regroup(len(base), self._siblings(place) + groups)]
        first_of_group = {index: min(group) for group in groups for index in group}
        gathered = sorted(base, key=lambda name: first_of_group.get(place[name], place[name]))
        return [partial(race, self._build, [order], steps=steps) for order in (balanced, gathered)]

    def _build(self, builder: Builder) -> Operations:
        """Each gate's condition, by taking its inputs one at a time.

        `at_least[k]` is the condition that k of the inputs taken so far work. With one more input, that needs k − 1 of
        the earlier ones if it works, and k if it does not. Taking the deepest input first keeps each operation small.
        """
        conditions: list[int] = []
        progress = count(1)
        for needed, inputs in self.gates:
            parts = [builder.unit(part) if isinstance(part, str) else conditions[part] for part in inputs]
            parts.sort(key=builder.level, reverse=True)
            at_least = [UP] + [DOWN] * needed
            for taken, part in enumerate(parts, start=1):
                # Counts below `fewest` could not reach `needed` with the inputs that are left.
                fewest, most = max(1, needed - (len(parts) - taken)), min(needed, taken)
                for k in range(most, fewest - 1, -1):
                    at_least[k] = builder.choose(part, at_least[k - 1], at_least[k])
                    yield next(progress)
            conditions.append(at_least[needed])
        return conditions[-1]

    def _orders(self) -> Iterator[list[str]]:
        """Depth first with small inputs first, large inputs first, and as written; then three that draw gates tight."""
        size_of = self._size_of()
        base = self._depth_first(size_of)
        yield base
        yield self._depth_first(lambda part: -size_of(part))
        yield self._depth_first(lambda part: 0)
        place = {name: index for index, name in enumerate(base)}
        yield [base[index] for index in ordering.regroup(len(base), self._siblings(place))]
        wiring = self._wiring(place)
        for method in (ordering.regroup, ordering.centred):
            yield [base[index] for index in method(len(base) + len(self.gates), wiring) if index < len(base)]

    def _size_of(self) -> Callable[[GateInput], float]:
        """How many components lie under an input, with repeats."""
        sizes: dict[GateInput, float] = {}
        for index, gate in enumerate(self.gates):
            sizes[index] = min(_LARGEST_SIZE, sum(sizes.get(part, 1) for part in gate.inputs))
        return lambda part: sizes.get(part, 1)

    def _depth_first(self, rank: Callable[[GateInput], float]) -> list[str]:
        """The components as they are met from the last gate down, taking each gate's inputs by rising `rank`."""
        seen: dict[GateInput, None] = {}
        stack: list[GateInput] = [len(self.gates) - 1]
        while stack:
            part = stack.pop()
            if part not in seen:
                seen[part] = None
                if isinstance(part, int):
                    inputs = sorted(self.gates[part].inputs, key=rank)
                    stack.extend(reversed(inputs))
        return [part for part in seen if isinstance(part, str)]

    def _siblings(self, place: dict[str, int]) -> list[list[int]]:
        """For each gate, the places of the components that are its own inputs."""
        return [[place[part] for part in gate.inputs if isinstance(part, str)] for gate in self.gates]

    def _wiring(self, place: dict[str, int]) -> list[list[int]]:
        """Each gate with its inputs. Gates have places too, after the components, and so draw deep inputs together."""

        def place_of(part: GateInput) -> int:
            return place[part] if isinstance(part, str) else len(place) + part

        return [[place_of(index), *map(place_of, gate.inputs)] for index, gate in enumerate(self.gates)]
