"""Factors broken into single failures, and counted by how many units survive each.

Beta(s + c, d) is the product of Beta(s + c, 1), Beta(s + 1 + c, 1) … Beta(s + d − 1 + c, 1). So all that several units
need to know of a life table is how many failures there are at each *level* s, s + 1 … of survivors.

Every whole number up to 2,000 has a node. Above that, nodes are at most 0.1 % apart, and a failure between two of them
is shared out so that its mean level stays the same.
"""

from functools import lru_cache

import numpy as np

from relcore.arrays import Floats, Ints

# Sharing a failure between nodes this far apart changes the chance of j failures by under (j + 1)² × 1.3e-7 of itself.
_SPACING = 1e-3


@lru_cache
def _nodes_past(units: float) -> Floats:
    """The last two are above `units`."""
    nodes = [0]
    while len(nodes) < 2 or nodes[-2] <= units:
        nodes.append(nodes[-1] + max(1, int(nodes[-1] * _SPACING)))
    return np.array(nodes, float)


class Levels:
    """`failures` is [time, node], and `nodes` holds the levels. No level may be above `units`.

    For several `samples` side by side, each time stands for that time in every one of them.
    """

    # Blocks this wide add a sixth to the error of sharing failures between nodes.
    block_width = 0.4 * _SPACING

    def __init__(self, times: int, units: float, samples: int = 1) -> None:
        self._samples = samples
        self.nodes = _nodes_past(units)
        self.failures = np.zeros((times * samples, len(self.nodes)))
        self._gaps = np.diff(self.nodes)

    def add(
        self, survivors: Floats, failures: Floats, time: Ints, *, onwards: bool, repeats: Floats | None = None
    ) -> None:
        """As `Factors.add`."""
        real = np.flatnonzero(failures > 0)
        if not real.size:
            return
        survivors, failures = survivors[real], failures[real]
        copies = np.ones(len(real)) if repeats is None else repeats[real]
        first, last = time[real].min() // self._samples, time[real].max() // self._samples
        # A factor is one failure at every level from s up, less one at every level from s + d up.
        added = self._from_here_up(
            np.concatenate([survivors, survivors + failures]),
            np.concatenate([copies, -copies]),
            rows=np.tile(time[real] - first * self._samples, 2),
            height=(last + 1 - first) * self._samples,
        ).reshape(-1, self._samples, len(self.nodes))
        by_sample = self.failures.reshape(-1, *added.shape[1:])
        if onwards:
            added = added.cumsum(axis=0)
            by_sample[last + 1 :] += added[-1]
        by_sample[first : last + 1] += added

    def _from_here_up(self, levels: Floats, copies: Floats, rows: Ints, height: int) -> Floats:
        """As [row, node], the sum of `copies` failures at each whole number from each of the levels upwards."""
        gaps = self._gaps
        gap = np.searchsorted(self.nodes, levels, "right") - 1
        cell = rows * len(gaps) + gap

        def by_gap(values: Floats) -> Floats:
            sums = np.bincount(cell, values, height * len(gaps))
            return sums.astype(float, copy=False).reshape(-1, len(gaps))

        # Fill each gap whole, and take away the whole numbers that are skipped at the start of the first.
        depth = by_gap(copies).cumsum(axis=1)
        skipped = levels - self.nodes[gap]
        count = depth * gaps - by_gap(copies * skipped)
        # The i-th whole number of a gap gives the share i / gap to the node above.
        # A block's level need not be whole, and then it skips a part of the next whole number.
        whole = np.floor(skipped)
        to_node_above = depth * (gaps - 1) / 2 - by_gap(copies * whole * (skipped - (whole + 1) / 2)) / gaps
        to_node_above = to_node_above.clip(0, count)
        at_nodes = np.zeros((len(count), len(self.nodes)))
        at_nodes[:, :-1] = count - to_node_above
        at_nodes[:, 1:] += to_node_above
        return at_nodes
