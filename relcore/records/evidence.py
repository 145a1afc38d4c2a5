"""What the records say about one component type."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from relcore.arrays import Floats
from relcore.cuts import may_be_running, may_have_failed
from relcore.records.lives.sample import NO_RECORDS, Sample
from relcore.records.reduction import EVERY_CUT


@dataclass
class Evidence:
    """The fuzzy sufficient statistics of one type."""

    rows: Counter[str] = field(default_factory=Counter)
    units_by_belief: dict[float, float] = field(default_factory=dict)
    sums_by_cut: dict[float, Floats] = field(default_factory=dict)
    pieces: list[pl.DataFrame] = field(default_factory=list)
    oldest: float = 0.0

    @property
    def units(self) -> float:
        return sum(self.units_by_belief.values())

    @property
    def sample(self) -> Sample:
        """The records themselves, if the model asked for them."""
        if len(self.pieces) > 1:
            self.pieces = [pl.concat(self.pieces, rechunk=False)]
        sample = Sample(self.pieces[0]) if self.pieces else NO_RECORDS
        return sample.where(sample.count > 0) if sample.has("count") else sample

    @cached_property
    def _beliefs(self) -> tuple[Floats, Floats]:
        return np.array(list(self.units_by_belief), float), np.array(list(self.units_by_belief.values()), float)

    @property
    def jumps(self) -> Floats:
        """The cuts at which the number of failures changes."""
        belief = self._beliefs[0]
        return 2 * np.minimum(belief, 1 - belief)

    def failures(self, alpha: Any) -> tuple[Any, Any]:
        """The least and greatest number of failures, at one α or an array of them."""
        belief, units = self._beliefs
        alpha = np.asarray(alpha)[..., None]
        return ~may_be_running(belief, alpha) @ units, may_have_failed(belief, alpha) @ units

    def _sums(self, alpha: Any, first: int) -> tuple[Any, Any]:
        cuts = sorted(self.sums_by_cut.keys() - {EVERY_CUT})
        steady = self.sums_by_cut.get(EVERY_CUT, np.zeros(4))
        low, high = (
            steady[index] + (np.interp(alpha, cuts, [self.sums_by_cut[c][index] for c in cuts]) if cuts else 0 * alpha)
            for index in (first, first + 1)
        )
        return low, high

    def time_on_test(self, alpha: Any) -> tuple[Any, Any]:
        """Σ count·(age − entry), least and greatest."""
        return self._sums(alpha, 0)

    def power_sum(self, alpha: Any) -> tuple[Any, Any]:
        """τ = Σ count·(age^β − entry^β), in the scale that the model asked for."""
        return self._sums(alpha, 2)
