"""The places in one type's set of priors that the search of a tested system tries."""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from relcore.bounds.tested.choices import Option
from relcore.cuts import Imprecise
from relcore.memo import memo
from relcore.models.base import Case, Posterior
from relcore.models.posteriors.beta import BetaPosterior

# A Beta parameter of 0 is a limit; this stands in for it.
_NEARLY_ZERO = 1e-3
# The scan takes both ends of a guess, at strengths that differ by no more than this ratio.
_SCAN_RATIO = 3
# A `known` type cannot be reweighted, so the scan alone places it, at this many values.
_KNOWN_VALUES = 9
# The climb tries these steps, as shares of an axis. The shortest stays within reach of a narrow Beta's sample.
_STEPS = (1 / 256, 1 / 64, 1 / 16, 1 / 4, 1)


class Spot(NamedTuple):
    """A place in one type's set, from 0 to 1 along each axis. With a `beta_prior` the axes are b and a."""

    strength: float
    guess: float

    def nearby(self) -> Iterator["Spot"]:
        for step, sign in product(_STEPS, (-1, 1)):
            yield Spot(min(max(self.strength + sign * step, 0), 1), self.guess)
            yield Spot(self.strength, min(max(self.guess + sign * step, 0), 1))


class TypeOptions:
    """One cut of one type's set, or of the share of a common cause, which is placed as a `known` type is."""

    def __init__(self, posterior: Posterior | Imprecise, alpha: float) -> None:
        self._posterior = posterior
        self._alpha = alpha
        self.uncertain = isinstance(posterior, BetaPosterior)

    @memo
    def at(self, spot: Spot) -> Option:
        if isinstance(self._posterior, BetaPosterior):
            a, b = self._posterior.beta_within(self._alpha, spot.strength, spot.guess)
            return Option(max(a, _NEARLY_ZERO), max(b, _NEARLY_ZERO))
        if isinstance(self._posterior, Imprecise):
            share = self._posterior.at(self._alpha, spot.guess)
            return Option(share, 1 - share)
        case = Case(self._alpha, upper=False, prior_at=spot.guess)
        fails, works = self._posterior.counts(1, np.zeros(1), case).ravel()
        return Option(works, fails)

    def corners(self) -> list[Option]:
        return [self.at(Spot(strength, guess)) for strength, guess in product((0, 1), repeat=2)]

    def coarse(self) -> list[Spot]:
        if not self.uncertain:
            return [Spot(0, guess) for guess in np.linspace(0, 1, _KNOWN_VALUES)]
        totals = [a + b for a, b in self.corners()]
        steps = max(1, math.ceil(math.log(max(totals) / min(totals), _SCAN_RATIO)))
        return [Spot(step / steps, guess) for step in range(steps + 1) for guess in (0, 1)]
