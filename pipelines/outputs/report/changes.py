"""What moved since the project's last run."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from pipelines.outputs.manifest import Manifest
from pipelines.outputs.report.curves import Curves, labelled, stored_before
from pipelines.outputs.store import Run

# A band has moved if, at some time, an end has by this share of the highest unreliability that the band reaches.
# For a curve that falls all the way, that is 0.01 of reliability. A system that hardly ever fails is judged in scale.
_LEAST_MOVE = 0.01
_ENDS = ("unreliability_lower", "unreliability_upper")


@dataclass(frozen=True)
class Changes:
    """`bands` has a row for each label that moved, the furthest first, at the time where it moved most.

    `failures` has the types whose failures changed. Columns of the last run end in `_before`. `not_compared` are the
    labels that the last run lacks, or has only at other times or in another unit.
    """

    last: Manifest
    bands: pl.DataFrame
    failures: pl.DataFrame
    not_compared: list[str]
    gone: list[str]


def changes_since(last: Run, run: Run, all_curves: Sequence[Curves]) -> Changes:
    moves: list[pl.DataFrame] = []
    not_compared: list[str] = []
    gone: list[str] = []
    for curves in all_curves:
        now = curves.outer.select("label", "time", "lower", "upper", *_ENDS)
        stored = stored_before(last, curves.table)
        before = now.clear() if stored is None else stored.select(now.columns)
        gone += _only_in(before, now)
        paired = _paired(now, before if last.manifest.time_unit == run.manifest.time_unit else before.clear())
        not_compared += _only_in(now, paired)
        moves.append(_furthest_moves(paired))
    return Changes(last.manifest, pl.concat(moves), _other_failures(last, run), not_compared, gone)


def _only_in(one: pl.DataFrame, other: pl.DataFrame) -> list[str]:
    return sorted(set(one["label"].unique()) - set(other["label"].unique()))


def _paired(now: pl.DataFrame, before: pl.DataFrame) -> pl.DataFrame:
    """At the times that both have. To agree at time 0 alone says nothing, unless there is no other time."""
    paired = now.join(before, on=["label", "time"], suffix="_before")
    return paired.filter(pl.col("time") > 0) if (now["time"] > 0).any() else paired


def _furthest_moves(paired: pl.DataFrame) -> pl.DataFrame:
    shift = pl.max_horizontal((pl.col(end) - pl.col(f"{end}_before")).abs() for end in _ENDS)
    highest = pl.max_horizontal("unreliability_upper", "unreliability_upper_before").max().over("label")
    moved = paired.with_columns(move=(shift / highest).fill_nan(0)).filter(pl.col("move") >= _LEAST_MOVE)
    return moved.sort(-pl.col("move"), "label", "time").unique("label", keep="first", maintain_order=True)


def _other_failures(last: Run, run: Run) -> pl.DataFrame:
    """The most that there may have been."""
    now = labelled(run, "statistics").select("label", "failures_upper")
    stored = stored_before(last, "statistics")
    paired = now.join(now.clear() if stored is None else stored.select(now.columns), on="label", suffix="_before")
    gains = paired.select("label", gain=pl.col("failures_upper") - pl.col("failures_upper_before"))
    return gains.filter(pl.col("gain") != 0).sort(-pl.col("gain").abs(), "label")
