"""All that is published of one system's reliability: its band, the prior's band, and credible limits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from relcore.arrays import Floats
from relcore.bounds.bands import Band, BandFinder, by_cut, evaluator_for, sides
from relcore.bounds.credible import credible_limits
from relcore.bounds.system_tests import TestedSystem
from relcore.models.base import Posteriors
from relcore.notices import Kind, warn
from relcore.records.side_tables import Score
from relcore.settings import USUAL_LEVEL
from relcore.structures.structure import Structure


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
        self._finder = BandFinder(times, self._cases + sides(alphas, prior=True))

    def curves(self, structure: Structure, posteriors: Posteriors, level: float) -> Curves:
        evaluator, size = evaluator_for(structure, posteriors), len(self._cases)
        works, fails = self._finder.band(evaluator, posteriors)
        curves = Curves(by_cut(works[:size]), by_cut(fails[:size]), prior=by_cut(works[size:]))
        if not level:
            return curves
        if all(posteriors[name].independent for name in evaluator.sizes):
            # No parameter is uncertain, so the limits are the band.
            return replace(curves, credible=curves.reliability)
        times = self._times[:1] if all(fit.constant for fit in posteriors.values()) else self._times
        twins = self._finder.twins(evaluator, posteriors)[:size].tolist()
        found = {twin: credible_limits(structure, posteriors, times, self._cases[twin], level) for twin in set(twins)}
        limits = [found[twin][int(case.upper)] for twin, case in zip(twins, self._cases, strict=True)]
        return replace(curves, credible=by_cut(np.broadcast_to(limits, (size, len(self._times)))))

    def tested_curves(
        self, structure: Structure, posteriors: Posteriors, level: float, tests: Score, subject: str
    ) -> Curves:
        """For a system with pass/fail tests of its own. `subject` is how a warning names it."""
        twins = self._finder.twins(evaluator_for(structure, posteriors), posteriors)
        systems, outcomes = dict[int, TestedSystem](), []
        for twin, case in zip(twins.tolist(), self._cases, strict=False):
            system = systems.setdefault(twin, TestedSystem(structure, posteriors, case, *tests))
            outcomes.append(system.bound(level or USUAL_LEVEL, upper=case.upper))
        means, limits, errors = np.array(outcomes).T[:, :, None].repeat(len(self._times), axis=2)
        if (error := errors.max()) > 1.5:
            warn(
                Kind.ACCURACY, subject, f"the sampler reached a standard error of only {error * 5e-4:.1g} in the mean."
            )
        prior = self.curves(structure, posteriors, level=0).prior
        return Curves(by_cut(means), by_cut(1 - means), prior, by_cut(limits) if level else None)
