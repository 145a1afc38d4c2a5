"""`forecast`: how many of each type's running units will fail within each horizon, and how many spares that takes."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from relcore.errors import InputError, located
from relcore.fitting.fitted import FittedType, Labels, subject_in
from relcore.forecasts.bounds import Forecast
from relcore.forecasts.reach import opened_if_endless, warn_past_oldest
from relcore.forecasts.running import Running
from relcore.models.base import Posterior
from relcore.models.posteriors.first_failure import counted_in_forecasts
from relcore.names import fold
from relcore.records.evidence import Evidence
from relcore.settings import USUAL_LEVEL, Settings
from relcore.tables.table import Findings, FleetTable, Integer, Key, Number, Rows, Text, each_cut


@dataclass(kw_only=True)
class ForecastRows(Rows):
    component_type: Key[Text]
    horizon: Key[Number]
    alpha: Key[Number]
    running: Integer
    failures_lower: Number
    failures_upper: Number
    credible_lower: Number
    credible_upper: Number
    replacements_lower: Number = None
    replacements_upper: Number = None
    spares: Number = None


@dataclass(frozen=True)
class _ForecastJob:
    """All that a worker needs to forecast one type, or one failure mode of a type."""

    labels: Labels
    name: str
    posterior: Posterior
    evidence: Evidence
    is_mode: bool
    extrapolates: bool

    @classmethod
    def of(cls, kind: FittedType, findings: Findings) -> "_ForecastJob":
        evidence = findings.fleet.evidence.get(kind.group.key, {}).get(fold(kind.name)) or Evidence()
        whole = findings.fitted.wholes.get(fold(kind.name))
        posterior = counted_in_forecasts(kind.posterior, kind.group.posteriors[whole or fold(kind.name)])
        return cls(kind.group.labels, kind.name, posterior, evidence, bool(whole), kind.posterior.extrapolates)


def _rows(settings: Settings, job: _ForecastJob) -> ForecastRows:
    posterior, horizons = job.posterior, np.array(settings.horizons)
    running = [Running.of(job.evidence.ages, alpha) for alpha in settings.alphas]
    forecast = Forecast(posterior, running, horizons, settings.alphas, settings.credible or USUAL_LEVEL)
    with located(subject_in(job.labels, "type", job.name)):
        failures = forecast.failures()
        # A unit is renewed whole, whichever mode it failed by.
        replacements = None if job.is_mode else forecast.replacements()
    if not job.extrapolates:
        warn_past_oldest(posterior.subject, running[0], job.evidence.oldest, horizons, failures.expected.upper[0])
    rows = ForecastRows(
        labels=job.labels,
        component_type=job.name,
        horizon=horizons,
        alpha=each_cut(settings.alphas),
        running=running[0].total,
        failures_lower=failures.expected.lower,
        failures_upper=failures.expected.upper,
        credible_lower=failures.limits.lower,
        credible_upper=failures.limits.upper,
    )
    if replacements is None:
        return rows
    if not posterior.extrapolates:
        replacements = opened_if_endless(posterior.subject, replacements, failures)
    # The two are worked out in different ways, whose errors must not put them out of order.
    rows.replacements_lower = np.maximum(replacements.expected.lower, failures.expected.lower)
    rows.replacements_upper = np.maximum(replacements.expected.upper, failures.expected.upper)
    rows.spares = np.maximum(replacements.limits.upper, failures.limits.upper)
    return rows


def fill(findings: Findings) -> pl.DataFrame:
    if findings.settings.horizons is None:
        raise InputError("a forecast needs `horizons`: how far ahead of now to look, such as horizons = [100, 500]")
    settings = findings.settings
    jobs = [_ForecastJob.of(kind, findings) for kind in findings.fitted.types() if not kind.posterior.constant]
    # A type's forecast takes about as long as a system's band.
    return TABLE.frame(findings.conductor.each(partial(_rows, settings), jobs, cost=len(jobs)), settings.by)


TABLE: FleetTable = FleetTable("forecast", ForecastRows, fill, optional=True)
