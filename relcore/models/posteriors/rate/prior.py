"""A set of gamma priors on a rate."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from relcore.arrays import Floats, Numbers
from relcore.cuts import Imprecise, between


class Guess(Enum):
    """What the expert's guess is of."""

    # b₀ = weight × (mean life / Γ(1 + 1/β))^β
    MEAN_LIFE = auto()
    # b₀ = weight / rate
    RATE = auto()
    # b₀ itself
    TIME_ON_TEST = auto()


class Gammas(NamedTuple):
    """Gamma(a, b) distributions of a rate, where b is in the prior's `scale` to the power of the shape."""

    a: Floats
    log_b: Floats


class RatePrior(NamedTuple):
    """Gamma(a₀, b₀), where a₀ = `weight` + `offset`, and b₀ comes from the `guess` as its `kind` says."""

    weight: Imprecise
    offset: float
    guess: Imprecise
    kind: Guess

    @property
    def scale(self) -> float:
        """A power of two near the prior's lifetime, so that a small change of prior leaves cached sums valid."""
        middle = self.guess.at(alpha=0, position=0.5)
        if self.kind is Guess.RATE:
            life = 1 / middle
        elif self.kind is Guess.TIME_ON_TEST:
            life = middle / self.weight.high
        else:
            life = middle
        return float(2 ** np.round(np.log2(life)))

    def log_guess(self, alpha: Numbers, position: float, shapes: float | Floats) -> Floats:
        """The guess as a time, over the scale, to the power of each shape. Position 1 is the most reliable."""
        low, high = self.guess.cut(alpha)
        if self.kind is Guess.RATE:
            log_time = -np.log(between(high, low, position))
        else:
            log_time = np.log(between(low, high, position))
        log_time = log_time - np.log(self.scale)
        if self.kind is Guess.MEAN_LIFE:
            log_time = log_time - gammaln(1 + 1 / shapes)
        return shapes * log_time

    def gammas(self, weight: float | Floats, log_guess: Floats) -> Gammas:
        """For weights and guesses that broadcast together."""
        a = np.add(weight, self.offset)
        log_multiple = np.zeros_like(a) if self.kind is Guess.TIME_ON_TEST else np.log(weight)
        return Gammas(a, log_guess + log_multiple)
