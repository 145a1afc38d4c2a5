"""Evaluation through the signature, seen as a matrix between two halves of the types.

The rows are the joint counts of the left half of the types, and the matrix's columns those of the right half. Types
are independent, so a half's joint distribution is a product, and R = leftᵀ · Φ · right. The bulk of the work is then
one matrix product, and the joint distribution of all the types is never formed.

In the `einsum` rules, i and j are the joint counts of a left and a right half, and c is the column.
"""

import math
from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np

from relcore.arrays import Bools, Floats
from relcore.structures.evaluators.base import CELLS_IN_MEMORY, Counts, Update, joint_of
from relcore.structures.signature import Signature

# A matrix product is so quick that this many entries of the table are costed as one cell of a diagram.
_ENTRIES_PER_CELL = 25
# Room is left for this many arrays the size of the two joint distributions: themselves, products and gradients.
_WORKING_ARRAYS = 6


def _gradient(works: Floats, fails: Floats, joint: Floats, failure: Bools) -> Floats:
    """`fails @ joint` in the columns marked in `failure`, and `works @ joint` in the others."""
    gradient = np.empty((len(works), len(failure)))
    # Callers put columns that follow the same table side by side, so there are few runs.
    changes = np.flatnonzero(np.diff(failure)) + 1
    for start, stop in pairwise([0, *changes, len(failure)]):
        table = fails if failure[start] else works
        gradient[:, start:stop] = table @ joint[:, start:stop]
    return gradient


def _overlap(half: Sequence[str], types: Collection[str]) -> bool:
    return any(name in types for name in half)


class SignatureEvaluator:
    def __init__(self, signature: Signature) -> None:
        self.sizes = {name: size - 1 for name, size in zip(signature.types, signature.works.shape, strict=True)}
        self._left, self._right = self._halves(signature.types)
        left_size, right_size = self._joint_size(self._left), self._joint_size(self._right)
        self._works = signature.works.reshape(left_size, right_size)
        self._fails = signature.fails.reshape(left_size, right_size)
        self.cost = left_size * right_size / _ENTRIES_PER_CELL + 2 * (left_size + right_size)
        self.columns_at_once = CELLS_IN_MEMORY / _WORKING_ARRAYS / (left_size + right_size)

    def contract(self, counts: Counts, columns: int) -> tuple[Floats, Floats]:
        left, right = joint_of(counts, self._left, columns), joint_of(counts, self._right, columns)
        works = np.einsum("ic,ic->c", left, self._works @ right)
        fails = np.einsum("ic,ic->c", left, self._fails @ right)
        return works, fails

    def sweep(self, counts: Counts, failure: Bools, types: Collection[str], update: Update) -> None:
        """A half's gradient is the table summed over the other half. The right sees the left as it was updated."""
        columns = len(failure)
        if _overlap(self._left, types):
            gradient = _gradient(self._works, self._fails, joint_of(counts, self._right, columns), failure)
            self._visit(self._left, gradient, counts, types, update)
        if _overlap(self._right, types):
            gradient = _gradient(self._works.T, self._fails.T, joint_of(counts, self._left, columns), failure)
            self._visit(self._right, gradient, counts, types, update)

    def _visit(
        self, group: Sequence[str], gradient: Floats, counts: Counts, types: Collection[str], update: Update
    ) -> None:
        """Given the gradient for a group's joint distribution, halve the group again until one type is left."""
        if len(group) == 1:
            counts[group[0]] = update(group[0], gradient)
            return
        left, right = self._halves(group)
        columns = gradient.shape[-1]
        gradient = gradient.reshape(self._joint_size(left), -1, columns)
        if _overlap(left, types):
            self._visit(
                left, np.einsum("ijc,jc->ic", gradient, joint_of(counts, right, columns)), counts, types, update
            )
        if _overlap(right, types):
            self._visit(
                right, np.einsum("ijc,ic->jc", gradient, joint_of(counts, left, columns)), counts, types, update
            )

    def _joint_size(self, types: Sequence[str]) -> int:
        return math.prod(self.sizes[name] + 1 for name in types)

    def _halves(self, types: Sequence[str]) -> tuple[Sequence[str], Sequence[str]]:
        """The split that leaves the smallest joint distributions. A lone type goes on the right."""

        def size_if_split(at: int) -> int:
            return self._joint_size(types[:at]) + self._joint_size(types[at:])

        split = min(range(1, len(types)), key=size_if_split, default=0)
        return types[:split], types[split:]
