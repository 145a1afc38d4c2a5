"""A view of each type in each group: its band, its records, how its model fits them, and what lies ahead."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from pipelines.outputs.report.curves import ByLabel, Curves, band_rows, labelled, with_ends_once
from pipelines.outputs.report.plots import Plot, Plotter, rounded
from pipelines.outputs.store import Run
from relcore import charts
from relcore.tables import CONFLICT_BELOW, without_conflict_check


@dataclass(frozen=True)
class TypeView:
    """`facts` is this label's row of `type_facts`. The other frames have its rows of the table of that name."""

    label: str
    facts: pl.DataFrame
    telling: pl.DataFrame
    band: Plot | None
    fit: Plot | None
    at_risk: Plot | None
    history: Plot | None
    forecast: Plot | None
    costs: Plot | None
    backtest: Plot | None
    parameters: pl.DataFrame
    fits: pl.DataFrame


def type_facts(run: Run) -> pl.DataFrame:
    """`posteriors` beside `statistics`: first the misfits, then the conflicts, then the types with the most failures.

    `in_conflict` is null where that was not checked.
    """
    unchecked = without_conflict_check(run.table("posteriors"), run.table("statistics"))
    is_checked = ~pl.col("label").is_in(charts.labelled(unchecked, "posteriors")["label"].implode())
    facts = labelled(run, "posteriors").join(labelled(run, "statistics"), on="label", how="left")
    facts = facts.with_columns(in_conflict=pl.when(is_checked).then(pl.col("conflict_p") < CONFLICT_BELOW))
    return facts.sort(
        pl.when("misfit").then("fit_p"),
        pl.when("in_conflict").then("conflict_p"),
        -pl.col("failures_upper"),
        "label",
        nulls_last=True,
    )


def type_views(run: Run, curves: Curves, facts: pl.DataFrame, plotter: Plotter) -> Iterator[TypeView]:
    """For the labels of `facts`."""
    labels = facts["label"].to_list()
    component_bands, observed = run.table("component_bands"), run.table("observed")
    own_facts, telling, history = ByLabel(facts), ByLabel(curves.telling), curves.history()
    bands = band_rows(curves.thinned(charts.with_observed(component_bands, observed), labels))
    papers = ByLabel(rounded(with_ends_once(_on_paper(curves, charts.fit_rows(observed, component_bands), labels))))
    at_risk = ByLabel(rounded(curves.thinned(labelled(run, "observed").select("label", "time", "at_risk"), labels)))
    running = labelled(run, "forecast").filter(pl.col("running") > 0)
    forecasts = ByLabel(rounded(running.select("label", *charts.FORECAST_COLUMNS)))
    costs = ByLabel(rounded(charts.cost_rows(run.table("replacement"), run.table("replacement_costs"))))
    backtests = ByLabel(rounded(charts.backtest_rows(run.table("backtest"))))
    parameters = ByLabel(labelled(run, "parameters"))
    fits = ByLabel(labelled(run, "fits").sort("rank", nulls_last=True, maintain_order=True))
    for label in labels:
        yield TypeView(
            label=label,
            facts=own_facts[label],
            telling=telling[label],
            band=plotter.plot("band", bands[label], charts.BAND_LEGEND),
            fit=plotter.plot("fit", papers[label], charts.FIT_LEGEND),
            at_risk=plotter.plot("at_risk", at_risk[label]),
            history=plotter.plot("history", history[label]),
            forecast=plotter.plot("forecast", forecasts[label], charts.FORECAST_LEGEND),
            costs=plotter.plot("costs", costs[label], charts.COST_LEGEND),
            backtest=plotter.plot("backtest", backtests[label], charts.BACKTEST_LEGEND),
            parameters=parameters[label],
            fits=fits[label],
        )


def _on_paper(curves: Curves, rows: pl.DataFrame, labels: Sequence[str]) -> pl.DataFrame:
    """A probability plot's band is thinned, and all its points are kept."""
    points = rows.filter(pl.col("failed").is_not_null(), pl.col("label").is_in(labels))
    return pl.concat([curves.thinned(rows, labels), points]).unique(["label", "time"]).sort("label", "time")
