"""`replacement_costs`: the cost rate of replacing at each of some ages, around the best one."""

from dataclasses import dataclass

import polars as pl

from relcore.tables.table import Findings, FleetTable, Key, Number, Rows, Text


@dataclass(kw_only=True)
class ReplacementCostRows(Rows):
    component_type: Key[Text]
    alpha: Key[Number]
    age: Key[Number]
    cost_rate_lower: Number
    cost_rate_upper: Number


def fill(findings: Findings) -> pl.DataFrame:
    rows = [
        ReplacementCostRows(
            labels=kind.group.labels,
            component_type=kind.name,
            alpha=alpha,
            age=policy.ages,
            cost_rate_lower=policy.rates.lower,
            cost_rate_upper=policy.rates.upper,
        )
        for kind, by_cut in findings.policies
        for alpha, policy in by_cut.items()
    ]
    return TABLE.frame(rows, findings.settings.by)


TABLE: FleetTable = FleetTable("replacement_costs", ReplacementCostRows, fill, optional=True, part_of="replacement")
