"""How much likelier the records become if a law's hazard may be off by a factor of its own in each span of age.

Twice that gain in log likelihood is the *deviance*. If the law is right it is about chi-square, with a degree of
freedom for each span. With exact ages it compares the failures in each span with those that the law expects of the
units then at risk (Akritas, 1988; Hjort, 1990), and so allows for censoring and late entry.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from relcore.arrays import SAFE_EXPONENT, TINY, Floats, safe_log
from relcore.numerics.lifetimes import log_edges_of
from relcore.numerics.likelihood import Likelihood

# From ages to the cumulative hazard.
Hazard = Callable[[Floats], Floats]

# Each factor is tried this much higher and lower, in its logarithm.
_PROBE = 0.1
# One round changes a factor by at most this, in its logarithm, and tries these shares of its move.
_LONGEST_MOVE = 5.0
_SHARES_OF_MOVE = np.array([1, 0.4, 0.1])
# The rounds end when the deviance gains less than this. Ending early can only make a misfit look smaller.
_LEAST_GAIN = 0.05
_MOST_ROUNDS = 12
# A hazard this great is certain failure, and sums of it stay finite.
_MOST_HAZARD = 1e100


class Departure(NamedTuple):
    """The best factor for each span, and the deviance that they gain."""

    factors: Floats
    deviance: float


class _Spanned:
    """A law's cumulative hazard, split by span."""

    def __init__(self, hazard: Hazard, edges: Floats) -> None:
        self.log_edges = log_edges_of(edges)
        self._hazard = hazard
        self._at_edges = np.concatenate([[0], self._capped(edges), [np.inf]])
        self._parts: dict[int, Floats] = {}

    def _capped(self, ages: Floats) -> Floats:
        return self._hazard(ages).clip(0, _MOST_HAZARD)

    def parts(self, log_ages: Floats) -> Floats:
        """[span, age]. A likelihood asks about the same few arrays again and again."""
        if id(log_ages) not in self._parts:
            hazards = self._capped(np.exp(log_ages.ravel()))
            starts, stops = self._at_edges[:-1, None], self._at_edges[1:, None]
            self._parts[id(log_ages)] = np.minimum(np.maximum(hazards, starts), stops) - starts
        return self._parts[id(log_ages)]


@dataclass(frozen=True)
class _Scaled:
    """The laws that come from `log_factors`, [law, span]. The density leaves out what all of them share."""

    law: _Spanned
    log_factors: Floats

    def __len__(self) -> int:
        return len(self.log_factors)

    def log_survival(self, log_ages: Floats) -> Floats:
        return -(np.exp(self.log_factors) @ self.law.parts(log_ages)).reshape(len(self), *log_ages.shape)

    def log_failure(self, log_ages: Floats) -> Floats:
        return safe_log(-np.expm1(self.log_survival(log_ages)))

    def log_density(self, log_ages: Floats) -> Floats:
        return self.log_factors[:, np.searchsorted(self.law.log_edges, log_ages)] + self.log_survival(log_ages)


@cache
def _probes(spans: int) -> Floats:
    """Changes of the log factors: none, then each higher in turn, then each lower."""
    return _PROBE * np.vstack([np.zeros(spans), np.eye(spans), -np.eye(spans)])


def departure(likelihood: Likelihood, hazard: Hazard, edges: Floats) -> Departure:
    """With exact ages, the log likelihood in the log u of one factor is failures·u − expected·exp(u).

    Its values at three points give those two numbers, and the best factor is their ratio. With vague ages that is only
    near the best, and is done again.
    """
    law = _Spanned(hazard, edges)
    spans = len(edges) + 1
    probes = _probes(spans)
    log_factors, deviance = np.zeros(spans), 0.0
    for _ in range(_MOST_ROUNDS):
        heights = likelihood.under(_Scaled(law, log_factors + probes))
        higher, lower = (heights[1:] - heights[0]).reshape(2, spans)
        expected = -(higher + lower) / (2 * (np.cosh(_PROBE) - 1))
        failures = ((higher - lower) / 2 + expected * np.sinh(_PROBE)) / _PROBE
        move = (np.log(failures.clip(TINY)) - np.log(expected.clip(TINY))).clip(-_LONGEST_MOVE, _LONGEST_MOVE)
        foreseen = 2 * float(failures @ move - expected @ np.expm1(move))
        if np.abs(move).max() < _PROBE and abs(foreseen) < _LEAST_GAIN:
            # So short a move needs no trial.
            return Departure(np.exp(log_factors + move), deviance + foreseen)
        tried = (log_factors + _SHARES_OF_MOVE[:, None] * move).clip(-SAFE_EXPONENT, SAFE_EXPONENT)
        gains = 2 * (likelihood.under(_Scaled(law, tried)) - heights[0])
        if gains.max() > 0:
            log_factors, deviance = tried[gains.argmax()], deviance + float(gains.max())
        if gains.max() < _LEAST_GAIN or (likelihood.is_exact and np.abs(move).max() < _LONGEST_MOVE):
            break
    return Departure(np.exp(log_factors), deviance)
