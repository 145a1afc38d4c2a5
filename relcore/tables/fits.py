"""`fits`: the four families by maximum likelihood, for each type with enough failures, ranked by AIC."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from relcore.checks.verdicts import with_records
from relcore.fitting.fitted import FittedType
from relcore.models.posteriors.parametric.likelihoods import fitter_of_marks
from relcore.models.weibull import FEWEST_FAILURES
from relcore.numerics.families import FAMILIES
from relcore.records.ages.summary import Ages
from relcore.tables.table import GroupFindings, GroupTable, Integer, Key, Number, Rows, Text


@dataclass(kw_only=True)
class FitRows(Rows):
    component_type: Key[Text]
    family: Key[Text]
    log_likelihood: Number = None
    aic: Number = None
    rank: Integer = None
    scale: Number = None
    shape: Number = None
    rate: Number = None
    mu: Number = None
    sigma: Number = None


def _rows(kind: FittedType, ages: Ages) -> Iterator[FitRows]:
    """A family whose likelihood has no maximum has a row of nulls."""
    fitter = fitter_of_marks(ages)
    fits = {name: fit for name in FAMILIES if (fit := fitter.surely_free(name))}
    ranked = sorted(fits, key=lambda name: fits[name].aic)
    for name in FAMILIES:
        row = FitRows(labels=kind.group.labels, component_type=kind.name, family=name)
        if fit := fits.get(name):
            row.log_likelihood, row.aic, row.rank = fit.log_likelihood, fit.aic, ranked.index(name) + 1
            for parameter, value in fit.parameters.items():
                setattr(row, parameter, value)
        yield row


def fill(findings: GroupFindings) -> pl.DataFrame:
    rows: list[FitRows] = []
    for kind, evidence in with_records(findings.fitted, findings.fleet):
        if evidence.failures_with_ages(0.0).least >= FEWEST_FAILURES:
            rows += _rows(kind, evidence.ages)
    return TABLE.frame(rows, findings.fitted.settings.by)


TABLE: GroupTable = GroupTable("fits", FitRows, fill, optional=True)
