"""`observed`: what each type's records say with no model."""

from dataclasses import dataclass

import polars as pl

from relcore.checks.observed import observed
from relcore.checks.verdicts import with_records
from relcore.settings import USUAL_LEVEL
from relcore.tables.table import GroupFindings, GroupTable, Key, Number, Rows, Text


@dataclass(kw_only=True)
class ObservedRows(Rows):
    component_type: Key[Text]
    time: Key[Number]
    at_risk: Number
    reliability: Number
    confidence_lower: Number
    confidence_upper: Number


def fill(findings: GroupFindings) -> pl.DataFrame:
    times, level = findings.fitted.times, findings.fitted.settings.credible or USUAL_LEVEL
    rows = []
    for kind, evidence in with_records(findings.fitted, findings.fleet):
        curve = observed(evidence.ages, times, oldest=evidence.oldest, level=level)
        rows.append(
            ObservedRows(
                labels=kind.group.labels,
                component_type=kind.name,
                time=times,
                at_risk=curve.at_risk,
                reliability=curve.reliability,
                confidence_lower=curve.lower,
                confidence_upper=curve.upper,
            )
        )
    return TABLE.frame(rows, findings.fitted.settings.by)


TABLE: GroupTable = GroupTable("observed", ObservedRows, fill)
