"""`observed`: what each type's records say with no model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from relcore.checks.observed import observed
from relcore.checks.verdicts import with_records
from relcore.settings import USUAL_LEVEL
from relcore.tables.table import GroupFindings, GroupTable, Key, Number, Rows, Text

# Samples are solved together until they have this many records, whose arrays stay in the cache.
_ROWS_AT_ONCE = 60_000
# A binned sample has about as many marks as an exact one of so many rows.
_ROWS_OF_BINNED = 5000


@dataclass(kw_only=True)
class ObservedRows(Rows):
    component_type: Key[Text]
    time: Key[Number]
    at_risk: Number
    reliability: Number
    confidence_lower: Number
    confidence_upper: Number


def _batches(sizes: Sequence[int]) -> Iterator[slice]:
    start = rows = 0
    for stop, size in enumerate(sizes, start=1):
        rows += size
        if rows >= _ROWS_AT_ONCE or stop == len(sizes):
            yield slice(start, stop)
            start, rows = stop, 0


def fill(findings: GroupFindings) -> pl.DataFrame:
    times, level = findings.fitted.times, findings.fitted.settings.credible or USUAL_LEVEL
    rows, samples = [], list(with_records(findings.fitted, findings.fleet))
    for part in _batches([min(evidence.rows.total(), _ROWS_OF_BINNED) for _, evidence in samples]):
        kinds, evidence = zip(*samples[part], strict=True)
        rows += [
            ObservedRows(
                labels=kind.group.labels,
                component_type=kind.name,
                time=times,
                at_risk=curve.at_risk,
                reliability=curve.reliability,
                confidence_lower=curve.lower,
                confidence_upper=curve.upper,
            )
            for kind, curve in zip(kinds, observed(evidence, times, level=level), strict=True)
        ]
    return TABLE.frame(rows, findings.fitted.settings.by)


TABLE: GroupTable = GroupTable("observed", ObservedRows, fill)
