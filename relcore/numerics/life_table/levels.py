"""Factors broken into single failures, and counted by how many units survive each.

Beta(s + c, d) is the product of Beta(s + c, 1), Beta(s + 1 + c, 1) … Beta(s + d − 1 + c, 1). So all that several units
need to know of a life table is how many failures there are at each *level* s, s + 1 … of survivors.

Every whole number up to 2,000 has a node. Above that, nodes are at most 0.1 % apart, and a failure between two of them
is shared out so that its mean level stays the same.
"""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from relcore.arrays import Floats, Ints
from relcore.numerics.ragged import Ragged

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
        # A factor is one failure at every level from s up, less one at every level from s + d up.
        added = self._from_here_up(
            np.concatenate([survivors, survivors + failures]), np.concatenate([copies, -copies]), np.tile(time[real], 2)
        )
        if onwards:
            by_time = added.reshape(-1, self._samples, len(self.nodes))
            # On wide rows this is several times quicker than `cumsum`.
            for earlier, later in pairwise(by_time):
                later += earlier
        self.failures += added

    def _from_here_up(self, levels: Floats, copies: Floats, times: Ints) -> Floats:
        """As [time, node], the sum of `copies` failures at each whole number from each of the levels upwards.

        The copies of each time add up to 0, so only the gaps from its least level to its greatest get any.
        """
        gap = np.searchsorted(self.nodes, levels, "right") - 1
        cells = _spanned(gap, times, len(self.failures))
        cell = cells.origins[times] + gap
        time_of_cell, gap_of_cell = cells.members()
        widths = self._gaps[gap_of_cell]

        def by_cell(values: Floats) -> Floats:
            return np.bincount(cell, values, cells.length).astype(float, copy=False)

        # Fill each gap whole, and take away the whole numbers that are skipped at the start of the first.
        depth = cells.running_sums(by_cell(copies))
        skipped = levels - self.nodes[gap]
        count = depth * widths - by_cell(copies * skipped)
        # The i-th whole number of a gap gives the share i / width to the node above.
        # A block's level need not be whole, and then it skips a part of the next whole number.
        whole = np.floor(skipped)
        to_node_above = depth * (widths - 1) / 2 - by_cell(copies * whole * (skipped - (whole + 1) / 2)) / widths
        to_node_above = to_node_above.clip(0, count)
        at_nodes = np.zeros_like(self.failures)
        at_nodes[time_of_cell, gap_of_cell] = count - to_node_above
        at_nodes[time_of_cell, gap_of_cell + 1] += to_node_above
        return at_nodes


def _spanned(gaps: Ints, times: Ints, rows: int) -> Ragged:
    """For each time, the range from the least of its gaps to the greatest."""
    stop = np.zeros(rows, np.intp)
    np.maximum.at(stop, times, gaps + 1)
    start = stop.copy()
    np.minimum.at(start, times, gaps)
    return Ragged(start, stop)
