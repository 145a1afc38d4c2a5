"""A system whose types do not age, as a function of each uncertain type's chance of working."""

from collections.abc import Mapping
from copy import copy
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from relcore.arrays import Floats, binomial, safe_log
from relcore.bounds.chances import SystemChances
from relcore.cuts import Imprecise
from relcore.models.base import Case, Posterior, Posteriors
from relcore.models.posteriors.beta import BetaPosterior
from relcore.models.posteriors.common_cause import CommonCause, unshocked
from relcore.numerics.unit_counts.shocks import hazard_of, shocked_survivors
from relcore.records.side_tables import Score
from relcore.structures.structure import Structure


class JudgedDraws(NamedTuple):
    """For each draw, the system's reliability and the log likelihood of its tests."""

    works: Floats
    log_likelihood: Floats


class MissionSystem:
    """The `uncertain` types are those with a Beta posterior. The others are held at their values for the case.

    A common cause is held at the low end of its cut. `vague_shares` has those that are ranges.
    """

    def __init__(self, structure: Structure, posteriors: Posteriors, case: Case, tests: Score) -> None:
        # Given a draw, only a common cause ties units together.
        self._evaluator = structure.evaluator(unshocked(posteriors))
        self.successes = tests.successes
        self.failures = tests.trials - tests.successes
        self.uncertain: dict[str, BetaPosterior] = {}
        self.known: dict[str, Posterior] = {}
        self.vague_shares: dict[str, Imprecise] = {}
        self._shares: dict[str, float] = {}
        self._fixed: dict[str, tuple[float, float]] = {}
        for name in self._evaluator.sizes:
            posterior = posteriors[name]
            if isinstance(posterior, CommonCause):
                self._shares[name] = posterior.share.at(case.alpha, 0)
                if posterior.share.low < posterior.share.high:
                    self.vague_shares[name] = posterior.share
                posterior = posterior.alone
            if isinstance(posterior, BetaPosterior):
                self.uncertain[name] = posterior
            else:
                self.known[name] = posterior
                fails, works = posterior.counts(1, np.zeros(1), case).ravel()
                self._fixed[name] = (works, fails)

    def holding(self, chances: Mapping[str, tuple[float, float]], shares: Mapping[str, float]) -> "MissionSystem":
        """The same system, with each `known` type held at these chances of working and of failing, and these shares."""
        other = copy(self)
        other._fixed = dict(chances)
        other._shares = {**self._shares, **shares}
        return other

    def chances(self, odds: Floats) -> SystemChances:
        """For each draw of the uncertain types' log odds, [type, draw]."""
        size = odds.shape[1]
        counts = {}
        for name, (works, fails) in self._fixed.items():
            fixed = self._counts(name, np.array([works]), np.array([fails]))
            counts[name] = np.broadcast_to(fixed, (len(fixed), size))
        for name, own in zip(self.uncertain, odds, strict=True):
            counts[name] = self._counts(name, expit(own), expit(-own))
        return SystemChances.of(self._evaluator, counts, size)

    def _counts(self, name: str, works: Floats, fails: Floats) -> Floats:
        m = self._evaluator.sizes[name]
        if name in self._shares:
            return shocked_survivors(m, hazard_of(works, fails), self._shares[name])
        return binomial(m, works, fails)

    def judge(self, odds: Floats) -> JudgedDraws:
        works, fails = self.chances(odds)
        log_likelihood = np.array([self.successes, self.failures]) @ safe_log(np.array([works, fails]))
        return JudgedDraws(works, log_likelihood)
