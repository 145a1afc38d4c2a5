"""Credible limits for machines in service: the extreme posterior quantile of the chance of lasting a horizon.

The steps are those for a new system (see `bounds/credible/`). Reliability is not linear in anything that a type's
units share once they differ in age, so the pilot evaluates the system anew for each prior that it tries.
"""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from relcore.arrays import Floats, Ints
from relcore.assets.draws import AssetDraws, is_certain
from relcore.assets.states import AssetStates
from relcore.bounds.bands import Band, by_cut, sides
from relcore.bounds.credible.pilot import PILOT_SWEEPS, near_quantile, pilot_draws
from relcore.bounds.credible.quantiles import quantiles_of, settled_limits
from relcore.models.base import Case, Posteriors
from relcore.structures.structure import Structure

# Twice that for a new system, as there are many more columns. The estimate errs high, so limits still keep to 0.005.
_STANDARD_ERROR = 2e-3
# For judging the work beforehand: about how many draws a column takes in all, with one dimension, two, and so on.
# With more dimensions it takes the last.
_USUAL_DRAWS = (2**11, 2**11, 2**12, 2**13, 2**13, 2**14)


class AssetLimits:
    """The limits of assets of one system and group. Assets in the same state, and cases that are alike, share work."""

    def __init__(
        self,
        structure: Structure,
        posteriors: Posteriors,
        states: AssetStates,
        horizons: Floats,
        alphas: Sequence[float],
        level: float,
    ) -> None:
        self._structure = structure
        self._posteriors = posteriors
        self._states = states
        self._horizons = horizons
        self._cases = sides(alphas)
        self._tail = (1 - level) / 2
        deciding = structure.diagram_for("an asset").components
        self.are_the_band = all(is_certain(posteriors[structure.type_of[name]]) for name in deciding)

    def work(self, most: float) -> float:
        """About how many cells the limits take. Telling cases apart takes time too, so the count stops past `most`."""
        if self.are_the_band:
            return 0
        draws, _ = self._draws(self._cases[0])
        tried = sum(draws.samplers[kind].candidates for kind in draws.undecided) * _sweeps(draws)
        per_column = _USUAL_DRAWS[min(draws.dimensions, len(_USUAL_DRAWS)) - 1] + tried * pilot_draws(self._tail)
        one_case = len(draws.every_column) * per_column * draws.cells_per_draw()
        return one_case if one_case > most else one_case * len(set(self._fingerprints))

    def limits(self) -> Band:
        """As [cut, asset, horizon]."""
        found: dict[bytes, Band] = {}
        by_case = []
        for case, fingerprint in zip(self._cases, self._fingerprints, strict=True):
            draws, state_of = self._draws(case)
            if fingerprint not in found:
                found[fingerprint] = _limits(draws, self._tail)
            limit = found[fingerprint].upper if case.upper else found[fingerprint].lower
            by_case.append(limit.reshape(-1, len(self._horizons))[state_of])
        return by_cut(np.array(by_case))

    @cached_property
    def _fingerprints(self) -> list[bytes]:
        return [self._draws(case)[0].fingerprint() for case in self._cases]

    def _draws(self, case: Case) -> tuple[AssetDraws, Ints]:
        """For the distinct states, with the index of each asset's."""
        ages, state_of = self._states.distinct_ages(case)
        return AssetDraws(self._structure, self._posteriors, ages, self._horizons, case), state_of


def _limits(draws: AssetDraws, tail: float) -> Band:
    """For every column. Where there is a choice of prior, only the case's own side is extreme."""
    if draws.undecided:
        for columns in draws.batches(draws.every_column, pilot_draws(tail)):
            _choose_priors(draws, columns, tail)
    quantiles = partial(_quantiles, draws)
    return settled_limits(
        quantiles, draws.every_column, draws.dimensions, tail, _STANDARD_ERROR, held=draws.held_per_draw
    )


def _sweeps(draws: AssetDraws) -> int:
    return min(len(draws.undecided), PILOT_SWEEPS)


def _choose_priors(draws: AssetDraws, columns: Ints, tail: float) -> None:
    """Each type in turn takes the prior that pushes the quantile furthest out, with the other types held."""
    size, upper = pilot_draws(tail), draws.case.upper
    chances = draws.chances(columns, size)
    for kind in draws.undecided * _sweeps(draws):
        scores = []
        for prior in range(draws.samplers[kind].candidates):
            tried = chances | draws.chances_of(kind, columns, size, np.full(len(columns), prior))
            scores.append(near_quantile(draws.reliability(tried), tail, upper=upper))
        chosen = np.argmax(scores, axis=0) if upper else np.argmin(scores, axis=0)
        draws.priors[kind][columns] = chosen
        chances |= draws.chances_of(kind, columns, size, chosen)


def _quantiles(draws: AssetDraws, columns: Ints, size: int, levels: Floats) -> Floats:
    parts = (draws.reliability(draws.chances(own, size)) for own in draws.batches(columns, size))
    return np.hstack([quantiles_of(works, levels) for works in parts])
