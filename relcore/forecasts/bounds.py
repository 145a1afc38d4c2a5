"""A type's forecast in every cut."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relcore.arrays import Floats
from relcore.bounds.bands import Band, by_cut, sides
from relcore.forecasts.outlook import Outlook
from relcore.forecasts.running import Classes, Running
from relcore.models.base import Posterior


class FailureCounts(NamedTuple):
    """Bounds on the expected number, and the prediction limits, each as [cut, horizon]."""

    expected: Band
    limits: Band


class Forecast:
    """`running` has the units in each cut of `alphas`. The prediction limits hold `level` between them."""

    def __init__(
        self, posterior: Posterior, running: Sequence[Running], horizons: Floats, alphas: Sequence[float], level: float
    ) -> None:
        if posterior.has_one_curve and all(np.array_equal(own, running[0]) for own in running):
            # The first cut then speaks for all.
            alphas = [alphas[0]] * len(alphas)
        in_cut = {alpha: Classes(own) for alpha, own in dict(zip(alphas, running, strict=True)).items()}
        by_case = {case: Outlook(posterior, in_cut[case.alpha], horizons, case) for case in sides(list(in_cut))}
        self._outlooks = [by_case[case] for case in sides(alphas)]
        self._level = level
        self._nothing = None if running[0].total else np.zeros((len(alphas), len(horizons)))

    def failures(self) -> FailureCounts:
        """Of the units that are running now."""
        if self._nothing is not None:
            zero = Band(self._nothing, self._nothing)
            return FailureCounts(zero, zero)
        expected = [outlook.expected() for outlook in self._outlooks]
        limits = [outlook.limit(self._level) for outlook in self._outlooks]
        return FailureCounts(by_cut(np.array(expected)), by_cut(np.array(limits)))

    def replacements(self) -> FailureCounts:
        """Of those units, and of the new ones that take their places. No unit may have an `until`."""
        if self._nothing is not None:
            return self.failures()
        expected, limits = zip(*(outlook.replacements(self._level) for outlook in self._outlooks), strict=True)
        return FailureCounts(by_cut(np.array(expected)), by_cut(np.array(limits)))
