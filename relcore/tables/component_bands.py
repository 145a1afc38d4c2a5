"""`component_bands`: the reliability of one new unit of each type."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from relcore.bounds.bands import ONE_UNIT
from relcore.bounds.curves import CurveFinder, Curves
from relcore.bounds.groups import shared_curves
from relcore.errors import located
from relcore.fitting.fitted import Fitted, FittedType
from relcore.tables.table import Flag, GroupFindings, GroupTable, Key, Number, Rows, Text, each_cut


@dataclass(kw_only=True)
class ComponentBandRows(Rows):
    component_type: Key[Text]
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
    conflict: Flag = None
    conflict_p: Number = None


def _curves(fitted: Fitted, kinds: Sequence[FittedType]) -> Iterator[Curves]:
    """Of one type in each group."""
    times, alphas = fitted.times, fitted.settings.alphas
    levels = [fitted.credible_level([kind.posterior]) for kind in kinds]
    plain = {place: {"unit": kind.posterior} for place, kind in enumerate(kinds) if not levels[place]}
    with located(kinds[0].group.subject("component", kinds[0].name)):
        shared = shared_curves(ONE_UNIT, plain, times, alphas)
    for place, kind in enumerate(kinds):
        if place not in shared:
            with located(kind.group.subject("component", kind.name)):
                shared[place] = CurveFinder(times, alphas).curves(ONE_UNIT, {"unit": kind.posterior}, levels[place])
        yield shared[place]


def _rows(fitted: Fitted, kind: FittedType, curves: Curves) -> ComponentBandRows:
    times, alphas, posterior = fitted.times, fitted.settings.alphas, kind.posterior
    rows = ComponentBandRows(
        labels=kind.group.labels,
        component_type=kind.name,
        time=times,
        alpha=each_cut(alphas),
        lower=curves.reliability.lower,
        upper=curves.reliability.upper,
        unreliability_lower=curves.unreliability.lower,
        unreliability_upper=curves.unreliability.upper,
        prior_lower=curves.prior.lower,
        prior_upper=curves.prior.upper,
    )
    if curves.credible is not None:
        rows.credible_lower, rows.credible_upper = curves.credible
    by_cut = [posterior.conflict(times, alpha) for alpha in alphas]
    if conflicts := [conflict for conflict in by_cut if conflict is not None]:
        rows.conflict = np.vstack([conflict.flag for conflict in conflicts])
        rows.conflict_p = np.vstack([conflict.tail_probability for conflict in conflicts])
    return rows


def fill(findings: GroupFindings) -> pl.DataFrame:
    fitted = findings.fitted
    by_name = defaultdict(list)
    for kind in fitted.types():
        by_name[kind.name].append(kind)
    rows = (
        _rows(fitted, kind, curves)
        for kinds in by_name.values()
        for kind, curves in zip(kinds, _curves(fitted, kinds), strict=True)
    )
    return TABLE.frame(rows, fitted.settings.by)


TABLE: GroupTable = GroupTable("component_bands", ComponentBandRows, fill)
