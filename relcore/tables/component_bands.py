"""`component_bands`: the reliability of one new unit of each type."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from relcore.bounds.bands import ONE_UNIT
from relcore.bounds.curves import CurveFinder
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


def _rows(fitted: Fitted, kind: FittedType) -> ComponentBandRows:
    times, alphas, posterior = fitted.times, fitted.settings.alphas, kind.posterior
    with located(kind.group.subject("component", kind.name)):
        curves = CurveFinder(times, alphas).curves(ONE_UNIT, {"unit": posterior}, fitted.credible_level([posterior]))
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
    return TABLE.frame((_rows(fitted, kind) for kind in fitted.types()), fitted.settings.by)


TABLE: GroupTable = GroupTable("component_bands", ComponentBandRows, fill)
