"""Evaluation through the signature."""

import math
from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np

from relcore.arrays import Bools, Floats
from relcore.structures.evaluators.base import CELLS_IN_MEMORY, Counts, Update
from relcore.structures.signature import Signature


def _joint(counts: Counts, types: Sequence[str], columns: int) -> Floats:
    joint = counts[types[0]] if types else np.ones((1, columns))
    for name in types[1:]:
        joint = (joint[:, None] * counts[name]).reshape(-1, columns)
    return joint


class SignatureEvaluator:
    """Through the signature, seen as a matrix between two halves of the types."""

    def __init__(self, signature: Signature) -> None:
        self.sizes = {name: size - 1 for name, size in zip(signature.types, signature.works.shape, strict=True)}
        self._left, self._right = self._halves(signature.types)
        rows, columns = self._cells(self._left), self._cells(self._right)
        self._works, self._fails = (table.reshape(rows, columns) for table in (signature.works, signature.fails))
        self.cost = rows * columns / 25 + 2 * (rows + columns)
        self.columns_at_once = CELLS_IN_MEMORY / 6 / (rows + columns)

    def _cells(self, types: Sequence[str]) -> int:
        return math.prod(self.sizes[name] + 1 for name in types)

    def _halves(self, types: Sequence[str]) -> tuple[Sequence[str], Sequence[str]]:
        cut = min(range(1, len(types)), key=lambda at: self._cells(types[:at]) + self._cells(types[at:]), default=0)
        return types[:cut], types[cut:]

    def contract(self, counts: Counts, columns: int) -> tuple[Floats, Floats]:
        left, right = _joint(counts, self._left, columns), _joint(counts, self._right, columns)
        works, fails = (np.einsum("ic,ic->c", left, table @ right) for table in (self._works, self._fails))
        return works, fails

    def _visit(
        self, half: Sequence[str], gradient: Floats, counts: Counts, types: Collection[str], update: Update
    ) -> None:
        if len(half) == 1:
            counts[half[0]] = update(half[0], gradient)
            return
        (left, right), columns = self._halves(half), gradient.shape[-1]
        gradient = gradient.reshape(self._cells(left), -1, columns)
        for one, other, rule in ((left, right, "ijc,jc->ic"), (right, left, "ijc,ic->jc")):
            if any(name in types for name in one):
                self._visit(one, np.einsum(rule, gradient, _joint(counts, other, columns)), counts, types, update)

    def sweep(self, counts: Counts, failure: Bools, types: Collection[str], update: Update) -> None:
        columns = len(failure)
        for one, other in ((self._left, self._right), (self._right, self._left)):
            if any(name in types for name in one):
                joint, gradient = _joint(counts, other, columns), np.empty((self._cells(one), columns))
                # Callers put columns that follow the same table side by side, so there are few runs.
                edges = [0, *(np.flatnonzero(np.diff(failure)) + 1), columns]
                for start, stop in pairwise(edges):
                    table = self._fails if failure[start] else self._works
                    gradient[:, start:stop] = (table if one is self._left else table.T) @ joint[:, start:stop]
                self._visit(one, gradient, counts, types, update)
