"""A run of a diagram's levels that holds all the units of its types, passed in one step.

An *edge* joins a node above the run to a node below it that it can lead to. Given how many units of each type work,
an edge has a fixed chance of being taken, so the run is a small signature for each edge. Those are counted once.

In the `einsum` rules, e is the edge, o the joint count of the types that are open around the run, l a type's count,
j the joint count of the run's types after that one, and c the column.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from relcore.arrays import Floats, Ints
from relcore.structures.evaluators.base import Counts, Update, joint_of


@dataclass(frozen=True)
class Block:
    """`chances` is [edge, joint count of the `types`]. `leaving` and `arriving` are [node, edge], 1 where they meet."""

    types: Sequence[str]
    chances: Floats
    sources: Ints
    targets: Ints
    leaving: Floats
    arriving: Floats

    @classmethod
    def of(cls, types: Sequence[str], passage: Floats) -> "Block":
        """From the chance of passing from node to node, as [node below, joint count, node above]."""
        targets, sources = np.nonzero(passage.any(axis=1))
        below, _, above = passage.shape
        leaving, arriving = np.eye(above)[:, sources], np.eye(below)[:, targets]
        return cls(types, passage[targets, :, sources], sources, targets, leaving, arriving)

    def down(self, weights: Floats, counts: Counts) -> Floats:
        return self._carried(weights, counts, self.sources, self.arriving)

    def up(self, values: Floats, counts: Counts) -> Floats:
        return self._carried(values, counts, self.targets, self.leaving)

    def _carried(self, at_nodes: Floats, counts: Counts, starts: Ints, ends: Floats) -> Floats:
        columns = at_nodes.shape[-1]
        on_edges = at_nodes.take(starts, axis=0).reshape(len(starts), -1, columns)
        on_edges *= (self.chances @ joint_of(counts, self.types, columns))[:, None]
        return (ends @ on_edges.reshape(len(starts), -1)).reshape(-1, *at_nodes.shape[1:])

    def visit(self, weights: Floats, values: Floats, counts: Counts, types: Collection[str], update: Update) -> None:
        """Update those of the run's types that are in `types`, given the weights above it and the values below."""
        columns = weights.shape[-1]
        by_edge = (len(self.sources), -1, columns)
        above, below = weights.take(self.sources, axis=0), values.take(self.targets, axis=0)
        gradient = self.chances.T @ np.einsum("eoc,eoc->ec", above.reshape(by_edge), below.reshape(by_edge))
        if len(self.types) == 1:
            counts[self.types[0]] = update(self.types[0], gradient)
            return
        for place, name in enumerate(self.types):
            # Each type in turn is the first axis, as those before it have been summed out.
            gradient = gradient.reshape(len(counts[name]), -1, columns)
            if name in types:
                later = joint_of(counts, self.types[place + 1 :], columns)
                counts[name] = update(name, np.einsum("ljc,jc->lc", gradient, later))
            gradient = np.einsum("ljc,lc->jc", gradient, counts[name])
