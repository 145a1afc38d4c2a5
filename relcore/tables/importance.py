"""`importance`: Birnbaum importance by type, and each type's share of the band's width."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from relcore.bounds.rankings.importance import importance_by_type
from relcore.errors import located
from relcore.fitting.fitted import TIED_BY_TESTS, Fitted
from relcore.structures.structure import Structure
from relcore.tables.table import Integer, Key, Number, Rows, SystemTable, Text, each_cut


@dataclass(kw_only=True)
class ImportanceRows(Rows):
    system: Key[Text]
    component_type: Key[Text]
    time: Key[Number]
    alpha: Key[Number]
    birnbaum_lower: Number
    birnbaum_upper: Number
    width_from_records: Number
    width_from_prior: Number
    components: Integer


def fill(fitted: Fitted, structures: Mapping[str, Structure]) -> Iterator[ImportanceRows]:
    for system in fitted.systems(structures):
        if system.tests is not None:
            system.leave_out("importance", TIED_BY_TESTS)
            continue
        with located(f"{system.subject}, importance"):
            by_type = importance_by_type(system.structure, system.posteriors, fitted.times, fitted.settings.alphas)
        for name, importance in by_type.items():
            yield ImportanceRows(
                labels=system.group.labels,
                system=system.name,
                component_type=name,
                time=fitted.times,
                alpha=each_cut(fitted.settings.alphas),
                birnbaum_lower=importance.birnbaum.lower,
                birnbaum_upper=importance.birnbaum.upper,
                width_from_records=importance.width_from_records,
                width_from_prior=importance.width_from_prior,
                components=importance.components,
            )


TABLE = SystemTable("importance", ImportanceRows, fill, optional=True)
