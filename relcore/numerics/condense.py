"""Merge records of nearly equal age, so that a likelihood costs as little for a million as for a few thousand."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relcore.arrays import Floats, Ints, compacted, safe_log

# Up to this many records cost little, and are kept as they are.
_ALWAYS_KEPT = 200
# The most terms of one kind, which bounds the cost of a likelihood.
MOST_TERMS = 2500
# Cells begin at 1/200 of the failures' spread in log time, which biases a shape by about 1e-6 of itself.
_CELLS_PER_SPREAD = 200
# Cells are measured from a record. This shift, about √2 − 1, keeps that record off a cell's edge, where rounding
# would decide its cell.
_OFF_THE_EDGE = 0.4142


class Terms(NamedTuple):
    """Log ages as [age, term], where a term may have several ages, and the number of units behind each term."""

    log_ages: Floats
    weights: Floats


def condensed(ages: Sequence[Floats], weights: Floats, spread: float, keys: Sequence[int] = (0,)) -> Terms:
    """A term for each record with any weight, or for each cell of records that are nearly equal in the ages at `keys`.

    Cells are widened until few enough are left.
    """
    rows = np.flatnonzero(weights > 0)
    terms = Terms(safe_log(np.column_stack([age[rows] for age in ages]).T), weights[rows])
    if len(rows) <= _ALWAYS_KEPT:
        return terms
    width = spread / _CELLS_PER_SPREAD
    # Measuring from a record makes the cells move with the unit of time. Ages of 0 stay far below all others.
    origin = terms.log_ages[keys[-1]].max()
    while True:
        terms = _centroids(terms, _cells(terms, keys, origin, width))
        if len(terms.weights) <= MOST_TERMS:
            return terms
        width *= 2


def _cells(terms: Terms, keys: Sequence[int], origin: float, width: float) -> Ints:
    """A number for each term, shared by those that fall in the same step of `width` in every key."""
    cell: Ints = np.zeros(len(terms.weights), np.int64)
    for key in keys:
        step = np.floor((terms.log_ages[key] - origin) / width + _OFF_THE_EDGE).astype(np.int64)
        step -= step.min()
        _, cell = compacted(cell * (step.max() + 1) + step)
    return cell


def _centroids(terms: Terms, cell: Ints) -> Terms:
    totals = np.bincount(cell, terms.weights).astype(float)
    sums = np.array([np.bincount(cell, terms.weights * log_age) for log_age in terms.log_ages])
    return Terms(sums / totals, totals)
