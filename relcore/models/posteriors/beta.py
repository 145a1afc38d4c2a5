"""The posterior of pass/fail tests: x successes in n trials turn Beta(a, b) into Beta(a + x, b + n − x)."""

from collections.abc import Callable

import numpy as np

from relcore.arrays import Floats
from relcore.models.base import Case, Conflict, Observations, Posterior, Sampler
from relcore.numerics.conflict.beta_tails import COUNT_ROUNDING, at_most
from relcore.numerics.unit_counts.beta import Beta, ProductDraws
from relcore.numerics.unit_counts.outline import halved
from relcore.numerics.unit_counts.shocks import shocked_product_counts

# Halving ends here. It only guards against rounding, since a Beta's mean has no jumps.
_FINEST_POSITION = 1e-12

# From a cut, and a position from 0 to 1 along each of the two axes of its set, to a and b.
PriorWithin = Callable[[float, float, float], tuple[float, float]]


class BetaPosterior(Posterior):
    """`priors` gives the Beta priors of a case, one for each strength of the grid, and `within` any other."""

    constant = True
    wants_credible = True

    def __init__(self, priors: Callable[[Case], Beta], within: PriorWithin, data: Observations) -> None:
        super().__init__(data.subject)
        self._priors = priors
        self._within = within
        self._trials = data.trials
        self._successes = data.successes

    def betas(self, case: Case) -> Beta:
        """a and b over the grid of strengths."""
        prior = self._priors(case)
        if case.prior:
            return prior
        return Beta(prior.a + self._successes, prior.b + (self._trials - self._successes))

    def beta_within(self, alpha: float, first: float, second: float) -> tuple[float, float]:
        """a and b under one prior from anywhere in the cut."""
        a, b = self._within(alpha, first, second)
        return a + self._successes, b + (self._trials - self._successes)

    def counts(self, m: int, times: Floats, case: Case) -> Floats:
        return self.shocked_counts(m, times, case, share=0)

    def shocked_counts(self, m: int, times: Floats, case: Case, share: float) -> Floats:
        by_strength = shocked_product_counts(m, self.betas(case), share).T
        return by_strength[None, :, :, None].repeat(len(times), axis=3)

    def outline(self, m: int, times: Floats, alpha: float, share: float = 0) -> Floats:
        """The four sides of the set of priors."""

        def counts_at(first: float, second: float) -> Floats:
            a, b = self.beta_within(alpha, first, second)
            return shocked_product_counts(m, Beta(np.array([a]), np.array([b])), share)

        sides: list[Callable[[float], Floats]] = [
            lambda position: counts_at(0, position),
            lambda position: counts_at(1, position),
            lambda position: counts_at(position, 0),
            lambda position: counts_at(position, 1),
        ]
        paths = [np.array(list(halved(side, m, _FINEST_POSITION).values())) for side in sides]
        return np.concatenate(paths).repeat(len(times), axis=2)

    def sampler(self, times: Floats, case: Case) -> Sampler:
        a, b = self.betas(case)
        by_time = Beta(a[:, None].repeat(len(times), axis=1), b[:, None].repeat(len(times), axis=1))
        draws = ProductDraws([by_time])
        return Sampler(draws.candidates, draws.dimensions, draws.draw)

    def conflict(self, times: Floats, alpha: float) -> Conflict:
        """Too few successes for the lowest guess, or too few failures for the highest."""
        low = self._priors(Case(alpha, upper=False))
        high = self._priors(Case(alpha, upper=True))
        passed, tested = np.array(self._successes), np.array(self._trials)
        so_few_pass = at_most(passed, tested, low)
        so_few_fail = at_most(tested - passed, tested, Beta(high.b, high.a))
        # The guess is the same at every strength.
        fewest_expected = low.mean[0] * tested - COUNT_ROUNDING
        most_expected = high.mean[0] * tested + COUNT_ROUNDING
        return Conflict.two_sided(not fewest_expected <= passed <= most_expected, so_few_pass, so_few_fail)
