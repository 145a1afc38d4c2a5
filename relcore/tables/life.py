"""`life`: bounds on each system's mean, median and B10 life."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from relcore.bounds.life import life_bounds
from relcore.errors import located
from relcore.fitting.fitted import Fitted
from relcore.structures.structure import Structure
from relcore.tables.table import Key, Number, Rows, SystemTable, Text


@dataclass(kw_only=True)
class LifeRows(Rows):
    system: Key[Text]
    alpha: Key[Number]
    mean_lower: Number = None
    mean_upper: Number = None
    median_lower: Number = None
    median_upper: Number = None
    b10_lower: Number = None
    b10_upper: Number = None
    note: Text


def fill(fitted: Fitted, structures: Mapping[str, Structure]) -> Iterator[LifeRows]:
    alphas = fitted.settings.alphas
    for system in fitted.systems(structures):
        if not system.ageing_types:
            note = "no type has a lifetime, so reliability is constant"
            yield LifeRows(labels=system.group.labels, system=system.name, alpha=np.array(alphas), note=note)
            continue
        with located(f"{system.subject}, life"):
            by_cut = life_bounds(system.structure, system.posteriors, alphas)
        for alpha, life in zip(alphas, by_cut, strict=True):
            yield LifeRows(
                labels=system.group.labels,
                system=system.name,
                alpha=alpha,
                mean_lower=life.lower.mean,
                mean_upper=life.upper.mean,
                median_lower=life.lower.median,
                median_upper=life.upper.median,
                b10_lower=life.lower.b10,
                b10_upper=life.upper.b10,
                note="; ".join(life.notes) or None,
            )


TABLE = SystemTable("life", LifeRows, fill, optional=True)
