"""The result tables, one to a file. docs/results.md describes their columns."""

from relcore.models.base import CONFLICT_BELOW
from relcore.tables import (
    asset_bands,
    backtest,
    bands,
    component_bands,
    criticality,
    cut_sets,
    fits,
    forecast,
    importance,
    life,
    lives,
    mission,
    observed,
    parameters,
    posteriors,
    redundancy,
    rejected,
    replacement,
    replacement_costs,
    statistics,
)
from relcore.tables.table import Key, Rows, Table, Text, column, published
from relcore.tables.views import (
    backtest_scores,
    conflicts,
    fit_checks,
    furthest_forecast,
    most_at_risk,
    widest,
    without_conflict_check,
)

# Every table that a run publishes, by name.
TABLES: dict[str, Table] = {
    table.name: table
    for table in (
        bands.TABLE,
        component_bands.TABLE,
        statistics.TABLE,
        posteriors.TABLE,
        parameters.TABLE,
        observed.TABLE,
        fits.TABLE,
        mission.TABLE,
        asset_bands.TABLE,
        forecast.TABLE,
        replacement.TABLE,
        replacement_costs.TABLE,
        backtest.TABLE,
        life.TABLE,
        redundancy.TABLE,
        importance.TABLE,
        criticality.TABLE,
        cut_sets.TABLE,
        lives.TABLE,
        rejected.TABLE,
    )
}

__all__ = [
    "CONFLICT_BELOW",
    "TABLES",
    "Key",
    "Rows",
    "Table",
    "Text",
    "backtest_scores",
    "column",
    "conflicts",
    "fit_checks",
    "furthest_forecast",
    "most_at_risk",
    "published",
    "widest",
    "without_conflict_check",
]
