"""The survival signature: the chance that a system works, given how many units of each type do.

Φ(l₁ … l_K) is the share of working systems among all the states in which l_k units of each type k work (see Aslett,
Coolen and Wilson, in docs/methods.md). It is counted without listing the states: weight is carried down the decision
diagram with an axis of counts for each type, and what arrives at UP is Φ.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from relcore.arrays import Floats, hypergeometric
from relcore.brief import Brief, brief
from relcore.errors import InputError
from relcore.names import fold
from relcore.structures import limits
from relcore.structures.diagrams.diagram import DOWN, UP, Diagram
from relcore.structures.diagrams.weights import MOST_UNITS_FOR_PATHS, Branches, descend

# Counting in the idle units takes this many arrays with a cell for each split between those and the others.
_ARRAYS_TO_POOL = 3


@dataclass(frozen=True, eq=False)
class Signature(Brief):
    """A survival signature: the chance Φ(l₁ … l_K) that a system works, given that l_k units of each type k do.

    `works` is Φ, with an axis for each of `types`. `fails` is 1 − Φ, counted in its own right. Get one from
    `signature`. Two pairs of pumps in series work with any three pumps, and with four of the six sets of two:

    >>> import relcore as rc
    >>> pair = rc.signature(rc.parallel("a", "b", components={"pump": ["a", "b"]}))
    >>> stages = pair.in_series(pair)
    >>> stages
    <Signature of the units {'pump': 4}>
    >>> stages.works.round(2).tolist()
    [0.0, 0.0, 0.67, 1.0, 1.0]
    """

    types: tuple[str, ...]
    works: Floats
    fails: Floats

    @property
    def _units(self) -> dict[str, int]:
        return {name: size - 1 for name, size in zip(self.types, self.works.shape, strict=True)}

    def __repr__(self) -> str:
        return f"<Signature of the units {brief(self._units)}>"

    def to_frame(self) -> pl.DataFrame:
        """A column a type with the number of units that work, and `probability`."""
        counts = np.indices(self.works.shape, np.int64).reshape(len(self.types), self.works.size)
        return pl.DataFrame(dict(zip(self.types, counts, strict=True)) | {"probability": self.works.ravel()})

    def samaniego(self) -> Floats:
        """For one type: the chance that the i-th failure of a unit is the one that stops the system."""
        if len(self.types) != 1:
            raise InputError(f"Samaniego's signature needs one type, and this system has {len(self.types)}")
        # Φ(l) − Φ(l − 1), from whichever table is the smaller there and so has the more digits.
        rises = np.where(self.works[1:] < 0.5, np.diff(self.works), -np.diff(self.fails))
        return rises[::-1] + 0.0  # Adding zero turns −0.0 into 0.0.

    def in_series(self, other: "Signature") -> "Signature":
        """The signature of two subsystems that must both work. They may share types, but not units."""
        cells = self.works.size * other.works.size
        if cells > limits.COUNTING_PEAK:
            raise limits.too_large(f"joining these signatures takes a table of {cells:,} cells")
        # The pair fails if the first works and the second fails, or if the first fails.
        works = np.multiply.outer(self.works, other.works)
        fails = np.multiply.outer(self.works, other.fails)
        fails = fails + self.fails.reshape(self.fails.shape + (1,) * other.fails.ndim)
        # A type that both have has two axes so far, which are pooled into the first.
        types = [*self.types, *other.types]
        own = [fold(name) for name in self.types]
        for axis in reversed(range(len(own), len(types))):
            name = fold(types[axis])
            if name in own:
                del types[axis]
                works = _pooled(np.moveaxis(works, axis, -1), own.index(name))
                fails = _pooled(np.moveaxis(fails, axis, -1), own.index(name))
        return Signature(tuple(types), works, fails)

    def in_parallel(self, other: "Signature") -> "Signature":
        """The signature of two subsystems of which one must work. They may share types, but not units."""
        # Both must fail, which is a series with working and failing exchanged.
        return _exchanged(_exchanged(self).in_series(_exchanged(other)))


def _exchanged(signature: Signature) -> Signature:
    return Signature(signature.types, works=signature.fails, fails=signature.works)


def _pooled(table: Floats, axis: int) -> Floats:
    """Merge the last axis into `axis`, where the two count different units of one type.

    Given how many work in all, the split between the two sets of units is hypergeometric.
    """
    table = np.moveaxis(table, axis, -2)
    units, more_units = table.shape[-2] - 1, table.shape[-1] - 1
    split = hypergeometric(units, more_units)
    pooled = np.zeros((*table.shape[:-2], units + more_units + 1))
    for working in range(more_units + 1):
        pooled[..., working : working + units + 1] += table[..., working] * split[:, working]
    return np.moveaxis(pooled, -1, axis)


def count_signature(diagram: Diagram, types: Sequence[str], type_of: Mapping[str, str]) -> Signature | None:
    """The signature of a diagram, or None if it is past the limits. `type_of` may hold irrelevant components."""
    units = Counter(type_of.values())
    if math.prod(units[name] + 1 for name in types) > limits.SIGNATURE_ROWS:
        return None
    # Weights are [node, working units of the first type, of the second, …].
    axis_of = {name: axis for axis, name in enumerate(types, start=1)}
    axes = [axis_of[type_of[name]] for name in diagram.components]
    cells = _cells_by_level(diagram, axes)
    peak = max(cells, default=0)
    if sum(cells) > limits.COUNTING_CELLS or peak > limits.COUNTING_PEAK:
        return None
    deciding = Counter(type_of[name] for name in diagram.components)
    splits = max((deciding[name] * (units[name] - deciding[name]) for name in types), default=0)
    if splits * _ARRAYS_TO_POOL > limits.COUNTING_PEAK:
        return None
    weights = _counted(diagram, axes, len(types), peak)
    for name, axis in axis_of.items():
        idle = units[name] + 1 - weights.shape[axis]
        if idle:
            weights = _with_idle_units(weights, axis, idle)
    return Signature(tuple(types), weights[UP].copy(), weights[DOWN].copy())


def _cells_by_level(diagram: Diagram, axes: Sequence[int]) -> list[int]:
    """The size of the weights below each level, whose unit lengthens the axis that `axes` gives for it."""
    lengths = dict.fromkeys(axes, 1)
    cells = []
    for level, axis in enumerate(axes):
        lengths[axis] += 1
        cells.append(math.prod(lengths.values()) * diagram.width(level + 1))
    return cells


def _counted(diagram: Diagram, axes: Sequence[int], types: int, peak: int) -> Floats:
    """The chances of ending DOWN and UP, given the counts among the diagram's own components."""
    weights = np.zeros((diagram.width(0), *[1] * types))
    weights[diagram.root] = 1
    stride = 1 if len(axes) <= MOST_UNITS_FOR_PATHS else None
    rooms = np.empty((2, peak))  # Each level reads from one and writes into the other.
    for level, axis in enumerate(axes):
        weights = descend(weights, Branches.of(diagram, level), axis, stride=stride, room=rooms[level % 2])
    weights /= weights.sum(axis=0)  # Every path ends DOWN or UP, so this turns numbers of paths into chances.
    return weights


def _with_idle_units(weights: Floats, axis: int, idle: int) -> Floats:
    """Count, along `axis`, more units of its type that are not in the diagram since they decide nothing."""
    however_many_work = np.broadcast_to(weights[..., None], (*weights.shape, idle + 1))
    weights = _pooled(however_many_work, axis)
    weights /= weights.sum(axis=0)
    return weights
