"""`life`: bounds on each system's mean, median and B10 life, and credible limits for the last two."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from relcore.bounds.lives.credible_life import LifeLimits, life_limits
from relcore.bounds.lives.life import LifeBounds, life_bounds
from relcore.errors import TooLargeError, located
from relcore.fitting.fitted import Fitted, FittedSystem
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
    median_credible_lower: Number = None
    median_credible_upper: Number = None
    b10_credible_lower: Number = None
    b10_credible_upper: Number = None


def _limits(fitted: Fitted, system: FittedSystem, bounds: list[LifeBounds]) -> list[LifeLimits]:
    """For each cut. Limits that nobody asked for must not cost the user the bounds."""
    level = fitted.credible_level(system.posteriors.values())
    if not level:
        return [LifeLimits()] * len(bounds)
    try:
        return life_limits(system.structure, system.posteriors, fitted.settings.alphas, level, bounds)
    except TooLargeError:
        if fitted.settings.credible:
            raise
        return [LifeLimits(notes=["the system is too large for credible limits"])] * len(bounds)


def fill(fitted: Fitted, structures: Mapping[str, Structure]) -> Iterator[LifeRows]:
    alphas = fitted.settings.alphas
    for system in fitted.systems(structures):
        if not system.ageing_types:
            note = "no type has a lifetime, so reliability is constant"
            yield LifeRows(labels=system.group.labels, system=system.name, alpha=np.array(alphas), note=note)
            continue
        with located(f"{system.subject}, life"):
            by_cut = life_bounds(system.structure, system.posteriors, alphas)
            limits_by_cut = _limits(fitted, system, by_cut)
        for alpha, life, limits in zip(alphas, by_cut, limits_by_cut, strict=True):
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
                note="; ".join([*life.notes, *limits.notes]) or None,
                median_credible_lower=limits.lower.median,
                median_credible_upper=limits.upper.median,
                b10_credible_lower=limits.lower.b10,
                b10_credible_upper=limits.upper.b10,
            )


TABLE = SystemTable("life", LifeRows, fill, optional=True)
