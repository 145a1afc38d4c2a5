"""The survival signature: the chance that a system works, given how many units of each type do."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from relcore.arrays import Floats, hypergeometric
from relcore.errors import InputError
from relcore.names import fold
from relcore.structures import limits
from relcore.structures.diagrams.diagram import DOWN, UP, Diagram
from relcore.structures.diagrams.weights import descend


def _pooled(table: Floats, axis: int, other: int) -> Floats:
    """Merge the last axis, for `other` more units of the same type, into `axis`. A last axis of size 1 broadcasts."""
    table = np.moveaxis(table, axis, -2)
    one = table.shape[-2] - 1
    pooled = np.zeros((*table.shape[:-2], one + other + 1))
    for j, chances in enumerate(hypergeometric(one, other).T):
        pooled[..., j : j + one + 1] += table[..., j % table.shape[-1]] * chances
    return np.moveaxis(pooled, -1, axis)


@dataclass(frozen=True, eq=False)
class Signature:
    """Φ(l₁ … l_K) as `works`, with an axis for each of `types`. `fails` is 1 − Φ, counted in its own right."""

    types: tuple[str, ...]
    works: Floats
    fails: Floats

    def to_frame(self) -> pl.DataFrame:
        """A column a type with the number of units that work, and `probability`."""
        counts = np.indices(self.works.shape, np.int64).reshape(len(self.types), self.works.size)
        return pl.DataFrame(dict(zip(self.types, counts, strict=True)) | {"probability": self.works.ravel()})

    def samaniego(self) -> Floats:
        """For one type: the chance that the i-th failure of a unit is the one that stops the system."""
        if len(self.types) != 1:
            raise InputError(f"Samaniego's signature needs one type, and this system has {len(self.types)}")
        return np.where(self.works[1:] < 0.5, np.diff(self.works), -np.diff(self.fails))[::-1] + 0.0

    def in_series(self, other: "Signature") -> "Signature":
        """The signature of two subsystems that must both work. They may share types, but not units."""
        return self._joined(other, series=True)

    def in_parallel(self, other: "Signature") -> "Signature":
        """The signature of two subsystems of which one must work. They may share types, but not units."""
        return self._joined(other, series=False)

    def _joined(self, other: "Signature", *, series: bool) -> "Signature":
        if (cells := self.works.size * other.works.size) > limits.COUNTING_PEAK:
            raise limits.too_large(f"joining these signatures takes a table of {cells:,} cells")
        (both, one), (also, rest) = ((s.works, s.fails)[:: 1 if series else -1] for s in (self, other))
        tables = [
            np.multiply.outer(both, also),
            np.multiply.outer(both, rest) + one.reshape(one.shape + (1,) * rest.ndim),
        ]
        types, own = [*self.types, *other.types], [fold(name) for name in self.types]
        for axis in reversed(range(len(own), len(types))):
            if fold(types[axis]) in own:
                into, units = own.index(fold(types.pop(axis))), tables[0].shape[axis] - 1
                tables = [_pooled(np.moveaxis(table, axis, -1), into, units) for table in tables]
        return Signature(tuple(types), *tables[:: 1 if series else -1])


def count_signature(diagram: Diagram, types: Sequence[str], type_of: Mapping[str, str]) -> Signature | None:
    """The signature of a diagram, or None if it is past the limits. `type_of` may hold irrelevant components."""
    units, axis_of = Counter(type_of.values()), {name: axis for axis, name in enumerate(types)}
    if math.prod(units[name] + 1 for name in types) > limits.SIGNATURE_ROWS:
        return None
    axes = [axis_of[type_of[name]] for name in diagram.components]
    sizes, cells = [1] * len(types), [0]
    for level, axis in enumerate(axes):
        sizes[axis] += 1
        cells.append(math.prod(sizes) * diagram.width(level + 1))
    if sum(cells) > limits.COUNTING_CELLS or max(cells) > limits.COUNTING_PEAK:
        return None
    weights = np.zeros((diagram.width(0), *[1] * len(types)))
    weights[diagram.root] = 1
    rooms, stride = np.empty((2, max(cells))), 1 if len(axes) <= 1000 else None
    for level, axis in enumerate(axes):
        weights = descend(weights, diagram.branches(level), axis + 1, stride=stride, room=rooms[level % 2])
    weights /= weights.sum(axis=0)
    for axis, name in enumerate(types):
        if idle := units[name] + 1 - sizes[axis]:
            weights = _pooled(weights[..., None], axis + 1, idle)
            weights /= weights.sum(axis=0)
    return Signature(tuple(types), weights[UP].copy(), weights[DOWN].copy())
