"""The posterior of pass/fail tests."""

from typing import TYPE_CHECKING

import numpy as np

from relcore.arrays import Floats
from relcore.models.base import Case, Conflict, Observations, Posterior, Sampler, grid, grid_size, thinned
from relcore.numerics import beta

if TYPE_CHECKING:
    from relcore.models.pass_fail import PassFail


class BetaPosterior(Posterior):
    constant = wants_credible = True

    def __init__(self, model: "PassFail", data: Observations) -> None:
        super().__init__(data.subject)
        self._model, self._trials, self._successes = model, data.trials, data.successes

    def betas(self, case: Case) -> beta.Beta:
        """a and b over the grid of strengths."""
        model, at = self._model, case.prior_position
        if prior := model.beta_prior:
            a, b = np.array([[prior.a.at(case.alpha, at)], [prior.b.at(case.alpha, 1 - at)]])
        else:
            size = grid_size(model.strength.low, model.strength.high)
            strength, guess = grid(model.strength.cut(case.alpha), size, case.pinned), model.survival.at(case.alpha, at)
            a, b = strength * guess, strength * (1 - guess)
        return (a, b) if case.prior else (a + self._successes, b + (self._trials - self._successes))

    def counts(self, m: int, times: Floats, case: Case) -> Floats:
        return beta.product_counts(m, [self.betas(case)]).T[None, :, :, None].repeat(len(times), axis=3)

    def sampler(self, times: Floats, case: Case) -> Sampler:
        a, b = (part[thinned(len(part), 2), None].repeat(len(times), axis=1) for part in self.betas(case))
        return beta.product_sampler([(a, b)])

    def conflict(self, times: Floats, alpha: float) -> Conflict:
        (a, b), (high_a, high_b) = (self.betas(Case(alpha, upper, prior=True)) for upper in (False, True))
        passed, tested = np.array(self._successes), np.array(self._trials)
        tail = np.minimum(beta.at_most(passed, tested, a, b), beta.at_most(tested - passed, tested, high_b, high_a))
        low, high = a[0] / (a + b)[0], high_a[0] / (high_a + high_b)[0]
        return Conflict(not low * tested - 1e-9 <= passed <= high * tested + 1e-9, min(1.0, 2 * float(tail.max())))
