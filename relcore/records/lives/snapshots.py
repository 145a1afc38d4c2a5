"""Units that are reported again and again count once, as last reported."""

import numpy as np
import polars as pl

from relcore.errors import InputError
from relcore.names import fold
from relcore.notices import Kind, warn
from relcore.records.cells.batch import SHOWN_FAULTS
from relcore.records.cells.status import FAILED, MEANINGS
from relcore.records.lives.sample import SAMPLE_COLUMNS, Sample, key_columns

_REPLACEMENT = (
    "If the part was replaced, give the new one its own `unit` (such as 007-2) and count its age from 0. "
    "Otherwise correct the report."
)


def folded(column: pl.Series) -> pl.Series:
    distinct = column.drop_nulls().unique()
    return column.replace(distinct, pl.Series([fold(name) for name in distinct], dtype=pl.String))


def _pairs(reports: pl.DataFrame, rule: pl.Expr) -> str:
    """The first few reports that break `rule`, each beside the report before it."""

    def told(row: dict) -> str:
        age = f"{row['low']:g}" if row["low"] == row["high"] else f"{row['low']:g} to {row['high']:g}"
        return f"{MEANINGS[row['status']]} at {age} ({row['file']}, row {row['row']})"

    lines = []
    for index in reports.select(rule.fill_null(False)).to_series().arg_true().head(SHOWN_FAULTS):
        before, after = reports.row(index - 1, named=True), reports.row(index, named=True)
        lines.append(f"\n  {after['component_type']} unit {after['unit']!r}: {told(before)}, then {told(after)}")
    return "".join(lines)


def last_reports(reports: pl.DataFrame) -> pl.DataFrame:
    """The last report of each unit."""
    identity = ["type", "unit", *(["position"] if "position" in reports.columns else [])]
    reports = reports.with_columns(folded(reports["component_type"]).alias("type"))
    reports = reports.sort(*identity, "reported", "file", "row")

    def as_before(*columns: str | pl.Expr) -> pl.Expr:
        cells = [pl.col(column) if isinstance(column, str) else column for column in columns]
        return pl.all_horizontal(cell.eq_missing(cell.shift()) for cell in cells)

    sample = Sample(reports)
    ends, core = sample.cut(0), sample.cut(1)
    facts: list[np.ndarray | pl.Series] = [sample.count, sample.belief, ends.low, ends.high, core.low, core.high]
    facts += [] if ends.entry_low is None else [ends.entry_low]
    facts += [folded(reports[name]) for name in key_columns(reports)]
    facts += [reports["asset"]] if "asset" in reports.columns else []
    again = as_before(*identity)
    agree = as_before("status", *(pl.lit(pl.Series(fact)) for fact in facts))
    if found := _pairs(reports, again & as_before("reported") & ~agree):
        raise InputError(f"two reports of one unit with the same `reported_at` disagree:{found}\n{_REPLACEMENT}")
    had_failed = again & (pl.col("status").shift() == FAILED)
    if found := _pairs(reports, had_failed & (pl.col("status") != FAILED)):
        raise InputError(f"a later report would erase a failure:{found}\n{_REPLACEMENT}")
    # With dates, a failure can come to light after a report that had the unit running; the age still may not fall.
    if found := _pairs(reports, again & (pl.col("high") < pl.col("low").shift())):
        raise InputError(f"a unit's age falls from one report to the next:{found}\n{_REPLACEMENT}")
    if found := _pairs(reports, had_failed & (pl.col("low") > pl.col("high").shift())):
        text = f"A failure's age changed between reports, and only the last one counts:{found}\n{_REPLACEMENT}"
        warn(Kind.REPEAT, "records", text, prefixed=False)
    kept = [name for name in reports.columns if name in SAMPLE_COLUMNS or name not in ("type", "reported")]
    return reports.filter(~again.shift(-1, fill_value=False)).select(kept)
