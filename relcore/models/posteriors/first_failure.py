"""The first failure among independent modes. A unit's reliability is the product, and units share each mode's law."""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import accumulate

import numpy as np

from relcore.arrays import Floats, Ints
from relcore.models.ageing import Ageing, AgeRanges, DrawnLaw, LawSampler
from relcore.models.base import Case, Posterior, Sampler
from relcore.models.posteriors.mode_laws import (
    Hazard,
    combinations,
    joint_draws,
    joint_laws,
    total_hazard,
)
from relcore.numerics.unit_counts.competing import envelope, hazard_of_being_first, outlasting_both

# Nodes over all modes' parameters, as powers of 2. A forecast pays for each with a whole lattice of renewals.
_ASSET_NODES = 2**13
_FORECAST_NODES = 2**10
# A mode's forecast pays for each at every step. So many give the level of a limit to about 0.005.
_ONE_MODE_NODES = 2**8
# Combinations of the modes' priors that a simulation chooses among. Its error is more than finer steps would gain.
_MOST_CANDIDATES = 27
# The modes compete in steps that end at these shares of a horizon. They crowd where new and worn units fail.
_STEP_ENDS = np.linspace(0, 1, 25)[1:] ** 2


class FirstFailure(Posterior):
    """The two grid axes are the strengths of the first two modes that have a range of them.

    Every other axis of a mode is replaced by its envelope. That is exact for one unit, and for shapes, of which one
    dominates. For several units and a third range of strengths it errs wide.
    """

    def __init__(self, subject: str, modes: Sequence[Posterior]) -> None:
        super().__init__(subject)
        self.modes = list(modes)
        self.independent = all(mode.independent for mode in modes)
        self.has_one_curve = all(mode.has_one_curve for mode in modes)
        self.extrapolates = all(mode.extrapolates for mode in modes)
        self.wants_credible = any(mode.wants_credible for mode in modes)
        self.tail_floor = max(mode.tail_floor for mode in modes)
        self.typical_life = min((mode.typical_life for mode in modes if mode.typical_life), default=None)

    def counts(self, m: int, times: Floats, case: Case) -> Floats:
        return self.shocked_counts(m, times, case, share=0)

    def shocked_counts(self, m: int, times: Floats, case: Case, share: float) -> Floats:
        """A share of the whole hazard is that share of each mode's, so each mode has a shock of its own."""
        searched: list[Floats] = []
        settled = []
        for by_strength in self._by_strength(m, times, case, share):
            if len(by_strength) > 1 and len(searched) < 2:
                searched.append(by_strength[None] if searched else by_strength[:, None])
            else:
                settled.append(envelope(by_strength, upper=case.upper)[None, None])
        return reduce(outlasting_both, settled + searched)

    def _by_strength(self, m: int, times: Floats, case: Case, share: float = 0) -> list[Floats]:
        """For each mode, [strength, l, time]."""
        grids = (
            mode.shocked_counts(m, times, case, share) if share else mode.counts(m, times, case) for mode in self.modes
        )
        return [envelope(grid, upper=case.upper) for grid in grids]

    def outline(self, m: int, times: Floats, alpha: float, share: float = 0) -> Floats:
        """The modes go from their lower case to their upper one after another, in both orders.

        Those that wait are all at their weakest, or all at their strongest.
        """
        lower, upper = (self._by_strength(m, times, Case(alpha, side), share) for side in (False, True))
        paths = [
            low if np.array_equal(low, high) else mode.outline(m, times, alpha, share)
            for mode, low, high in zip(self.modes, lower, upper, strict=True)
        ]
        found = []
        for moving, path in enumerate(paths):
            for before, after in ((upper, lower), (lower, upper)):
                waiting = [each[[0, -1], None] for each in (*before[:moving], *after[moving + 1 :])]
                found.append(reduce(outlasting_both, [*waiting, path]).reshape(-1, m + 1, len(times)))
        return np.concatenate(found)

    def sampler(self, times: Floats, case: Case) -> Sampler:
        """Each mode has dimensions of the points to itself."""
        samplers = [mode.sampler(times, case) for mode in self.modes]
        choices = combinations([sampler.candidates for sampler in samplers], _MOST_CANDIDATES)
        *starts, dimensions = accumulate((sampler.dimensions for sampler in samplers), initial=0)

        def draw(candidate: int, which: Ints, uniforms: Floats) -> Floats:
            works = np.ones((len(which), uniforms.shape[1]))
            for sampler, choice, start in zip(samplers, choices[candidate].tolist(), starts, strict=True):
                works *= sampler.draw(choice, which, uniforms[start : start + sampler.dimensions])
            return works

        return Sampler(len(choices), dimensions, draw)

    def ageing(self, m: int, case: Case) -> list[Ageing]:
        modes = [mode.ageing(m, case) for mode in self.modes]
        return joint_laws(modes, total_hazard, nodes=_ASSET_NODES if m > 1 else 0)

    def laws(self, case: Case, failures: float) -> list[Ageing]:
        modes = [mode.laws(case, failures) for mode in self.modes]
        return joint_laws(modes, total_hazard, nodes=_FORECAST_NODES if failures else 0)

    def law_sampler(self, case: Case) -> LawSampler:
        samplers = [mode.law_sampler(case) for mode in self.modes]
        grids = np.array([sampler.grid or (1, sampler.candidates) for sampler in samplers])
        nodes = combinations(grids.ravel().tolist(), _MOST_CANDIDATES)
        # Each mode has a row and a column of its grid, and its candidates are counted through the rows.
        rows, columns = np.moveaxis(nodes.reshape(len(nodes), -1, 2), -1, 0)
        choices = rows * grids[:, 1] + columns
        *starts, dimensions = accumulate((sampler.dimensions for sampler in samplers), initial=0)

        def draw(candidate: int, uniforms: Floats) -> DrawnLaw:
            laws = [
                sampler.draw(choice, uniforms[start : start + sampler.dimensions])
                for sampler, choice, start in zip(samplers, choices[candidate].tolist(), starts, strict=True)
            ]
            return joint_draws(laws, uniforms.shape[1])

        return LawSampler(len(choices), dimensions, draw, effort=sum(sampler.effort for sampler in samplers))


class FailureBy(Posterior):
    """For forecasts alone: a unit counts if it fails by this `mode`, before any other mode of the `whole` ends it.

    That is likeliest where the mode is at its worst and the others are at their best.
    """

    def __init__(self, mode: Posterior, whole: FirstFailure) -> None:
        super().__init__(mode.subject)
        self._mode = mode
        self._others = [other for other in whole.modes if other is not mode]
        self.extrapolates = mode.extrapolates

    def laws(self, case: Case, failures: float) -> list[Ageing]:
        opposite = case._replace(upper=not case.upper)
        modes = [self._mode.laws(case, failures), *(other.laws(opposite, failures) for other in self._others)]
        return joint_laws(modes, _by_first_mode, nodes=_ONE_MODE_NODES if failures else 0)


def _by_first_mode(hazards: Sequence[Hazard], ages: AgeRanges, horizons: Floats, upper: bool) -> Floats:
    own, *others = hazards

    def steps() -> Iterator[tuple[Floats, Floats]]:
        for share in _STEP_ENDS:
            yield own(ages, share * horizons, upper), total_hazard(others, ages, share * horizons, not upper)

    return hazard_of_being_first(steps())


def counted_in_forecasts(posterior: Posterior, whole: Posterior) -> Posterior:
    """What to forecast for a type, which is its own `whole`, or for one of the whole's modes."""
    if isinstance(whole, FirstFailure) and posterior is not whole and len(whole.modes) > 1:
        return FailureBy(posterior, whole)
    return posterior
