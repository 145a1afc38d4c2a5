"""One type's posteriors in several groups, as one posterior with a column for each time in each group."""

from collections.abc import Sequence

import numpy as np

from relcore.arrays import Floats
from relcore.models.base import Case, Posterior


class Together(Posterior):
    """Of posteriors with the same `likeness`. It gives only `counts`, whose last axis is each time for every group."""

    def __init__(self, members: Sequence[Posterior]) -> None:
        first = members[0]
        super().__init__(first.subject)
        self._members = members
        self.independent, self.blocks = first.independent, first.blocks

    def counts(self, m: int, times: Floats, case: Case) -> Floats:
        by_group = type(self._members[0]).counts_of_each(self._members, m, times, case)
        return np.moveaxis(by_group, 0, -1).reshape(*by_group.shape[1:-1], -1)
