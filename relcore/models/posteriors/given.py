"""A distribution that no record changes."""

from collections.abc import Callable

import numpy as np

from relcore.arrays import Floats, binomial
from relcore.cuts import between
from relcore.models.base import Ageing, Case, Posterior, Sampler

# The cumulative hazard as [time, corner of the parameters' cuts], for one α.
Hazard = Callable[[Floats, float], Floats]


class Given(Posterior):
    independent = True

    def __init__(self, subject: str, hazard: Hazard, *, constant: bool) -> None:
        super().__init__(subject)
        self._hazard, self.constant = hazard, constant
        if not constant:
            times = np.logspace(-20, 20, 401)
            worn = hazard(times, 0.0).min(axis=1) > 2.5
            self.typical_life = float(times[worn.argmax()]) if worn.any() else None

    def _chances(self, times: Floats, case: Case) -> tuple[Floats, Floats]:
        hazard, at = self._hazard(times, case.alpha), case.prior_position
        worst, best = hazard.max(axis=1), hazard.min(axis=1)
        return between(np.exp(-worst), np.exp(-best), at), between(-np.expm1(-worst), -np.expm1(-best), at)

    def counts(self, m: int, times: Floats, case: Case) -> Floats:
        return binomial(m, *self._chances(times, case))[None, None]

    def sampler(self, times: Floats, case: Case) -> Sampler:
        works = self._chances(times, case)[0]
        return Sampler(1, 0, lambda _, which, uniforms: works[which, None].repeat(uniforms.shape[1], axis=1))

    def ageing(self, m: int, case: Case) -> list[Ageing]:
        if self.constant:
            return super().ageing(m, case)

        def hazard(age: Floats, horizon: Floats) -> Floats:
            with np.errstate(invalid="ignore"):
                gain = self._hazard(age + horizon, case.alpha) - self._hazard(age, case.alpha)
            # A unit older than its distribution allows fails at once.
            gain = np.where(horizon[:, None] > 0, np.nan_to_num(gain, nan=np.inf), 0).clip(0)
            return gain.min(axis=1, keepdims=True) if case.upper else gain.max(axis=1, keepdims=True)

        return [Ageing(np.ones((1, 1)), hazard, monotone=False)]
