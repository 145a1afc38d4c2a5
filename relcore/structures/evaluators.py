"""Contract a structure with a count distribution for each type, for many columns (times, cuts, draws) at once.

A count distribution is an array [units that work, column]. Reliability is linear in each, so a `sweep` can offer each
type its gradient in turn, and go on with whatever distribution it is handed back.
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from relcore.arrays import Bools, Floats, chunks
from relcore.structures import limits
from relcore.structures.diagrams.diagram import DOWN, UP, Diagram, descend, shares
from relcore.structures.signature import Signature

Counts = dict[str, Floats]
Update = Callable[[str, Floats], Floats]

_CELLS_IN_MEMORY = 2e6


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
        self.columns_at_once = _CELLS_IN_MEMORY / 6 / (rows + columns)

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


@dataclass(frozen=True)
class _Step:
    type: str
    axis: int
    opens: bool
    closes: bool
    stride: int | None


class DiagramEvaluator:
    """Down the decision diagram, with an axis of counts only for the types that are begun and unfinished.

    Units of an `independent` type share no uncertain parameter, so each is settled as it is passed.
    With `strides`, a working unit moves its type's axis by its stride, which can tell classes of units apart.
    """

    def __init__(
        self,
        diagram: Diagram,
        type_of: Mapping[str, str],
        independent: Collection[str] = (),
        strides: Mapping[str, int] | None = None,
    ) -> None:
        self._diagram = diagram
        # With strides, weights count paths, and so each place on an axis is divided by the states that it stands for.
        self._states: dict[str, Floats] = {}
        for name in diagram.components if strides else ():
            before, gap = self._states.get(type_of[name], np.ones((1, 1))), np.zeros(((strides or {})[name], 1))
            self._states[type_of[name]] = np.vstack([before, gap]) + np.vstack([gap, before])
        moves = [(type_of[name], strides[name] if strides else None) for name in diagram.components]
        self.sizes: dict[str, int] = {}
        for name, stride in moves:
            self.sizes[name] = 1 if name in independent else self.sizes.get(name, 0) + (stride or 1)
        self._steps, passed, cells = [], dict[str, int](), [2.0]
        self.most_open = 0
        for level, (name, stride) in enumerate(moves):
            opens, passed[name] = name not in passed, passed.get(name, 0) + (stride or 1)
            step = _Step(name, 1 + list(passed).index(name), opens, passed[name] == self.sizes[name], stride)
            self._steps.append(step)
            size = min(math.prod(units + 1 for units in passed.values()), 10**100)
            cells.append(float(size * max(diagram.width(level), diagram.width(level + 1))))
            self.most_open = max(self.most_open, len(passed))
            if step.closes:
                del passed[name]
        self.cost, self.peak = sum(cells), max(cells)
        self.columns_at_once = max(_CELLS_IN_MEMORY / 2 / self.peak, min(16, 2e7 / self.peak))
        if len(self.sizes) > 20:
            self.columns_at_once = min(self.columns_at_once, 1e8 / self.cost)

    @property
    def within_limits(self) -> bool:
        return self.cost <= limits.EVALUATION_CELLS and self.peak <= limits.EVALUATION_PEAK

    @cached_property
    def _branches(self) -> list[tuple[Any, Any]]:
        return [self._diagram.branches(level) for level in range(len(self._steps))]

    @staticmethod
    def _along(distribution: Floats, axis: int, dimensions: int) -> Floats:
        return distribution.reshape(len(distribution), *[1] * (dimensions - axis - 2), -1)

    def _down(self, counts: Counts, columns: int, ahead: Mapping[int, Floats], update: Update | None = None) -> Floats:
        weights: Floats = np.zeros((self._diagram.width(0), columns))
        weights[self._diagram.root] = 1
        for level, (step, (low, high)) in enumerate(zip(self._steps, self._branches, strict=True)):
            if step.opens and step.closes and level not in ahead:
                flat, shape = weights.reshape(len(weights), -1), (-1, *weights.shape[1:])
                weights, part = (low @ flat).reshape(shape), (high @ flat).reshape(shape)
                weights *= counts[step.type][0]
                weights += np.multiply(part, counts[step.type][1], out=part)
                continue
            weights = np.expand_dims(weights, step.axis) if step.opens else weights
            weights = descend(weights, (low, high), step.axis, stride=step.stride)
            if step.closes:
                shape = (*weights.shape[: step.axis], *weights.shape[step.axis + 1 :])
                weights = weights.reshape(math.prod(shape[: step.axis]), weights.shape[step.axis], -1, columns)
                if step.stride:
                    weights /= self._states[step.type][:, :, None]
                if update and level in ahead:
                    beyond = ahead[level].reshape(len(weights), -1, columns)
                    counts[step.type] = update(step.type, np.einsum("iljc,ijc->lc", weights, beyond))
                weights = np.einsum("iljc,lc->ijc", weights, counts[step.type]).reshape(shape)
        return weights

    def contract(self, counts: Counts, columns: int) -> tuple[Floats, Floats]:
        weights = self._down(counts, columns, {})
        return weights[UP], weights[DOWN]

    def sweep(self, counts: Counts, failure: Bools, types: Collection[str], update: Update) -> None:
        values, ahead = np.stack([failure, ~failure]).astype(float), {}
        for level, step in reversed(list(enumerate(self._steps))):
            if step.closes:
                if step.type in types:
                    ahead[level] = values
                chances = counts[step.type] / self._states.get(step.type, 1)
                values = np.expand_dims(values, step.axis) * self._along(chances, step.axis, values.ndim + 1)
            lead, stride = (slice(None),) * step.axis, step.stride or 1
            low = values[*lead, :-stride][self._diagram.low[level]]
            high = values[*lead, stride:][self._diagram.high[level]]
            if step.stride is None:
                failed, works = shares(low.shape[step.axis], step.axis, low.ndim)
                low *= failed
                high *= works
            values = np.add(low, high, out=low)
            if step.opens:
                values = values.squeeze(step.axis)
        self._down(counts, len(failure), ahead, update)
