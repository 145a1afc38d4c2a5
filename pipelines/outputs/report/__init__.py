"""One HTML page that needs no network. Each list of bands is one chart, redrawn for the name that is picked."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import altair as alt
import jinja2
import numpy as np
import polars as pl

from pipelines.outputs import chart_library
from pipelines.outputs.store import Run
from pipelines.outputs.summary import counts_line, log_line
from relcore import charts
from relcore.tables import backtest_scores, conflicts, fit_checks, furthest_forecast, widest, without_conflict_check

_CURVES = ("time", "alpha", "lower", "upper", "prior_lower", "prior_upper", "credible_lower", "credible_upper")
# A page holds about this many points of bands; with more systems or types than that allows, times are thinned.
_MOST_POINTS = 80_000
# A curve needs this many times to keep its form, and has no use for more than one to every other pixel.
_FEWEST_TIMES = 21
_MOST_TIMES = 401
# Far finer than a pixel, and a third of the text of a full float.
_DECIMALS = 5
# On probability paper, a tiny share needs its digits too.
_DIGITS = 6
_MOST_ROWS = 200
_MOST_BARS = 15
# At three digits, a number from here up would be written with an exponent, and one from here to 1 would be 1.
_LARGE = 1000
_NEAR_ONE = 0.9995

# A Vega-Lite chart, as JSON.
ChartJson = dict[str, object]
# The page's script fills this with the data of the name that is picked.
_ROWS = alt.NamedData(name="rows")


@dataclass(frozen=True)
class _Choice:
    """One name in a picker, with its data as a list for each column. The page opens on the one that is `first`."""

    name: str
    first: bool
    columns: dict[str, list[object]]


@dataclass(frozen=True)
class _Picker:
    """A chart, and the names that it can be drawn for. Where it has several forms, the reader chooses among them."""

    specs: dict[str, ChartJson]
    items: list[_Choice]


def _choices(frame: pl.DataFrame, first: str, *, logarithmic: bool = False) -> list[_Choice]:
    """A choice for each label, without the columns that are empty for it."""
    values = pl.col(pl.Float64).exclude("time")
    rounded = frame.with_columns(values.round_sig_figs(_DIGITS) if logarithmic else values.round(_DECIMALS))
    choices = []
    for (label,), rows in rounded.partition_by("label", as_dict=True, maintain_order=True).items():
        columns = {column.name: column.to_list() for column in rows.drop("label") if column.null_count() < rows.height}
        choices.append(_Choice(label, label == first, columns))
    return choices


def _at_kept_times(table: pl.DataFrame) -> pl.Expr:
    times = table["time"].unique().sort()
    affordable = _MOST_POINTS * len(times) // max(table.height, 1)
    kept = min(len(times), _MOST_TIMES, max(_FEWEST_TIMES, affordable))
    chosen = times.gather(np.linspace(0, len(times) - 1, kept).round().astype(int))
    return pl.col("time").is_in(chosen.implode())


def _curve_picker(run: Run, curves: pl.DataFrame, first: str) -> _Picker:
    has_observed = "observed" in curves.columns and curves["observed"].is_not_null().any()
    layers = charts.band_layers(_ROWS, curves["alpha"].min(), run.manifest.time_unit, observed=has_observed)
    spec = layers.properties(width="container").configure(**charts.BAND_STYLE).to_dict()
    thinned = curves.filter(_at_kept_times(curves)).select("label", *_CURVES, "^(observed|beyond)$")
    return _Picker({"band": spec}, _choices(thinned, first))


def _fit_picker(run: Run, first: str) -> _Picker:
    """It opens on the worst misfit, if there is one."""
    bands = run.table("component_bands")
    rows = charts.fit_rows(run.table("observed"), bands.filter(_at_kept_times(bands)))
    ends = ("data('rows')[0].bottom", "data('rows')[0].top")
    specs = {}
    for paper in charts.PAPERS:
        layers = charts.fit_layers(_ROWS, paper, run.manifest.time_unit, ends=ends)
        specs[paper] = layers.properties(width="container").configure(**charts.FIT_STYLE).to_dict()
    misfits = fit_checks(charts.labelled(run.table("posteriors"), "posteriors")).misfits
    return _Picker(specs, _choices(rows, next(iter(misfits["label"]), first), logarithmic=True))


def _forecast_picker(run: Run) -> _Picker:
    """It opens on the type with the most failures ahead."""
    rows = charts.labelled(widest(run.table("forecast")), "forecast").filter(pl.col("running") > 0)
    layers = charts.forecast_layers(_ROWS, run.manifest.time_unit)
    spec = layers.properties(width="container").configure(**charts.FORECAST_STYLE).to_dict()
    first = next(iter(furthest_forecast(rows)["label"]), "")
    return _Picker(
        {"forecast": spec}, _choices(rows.select("label", *charts.FORECAST_COLUMNS), first, logarithmic=True)
    )


def _cost_picker(run: Run) -> _Picker:
    """It opens on the type that saves the most."""
    rows = charts.cost_rows(run.table("replacement"), run.table("replacement_costs"))
    layers = charts.cost_layers(_ROWS, run.manifest.time_unit)
    spec = layers.properties(width="container").configure(**charts.COST_STYLE).to_dict()
    first = charts.savings(run.table("replacement"))["label"][0]
    return _Picker({"costs": spec}, _choices(rows, first, logarithmic=True))


def _backtest_picker(run: Run) -> _Picker:
    """It opens on the type and horizon that were most often missed."""
    rows = charts.backtest_rows(run.table("backtest"))
    spec = charts.backtest_layers(_ROWS).properties(width="container").configure(**charts.BACKTEST_STYLE).to_dict()
    first = rows.sort(pl.col("inside").mean().over("label"), maintain_order=True)["label"][0]
    return _Picker({"backtest": spec}, _choices(rows, first))


def _pickers(run: Run, *, has_times: bool) -> dict[str, _Picker]:
    bands, types = run.table("bands"), run.manifest.types
    first_system = next(iter(run.manifest.systems), "")
    pickers = {}
    if has_times:
        commonest_type = max(types, key=lambda name: sum(types[name].rows.values()), default="")
        components = charts.with_observed(run.table("component_bands"), run.table("observed"))
        pickers["systems"] = _curve_picker(run, charts.labelled(bands, "bands"), first_system)
        pickers["components"] = _curve_picker(run, components, commonest_type)
        pickers["fit"] = _fit_picker(run, commonest_type)
    if run.manifest.tables.get("forecast"):
        pickers["forecast"] = _forecast_picker(run)
    if run.manifest.tables.get("replacement"):
        pickers["costs"] = _cost_picker(run)
    if run.manifest.tables.get("backtest"):
        pickers["backtest"] = _backtest_picker(run)
    shares = charts.width_shares(run.table("importance"), bands).drop_nulls("share")
    pickers["width"] = _Picker(
        {"bars": charts.width_bars(_ROWS).properties(width="container").to_dict()}, _choices(shares, first_system)
    )
    return {name: picker for name, picker in pickers.items() if picker.items}


def _fixed_charts(run: Run) -> dict[str, ChartJson]:
    posteriors, assets = run.table("posteriors"), run.table("asset_bands")
    fixed = {}
    if posteriors["conflict_p"].is_not_null().any():
        fixed["conflicts"] = charts.plot_conflicts(posteriors, most=_MOST_BARS)
    if assets.height:
        fixed["assets"] = charts.plot_assets(assets, most=_MOST_BARS, time_unit=run.manifest.time_unit)
    return {name: chart.properties(width="container").to_dict() for name, chart in fixed.items()}


def _rows(table: pl.DataFrame, kind: str) -> list[dict[str, object]]:
    return charts.labelled(table, kind).head(_MOST_ROWS).to_dicts()


def _number(value: float | None) -> str:
    if value is None:
        return "–"
    if value == np.inf:
        return "∞"
    if abs(value) >= _LARGE:
        return f"{value:,.0f}"
    if _NEAR_ONE < value < 1:
        return f"{value:.8g}"
    return f"{value:.3g}"


def _template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["number"] = _number
    # Pickers reach the page's script as JSON.
    environment.policies["json.dumps_kwargs"] = {"sort_keys": True, "default": vars, "separators": (",", ":")}
    return environment.from_string(Path(__file__).with_name("report.html.j2").read_text(encoding="utf-8"))


def render(run: Run, library: Callable[[], str] = chart_library.bundled) -> str:
    bands, component_bands = run.table("bands"), run.table("component_bands")
    # With a single time there are no curves to draw, and tables take their place.
    has_times = component_bands["time"].n_unique() > 1 or bands["time"].n_unique() > 1
    statistics = widest(run.table("statistics")).filter(pl.col("units") > 0)
    unchecked_priors = without_conflict_check(run.table("posteriors"), run.table("statistics"))
    return _template().render(
        manifest=run.manifest,
        unit=f" ({run.manifest.time_unit})" if run.manifest.time_unit else "",
        counts=counts_line(run.manifest.counts),
        log=run.manifest.log and log_line(run.manifest.log),
        alerts=run.table("alerts").group_by("alert", maintain_order=True).agg("details").to_dicts(),
        pickers=_pickers(run, has_times=has_times),
        fixed=_fixed_charts(run),
        single=[] if has_times else _rows(widest(component_bands), "component_bands"),
        mission=_rows(widest(run.table("mission") if has_times else bands), "bands"),
        forecast=[row for row in _rows(furthest_forecast(run.table("forecast")), "forecast") if row["running"]],
        replacement=charts.savings(run.table("replacement")).head(_MOST_ROWS).to_dicts(),
        backtest=backtest_scores(charts.labelled(run.table("backtest"), "backtest")).head(_MOST_ROWS).to_dicts(),
        life=_rows(widest(run.table("life")), "life"),
        conflicts=_rows(conflicts(run.table("posteriors")), "posteriors"),
        unchecked_priors=charts.labelled(unchecked_priors, "posteriors")["label"].to_list(),
        checks=fit_checks(charts.labelled(run.table("posteriors"), "posteriors")),
        fits=charts.labelled(run.table("fits"), "fits").sort("label", "rank", nulls_last=True).to_dicts(),
        asset_count=run.table("asset_bands")["asset"].n_unique(),
        statistics=charts.labelled(statistics, "statistics").to_dicts(),
        rejected=run.table("rejected").head(_MOST_ROWS).to_dicts(),
        ignored=sorted(run.manifest.ignored_columns),
        # Last, since it may still be on its way.
        library=library().replace("</script", r"<\/script"),
    )
