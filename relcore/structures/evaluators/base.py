"""Contract a structure with a count distribution for each type, for many columns (times, cuts, draws) at once.

A count distribution is an array [units that work, column]. Reliability is linear in each, so a `sweep` can offer each
type its gradient in turn, and go on with whatever distribution it is handed back.
"""

from collections.abc import Callable, Collection
from typing import Protocol

import numpy as np

from relcore.arrays import Bools, Floats, chunks

Counts = dict[str, Floats]
Update = Callable[[str, Floats], Floats]

CELLS_IN_MEMORY = 2e6


class Evaluator(Protocol):
    """`sizes` says for how many units of each type it wants the distribution."""

    sizes: dict[str, int]
    cost: float
    columns_at_once: float

    def contract(self, counts: Counts, columns: int) -> tuple[Floats, Floats]:
        """Reliability and unreliability."""

    def sweep(self, counts: Counts, failure: Bools, types: Collection[str], update: Update) -> None:
        """Replace the distribution of each of `types`, given the gradient of unreliability where `failure` and of
        reliability elsewhere."""


def evaluate(evaluator: Evaluator, counts: Counts, columns: int) -> tuple[Floats, Floats]:
    """Reliability and unreliability, in chunks that fit in memory."""
    result = np.empty((2, columns))
    for part in chunks(columns, evaluator.columns_at_once):
        result[:, part] = evaluator.contract({k: counts[k][:, part] for k in evaluator.sizes}, part.stop - part.start)
    return result[0], result[1]
