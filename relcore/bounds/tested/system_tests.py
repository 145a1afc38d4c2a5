"""The bounds of a system that has pass/fail tests of its own.

x successes in n tests weight the joint posterior of its types by Rˣ(1 − R)ⁿ⁻ˣ (Botts, section 3.2.2).
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from relcore.bounds.bands import BandFinder, evaluator_for
from relcore.bounds.tested.choices import Choice, ChoiceSampler
from relcore.bounds.tested.climb import Climber, Target
from relcore.bounds.tested.mission import MissionSystem
from relcore.bounds.tested.spots import TypeOptions
from relcore.cuts import Imprecise
from relcore.errors import InputError
from relcore.models.base import Case, Posterior, Posteriors
from relcore.records.side_tables import Score
from relcore.structures.structure import Structure


class TestedBound(NamedTuple):
    """The extreme mean and the extreme quantile. `error` is the standard error over the one aimed for."""

    mean: float
    limit: float
    error: float


class TestedSystem:
    __test__ = False

    def __init__(self, structure: Structure, posteriors: Posteriors, tests: Score, level: float) -> None:
        self._system_for = partial(MissionSystem, structure, posteriors, tests=tests)
        self._tail = (1 - level) / 2
        system = self._system_for(Case(alpha=0, upper=False))
        self._types: list[Posterior | Imprecise] = [
            *system.uncertain.values(),
            *system.known.values(),
            *system.vague_shares.values(),
        ]
        self._structure = structure
        self._posteriors = posteriors
        self._sampler = ChoiceSampler(system, self._tail)
        self._bounds: dict[tuple[Choice, bool], TestedBound] = {}

    def bound(self, case: Case) -> TestedBound:
        system = self._system_for(case)
        _check_possible(system, case.upper)
        if not system.uncertain:
            # The tests have nothing to inform.
            evaluator = evaluator_for(self._structure, self._posteriors)
            works = BandFinder(np.zeros(1), [case]).band(evaluator, self._posteriors).works.item()
            return TestedBound(works, works, 0)
        # Cuts whose sets have the same corners have the same sets.
        sets = [TypeOptions(posterior, case.alpha) for posterior in self._types]
        key = (tuple(corner for own in sets for corner in own.corners()), case.upper)
        if key not in self._bounds:
            mean = Climber(self._sampler, sets, Target(case.upper, mean=True, tail=self._tail))
            limit = Climber(self._sampler, sets, Target(case.upper, mean=False, tail=self._tail))
            self._bounds[key] = TestedBound(mean.extreme(), limit.extreme(), max(mean.error, limit.error))
        return self._bounds[key]


def _check_possible(system: MissionSystem, upper: bool) -> None:
    """With each uncertain type at even odds, only the `known` ones can rule an outcome out."""
    works, fails = system.chances(np.zeros((len(system.uncertain), 1)))
    if upper and system.successes and not works.item():
        raise InputError("it passed a test, but with its `known` parts it can never work")
    if not upper and system.failures and not fails.item():
        raise InputError("it failed a test, but with its `known` parts it can never fail")
