"""What both evaluators offer.

Reliability is R = Σ Φ(l₁ … l_K) Π P_k(l_k), where P_k is the distribution of how many units of type k work. Taking that
sum contracts the structure with the distributions. It is done for many columns (times, cuts, draws) at once.

R is linear in each P_k, and its gradient is the reliability given each count of that type. A sweep offers each type
its gradient in turn, and goes on with whatever distribution it is handed back.
"""

from collections.abc import Callable, Collection, Sequence
from typing import Protocol

import numpy as np

from relcore.arrays import Bools, Floats, chunks

# Each type's distribution, as [units that work, column].
Counts = dict[str, Floats]
# From a type and its gradient to its new distribution, both as [units that work, column].
Update = Callable[[str, Floats], Floats]

# Columns are taken in chunks whose working arrays hold about this many numbers, or 16 MB.
CELLS_IN_MEMORY = 2e6


class Evaluator(Protocol):
    sizes: dict[str, int]  # For how many units of each type it wants the distribution.
    cost: float  # The work for one column, in cells (see `limits`).
    columns_at_once: float  # How many columns fit in memory.

    def contract(self, counts: Counts, columns: int) -> tuple[Floats, Floats]:
        """Reliability and unreliability."""

    def sweep(self, counts: Counts, failure: Bools, types: Collection[str], update: Update) -> None:
        """Replace the distribution of each of `types` in `counts` by what `update` makes of its gradient.

        The gradient is that of unreliability in the columns marked in `failure`, and of reliability in the others.
        """


def joint_of(counts: Counts, types: Sequence[str], columns: int) -> Floats:
    """The joint distribution of these types, as [joint count, column]. The last type's count varies fastest."""
    if not types:
        return np.ones((1, columns))
    joint = counts[types[0]]
    for name in types[1:]:
        joint = (joint[:, None] * counts[name]).reshape(-1, columns)
    return joint


def evaluate(evaluator: Evaluator, counts: Counts, columns: int) -> tuple[Floats, Floats]:
    """Reliability and unreliability, in chunks that fit in memory."""
    works, fails = np.empty((2, columns))
    for part in chunks(columns, evaluator.columns_at_once):
        chunk = {name: counts[name][:, part] for name in evaluator.sizes}
        works[part], fails[part] = evaluator.contract(chunk, part.stop - part.start)
    return works, fails
