"""`parameters`: estimates for `parametric` types, and for Weibull shapes that were left out."""

from dataclasses import dataclass

import polars as pl

from relcore.settings import USUAL_LEVEL
from relcore.tables.table import GroupFindings, GroupTable, Key, Number, Rows, Text


@dataclass(kw_only=True)
class ParameterRows(Rows):
    component_type: Key[Text]
    parameter: Key[Text]
    mle: Number
    mean: Number
    credible_lower: Number
    credible_upper: Number


def fill(findings: GroupFindings) -> pl.DataFrame:
    level = findings.fitted.settings.credible or USUAL_LEVEL
    rows = [
        ParameterRows(
            labels=kind.group.labels,
            component_type=kind.name,
            parameter=estimate.parameter,
            mle=estimate.mle,
            mean=estimate.mean,
            credible_lower=estimate.lower,
            credible_upper=estimate.upper,
        )
        for kind in findings.fitted.types()
        for estimate in kind.posterior.parameters(level)
    ]
    return TABLE.frame(rows, findings.fitted.settings.by)


TABLE: GroupTable = GroupTable("parameters", ParameterRows, fill)
