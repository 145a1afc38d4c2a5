"""Try several component orders side by side."""

from collections.abc import Callable, Generator, Iterable, Sequence

from relcore.structures import limits
from relcore.structures.diagrams.bdd import Builder, OutOfSteps
from relcore.structures.diagrams.diagram import Diagram

# A recipe yields how far it has come after each operation, and returns the root.
Recipe = Callable[[Builder], Generator[int, None, int]]


def race(recipe: Recipe, orders: Iterable[Sequence[str]], *, steps: int = limits.BUILD_STEPS) -> Diagram:
    """The diagram under whichever order finishes first. Each round gives more steps to fewer orders."""
    remaining, size = steps, 0

    def advance(builder: Builder, work: Generator[int, None, int], until: int) -> Diagram | int:
        nonlocal remaining
        before, progress = builder.steps, 0
        builder.allowed = before + min(remaining, 8 * until)
        try:
            while builder.steps < until or not progress:
                progress = next(work)
        except StopIteration as finished:
            return builder.diagram(finished.value)
        except OutOfSteps:
            progress = -1
        remaining -= builder.steps - before
        return progress

    def entrants() -> Generator[tuple[Builder, Generator[int, None, int]], None, None]:
        seen = []
        for order in orders:
            if order not in seen:
                seen.append(order)
                yield (builder := Builder(order)), recipe(builder)

    field: Iterable[tuple[Builder, Generator[int, None, int]]] = entrants()
    for until, kept in ((25_000, 4), (120_000, 2), (500_000, 1), (steps, 0)):
        standings = []
        for builder, work in field:
            size, outcome = len(builder.order), advance(builder, work, until)
            if isinstance(outcome, Diagram):
                return outcome
            standings.append((outcome, builder, work if outcome >= 0 else recipe(builder)))
        standings.sort(key=lambda standing: -standing[0])
        field = [(builder, work) for _, builder, work in standings[:kept]] if remaining > 0 else []
    raise limits.too_large(f"no order of its {size:,} components gave a decision diagram within {steps:,} steps")
