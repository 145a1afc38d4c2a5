"""Build one diagram under several component orders side by side, and keep the first to finish.

The order can make a diagram tiny or enormous, and it is hard to tell which beforehand. So the orders race in heats.
In each, every order builds until it has taken so many steps, and those that have come furthest through the recipe go
on to the next. An easy layout finishes under the first order, and the other orders are then never worked out.
"""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from typing import NamedTuple

from relcore.structures import limits
from relcore.structures.diagrams.bdd import Builder, OutOfSteps
from relcore.structures.diagrams.diagram import Diagram

# A recipe builds a layout's condition. It pauses after each operation to yield how many it has done, and returns the
# root.
Operations = Generator[int, None, int]
Recipe = Callable[[Builder], Operations]


class _Heat(NamedTuple):
    until: int  # An order pauses once it has taken this many steps, earlier heats included.
    kept: int  # How many orders go on.


# Each heat gives four or five times the steps to half the orders. The winner then has all the steps that are left.
_HEATS = (_Heat(25_000, kept=4), _Heat(120_000, kept=2), _Heat(500_000, kept=1))
# An operation cannot pause halfway, so it may run on to this many times the steps of the heat before it is given up.
_OVERRUN = 8
# The progress of an order that had to give up an operation, which ranks it last.
_GAVE_UP = -1


class _Entrant:
    """One order, and how far it has come through the recipe."""

    def __init__(self, recipe: Recipe, order: Sequence[str]) -> None:
        self.builder = Builder(order)
        self.progress = 0
        self._recipe = recipe
        self._operations = recipe(self.builder)

    def advance(self, until: int, steps_left: int) -> Diagram | None:
        """Do one operation, and more until the builder has taken `until` steps. Returns the diagram if it is done."""
        self.builder.allowed_steps = self.builder.steps + min(steps_left, _OVERRUN * until)
        try:
            self.progress = next(self._operations)
            while self.builder.steps < until:
                self.progress = next(self._operations)
        except StopIteration as finished:
            return self.builder.diagram(finished.value)
        except OutOfSteps:
            self.progress = _GAVE_UP
            self._operations = self._recipe(self.builder)
        return None


def _entrants(recipe: Recipe, orders: Iterable[Sequence[str]]) -> Iterator[_Entrant]:
    seen = []
    for order in orders:
        if order not in seen:
            seen.append(order)
            yield _Entrant(recipe, order)


def race(recipe: Recipe, orders: Iterable[Sequence[str]], *, steps: int = limits.BUILD_STEPS) -> Diagram:
    """The diagram under whichever order finishes first, with `steps` for all of them together."""
    steps_left, components = steps, 0
    entrants: Iterable[_Entrant] = _entrants(recipe, orders)
    for heat in (*_HEATS, _Heat(steps, kept=0)):
        standings = []
        for entrant in entrants:
            components, steps_before = len(entrant.builder.order), entrant.builder.steps
            if diagram := entrant.advance(heat.until, steps_left):
                return diagram
            steps_left -= entrant.builder.steps - steps_before
            standings.append(entrant)
        if steps_left <= 0:
            break
        standings.sort(key=lambda entrant: -entrant.progress)
        entrants = standings[: heat.kept]
    raise limits.too_large(f"no order of its {components:,} components gave a decision diagram within {steps:,} steps")
