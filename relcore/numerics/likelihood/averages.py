"""The average of S over ranges of age, as a weighted sum of S at a few ages in each.

The rule is Gauss-Lobatto's, which has a node at each end. So however steeply S falls, the average never drops far below
S at the early end, and dividing by the average over a range of entry ages cannot make a likelihood soar.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre

from relcore.arrays import SAFE_EXPONENT, Floats, safe_log

# S changes over about one spread of the failures' log ages. Ranges are sorted by their width in log age, in spreads:
# up to each of these widths, and beyond. Each class has its own number of nodes.
_WIDTHS = np.array([0.15, 0.5, 1.2])
_NODES = (4, 9, 12, 33)
# A class with many ranges gets fewer nodes for each, to stay near this many in all, but no fewer than the next two.
_NODES_IN_CLASS = 3000
_FEWEST_NODES = 8
# The cuts of one record end at different ages, so together they cover it well with few nodes each.
_FEWEST_NODES_IN_CUT = 3


class Averages(NamedTuple):
    """Log ages as [node, term], their shares in each term's average, and the number of units behind each term."""

    log_ages: Floats
    shares: Floats
    weights: Floats


@cache
def _lobatto(size: int) -> tuple[Floats, Floats]:
    """Nodes from 0 to 1, and weights that sum to 1."""
    # scipy's Gauss rules would import its linear algebra.
    legendre = Legendre.basis(size - 1)
    nodes = np.concatenate([[-1], legendre.deriv().roots(), [1]])
    weights = 1 / legendre(nodes) ** 2
    return (nodes + 1) / 2, weights / weights.sum()


def averages(low: Floats, high: Floats, cut_shares: Floats, weights: Floats, spread: float) -> list[Averages]:
    """The first three are [cut, term], widest cut first. An age is uniform within a cut, which has its share."""
    cuts = len(low)
    fewest = _FEWEST_NODES if cuts == 1 else _FEWEST_NODES_IN_CUT
    classes = _WIDTHS.searchsorted((safe_log(high[0]) - safe_log(low[0])) / spread)
    found = []
    for index in np.flatnonzero(np.bincount(classes)):
        terms = np.flatnonzero(classes == index)
        affordable = max(_NODES_IN_CLASS // (cuts * len(terms)), fewest)
        places, node_shares = _lobatto(min(_NODES[index], affordable))
        # These two are [place, cut, term].
        ages = low[:, terms] + np.multiply.outer(places, (high - low)[:, terms])
        shares = np.multiply.outer(node_shares, cut_shares[:, terms])
        found.append(Averages(safe_log(ages).reshape(-1, len(terms)), shares.reshape(-1, len(terms)), weights[terms]))
    return found


def log_average(logs: Floats, shares: Floats) -> Floats:
    """From log chances as [point, node, term] to the log of their average as [point, term]. Overwrites `logs`."""
    top = logs.max(axis=1)
    logs -= top[:, None]
    relative = np.exp(np.maximum(logs, -SAFE_EXPONENT, out=logs), out=logs)
    return top + np.log(np.einsum("pnt,nt->pt", relative, shares))
