"""A set of gamma priors on a rate."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln

from relcore.cuts import Imprecise, between


class RatePrior(NamedTuple):
    """Gamma priors with a₀ = `weight` + `offset`, and b₀ = `weight` × a guess (the guess alone if not `weighted`).

    `guess` is a mean life if `is_life`, and is raised to `sign` (−1 for a failure rate) to become a time.
    """

    weight: Imprecise
    offset: float
    guess: Imprecise
    sign: int = 1
    weighted: bool = True
    is_life: bool = False

    @property
    def scale(self) -> float:
        """A power of two near the prior's lifetime, so that a small change of prior leaves cached sums valid."""
        life = self.guess.at(0, 0.5) ** self.sign / (1 if self.weighted else self.weight.high)
        return float(2 ** np.round(np.log2(life)))

    def log_guess(self, alpha: Any, position: float, shapes: Any) -> Any:
        low, high = self.guess.cut(alpha)[:: self.sign]
        log_time = self.sign * np.log(between(low, high, position)) - np.log(self.scale)
        return shapes * (log_time - self.is_life * gammaln(1 + 1 / shapes))

    def gamma(self, weight: Any, log_guess: Any) -> tuple[Any, Any]:
        """a₀ and log b₀."""
        return weight + self.offset, log_guess + self.weighted * np.log(weight)
