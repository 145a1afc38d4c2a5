"""`posteriors`: each type's posterior means, and whether its records conflict with its priors."""

from dataclasses import dataclass
from functools import partial
from itertools import chain

import polars as pl

from relcore.checks.verdicts import Verdicts
from relcore.fitting.fitted import Fitted, FittedType
from relcore.models import Nonparametric
from relcore.records.fleet import Fleet
from relcore.tables.table import Flag, GroupFindings, GroupTable, Key, Number, Rows, Text
from relcore.threads import in_threads

# Threads only slow down the small arrays of a type with fewer records.
_ROWS_FOR_THREADS = 10_000


@dataclass(kw_only=True)
class PosteriorRows(Rows):
    component_type: Key[Text]
    alpha: Key[Number]
    model: Text
    conflict: Flag = None
    conflict_p: Number = None
    lambda_lower: Number
    lambda_upper: Number
    rate_lower: Number
    rate_upper: Number
    mle_rate_lower: Number
    mle_rate_upper: Number
    rate_average: Number
    shape_lower: Number
    shape_upper: Number
    fit_p: Number = None
    misfit: Flag = None


def _rows(fitted: Fitted, verdicts: Verdicts, kind: FittedType) -> list[PosteriorRows]:
    rows = []
    for alpha in fitted.settings.alphas:
        summary = kind.posterior.summary(alpha, fitted.settings.pessimism)
        row = PosteriorRows(
            labels=kind.group.labels, component_type=kind.name, alpha=alpha, model=kind.model, **vars(summary)
        )
        conflict = kind.posterior.overall_conflict(fitted.times, alpha)
        if conflict is not None:
            row.conflict, row.conflict_p = conflict
        if verdict := verdicts.get((kind.group.key, kind.name, alpha)):
            row.fit_p, row.misfit = verdict.p, verdict.misfit
        rows.append(row)
    return rows


def _has_large_samples(fleet: Fleet) -> bool:
    rows = (evidence.rows.total() for by_type in fleet.evidence.values() for evidence in by_type.values())
    return max(rows, default=0) >= _ROWS_FOR_THREADS


def fill(findings: GroupFindings) -> pl.DataFrame:
    fitted = findings.fitted
    rows_of = partial(_rows, fitted, findings.verdicts)
    if Nonparametric.name in fitted.models.values() and _has_large_samples(findings.fleet):
        # Life tables are built here, and those of large samples are worth a thread each.
        rows = in_threads(rows_of, fitted.types())
    else:
        rows = map(rows_of, fitted.types())
    return TABLE.frame(chain.from_iterable(rows), fitted.settings.by)


TABLE: GroupTable = GroupTable("posteriors", PosteriorRows, fill)
