"""`posteriors`: each type's posterior means, and whether its records conflict with its priors."""

from dataclasses import dataclass
from functools import partial
from itertools import chain

import polars as pl

from relcore.checks.verdicts import Verdicts
from relcore.fitting.fitted import Fitted, FittedType
from relcore.tables.table import Flag, GroupFindings, GroupTable, Key, Number, Rows, Text
from relcore.threads import mapper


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


def fill(findings: GroupFindings) -> pl.DataFrame:
    fitted = findings.fitted
    rows_of = partial(_rows, fitted, findings.verdicts)
    # Life tables are built here.
    rows = mapper(findings.fleet.largest_sample)(rows_of, fitted.types())
    return TABLE.frame(chain.from_iterable(rows), fitted.settings.by)


TABLE: GroupTable = GroupTable("posteriors", PosteriorRows, fill)
