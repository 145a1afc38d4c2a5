"""Gather what the templates show, and fill them in."""

import re
from collections.abc import Callable
from itertools import islice

import jinja2
import polars as pl
from markupsafe import Markup, escape

from pipelines.outputs import chart_library, figures
from pipelines.outputs.owner import runs_before
from pipelines.outputs.report.changes import changes_since
from pipelines.outputs.report.curves import Curves, labelled
from pipelines.outputs.report.groups import side_by_side
from pipelines.outputs.report.plots import Plotter, rounded
from pipelines.outputs.report.system_views import system_views
from pipelines.outputs.report.type_views import type_facts, type_views
from pipelines.outputs.store import Run
from pipelines.outputs.summary import counts_line, log_line
from relcore import charts
from relcore.notices import Kind
from relcore.tables import backtest_scores, furthest_forecast, most_at_risk

# These keep a page to some megabytes, however large the study and however long its history.
_MOST_VIEWS = 500
_MOST_EARLIER_RUNS = 30
_MOST_BARS = 10


def render(run: Run, library: Callable[[], str] = chart_library.bundled) -> str:
    manifest = run.manifest
    earlier = list(islice(runs_before(run), _MOST_EARLIER_RUNS))
    systems, types = Curves(run, "bands", earlier), Curves(run, "component_bands", earlier)
    plotter = Plotter(manifest.time_unit, lowest_cut=pl.concat([systems.outer["alpha"], types.outer["alpha"]]).min())
    facts = type_facts(run)
    forecast = furthest_forecast(labelled(run, "forecast")).filter(pl.col("running") > 0)
    leading = rounded(forecast.head(_MOST_BARS).select("label", *charts.FORECAST_COLUMNS))
    return _template().render(
        manifest=manifest,
        counts=counts_line(manifest.counts),
        log=manifest.log and log_line(manifest.log),
        alerts=run.table("alerts").group_by("alert", maintain_order=True).agg("details"),
        assets=most_at_risk(labelled(run, "asset_bands")),
        changes=changes_since(earlier[0], run, [systems, types]) if earlier else None,
        forecast=forecast,
        forecast_plot=plotter.plot("fleet", leading, charts.FORECAST_LEGEND),
        replacement=charts.savings(run.table("replacement")),
        cost_title=charts.cost_title(manifest.time_unit),
        backtest=backtest_scores(labelled(run, "backtest")),
        systems=systems.telling.join(labelled(run, "life"), on="label", how="left", maintain_order="left"),
        system_views=list(system_views(run, systems, systems.telling["label"][:_MOST_VIEWS].to_list(), plotter)),
        types=facts,
        type_views=list(type_views(run, types, facts.head(_MOST_VIEWS), plotter)),
        groups={"system": side_by_side(systems.telling), "type": side_by_side(types.telling)} if manifest.by else {},
        last_time=systems.outer["time"].max(),
        asked=[name for name, rows in manifest.tables.items() if rows],
        rejected=run.table("rejected"),
        # After every plot.
        specifications=plotter.specifications(),
        # Last, since it may still be on its way.
        library=library().replace("</script", r"<\/script"),
    )


def _prose(message: str) -> Markup:
    """Messages put keys and columns between backticks."""
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(message))))


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"figure": figures.figure, "exact": figures.exact, "percent": figures.percent}
    environment.filters |= {"prose": _prose, "rows": pl.DataFrame.to_dicts}
    environment.globals |= {"span": figures.span, "exact": figures.exact, "Kind": Kind}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template("page.html.j2")
