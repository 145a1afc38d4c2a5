"""Birnbaum importance by type, and where the width of a band comes from.

A unit's Birnbaum importance is the system's reliability with that unit working, less that with it failed. A type's is
the mean over its units. Like reliability it is linear in each type's count distribution, so the same search bounds it.
But it is not monotone in them, so the candidates must run from one end of a type's set to the other.

A type's share of the width is the part that would go if its records, or its prior, were exact at their middle.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from relcore.arrays import Bools, Floats
from relcore.bounds.bands import Band, BandFinder, by_cut, by_side, evaluator_for, sides, upper_columns
from relcore.bounds.chances import SystemChances
from relcore.bounds.search import search
from relcore.bounds.spread import Spread
from relcore.models.base import Case, Posterior, Posteriors
from relcore.models.posteriors.common_cause import CommonCause
from relcore.structures.structure import Structure

# The position in a cut at which records or a prior are taken as exact.
_MIDDLE = 0.5
# A width under this share of the smaller of reliability and unreliability is rounding, and has no shares.
_LEAST_WIDTH = 1e-9


class Importance(NamedTuple):
    """Of one type, as [cut, time]. A share of the width is NaN where the band has none."""

    components: int
    birnbaum: Band
    width_from_records: Floats
    width_from_prior: Floats


def importance_by_type(
    structure: Structure, posteriors: Posteriors, times: Floats, alphas: Sequence[float]
) -> dict[str, Importance]:
    cases = sides(alphas)
    evaluator = evaluator_for(structure, posteriors)
    finder = BandFinder(times, cases)
    band = finder.band(evaluator, posteriors)
    birnbaum = _Birnbaum(structure, posteriors, times, alphas, failure=(band.fails < band.works).ravel())
    # A stored signature lists no components, but knows how many each type has.
    units: Mapping[str, int] = Counter(structure.type_of.values()) if structure.type_of else evaluator.sizes

    def share_of_width(name: str, exact: Sequence[Case]) -> Floats:
        if _changes_nothing(posteriors[name], times, cases, exact):
            return _share_removed(band, band)
        return _share_removed(band, finder.band(evaluator, posteriors, {name: exact}))

    exact_records = [case._replace(records_at=_MIDDLE) for case in cases]
    exact_prior = [case._replace(prior_at=_MIDDLE, pinned=True) for case in cases]
    return {
        name: Importance(
            components=units[name],
            birnbaum=birnbaum.band(name, units[name]),
            width_from_records=share_of_width(name, exact_records),
            width_from_prior=share_of_width(name, exact_prior),
        )
        for name in structure.types
    }


def _changes_nothing(posterior: Posterior, times: Floats, cases: Sequence[Case], exact: Sequence[Case]) -> bool:
    """Whether the type is as exact already, which saves a search. Two units show both a mean and a spread."""
    if isinstance(posterior, CommonCause):
        posterior = posterior.alone
    pairs = zip(cases, exact, strict=True)
    return all(np.array_equal(posterior.counts(2, times, own), posterior.counts(2, times, new)) for own, new in pairs)


def _width(band: SystemChances) -> Floats:
    """[cut, time], from whichever of reliability and unreliability is the smaller, and so has the digits."""
    works, fails = by_side(band.works), by_side(band.fails)
    # The lower case has the greater unreliability.
    return np.where(fails.lower < 0.5, fails.lower - fails.upper, works.upper - works.lower)


def _share_removed(band: SystemChances, narrower: SystemChances) -> Floats:
    width = _width(band)
    has_width = width > _LEAST_WIDTH * by_side(np.minimum(band.works, band.fails)).lower
    share_left = _width(narrower) / np.where(has_width, width, 1)
    return np.where(has_width, 1 - share_left, np.nan).clip(0, 1)


class _Birnbaum:
    """Bounds for each type of one system. `failure` marks the columns in which unreliability has the digits."""

    def __init__(
        self, structure: Structure, posteriors: Posteriors, times: Floats, alphas: Sequence[float], failure: Bools
    ) -> None:
        self._structure = structure
        self._posteriors = posteriors
        self._times = times
        self._alphas = alphas
        self._failure = failure
        self._upper = upper_columns(sides(alphas), times)
        self._spreads: dict[tuple[str, int], Spread] = {}
        # The types whose reliability is one known number at each time.
        self._precise = {
            name for name, posterior in posteriors.items() if posterior.independent and self._spread(name, 1).is_precise
        }

    def band(self, name: str, units: int) -> Band:
        return by_cut(self._bounds(name, units).reshape(-1, len(self._times)))

    def _bounds(self, name: str, units: int) -> Floats:
        columns = len(self._failure)
        evaluator = self._structure.evaluator(self._precise - {name})
        # The evaluator may leave out units that never matter. Their importance is 0.
        counted_units = evaluator.sizes.get(name)
        if not counted_units:
            return np.zeros(columns)
        sets = {other: self._spread(other, m) for other, m in evaluator.sizes.items()}
        sets[name] = sets[name].mapped(_one_unit_flipped(counted_units))
        change = search(evaluator, sets, np.arange(columns), self._upper, self._failure)
        importance = np.where(self._failure, -change.fails, change.works)
        # Adding 0 turns −0 into 0.
        return (importance * counted_units / units).clip(0, 1) + 0.0

    def _spread(self, name: str, m: int) -> Spread:
        if (name, m) not in self._spreads:
            self._spreads[name, m] = Spread.of_type(self._posteriors[name], m, self._times, self._alphas)
        return self._spreads[name, m]


def _one_unit_flipped(m: int) -> Floats:
    """The matrix that turns a distribution into that with one unit working, less that with it failed.

    l of the other m − 1 work if l + 1 of all m do and the unit is among them, or if l do and it is not.
    """
    among_working = (np.arange(1, m + 1) / m)[:, None]
    among_failed = (np.arange(m, 0, -1) / m)[:, None]
    counts = np.eye(m + 1)
    others = counts[1:] * among_working + counts[:-1] * among_failed
    # At each l: the chance that l − 1 of the others work, less the chance that l do.
    return -np.diff(others, axis=0, prepend=0, append=0)
