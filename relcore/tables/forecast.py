"""`forecast`: how many of each type's running units will fail within each horizon, and how many spares that takes."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from relcore.errors import InputError, located
from relcore.fitting.fitted import FittedType
from relcore.forecasts.bounds import Forecast
from relcore.forecasts.reach import opened_if_endless, warn_past_oldest
from relcore.forecasts.running import Running
from relcore.names import fold
from relcore.records.evidence import Evidence
from relcore.settings import USUAL_LEVEL
from relcore.tables.table import Findings, FleetTable, Integer, Key, Number, Rows, Text, each_cut
from relcore.threads import in_threads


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
    replacements_lower: Number
    replacements_upper: Number
    spares: Number


def _rows(findings: Findings, kind: FittedType) -> ForecastRows:
    settings, horizons = findings.settings, np.array(findings.settings.horizons)
    evidence = findings.fleet.evidence.get(kind.group.key, {}).get(fold(kind.name)) or Evidence()
    running = [Running.of(evidence.ages, alpha) for alpha in settings.alphas]
    forecast = Forecast(kind.posterior, running, horizons, settings.alphas, settings.credible or USUAL_LEVEL)
    with located(kind.group.subject("type", kind.name)):
        failures, replacements = forecast.failures(), forecast.replacements()
    if not kind.posterior.extrapolates:
        subject = kind.posterior.subject
        warn_past_oldest(subject, running[0], evidence.oldest, horizons, failures.expected.upper[0])
        replacements = opened_if_endless(subject, replacements, failures)
    return ForecastRows(
        labels=kind.group.labels,
        component_type=kind.name,
        horizon=horizons,
        alpha=each_cut(settings.alphas),
        running=running[0].total,
        failures_lower=failures.expected.lower,
        failures_upper=failures.expected.upper,
        credible_lower=failures.limits.lower,
        credible_upper=failures.limits.upper,
        # The two are worked out in different ways, whose errors must not put them out of order.
        replacements_lower=np.maximum(replacements.expected.lower, failures.expected.lower),
        replacements_upper=np.maximum(replacements.expected.upper, failures.expected.upper),
        spares=np.maximum(replacements.limits.upper, failures.limits.upper),
    )


def fill(findings: Findings) -> pl.DataFrame:
    if findings.settings.horizons is None:
        raise InputError("a forecast needs `horizons`: how far ahead of now to look, such as horizons = [100, 500]")
    ageing = [kind for kind in findings.fitted.types() if not kind.posterior.constant]
    return TABLE.frame(in_threads(partial(_rows, findings), ageing), findings.settings.by)


TABLE: FleetTable = FleetTable("forecast", ForecastRows, fill, optional=True)
