"""Layouts made of voting gates: expressions and fault trees."""

from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass

from relcore.structures.diagrams import ordering
from relcore.structures.diagrams.bdd import Builder
from relcore.structures.diagrams.diagram import DOWN, UP, Diagram
from relcore.structures.diagrams.race import race

# A gate works if at least so many of its inputs do. An input is a component's name or an earlier gate's index.
Gate = tuple[int, tuple[str | int, ...]]


@dataclass(frozen=True)
class Formula:
    """Gates in an order in which inputs come first. The last one is the system."""

    gates: tuple[Gate, ...]

    @property
    def components(self) -> list[str]:
        return list(dict.fromkeys(part for _, inputs in self.gates for part in inputs if isinstance(part, str)))

    def _depth_first(self, rank: Callable[[str | int], float]) -> list[str]:
        seen: dict[str | int, None] = {}
        stack: list[str | int] = [len(self.gates) - 1]
        while stack:
            if (part := stack.pop()) not in seen:
                seen[part] = None
                if isinstance(part, int):
                    stack += sorted(self.gates[part][1], key=rank)[::-1]
        return [part for part in seen if isinstance(part, str)]

    def _orders(self, together: Sequence[Sequence[str]]) -> Iterator[list[str]]:
        size: dict[str | int, float] = {}
        for index, (_, inputs) in enumerate(self.gates):
            size[index] = min(1e300, sum(size.get(part, 1) for part in inputs))
        base = self._depth_first(lambda part: size.get(part, 1))
        place = {name: index for index, name in enumerate(base)}
        siblings = [[place[part] for part in inputs if isinstance(part, str)] for _, inputs in self.gates]
        if together:
            groups = [[place[name] for name in names if name in place] for names in together]
            yield [base[index] for index in ordering.regroup(len(base), siblings + groups)]
            firsts = {index: min(group) for group in groups for index in group}
            yield sorted(base, key=lambda name: firsts.get(place[name], place[name]))
            return
        yield base
        yield self._depth_first(lambda part: -size.get(part, 1))
        yield self._depth_first(lambda part: 0)
        yield [base[index] for index in ordering.regroup(len(base), siblings)]
        # Gates take part as items too, so that a gate draws its inputs together however deep they lie.
        wired = [
            [len(base) + index, *(place[part] if isinstance(part, str) else len(base) + part for part in inputs)]
            for index, (_, inputs) in enumerate(self.gates)
        ]
        for method in (ordering.regroup, ordering.centred):
            yield [base[index] for index in method(len(base) + len(wired), wired) if index < len(base)]

    def _build(self, builder: Builder) -> Generator[int, None, int]:
        roots: list[int] = []
        progress = 0
        for needed, inputs in self.gates:
            parts = [builder.unit(part) if isinstance(part, str) else roots[part] for part in inputs]
            # at_least[k]: k of the inputs taken so far work. Taking the deepest first keeps each step small.
            at_least = [UP] + [DOWN] * needed
            for taken, part in enumerate(sorted(parts, key=builder.level, reverse=True), start=1):
                for k in range(min(needed, taken), max(0, needed - (len(parts) - taken) - 1), -1):
                    at_least[k] = builder.choose(part, at_least[k - 1], at_least[k])
                    yield (progress := progress + 1)
            roots.append(at_least[needed])
        return roots[-1]

    def diagram(self) -> Diagram:
        return race(self._build, self._orders(()))

    def regrouped(self, together: Sequence[Sequence[str]], steps: int) -> list[Callable[[], Diagram]]:
        """Other ways to build the diagram, in orders that keep the members of each group close."""
        return [lambda order=order: race(self._build, [order], steps=steps) for order in self._orders(together)]  # type: ignore[misc]
