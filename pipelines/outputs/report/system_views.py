"""A view of each system in each group: its layout, its band, its weak points and where a twin would help most."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from pipelines.outputs import sketches
from pipelines.outputs.report.curves import ByLabel, Curves, band_rows, labelled
from pipelines.outputs.report.drawing import Drawing, draw
from pipelines.outputs.report.plots import Plot, Plotter, rounded
from pipelines.outputs.store import Run
from relcore import charts
from relcore.names import fold

_MOST_ROWS = 5


@dataclass(frozen=True)
class SystemView:
    """Each frame has this label's rows of the table of that name, and is empty if there are none.

    `misfits` are the labels of its types whose models do not fit.
    """

    label: str
    misfits: list[str]
    telling: pl.DataFrame
    life: pl.DataFrame
    drawing: Drawing | None
    band: Plot | None
    history: Plot | None
    width: Plot | None
    criticality: pl.DataFrame
    importance: pl.DataFrame
    redundancy: pl.DataFrame
    cut_sets: pl.DataFrame


def system_views(run: Run, curves: Curves, labels: Sequence[str], plotter: Plotter) -> Iterator[SystemView]:
    def leading(table: str, by: str, *, descending: bool) -> ByLabel:
        rows = curves.at_telling_times(labelled(run, table)).drop_nulls(by)
        return ByLabel(_first_rows(rows.sort(by, descending=descending, maintain_order=True)))

    shown = set(curves.telling.filter(pl.col("label").is_in(labels))["name"])
    drawings = {name: draw(sketch) for name, sketch in sketches.read(run.folder).items() if name in shown}
    telling, life, history = ByLabel(curves.telling), ByLabel(labelled(run, "life")), curves.history()
    every_cut = run.table("bands")
    bands = band_rows(curves.thinned(charts.labelled(every_cut, "bands"), labels))
    widths = ByLabel(rounded(charts.width_shares(run.table("importance"), every_cut).drop_nulls("share")))
    criticality = leading("criticality", "fussell_vesely", descending=True)
    importance = leading("importance", "birnbaum_upper", descending=True)
    redundancy = leading("redundancy", "rank", descending=False)
    cut_sets = ByLabel(_first_rows(labelled(run, "cut_sets")))
    misfits = {fold(label): label for label in labelled(run, "posteriors").filter("misfit")["label"]}
    for label in labels:
        name = telling[label]["name"].item()
        own_types = (fold(label.removesuffix(name) + kind) for kind in run.manifest.systems[name].type_names)
        yield SystemView(
            label=label,
            misfits=[misfits[kind] for kind in own_types if kind in misfits],
            telling=telling[label],
            life=life[label],
            drawing=drawings.get(name),
            band=plotter.plot("band", bands[label], charts.BAND_LEGEND),
            history=plotter.plot("history", history[label]),
            width=plotter.plot("width", widths[label], charts.WIDTH_LEGEND),
            criticality=criticality[label],
            importance=importance[label],
            redundancy=redundancy[label],
            cut_sets=cut_sets[label],
        )


def _first_rows(table: pl.DataFrame) -> pl.DataFrame:
    return table.filter(pl.int_range(pl.len()).over("label") < _MOST_ROWS)
