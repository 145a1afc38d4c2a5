"""`mission`: the reliability of each system whose types do not age. It is the system's band, at any one time."""

from dataclasses import dataclass

import polars as pl

from relcore.tables import bands
from relcore.tables.table import Findings, FleetTable, Key, Number, Rows, Text, column


@dataclass(kw_only=True)
class MissionRows(Rows):
    system: Key[Text]
    alpha: Key[Number]
    lower: Number
    upper: Number
    credible_lower: Number
    credible_upper: Number


def fill(findings: Findings) -> pl.DataFrame:
    fitted = findings.fitted
    # Whether a type ages depends on its model alone, so any one group can tell.
    ageless = [system.name for system in fitted.groups[0].systems(findings.structures) if not system.ageing_types]
    rows = findings.table(bands.TABLE).filter(pl.col("system").is_in(ageless), pl.col("time") == fitted.times[0])
    return rows.select(column(name) for name in (*fitted.settings.by, *TABLE.schema))


TABLE: FleetTable = FleetTable("mission", MissionRows, fill)
