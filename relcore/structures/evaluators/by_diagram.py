"""Evaluation down the diagram."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from relcore.arrays import Bools, Floats
from relcore.structures import limits
from relcore.structures.diagrams.diagram import DOWN, UP, Diagram
from relcore.structures.diagrams.weights import descend, shares
from relcore.structures.evaluators.base import CELLS_IN_MEMORY, Counts, Update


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
        self.columns_at_once = max(CELLS_IN_MEMORY / 2 / self.peak, min(16, 2e7 / self.peak))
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
