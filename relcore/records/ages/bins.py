"""Marks of nearly equal age, merged into one at their mean age. Merging twice gives what merging once does.

The bits of a positive float rise with its value, so their leading ones number a bin: each doubling of age is cut into
equal parts. A bin holds its upper edge. Round numbers, such as every whole one up to 512, are edges.
"""

import numpy as np

from relcore.arrays import Floats, Ints, compacted
from relcore.records.ages.marks import KINDS, Points, Ranges

# A type with no more records than this keeps every age as it is.
MOST_EXACT_ROWS = 10_000
# Of a float's 52 bits of fraction, the first 8 number a bin: 256 for each doubling, under 0.4 % wide.
_BITS_WITHIN_BIN = 44
# Ranges have two ends, so they can fill far more bins. If they fill more than these, their bins are doubled in width,
# up to 1.6 %. In wider bins, the fit check refutes right models.
_FEW_RANGES = 3000
_MOST_WIDENINGS = 2
# A range keeps its bins unless it spans so many of the wider ones, since its likelihood goes with its width.
_LEAST_SPAN = 8


def bin_of(ages: Floats, widened: int | Ints = 0) -> Ints:
    """Each age's bin, among bins that have been doubled in width this many times. Age 0 has its own, −1."""
    # Adding 0 turns −0 into 0.
    return ((ages + 0.0).view(np.int64) - 1) >> (_BITS_WITHIN_BIN + widened)


def upper_edge(bins: Ints) -> Floats:
    return ((bins.astype(np.int64) + 1) << _BITS_WITHIN_BIN).view(np.float64)


def merged_points(points: Points) -> Points:
    if not points.age.size:
        return points
    label = from_zero(bin_of(points.age)) * KINDS + points.kind
    units, sums = np.bincount(label, points.units), np.bincount(label, points.units * points.age)
    filled = np.flatnonzero(units > 0)
    return Points((filled % KINDS).astype(np.uint8), sums[filled] / units[filled], units[filled].astype(float))


def merged_ranges(ranges: Ranges) -> Ranges:
    """In the finest bins that leave few enough, or else in the widest that are allowed."""
    if not ranges.kind.size:
        return ranges
    for widened in range(_MOST_WIDENINGS + 1):
        ranges = _merged_once(ranges, widened)
        if len(ranges.kind) <= _FEW_RANGES:
            break
    return ranges


def from_zero(bins: Ints) -> Ints:
    """Small numbers in the same order. The bin of age 0 lies far below the others, and is moved next to them."""
    lowest = bins.min()
    if lowest < 0:
        lowest = bins.min(where=bins >= 0, initial=bins.max())
    return np.maximum(bins - lowest + 1, 0)


def _cells_of(ranges: Ranges, most_widened: int) -> Ints:
    """Numbers from 0, which ranges share if they are of one form and each of their corners lies in the same bin.

    A number is built up one trait at a time, as if from digits, and is made small again after each.
    """
    sloped = ranges.sloped
    spanned = bin_of(ranges.high) - bin_of(ranges.low)
    least_spans = _LEAST_SPAN * 2 ** np.arange(1, most_widened + 1)
    widened = np.searchsorted(least_spans, spanned, "right")  # How often each range's own bins are doubled.
    # Each bin goes by the first of the narrow bins in it.
    lowest = bin_of(ranges.low, widened) << widened
    nature = (ranges.kind * 2 + sloped) * 2 + ranges.has_density
    form = nature * (most_widened + 1) + widened
    _, cell = compacted(from_zero(lowest) * (int(form.max()) + 1) + form)
    other_corners = (ranges.high, ranges.core_low, ranges.core_high) if sloped.any() else (ranges.high,)
    for corner in other_corners:
        # Ranges are often alike in width, and a few widths are told apart with no sort.
        width = bin_of(corner, widened) - (lowest >> widened)
        width -= width.min()
        _, cell = compacted(cell * (width.max() + 1) + width)
    return cell


def _merged_once(ranges: Ranges, most_widened: int) -> Ranges:
    """The ranges of each cell become one, with their mean corners. Any `member` of a cell gives its form."""
    cell = _cells_of(ranges, most_widened)
    units = np.bincount(cell, ranges.units).astype(float)
    member = np.empty(len(units), np.intp)
    member[cell] = np.arange(len(cell))

    def mean(corner: Floats) -> Floats:
        return np.bincount(cell, ranges.units * corner) / units

    low, high = mean(ranges.low), mean(ranges.high)
    core_low, core_high = (mean(ranges.core_low), mean(ranges.core_high)) if ranges.sloped.any() else (low, high)
    return Ranges(ranges.kind[member], low, core_low, core_high, high, ranges.has_density[member], units)
