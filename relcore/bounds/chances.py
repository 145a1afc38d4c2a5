"""A system's reliability and unreliability, side by side."""

from typing import NamedTuple

import numpy as np

from relcore.arrays import Bools, Floats, Ints
from relcore.structures.evaluators import Counts, Evaluator, evaluate


class SystemChances(NamedTuple):
    """Both are kept, since the one near 1 has lost the digits that the other holds. They have the same axes."""

    works: Floats
    fails: Floats

    @classmethod
    def of(cls, evaluator: Evaluator, counts: Counts, columns: int) -> "SystemChances":
        works, fails = evaluate(evaluator, counts, columns)
        return cls(works, fails)

    def at(self, index: Ints) -> "SystemChances":
        return SystemChances(self.works[index], self.fails[index])

    def put(self, index: Ints, other: "SystemChances") -> None:
        self.works[index] = other.works
        self.fails[index] = other.fails

    def followed(self, failure: Bools) -> Floats:
        """Unreliability where `failure`, and reliability elsewhere."""
        return np.where(failure, self.fails, self.works)

    def complementary(self) -> "SystemChances":
        """Within 0 and 1, and with the larger of the two taken as 1 less the smaller."""
        works, fails = self.works.clip(0, 1), self.fails.clip(0, 1)
        mostly_works = fails < works
        return SystemChances(np.where(mostly_works, 1 - fails, works), np.where(mostly_works, fails, 1 - works))
