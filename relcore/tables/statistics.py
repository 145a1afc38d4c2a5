"""`statistics`: what the records add up to, by type and cut, before any model."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from relcore.records.evidence import Evidence
from relcore.tables.table import Findings, FleetTable, Integer, Key, Number, Rows, Text


@dataclass(kw_only=True)
class StatisticsRows(Rows):
    component_type: Key[Text]
    alpha: Key[Number]
    units: Integer
    failures_lower: Integer
    failures_upper: Integer
    time_on_test_lower: Number
    time_on_test_upper: Number


def _rows(findings: Findings) -> Iterator[StatisticsRows]:
    fleet, alphas = findings.fleet, np.array(findings.settings.alphas)
    for group, spelt in fleet.groups.items():
        labels = dict(zip(findings.settings.by, spelt, strict=True))
        for folded, name in findings.type_names.items():
            evidence = fleet.evidence[group].get(folded) or Evidence()
            fewest, most = evidence.failures(alphas)
            shortest, longest = evidence.time_on_test(alphas)
            yield StatisticsRows(
                labels=labels,
                component_type=name,
                alpha=alphas,
                units=int(evidence.units),
                failures_lower=fewest.astype(np.int64),
                failures_upper=most.astype(np.int64),
                time_on_test_lower=shortest,
                time_on_test_upper=longest,
            )


def fill(findings: Findings) -> pl.DataFrame:
    return TABLE.frame(_rows(findings), findings.settings.by)


TABLE: FleetTable = FleetTable("statistics", StatisticsRows, fill)
