"""All that is published of one system's reliability: its band, the prior's band, and credible limits.

The band bounds the posterior mean of the reliability, and the prior's band the same mean before any records. Credible
limits bound its quantiles. They are simulated, so cases that have the same posteriors share one simulation.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from relcore.arrays import Floats
from relcore.bounds.bands import ONE_UNIT, Band, BandFinder, by_cut, evaluator_for, sides
from relcore.bounds.credible.limits import credible_limits
from relcore.bounds.credible.simulation import FEW_TYPES
from relcore.bounds.tested.clouds import MEAN_ERROR
from relcore.bounds.tested.system_tests import TestedSystem
from relcore.models.base import Posteriors
from relcore.notices import Kind, warn
from relcore.records.side_tables import Score
from relcore.settings import USUAL_LEVEL
from relcore.structures.evaluators import Evaluator
from relcore.structures.structure import Structure
from relcore.threads import in_threads

# The sampler's error is itself estimated from a few runs, so it must pass its aim by this factor to earn a warning.
_TOLERATED_ERROR = 1.5


@dataclass(frozen=True)
class Curves:
    """Each end is [cut, time]. `credible` is None where no limits are wanted."""

    reliability: Band
    unreliability: Band
    prior: Band
    credible: Band | None = None


class CurveFinder:
    """Curves for any number of systems, with each type's candidates worked out once. A `level` of 0 means no limits."""

    def __init__(self, times: Floats, alphas: Sequence[float]) -> None:
        self._times = times
        self._cases = sides(alphas)
        # One search serves the posterior's cases and the prior's.
        self._finder = BandFinder(times, self._cases + sides(alphas, prior=True))
        self._posterior_cases = slice(len(self._cases))
        self._prior_cases = slice(len(self._cases), None)

    def curves(self, structure: Structure, posteriors: Posteriors, level: float) -> Curves:
        evaluator = evaluator_for(structure, posteriors)
        chances = self._finder.band(evaluator, posteriors)
        curves = Curves(
            reliability=by_cut(chances.works[self._posterior_cases]),
            unreliability=by_cut(chances.fails[self._posterior_cases]),
            prior=by_cut(chances.works[self._prior_cases]),
        )
        if not level:
            return curves
        if all(posteriors[name].certain for name in evaluator.sizes):
            # No parameter is uncertain, so the limits are the band.
            return replace(curves, credible=curves.reliability)
        return replace(curves, credible=self._credible(structure, evaluator, posteriors, level))

    def tested_curves(
        self, structure: Structure, posteriors: Posteriors, level: float, tests: Score, subject: str
    ) -> Curves:
        """For a system with pass/fail tests of its own. `subject` is how a warning names it."""
        system = TestedSystem(structure, posteriors, tests, level or USUAL_LEVEL)
        bounds = [system.bound(case) for case in self._cases]
        error = max(bound.error for bound in bounds)
        if error > _TOLERATED_ERROR:
            message = f"the sampler reached a standard error of only {error * MEAN_ERROR:.1g} in the mean."
            warn(Kind.ACCURACY, subject, message)
        means = self._at_every_time([bound.mean for bound in bounds])
        limits = self._at_every_time([bound.limit for bound in bounds])
        return Curves(
            reliability=by_cut(means),
            unreliability=by_cut(1 - means),
            prior=self.curves(structure, posteriors, level=0).prior,
            credible=by_cut(limits) if level else None,
        )

    def _credible(self, structure: Structure, evaluator: Evaluator, posteriors: Posteriors, level: float) -> Band:
        if structure is ONE_UNIT and (own := posteriors["unit"].unit_limits(self._times, level)) is not None:
            lower, upper = own
            return by_cut(np.array([upper if case.upper else lower for case in self._cases]))
        constant = all(posterior.constant for posterior in posteriors.values())
        times = self._times[:1] if constant else self._times
        # For each case, the index of the case whose simulation serves it.
        stand_ins = self._finder.first_alike(evaluator, posteriors)[self._posterior_cases].tolist()

        def simulated(index: int) -> Band:
            served = {case.upper for own, case in zip(stand_ins, self._cases, strict=True) if own == index}
            return credible_limits(structure, posteriors, times, self._cases[index], level, sides=served)

        distinct = sorted(set(stand_ins))
        # Only a large simulation spends enough of its time in numpy to gain from threads.
        over = in_threads if len(evaluator.sizes) > FEW_TYPES else map
        found = dict(zip(distinct, over(simulated, distinct), strict=True))
        limits = []
        for index, case in zip(stand_ins, self._cases, strict=True):
            limits.append(found[index].upper if case.upper else found[index].lower)
        return by_cut(np.broadcast_to(limits, (len(self._cases), len(self._times))))

    def _at_every_time(self, by_case: Sequence[float]) -> Floats:
        return np.array(by_case)[:, None].repeat(len(self._times), axis=1)
