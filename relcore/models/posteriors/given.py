"""A distribution that no record changes."""

from collections.abc import Callable

import numpy as np

from relcore.arrays import Floats, Ints, binomial
from relcore.cuts import between
from relcore.models.base import Ageing, Case, Posterior, Sampler

# From the times and one α to the cumulative hazard, as [time, corner of the parameters' cuts].
CornerHazards = Callable[[Floats, float], Floats]

# The typical life is the first of these times, ten to a decade and in any unit, by which 92 % have failed.
_TRIAL_TIMES = np.logspace(-20, 20, 401)
_WORN_OUT_HAZARD = 2.5


class Given(Posterior):
    """The lower bound takes the corner with the greatest hazard at each time, and the upper that with the least."""

    independent = True

    def __init__(self, subject: str, hazards: CornerHazards, *, constant: bool) -> None:
        super().__init__(subject)
        self._hazards = hazards
        self.constant = constant
        if not constant:
            worn_out = hazards(_TRIAL_TIMES, 0.0).min(axis=1) > _WORN_OUT_HAZARD
            if worn_out.any():
                self.typical_life = float(_TRIAL_TIMES[worn_out][0])

    def _works_and_fails(self, times: Floats, case: Case) -> tuple[Floats, Floats]:
        hazards = self._hazards(times, case.alpha)
        worst, best = hazards.max(axis=1), hazards.min(axis=1)
        works = between(np.exp(-worst), np.exp(-best), case.prior_position)
        fails = between(-np.expm1(-worst), -np.expm1(-best), case.prior_position)
        return works, fails

    def counts(self, m: int, times: Floats, case: Case) -> Floats:
        works, fails = self._works_and_fails(times, case)
        return binomial(m, works, fails)[None, None]

    def sampler(self, times: Floats, case: Case) -> Sampler:
        works, _ = self._works_and_fails(times, case)

        def draw(candidate: int, which: Ints, uniforms: Floats) -> Floats:
            return works[which, None].repeat(uniforms.shape[1], axis=1)

        return Sampler(candidates=1, dimensions=0, draw=draw)

    def ageing(self, m: int, case: Case) -> list[Ageing]:
        if self.constant:
            return super().ageing(m, case)

        def hazard(age: Floats, horizon: Floats) -> Floats:
            with np.errstate(invalid="ignore"):
                gain = self._hazards(age + horizon, case.alpha) - self._hazards(age, case.alpha)
            # A unit older than its distribution allows fails at once.
            gain = np.where(horizon[:, None] > 0, np.nan_to_num(gain, nan=np.inf), 0).clip(0)
            return gain.min(axis=1, keepdims=True) if case.upper else gain.max(axis=1, keepdims=True)

        return [Ageing(np.ones((1, 1)), hazard, monotone=False)]
