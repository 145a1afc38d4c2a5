"""Merge records of nearly equal age, so that a likelihood costs as little for a million as for a few hundred.

A record's log likelihood is a smooth function of its log age. So the records of a cell are replaced by the two weighted
ages that have the same mean, variance and skewness: Gauss's rule for that cell, which is exact for a cubic. A range
of age is a *place*, the log of its middle, with ends at some *offsets* from there. Places are merged by that rule, and
offsets are averaged in finer cells.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relcore.arrays import Floats, Ints, compacted, safe_log

# Up to this many records cost little, and are kept as they are.
_ALWAYS_KEPT = 200
# The most terms of one kind, which bounds the cost of a likelihood.
_MOST_TERMS = 2500
# Cells begin at this share of the failures' spread in log age, which moves a sum of hazards by about 1e-7 of itself.
_CELLS_PER_SPREAD = 8
# Those of the offsets are so many times finer, which moves the hazards of ranges by up to about 2e-5.
_FINER_OFFSETS = 8
# Cells are measured from a record. This shift, about √2 − 1, keeps that record off a cell's edge, where rounding
# would decide its cell.
_OFF_THE_EDGE = 0.4142
# An offset below this is that of a range from age 0.
_FROM_AGE_ZERO = -300.0
# Log ages with less variance than this differ only by rounding.
_LEAST_VARIANCE = 1e-20


class Terms(NamedTuple):
    """Log ages as [age, term], where a term may have several ages, and the number of units behind each term."""

    log_ages: Floats
    weights: Floats


class Merging(NamedTuple):
    """The failures' `spread` sets the width of the cells, which may be `widened`. None reaches across `log_edges`."""

    spread: float
    log_edges: Floats
    widened: float = 1


def condensed(terms: Terms, merging: Merging, keys: Sequence[int] = (0,)) -> Terms:
    """Terms that are nearly equal in the ages at `keys` are merged. Cells are widened until few enough are left."""
    if len(terms.weights) <= _ALWAYS_KEPT:
        return terms
    width = merging.widened * merging.spread / _CELLS_PER_SPREAD
    while True:
        places = terms.log_ages[0] if len(keys) == 1 else safe_log(np.exp(terms.log_ages[list(keys)]).mean(axis=0))
        terms = _merged(terms, places, _cells(terms, places, keys, width, merging.log_edges))
        if len(terms.weights) <= _MOST_TERMS or width > -_FROM_AGE_ZERO:
            return terms
        width *= 2


def _steps(values: Floats, width: float) -> Ints:
    """Counted down from the greatest value, so that the cells move with the unit of time."""
    return ((values.max() - values) / width + _OFF_THE_EDGE).astype(np.int64)


def _cells(terms: Terms, places: Floats, keys: Sequence[int], width: float, log_edges: Floats) -> Ints:
    """A number for each term, shared by those that agree in their place, and in each key's span and offset."""
    spans = len(log_edges) + 1
    cell = _steps(places, width)
    if len(keys) == 1:
        # As the age falls, steps rise and spans fall, so their difference changes whenever either does.
        return compacted(cell + spans - log_edges.searchsorted(places))[1]
    for key in keys:
        offsets = _steps(np.maximum(terms.log_ages[key] - places, _FROM_AGE_ZERO), width / _FINER_OFFSETS)
        own = spans * offsets + log_edges.searchsorted(terms.log_ages[key])
        _, cell = compacted(cell * (own.max() + 1) + own)
    return cell


def _merged(terms: Terms, places: Floats, cell: Ints) -> Terms:
    """Two terms for each cell, or one where its places are all the same."""
    totals = np.bincount(cell, terms.weights).astype(float)

    def mean(values: Floats) -> Floats:
        return np.bincount(cell, terms.weights * values) / totals

    centres = np.array([mean(log_age) for log_age in terms.log_ages])
    deviations = places - (centres[0] if len(centres) == 1 else mean(places))[cell]
    squares = deviations * deviations
    variance = mean(squares)
    wide = np.flatnonzero(variance > _LEAST_VARIANCE)

    # The two deviations are the roots of x² − 2·lean·x − variance, and their weights keep the mean.
    lean = mean(squares * deviations)[wide] / (2 * variance[wide])
    half_gap = np.sqrt(lean * lean + variance[wide])
    later_ages = centres[:, wide] + (lean + half_gap)
    later_weights = totals[wide] * (half_gap - lean) / (2 * half_gap)
    centres[:, wide] += lean - half_gap
    totals[wide] -= later_weights
    return Terms(np.concatenate([centres, later_ages], axis=1), np.concatenate([totals, later_weights]))
