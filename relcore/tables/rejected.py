"""`rejected`: the rows set aside under `max_rejected`. They belong to no group, so there are no `by` columns."""

from dataclasses import dataclass

import polars as pl

from relcore.tables.table import Findings, FleetTable, Integer, Key, Rows, Text


@dataclass(kw_only=True)
class RejectedRows(Rows):
    file: Key[Text]
    row: Key[Integer]
    column: Text
    value: Text
    reason: Text


def fill(findings: Findings) -> pl.DataFrame:
    return TABLE.in_order(findings.records.rejected.select(TABLE.schema.names()), by=())


TABLE: FleetTable = FleetTable("rejected", RejectedRows, fill, grouped=False)
