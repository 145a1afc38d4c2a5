"""The figures that only a constant failure rate has: its posterior mean, and failures over time on test."""

from dataclasses import replace

import numpy as np

from relcore.arrays import Floats, Numbers
from relcore.cuts import omega_average
from relcore.memo import memo
from relcore.models.base import Summary
from relcore.models.posteriors.rate.prior import RatePrior
from relcore.records.evidence import Evidence


class ConstantRate:
    def __init__(self, prior: RatePrior, evidence: Evidence) -> None:
        self._prior = prior
        self._evidence = evidence

    def added_to(self, summary: Summary, alpha: float, pessimism: float) -> Summary:
        least, greatest = self._means(alpha)
        average = self._average(pessimism)
        summary = replace(summary, rate_lower=float(least), rate_upper=float(greatest), rate_average=average)
        fewest, most = self._evidence.failures(alpha)
        shortest, longest = self._evidence.time_on_test(alpha)
        if longest <= 0:
            return summary
        return replace(summary, mle_rate_lower=_rate(fewest, longest), mle_rate_upper=_rate(most, shortest))

    def _means(self, alpha: Numbers) -> tuple[Floats, Floats]:
        """The least and greatest posterior mean. They lie at the ends of the strength."""
        fewest, most = self._evidence.failures(alpha)
        shortest, longest = self._evidence.time_on_test(alpha)
        weakest, strongest = self._prior.weight.cut(alpha)
        long_life = self._prior.log_guess(alpha, position=1, shapes=1.0)
        short_life = self._prior.log_guess(alpha, position=0, shapes=1.0)

        def mean(strength: Numbers, log_guess: Floats, failures: Numbers, time_on_test: Numbers) -> Floats:
            a, log_b = self._prior.gammas(strength, log_guess)
            return (a + failures) / (np.exp(log_b) * self._prior.scale + time_on_test)

        least = np.minimum(mean(weakest, long_life, fewest, longest), mean(strongest, long_life, fewest, longest))
        greatest = np.maximum(mean(weakest, short_life, most, shortest), mean(strongest, short_life, most, shortest))
        return least, greatest

    @memo
    def _average(self, pessimism: float) -> float:
        return omega_average(self._means, pessimism=pessimism, breaks=self._evidence.jumps)


def _rate(failures: float, time_on_test: float) -> float:
    if time_on_test > 0:
        return failures / time_on_test
    return np.inf if failures else 0.0
