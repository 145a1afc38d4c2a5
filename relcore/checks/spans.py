"""How much likelier the records become if a law's hazard may be off by a factor of its own in each span of age.

Twice that gain in log likelihood is the *deviance*. If the law is right it is about chi-square, with a degree of
freedom for each span. With exact ages it compares the failures in each span with those that the law expects of the
units then at risk (Akritas, 1988; Hjort, 1990), and so allows for censoring and late entry.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from relcore.arrays import Floats, safe_log
from relcore.numerics.likelihood.lifetimes import log_edges_of
from relcore.numerics.likelihood.likelihood import Likelihood

# From ages to the cumulative hazard.
Hazard = Callable[[Floats], Floats]

# Each factor is tried this much higher and lower, in its logarithm.
_PROBE = 0.1
# One round changes a factor by at most this, in its logarithm. It tries its whole move, and these shares of it.
_LONGEST_MOVE = 5.0
_SHARES_OF_MOVE = np.array([[0.4], [0.1]])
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
        return np.minimum(np.maximum(self._hazard(ages), 0), _MOST_HAZARD)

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
        return (-np.exp(self.log_factors) @ self.law.parts(log_ages)).reshape(len(self), *log_ages.shape)

    def log_failure(self, log_ages: Floats) -> Floats:
        return safe_log(-np.expm1(self.log_survival(log_ages)))

    def log_density(self, log_ages: Floats) -> Floats:
        return self.log_factors[:, np.searchsorted(self.law.log_edges, log_ages)] + self.log_survival(log_ages)


@cache
def _probes(spans: int) -> Floats:
    """Changes of the log factors: none, then each higher in turn, then each lower."""
    return _PROBE * np.vstack([np.zeros(spans), np.eye(spans), -np.eye(spans)])


def _best_move(heights: Floats) -> tuple[Floats, float]:
    """From the log likelihoods at the probes: the change of the log factors, and the deviance that it should gain.

    With exact ages, the log likelihood in the log u of one factor is failures·u − expected·exp(u). Its values at three
    points give those two numbers, and the best factor is their ratio. With vague ages that is only near the best.
    """
    higher, lower = (heights[1:] - heights[0]).reshape(2, -1)
    expected = (higher + lower) / (2 - 2 * math.cosh(_PROBE))
    failures = ((higher - lower) / 2 + expected * math.sinh(_PROBE)) / _PROBE
    move = np.minimum(np.maximum(safe_log(failures) - safe_log(expected), -_LONGEST_MOVE), _LONGEST_MOVE)
    return move, 2 * float(failures @ move - expected @ np.expm1(move))


def departure(likelihood: Likelihood, hazard: Hazard, edges: Floats) -> Departure:
    """Each round foresees the best factors from probes around the present ones, and takes a move that gains."""
    law = _Spanned(hazard, edges)
    probes = _probes(len(edges) + 1)
    log_factors, deviance = np.zeros(len(edges) + 1), 0.0
    heights = likelihood.under(_Scaled(law, probes))
    for _ in range(_MOST_ROUNDS):
        move, foreseen = _best_move(heights)
        length = np.abs(move).max()
        if length < _PROBE and abs(foreseen) < _LEAST_GAIN:
            # So short a move needs no trial.
            return Departure(np.exp(log_factors + move), deviance + foreseen)
        # The whole move is mostly the best, so the same call takes the next round's probes around it.
        tried = log_factors + np.concatenate([_SHARES_OF_MOVE * move, move + probes])
        found = likelihood.under(_Scaled(law, tried))
        whole = len(_SHARES_OF_MOVE)
        best = int(found[: whole + 1].argmax())
        gain = 2 * float(found[best] - heights[0])
        if gain > 0:
            log_factors, deviance = tried[best], deviance + gain
        if gain < _LEAST_GAIN or (likelihood.is_exact and length < _LONGEST_MOVE):
            break
        heights = found[whole:] if best == whole else likelihood.under(_Scaled(law, log_factors + probes))
    return Departure(np.exp(log_factors), deviance)
