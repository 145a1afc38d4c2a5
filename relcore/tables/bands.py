"""`bands`: the reliability of each system, when new."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from relcore.bounds.curves import CurveFinder, Curves
from relcore.bounds.groups import shared_curves
from relcore.errors import located
from relcore.fitting.fitted import Fitted, FittedSystem
from relcore.structures.structure import Structure
from relcore.tables.table import Key, Number, Rows, SystemTable, Text, each_cut


@dataclass(kw_only=True)
class BandRows(Rows):
    system: Key[Text]
    time: Key[Number]
    alpha: Key[Number]
    lower: Number
    upper: Number
    unreliability_lower: Number
    unreliability_upper: Number
    prior_lower: Number
    prior_upper: Number
    credible_lower: Number = None
    credible_upper: Number = None


def _curves(finder: CurveFinder, system: FittedSystem, level: float) -> Curves:
    with located(system.subject):
        if system.tests is None:
            return finder.curves(system.structure, system.posteriors, level)
        return finder.tested_curves(system.structure, system.posteriors, level, system.tests, system.subject)


def _shared(fitted: Fitted, systems: Sequence[FittedSystem]) -> dict[int, Curves]:
    """One system's curves in those of the groups that need no simulation, and can be searched together."""
    plain = {
        place: system.posteriors
        for place, system in enumerate(systems)
        if system.tests is None and not fitted.credible_level(system.posteriors.values())
    }
    with located(systems[0].subject):
        return shared_curves(systems[0].structure, plain, fitted.times, fitted.settings.alphas)


def fill(fitted: Fitted, structures: Mapping[str, Structure]) -> Iterator[BandRows]:
    by_group = [list(group.systems(structures)) for group in fitted.groups]
    shared = {systems[0].name: _shared(fitted, systems) for systems in zip(*by_group, strict=True)}
    for place, group in enumerate(fitted.groups):
        # A group's systems share its types, so one finder serves them all.
        finder = CurveFinder(fitted.times, fitted.settings.alphas)
        for system in by_group[place]:
            level = fitted.credible_level(system.posteriors.values())
            curves = shared[system.name].get(place) or _curves(finder, system, level)
            rows = BandRows(
                labels=group.labels,
                system=system.name,
                time=fitted.times,
                alpha=each_cut(fitted.settings.alphas),
                lower=curves.reliability.lower,
                upper=curves.reliability.upper,
                unreliability_lower=curves.unreliability.lower,
                unreliability_upper=curves.unreliability.upper,
                prior_lower=curves.prior.lower,
                prior_upper=curves.prior.upper,
            )
            if curves.credible is not None:
                rows.credible_lower, rows.credible_upper = curves.credible
            yield rows


TABLE = SystemTable("bands", BandRows, fill)
