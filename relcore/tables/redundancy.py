"""`redundancy`: each system's band with a twin beside each component in turn."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from relcore.bounds.rankings.redundancy import twinned_bands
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
    for system in fitted.with_components("redundancy", structures):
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
