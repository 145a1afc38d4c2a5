"""`redundancy`: each system's band with a twin beside each component in turn."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from relcore.bounds.redundancy import twinned_bands
from relcore.errors import located
from relcore.fitting.fitted import Fitted
from relcore.structures.structure import Structure
from relcore.tables.table import Integer, Key, Number, Rows, SystemTable, Text, each_cut


@dataclass(kw_only=True)
class RedundancyRows(Rows):
    system: Key[Text]
    component: Key[Text]
    time: Key[Number]
    alpha: Key[Number]
    lower: Number
    upper: Number
    rank: Integer


def fill(fitted: Fitted, structures: Mapping[str, Structure]) -> Iterator[RedundancyRows]:
    for system in fitted.systems(structures):
        if system.structure.diagram is None:
            system.leave_out("redundancy", "a stored signature has no components to twin")
            continue
        if system.tests is not None:
            system.leave_out("redundancy", "its own tests tie its types together")
            continue
        with located(f"{system.subject}, redundancy"):
            by_component = twinned_bands(system.structure, system.posteriors, fitted.times, fitted.settings.alphas)
        for component, twinned in by_component.items():
            yield RedundancyRows(
                labels=system.group.labels,
                system=system.name,
                component=component,
                time=fitted.times,
                alpha=each_cut(fitted.settings.alphas),
                lower=twinned.band.lower,
                upper=twinned.band.upper,
                rank=twinned.rank,
            )


TABLE = SystemTable("redundancy", RedundancyRows, fill, optional=True)
