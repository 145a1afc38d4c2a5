"""The likelihood of a constant failure rate λ, where some of the evidence is totals: d failures in a time on test T.

The count d is Poisson, with the chance (λT)^d·exp(−λT) / d!. Where T is a range, that chance is averaged over it:

    (G(high) − G(low)) / (λ·(high − low)),

in which G is the distribution function of Gamma(d + 1) with rate λ. A fuzzy T gives the average of those over α.
"""

from typing import NamedTuple

import numpy as np

from relcore.arrays import Floats, chunks, safe_log
from relcore.numerics.families import FAMILIES, Members
from relcore.numerics.likelihood.averages import log_average
from relcore.numerics.likelihood.lifetimes import ALPHA_WEIGHTS, CutAges, Lifetimes
from relcore.numerics.likelihood.likelihood import Likelihood, log_within

_EXPONENTIAL = FAMILIES["exponential"]
# Numbers in each array of one batch, so that memory does not grow with the totals times the locations.
_BATCH = 60_000


class _VagueTotals(NamedTuple):
    """The ends of T as [cut, total], the weight of each cut, and each total's d."""

    low: Floats
    high: Floats
    cut_weights: Floats
    failures: Floats

    def log_chance(self, locations: Floats) -> Floats:
        """Of all these totals, at each location."""
        flat = locations.reshape(-1, 1, 1)
        batches = chunks(len(flat), _BATCH / self.low.size)
        return np.concatenate([self._in_batch(flat[batch]) for batch in batches]).reshape(locations.shape)

    def _in_batch(self, location: Floats) -> Floats:
        waits = Members(FAMILIES["gamma"], location, np.log(self.failures + 1))
        within = log_within(waits, safe_log(self.low), safe_log(self.high))
        by_cut = within + location - np.log(self.high - self.low)
        return log_average(by_cut, np.broadcast_to(self.cut_weights[:, None], self.low.shape)).sum(axis=1)


def _vague_totals(times: CutAges, failures: Floats) -> list[_VagueTotals]:
    """The intervals and the fuzzy times, as far as there are any."""
    intervals = ~times.exact & ~times.sloped
    fuzzy = ~times.exact[times.sloped]
    lows, highs = times.lows[:, fuzzy], times.highs[:, fuzzy]
    kinds = [
        _VagueTotals(times.low[None, intervals], times.high[None, intervals], np.ones(1), failures[intervals]),
        _VagueTotals(lows, highs, ALPHA_WEIGHTS, failures[times.sloped][fuzzy]),
    ]
    return [kind for kind in kinds if kind.failures.size]


class LikelihoodWithTotals(Likelihood):
    """Of the `lives`, and of so many `failures` in each of the `times`. Call it; `under` sees only the lives."""

    def __init__(self, lives: Lifetimes, times: CutAges, failures: Floats) -> None:
        super().__init__(_EXPONENTIAL, lives)
        watched = self.reference * max(self.failures, 1) + float(times.middle.sum())
        self.failures += float(failures.sum())
        self.reference = watched / max(self.failures, 1)
        self._exact_failures = failures[times.exact].sum()
        self._exact_time = times.middle[times.exact].sum()
        self._vague = _vague_totals(times, failures)

    def __call__(self, location: Floats, log_shape: Floats) -> Floats:
        """The location is −log λ. Terms that do not depend on it are left out."""
        total = super().__call__(location, log_shape) - self._exact_failures * location
        if self._exact_time:
            total += _EXPONENTIAL.log_survival(np.log(self._exact_time) - location, np.zeros(1))
        for totals in self._vague:
            total += totals.log_chance(location)
        return total
