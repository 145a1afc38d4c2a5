"""`replacement`: the age of replacement that is cheapest in the worst case, beside running to failure."""

from dataclasses import dataclass

import polars as pl

from relcore.tables.table import Findings, FleetTable, Key, Number, Rows, Text


@dataclass(kw_only=True)
class ReplacementRows(Rows):
    component_type: Key[Text]
    alpha: Key[Number]
    age: Number
    cost_rate_lower: Number
    cost_rate_upper: Number
    run_to_failure_lower: Number
    run_to_failure_upper: Number


def fill(findings: Findings) -> pl.DataFrame:
    rows = [
        ReplacementRows(
            labels=kind.group.labels,
            component_type=kind.name,
            alpha=alpha,
            age=policy.age,
            cost_rate_lower=policy.rate.low,
            cost_rate_upper=policy.rate.high,
            run_to_failure_lower=policy.run_to_failure.low,
            run_to_failure_upper=policy.run_to_failure.high,
        )
        for kind, by_cut in findings.policies
        for alpha, policy in by_cut.items()
    ]
    return TABLE.frame(rows, findings.settings.by)


TABLE: FleetTable = FleetTable("replacement", ReplacementRows, fill, optional=True)
