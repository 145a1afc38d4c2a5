"""A system whose types do not age, as a function of each uncertain type's chance of working."""

from collections.abc import Mapping
from copy import copy
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from relcore.arrays import Floats, binomial, safe_log
from relcore.bounds.chances import SystemChances
from relcore.models.base import Case, Posterior, Posteriors
from relcore.models.posteriors.beta import BetaPosterior
from relcore.records.side_tables import Score
from relcore.structures.structure import Structure


class JudgedDraws(NamedTuple):
    """For each draw, the system's reliability and the log likelihood of its tests."""

    works: Floats
    log_likelihood: Floats


class MissionSystem:
    """The `uncertain` types are those with a Beta posterior. The others are held at their values for the case."""

    def __init__(self, structure: Structure, posteriors: Posteriors, case: Case, tests: Score) -> None:
        # Given a draw, all units are independent.
        self._evaluator = structure.evaluator(structure.types)
        self.successes = tests.successes
        self.failures = tests.trials - tests.successes
        self.uncertain: dict[str, BetaPosterior] = {}
        self.known: dict[str, Posterior] = {}
        self._fixed: dict[str, Floats] = {}
        for name, m in self._evaluator.sizes.items():
            posterior = posteriors[name]
            if isinstance(posterior, BetaPosterior):
                self.uncertain[name] = posterior
            else:
                self.known[name] = posterior
                self._fixed[name] = posterior.counts(m, np.zeros(1), case)[0, 0]

    def holding(self, chances: Mapping[str, tuple[float, float]]) -> "MissionSystem":
        """The same system, with each `known` type held at these chances of working and of failing."""
        other = copy(self)
        other._fixed = {
            name: binomial(self._evaluator.sizes[name], np.array([works]), np.array([fails]))
            for name, (works, fails) in chances.items()
        }
        return other

    def chances(self, odds: Floats) -> SystemChances:
        """For each draw of the uncertain types' log odds, [type, draw]."""
        size = odds.shape[1]
        counts = {name: np.broadcast_to(fixed, (len(fixed), size)) for name, fixed in self._fixed.items()}
        for name, own in zip(self.uncertain, odds, strict=True):
            counts[name] = binomial(self._evaluator.sizes[name], expit(own), expit(-own))
        return SystemChances.of(self._evaluator, counts, size)

    def judge(self, odds: Floats) -> JudgedDraws:
        works, fails = self.chances(odds)
        log_likelihood = np.array([self.successes, self.failures]) @ safe_log(np.array([works, fails]))
        return JudgedDraws(works, log_likelihood)
