"""Mix binomials over a hazard x = s·Gamma(a), by the trapezoid rule in log x.

A *row* is one pair of a and s. It needs a *window* of log x that holds all of its integrand, and a step that resolves
it. The binomials are the costly part, and depend on x alone. So steps, lengths and starts are rounded to a few values,
and the rows that then have the same *lattice* of nodes share its binomials and differ only in their weights.
"""

import math

import numpy as np

from relcore.arrays import SAFE_EXPONENT, Floats, Ints, chunks, survivors
from relcore.numerics.unit_counts.log_gamma import Offsets, log_density, reach

# A window never goes past where the density has fallen to exp(−230), or 1e-100: chances that small need no digits.
_DENSITY_DEPTH = 230
# Within that, it ends where the integrand has fallen to exp(−21), or 8e-10, of its top.
_INTEGRAND_DEPTH = 21
# The integrand is about 1/√(a + m) wide. The step is at most 1/√(a + m + 4), which stays fine when both are small.
_STEP_MARGIN = 4
# A lattice starts at a multiple of a quarter of the window, so it is a quarter longer than the window.
_STARTS_PER_WINDOW = 4
# More than any `length` in `mixed_counts` (100 would be 2⁵⁰ nodes), so that one number can hold it and the fineness.
_LENGTHS = 100
# On a lattice shorter than this in log x, a is large, and the log density needs its form that does not cancel.
_SHORT_LATTICE = 4
# Weights are floored at exp(−300), or 5e-131: too small to show, and far from the slow subnormal range.
_LEAST_LOG_WEIGHT = -300
# A hazard is capped at exp(690), or 5e299, so that it stays finite.
_MOST_LOG_HAZARD = 690
# With few units and many lattices, copying each row's binomials is quicker than a Python loop over the lattices.
_FEW_UNITS = 16
_MANY_LATTICES = 40
# Numbers in each array of one batch: about a megabyte, which stays in the processor's cache.
_WEIGHTS_BATCH = 150_000
_BINOMIALS_BATCH = 100_000


def mixed_counts(m: int, a: Floats, s: Floats) -> Floats:
    """P(l of m work) as [l, row]. The window is not made for l = m, which has a closed form."""
    left, right = _window(m, a, s)
    # The step is 1/√2^fineness, and the window has √2^length nodes, with one to spare at each end.
    fineness = np.ceil(np.log2(a + m + _STEP_MARGIN))
    step = 1.0 / 2 ** (fineness / 2)
    length = np.ceil(2 * np.log2((right - left) / step + 2))
    kinds = fineness * _LENGTHS + length
    mode = np.log(a * s)
    chances = np.empty((m + 1, len(a)))
    for kind in np.unique(kinds):
        alike = np.flatnonzero(kinds == kind)
        nodes = _STARTS_PER_WINDOW * math.ceil(2 ** (length[alike[0]] / 2) / _STARTS_PER_WINDOW)
        for batch in chunks(len(alike), _WEIGHTS_BATCH / nodes):
            rows = alike[batch]
            chances[:, rows] = _on_lattices(m, a[rows], mode[rows], mode[rows] + left[rows], step[rows[0]], nodes)
    return chances


def _window(m: int, a: Floats, s: Floats) -> Offsets:
    """As offsets from the mode of log x.

    A binomial tilts the density. The integrand lies furthest left for one failure among survivors, where it is like
    x·exp(−m·x) times the density, and furthest right for m failures, where it is like x^m times it. Both are gammas.
    """
    density = reach(a, _DENSITY_DEPTH)
    one_failure = np.log1p(1 / a) - np.log1p(m * s) + reach(a + 1, _INTEGRAND_DEPTH).left
    all_failures = np.log1p(m / a) + reach(a + m, _INTEGRAND_DEPTH).right
    return Offsets(np.maximum(density.left, one_failure), np.minimum(density.right, all_failures))


def _on_lattices(m: int, a: Floats, mode: Floats, start: Floats, step: float, nodes: int) -> Floats:
    """For rows whose windows begin at `start`, and all have the same step and number of nodes."""
    quarter_window = step * nodes / _STARTS_PER_WINDOW
    quarters, lattice_of_row = np.unique(np.floor(start / quarter_window), return_inverse=True)
    # A node's log x is its lattice's end plus `from_end`, which rises to 0.
    steps = nodes + nodes // _STARTS_PER_WINDOW
    from_end = step * np.arange(-steps, 1, dtype=np.float64)
    ends = step * quarters * nodes / _STARTS_PER_WINDOW - from_end[0]
    weights = _weights(a, ends[lattice_of_row] - mode, from_end, step)
    hazards = np.exp(np.minimum(ends[:, None] + from_end, _MOST_LOG_HAZARD))
    return _weighted_binomials(m, hazards, lattice_of_row, weights)


def _weights(a: Floats, end: Floats, from_end: Floats, step: float) -> Floats:
    """The step times the density, as [row, node]. `end` is the offset of the lattice's end from the row's mode.

    At a distance v from the end, the log density is a·v − a·exp(end)·curve(v) + constant, where the curve is exp(v), or
    exp(v) − 1 with another constant. Only the three multiples depend on the row, so one matrix product gives it all.
    """
    if from_end[0] > -_SHORT_LATTICE:
        curve = np.expm1(from_end)
        constant = log_density(a, end)
    else:
        curve = np.exp(from_end)
        constant = log_density(a, np.zeros(len(a))) + a * (1 + end)
    multiples = np.stack([a, -a * np.exp(np.minimum(end, SAFE_EXPONENT)), constant + np.log(step)], axis=1)
    logs = multiples @ np.stack([from_end, curve, np.ones(len(from_end))])
    np.maximum(logs, _LEAST_LOG_WEIGHT, out=logs)
    return np.exp(logs, out=logs)


def _weighted_binomials(m: int, hazards: Floats, lattice_of_row: Ints, weights: Floats) -> Floats:
    """The sum over nodes as [l, row], from `hazards` as [lattice, node] and `weights` as [row, node]."""
    lattices, nodes = hazards.shape
    if m <= _FEW_UNITS and lattices > _MANY_LATTICES:
        return np.einsum("lrn,rn->lr", survivors(m, hazards)[:, lattice_of_row], weights)
    chances = np.empty((m + 1, len(weights)))
    for batch in chunks(lattices, _BINOMIALS_BATCH / nodes / m):
        by_lattice = survivors(m, hazards[batch]).swapaxes(0, 1)
        for lattice, binomials in enumerate(by_lattice, start=batch.start):
            rows = np.flatnonzero(lattice_of_row == lattice)
            chances[:, rows] = binomials @ weights[rows].T
    return chances
