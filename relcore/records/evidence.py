"""What the records say about one component type."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import polars as pl

from relcore.arrays import Floats
from relcore.cuts import may_be_running, may_have_failed
from relcore.records.ages.marks import Points, Ranges, unlabelled_marks
from relcore.records.ages.summary import Ages
from relcore.records.lives.sample import NO_RECORDS, Sample
from relcore.records.reducing.reduction import EVERY_CUT
from relcore.records.totals.summed import Summed

# One α or an array of them, and likewise the figures that go with it.
PerCut = TypeVar("PerCut", float, Floats)


class Extremes(NamedTuple, Generic[PerCut]):
    """The least and the greatest that a sum over the records can be in a cut."""

    least: PerCut
    greatest: PerCut


class SumByCut:
    """A sum over the records, at the cuts where it was taken. Under EVERY_CUT is the part that α does not change."""

    def __init__(self) -> None:
        self._least: dict[float, float] = {}
        self._greatest: dict[float, float] = {}

    def add(self, alpha: float, least: float, greatest: float) -> None:
        self._least[alpha] = self._least.get(alpha, 0) + least
        self._greatest[alpha] = self._greatest.get(alpha, 0) + greatest

    def at(self, alpha: PerCut) -> Extremes[PerCut]:
        return Extremes(_interpolated(self._least, alpha), _interpolated(self._greatest, alpha))


def _at_every(alpha: PerCut, value: float) -> PerCut:
    """The value in the shape of `alpha`."""
    return value + np.float64(0) * alpha


def _interpolated(by_cut: dict[float, float], alpha: PerCut) -> PerCut:
    """Between the cuts at which it was taken, a sum follows a straight line."""
    steady = by_cut.get(EVERY_CUT, 0.0)
    cuts = sorted(by_cut.keys() - {EVERY_CUT})
    if not cuts:
        return _at_every(alpha, steady)
    return steady + np.interp(alpha, cuts, [by_cut[cut] for cut in cuts])


@dataclass
class Evidence:
    """The fuzzy sufficient statistics of one type. Exposure summaries add to the failures and sums, and to no ages."""

    rows: Counter[str] = field(default_factory=Counter)  # By status word.
    units_by_status: Counter[str] = field(default_factory=Counter)
    units_by_belief: dict[float, float] = field(default_factory=dict)  # Belief that a unit failed, from 0 to 1.
    pieces: list[pl.DataFrame] = field(default_factory=list)  # Of `sample`.
    # Of `marks`.
    point_pieces: list[Points] = field(default_factory=list)
    range_pieces: list[Ranges] = field(default_factory=list)
    oldest: float = 0.0
    time_sums: SumByCut = field(default_factory=SumByCut)
    power_sums: SumByCut = field(default_factory=SumByCut)
    middle_power_sums: SumByCut = field(default_factory=SumByCut)  # Its least and greatest are the same.
    summed: Summed = field(default_factory=Summed)

    def add_units(self, status: str, belief: float, *, rows: int, units: float, oldest: float) -> None:
        """Add a row of a reduction's tally."""
        self.rows[status] += rows
        self.units_by_status[status] += int(units)
        self.units_by_belief[belief] = self.units_by_belief.get(belief, 0) + units
        self.oldest = max(self.oldest, oldest)

    @property
    def units(self) -> float:
        return self.units_with_ages + self.summed.units

    @property
    def units_with_ages(self) -> float:
        return sum(self.units_by_belief.values())

    @property
    def is_empty(self) -> bool:
        return not self.units_with_ages and not self.summed.rows

    @property
    def sample(self) -> Sample:
        """The records that the model asked to keep: all, the intricate ones, or none."""
        if len(self.pieces) > 1:
            self.pieces = [pl.concat(self.pieces, rechunk=False)]
        sample = Sample(self.pieces[0]) if self.pieces else NO_RECORDS
        return sample.where(sample.count > 0) if sample.has("count") else sample

    @cached_property
    def marks(self) -> Ages:
        """The ages of the records that are not in `sample`, for a model that asked for the intricate ones."""
        return Ages.of_pieces(self.point_pieces, self.range_pieces, self.rows.total())

    def forget(self) -> None:
        """Let go of what can be worked out again."""
        for name in ("ages", "marks"):
            vars(self).pop(name, None)

    @cached_property
    def ages(self) -> Ages:
        """The summary of all the records' ages, which every type has, whatever its model."""
        if not self.pieces:
            return self.marks
        points, ranges = unlabelled_marks(self.sample)
        return Ages.of_pieces([*self.point_pieces, points], [*self.range_pieces, ranges], self.rows.total())

    @cached_property
    def _beliefs(self) -> tuple[Floats, Floats]:
        """Each distinct belief, and the units that have it."""
        return np.array(list(self.units_by_belief), float), np.array(list(self.units_by_belief.values()), float)

    @property
    def jumps(self) -> Floats:
        """The cuts at which the number of failures changes."""
        belief, _ = self._beliefs
        return 2 * np.minimum(belief, 1 - belief)

    def failures(self, alpha: PerCut) -> Extremes[PerCut]:
        """The failures that there must have been, and that there may have been."""
        fewest, most = self.failures_with_ages(alpha)
        return Extremes(fewest + self.summed.failures, most + self.summed.failures)

    def failures_with_ages(self, alpha: PerCut) -> Extremes[PerCut]:
        """The units that must have failed, and those that may have."""
        if self.units_by_belief.keys() <= {0, 1}:
            failed = _at_every(alpha, self.units_by_belief.get(1, 0))
            return Extremes(failed, failed)
        belief, units = self._beliefs
        cuts = np.asarray(alpha)[..., None]  # So that the next two are [cut, belief].
        surely_failed = ~may_be_running(belief, cuts)
        possibly_failed = may_have_failed(belief, cuts)
        return Extremes(np.dot(surely_failed, units), np.dot(possibly_failed, units))

    def time_on_test(self, alpha: PerCut) -> Extremes[PerCut]:
        """Σ count·(age − entry)."""
        return self.time_sums.at(alpha)

    def power_sum(self, alpha: PerCut) -> Extremes[PerCut]:
        """τ = Σ count·(age^β − entry^β), in the scale that the model asked for."""
        return self.power_sums.at(alpha)

    def middle_power_sum(self, alpha: float) -> float:
        """τ with every record exact at the middle of its cut. Only for β = 1 is that the middle of τ's range."""
        return self.middle_power_sums.at(alpha).least
