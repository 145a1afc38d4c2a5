"""Birnbaum importance by type, and where the width of a band comes from.

A unit's Birnbaum importance is the system's reliability with that unit working, less that with it failed. A type's is
the mean over its units. Like reliability it is linear in each type's count distribution, so the same search bounds it.
But it is not monotone in them, so the candidates must run from one end of a type's set to the other.

A type's share of the width is the part that would go if its records, or its prior, were exact at their middle.

Both are worked out by modules. A unit's importance to the system is its importance to its module, times the module's to
the system. The two factors have no type in common, so each is bounded alone. And to make one type exact changes only
the modules that hold it.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from relcore.arrays import Floats
from relcore.bounds.bands import Band, BandFinder, by_cut, by_side, evaluator_for, sides, upper_columns
from relcore.bounds.candidates import one_left_out
from relcore.bounds.chances import SystemChances
from relcore.bounds.rankings.spread import Spread
from relcore.bounds.search import search
from relcore.memo import memo
from relcore.models.base import MIDDLE, Case, Posterior, Posteriors
from relcore.models.posteriors.common_cause import CommonCause
from relcore.structures.evaluators import Evaluator
from relcore.structures.nesting import Module, nested_modules
from relcore.structures.structure import Structure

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
    modules = _Modules(nested_modules(structure), posteriors, times, cases)
    band = modules.bands[-1]
    summed = _Birnbaum(modules, posteriors, times, alphas).summed_by_type()
    # A stored signature lists no components, but knows how many each type has.
    units: Mapping[str, int] = Counter(structure.type_of.values()) or modules.evaluators[-1].sizes

    def share_of_width(name: str, exact: Sequence[Case]) -> Floats:
        if _changes_nothing(posteriors[name], times, cases, exact):
            return _share_removed(band, band)
        return _share_removed(band, modules.band_with(name, exact))

    def birnbaum(name: str) -> Band:
        # A type that never matters may be in no module. Adding 0 turns −0 into 0.
        total = summed.get(name, np.zeros_like(band.works))
        return by_cut((total / units[name]).clip(0, 1) + 0.0)

    exact_records = [case._replace(records_at=MIDDLE) for case in cases]
    exact_prior = [case._replace(prior_at=MIDDLE, pinned=True) for case in cases]
    return {
        name: Importance(
            components=units[name],
            birnbaum=birnbaum(name),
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


class _Modules:
    """A system's modules, inner ones first, with the band of each as [case, time]."""

    def __init__(self, modules: Sequence[Module], posteriors: Posteriors, times: Floats, cases: Sequence[Case]) -> None:
        self.each = modules
        self.evaluators = [evaluator_for(module.structure, posteriors) for module in modules]
        self._posteriors = posteriors
        self._finder = BandFinder(times, cases)
        self.bands: list[SystemChances] = []
        for place in range(len(modules)):
            self.bands.append(self._band(place, self.bands, {}))

    def band_with(self, name: str, cases: Sequence[Case]) -> SystemChances:
        """The system's band if one type had these cases. A module takes its name from a type within it."""
        bands, changed = list(self.bands), -1
        for place, (structure, inner) in enumerate(self.each):
            if changed in inner.values() or (name in structure.types and name not in inner):
                bands[place], changed = self._band(place, bands, {name: cases}), place
        return bands[-1]

    def _band(self, place: int, bands: Sequence[SystemChances], special: Mapping[str, Sequence[Case]]) -> SystemChances:
        inner = {name: bands[own] for name, own in self.each[place].inner.items()}
        return self._finder.band(self.evaluators[place], self._posteriors, special, inner)


class _Birnbaum:
    """Bounds on importance, as [case, time]."""

    def __init__(self, modules: _Modules, posteriors: Posteriors, times: Floats, alphas: Sequence[float]) -> None:
        self._modules = modules
        self._posteriors = posteriors
        self._times = times
        self._alphas = alphas
        self._upper = upper_columns(sides(alphas), times)
        # The types whose reliability is one known number at each time.
        self._precise = {
            name for name, posterior in posteriors.items() if posterior.independent and self._spread(name, 1).is_precise
        }

    def summed_by_type(self) -> dict[str, Floats]:
        """The importance of all of each type's units together, from the whole system inwards."""
        modules, by_type = self._modules.each, {}
        by_module = {len(modules) - 1: np.ones_like(self._modules.bands[-1].works)}
        for place, (structure, inner) in reversed(list(enumerate(modules))):
            for name in structure.types:
                importance = by_module[place] * self._within(place, name)
                if name in inner:
                    by_module[inner[name]] = importance
                else:
                    by_type[name] = importance
        return by_type

    def _within(self, place: int, name: str) -> Floats:
        """The importance of all of a type's units to their module."""
        band = self._modules.bands[place]
        structure, inner = self._modules.each[place]
        # Units of a precise type are taken one by one, unless they are the ones to be counted.
        evaluator = structure.evaluator(self._precise - {name}) if name in self._precise else self._evaluator(place)
        # The evaluator may leave out units that never matter. Their importance is 0.
        units = evaluator.sizes.get(name)
        if not units:
            return np.zeros_like(band.works)
        sets = {
            other: self._module_spread(inner[other]) if other in inner else self._spread(other, m)
            for other, m in evaluator.sizes.items()
        }
        sets[name] = sets[name].mapped(_one_unit_flipped(units))
        # The smaller of the module's two chances has the digits.
        failure = (band.fails < band.works).ravel()
        change = search(evaluator, sets, np.arange(len(failure)), self._upper, failure)
        return units * np.where(failure, -change.fails, change.works).clip(0, 1).reshape(band.works.shape)

    @memo
    def _evaluator(self, place: int) -> Evaluator:
        return self._modules.each[place].structure.evaluator(self._precise)

    @memo
    def _spread(self, name: str, m: int) -> Spread:
        return Spread.of_type(self._posteriors[name], m, self._times, self._alphas)

    @memo
    def _module_spread(self, place: int) -> Spread:
        return Spread.of_module(self._modules.bands[place])


def _one_unit_flipped(m: int) -> Floats:
    """The matrix that turns a distribution into that with one unit working, less that with it failed."""
    # At each l: the chance that l − 1 of the others work, less the chance that l do.
    return -np.diff(one_left_out(np.eye(m + 1)), axis=0, prepend=0, append=0)
