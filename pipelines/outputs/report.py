"""One HTML page that needs no network. Each list of bands is one chart, redrawn for the name that is picked."""

from pathlib import Path
from typing import Any

import altair as alt
import jinja2
import numpy as np
import polars as pl
import vl_convert

from pipelines.outputs.store import Run
from pipelines.outputs.summary import counts_line
from relcore import charts
from relcore.tables import conflicts, widest

_CURVES = ("time", "alpha", "lower", "upper", "prior_lower", "prior_upper", "credible_lower", "credible_upper")
# A page holds about this many points of bands; with more systems or types than that allows, times are thinned.
_MOST_POINTS = 80_000
_MOST_ROWS = 200


def _by_label(frame: pl.DataFrame, first: str) -> list[dict[str, Any]]:
    """For each label, its columns as lists, without those that are empty. The page opens on `first`."""
    rounded = frame.with_columns(pl.col(pl.Float64).exclude("time").round(5))
    return [
        {
            "name": label,
            "first": label == first,
            "columns": {c.name: c.to_list() for c in part.drop("label") if c.null_count() < part.height},
        }
        for (label,), part in rounded.partition_by("label", as_dict=True, maintain_order=True).items()
    ]


def _curves(table: pl.DataFrame, key: str, first: str) -> list[dict[str, Any]]:
    times = table["time"].unique().sort()
    kept = min(len(times), 401, max(21, _MOST_POINTS * len(times) // max(table.height, 1)))
    chosen = times.gather(np.linspace(0, len(times) - 1, kept).round().astype(int))
    thinned = charts.labelled(table, key).filter(pl.col("time").is_in(chosen.implode()))
    return _by_label(thinned.select("label", *_CURVES), first)


def _rows(table: pl.DataFrame, key: str) -> list[dict[str, Any]]:
    return charts.labelled(table, key).head(_MOST_ROWS).to_dicts()


def _number(value: Any) -> str:
    if value is None:
        return "–"
    return (
        "∞"
        if value == np.inf
        else f"{value:,.0f}"
        if abs(value) >= 1000
        else f"{value:.8g}"
        if 0.9995 < value < 1
        else f"{value:.3g}"
    )


def render(run: Run) -> str:
    bands, posteriors, assets = (run.table(name) for name in ("bands", "posteriors", "asset_bands"))
    importance, named = run.table("importance"), alt.NamedData(name="rows")
    lowest_cut = pl.concat([bands["alpha"], posteriors["alpha"]]).min()
    band_chart = (
        charts.band_layers(named, lowest_cut).properties(width="container").configure(**charts.BAND_STYLE).to_dict()
    )
    has_times = run.table("component_bands")["time"].n_unique() > 1 or bands["time"].n_unique() > 1
    types = run.manifest.types
    system = next(iter(run.manifest.systems), "")
    commonest = max(types, key=lambda name: sum(types[name].rows.values()), default="")
    pickers = {
        "systems": {"spec": band_chart, "items": _curves(bands, "system", system)},
        "components": {"spec": band_chart, "items": _curves(run.table("component_bands"), "component_type", commonest)},
        "width": {
            "spec": charts.width_bars(named).properties(width="container").to_dict(),
            "items": _by_label(charts.width_shares(importance, bands).drop_nulls("share"), system),
        },
    }
    fixed = {}
    if posteriors["conflict_p"].null_count() < posteriors.height:
        fixed["conflicts"] = charts.plot_conflicts(posteriors, most=15)
    if assets.height:
        fixed["assets"] = charts.plot_assets(assets, most=15)
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["number"] = _number
    template = environment.from_string(Path(__file__).with_name("report.html.j2").read_text(encoding="utf-8"))
    statistics = widest(run.table("statistics")).filter(pl.col("units") > 0)
    return template.render(
        manifest=run.manifest,
        counts=counts_line(run.manifest.counts),
        library=vl_convert.javascript_bundle().replace("</script", r"<\/script"),  # type: ignore[call-arg]
        pickers={
            name: picker for name, picker in pickers.items() if picker["items"] and (has_times or name == "width")
        },
        fixed={name: chart.properties(width="container").to_dict() for name, chart in fixed.items()},
        single=[] if has_times else _rows(widest(run.table("component_bands")), "component_type"),
        mission=_rows(widest(run.table("mission") if has_times else bands), "system"),
        life=_rows(widest(run.table("life")), "system"),
        conflicts=_rows(conflicts(posteriors), "component_type"),
        asset_count=assets["asset"].n_unique(),
        statistics=charts.labelled(statistics, "component_type").to_dicts(),
        rejected=run.table("rejected").head(_MOST_ROWS).to_dicts(),
        ignored=sorted(run.manifest.ignored_columns),
    )
