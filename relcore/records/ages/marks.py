"""One type's records as marks on the axis of age.

A record leaves a mark where it ends, and another where it enters if that is late. Risk sets and likelihoods need no
link between the two. A suspected failure with belief e leaves e of a failure and 1 − e of a removal.
"""

from typing import NamedTuple, TypeVar

import numpy as np

from relcore.arrays import Bools, Floats, Ints
from relcore.records.cells.status import FAILED, RECORD_STATUSES, REMOVED, SUSPECTED, Statuses
from relcore.records.lives.sample import Sample

# The kind of a mark is FAILED, RUNNING, REMOVED or this.
ENTERED = RECORD_STATUSES
KINDS = ENTERED + 1


class Points(NamedTuple):
    """Marks at exact ages."""

    kind: Statuses
    age: Floats
    units: Floats

    def where(self, rows: Bools | Ints) -> "Points":
        return Points(self.kind[rows], self.age[rows], self.units[rows])


class Ranges(NamedTuple):
    """Marks at vague ages. `has_density` says that the slopes come from vague dates, and not from a fuzzy number."""

    kind: Statuses
    low: Floats
    core_low: Floats
    core_high: Floats
    high: Floats
    has_density: Bools
    units: Floats

    def where(self, rows: Bools | Ints) -> "Ranges":
        return Ranges._make(column[rows] for column in self)

    def exact_and_vague(self) -> tuple[Ints, Ints]:
        """The rows that are points, and those that have a width. Rows of no units are in neither."""
        is_exact, counted = self.low == self.high, self.units > 0
        return np.flatnonzero(is_exact & counted), np.flatnonzero(~is_exact & counted)

    def at_low_ends(self) -> Points:
        return Points(self.kind, self.low, self.units)

    @property
    def middle(self) -> Floats:
        return (self.low + self.high) / 2

    @property
    def sloped(self) -> Bools:
        return (self.low != self.core_low) | (self.high != self.core_high)


Marks = TypeVar("Marks", Points, Ranges)


def marks_of(sample: Sample, labels: Ints) -> tuple[Ranges, Ints]:
    """Every mark as a range, which may have no width. Each takes the label of its record."""
    marks, of_marks = _ends(sample), labels
    if (marks.kind == SUSPECTED).any():
        marks, rows = _with_suspected_split(marks, sample.belief)
        of_marks = labels[rows]
    if sample.has("entry"):
        entries = _entries(sample, marks.high[: len(sample)])
        is_late = entries.high > 0
        marks, of_marks = joined(marks, entries.where(is_late)), np.concatenate([of_marks, labels[is_late]])
    return marks, of_marks


def joined(first: Marks, *others: Marks) -> Marks:
    return type(first)._make(np.concatenate(pieces) for pieces in zip(first, *others, strict=True))


def unlabelled_marks(sample: Sample) -> tuple[Points, Ranges]:
    marks, _ = marks_of(sample, np.zeros(len(sample), np.uint8))
    exact, vague = marks.exact_and_vague()
    return marks.at_low_ends().where(exact), marks.where(vague)


def _ends(sample: Sample) -> Ranges:
    """With a fuzzy rate of use, an age is taken as the trapezoid through its cuts at 0 and 1."""
    dated = sample.with_date_densities()
    widest = dated.cut(0)
    core, has_density = widest, np.zeros(len(sample), bool)
    if (sloped := dated.fuzzy).any():
        core, has_density = dated.cut(1), sloped & ~sample.fuzzy
    status = sample.frame["status"].to_numpy()
    return Ranges(status, widest.low, core.low, core.high, widest.high, has_density, sample.count)


def _with_suspected_split(ends: Ranges, belief: Floats) -> tuple[Ranges, Ints]:
    """And the row that each mark comes from."""
    is_suspected = ends.kind == SUSPECTED
    failures = ends._replace(
        kind=np.where(is_suspected, np.uint8(FAILED), ends.kind), units=ends.units * np.where(is_suspected, belief, 1)
    )
    removals = ends._replace(kind=np.full_like(ends.kind, REMOVED), units=ends.units * (1 - belief))
    rows = np.concatenate([np.arange(len(belief)), np.flatnonzero(is_suspected)])
    return joined(failures, removals.where(is_suspected)), rows


def _entries(sample: Sample, last_age: Floats) -> Ranges:
    entries = _ends(sample.at_entry())
    # A unit that failed at its very entry age was at risk then, so it entered a moment before.
    at_once = (entries.low == last_age) & (sample.belief > 0)
    low, high = (np.where(at_once, np.nextafter(last_age, 0), end) for end in (entries.low, entries.high))
    no_density = np.zeros(len(sample), bool)
    return entries._replace(kind=np.full_like(entries.kind, ENTERED), low=low, high=high, has_density=no_density)
