"""`criticality`: the usual measures of each component's importance, at the system's lower bound in the lowest cut."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from relcore.bounds.rankings.criticality import forced_unreliability
from relcore.errors import TooLargeError
from relcore.fitting.fitted import Fitted
from relcore.structures.structure import Structure
from relcore.tables.table import Key, Number, Rows, SystemTable, Text


@dataclass(kw_only=True)
class CriticalityRows(Rows):
    system: Key[Text]
    component: Key[Text]
    time: Key[Number]
    birnbaum: Number
    fussell_vesely: Number
    achievement_worth: Number
    reduction_worth: Number


def fill(fitted: Fitted, structures: Mapping[str, Structure]) -> Iterator[CriticalityRows]:
    for system in fitted.with_components("criticality", structures):
        try:
            forced = forced_unreliability(system.structure, system.posteriors, fitted.times, fitted.settings.alphas[0])
        except TooLargeError as error:
            system.leave_out("criticality", str(error).rstrip("."))
            continue
        if not forced.by_component:
            continue
        failed, perfect = np.stack(list(forced.by_component.values()), axis=1)
        # Rounding must not take a ratio past 1. Where the system cannot have failed, 0 / 0 is published as null.
        failed, perfect = np.maximum(failed, forced.as_it_is), np.minimum(perfect, forced.as_it_is)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            rows = CriticalityRows(
                labels=system.group.labels,
                system=system.name,
                component=np.array(list(forced.by_component))[:, None],
                time=fitted.times,
                birnbaum=failed - perfect,
                fussell_vesely=1 - perfect / forced.as_it_is,
                achievement_worth=failed / forced.as_it_is,
                reduction_worth=forced.as_it_is / perfect,
            )
        yield rows


TABLE = SystemTable("criticality", CriticalityRows, fill, optional=True)
