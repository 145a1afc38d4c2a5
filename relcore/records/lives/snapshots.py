"""Units that are reported again and again count once, as last reported."""

import numpy as np
import polars as pl

from relcore.errors import InputError
from relcore.names import fold
from relcore.notices import Kind, warn
from relcore.records.cells.batch import SHOWN_FAULTS
from relcore.records.cells.status import FAILED, MEANINGS
from relcore.records.lives.sample import Sample, key_columns

_REPLACEMENT = (
    "If the part was replaced, give the new one its own `unit` (such as 007-2) and count its age from 0. "
    "Otherwise correct the report."
)


def folded(column: pl.Series) -> pl.Series:
    """`fold` for a column, once for each distinct name."""
    distinct = column.drop_nulls().unique()
    return column.replace(distinct, pl.Series([fold(name) for name in distinct], dtype=pl.String))


def last_reports(reports: pl.DataFrame) -> pl.DataFrame:
    """The last report of each unit. Sorted by unit and date, each report can be checked against the row above."""
    identity = ["type", "unit"]
    if "position" in reports.columns:
        identity.append("position")
    reports = reports.with_columns(type=folded(reports["component_type"]))
    reports = reports.sort(*identity, "reported", "file", "row")
    same_unit = _as_above([pl.col(name) for name in identity])
    _check_histories(reports, same_unit)
    is_superseded = same_unit.shift(-1, fill_value=False)
    return reports.filter(~is_superseded).drop("type", "reported")


def _as_above(columns: list[pl.Expr]) -> pl.Expr:
    """Whether a row equals the row above in all these columns."""
    return pl.all_horizontal(column.eq_missing(column.shift()) for column in columns)


def _facts(reports: pl.DataFrame) -> list[pl.Expr]:
    """What two reports of one day must agree on, however each is written."""
    sample = Sample(reports)
    ends, core = sample.cut(0), sample.cut(1)
    facts: list[np.ndarray | pl.Series] = [sample.count, sample.belief, ends.low, ends.high, core.low, core.high]
    if ends.entry_low is not None:
        facts.append(ends.entry_low)
    facts += [folded(reports[name]) for name in key_columns(reports)]
    if "asset" in reports.columns:
        facts.append(reports["asset"])
    return [pl.col("status"), *(pl.lit(pl.Series(fact)) for fact in facts)]


def _check_histories(reports: pl.DataFrame, same_unit: pl.Expr) -> None:
    """Refuse reports that cannot both be true of one unit."""
    status, low, high = pl.col("status"), pl.col("low"), pl.col("high")
    same_day = same_unit & _as_above([pl.col("reported")])
    had_failed = same_unit & (status.shift() == FAILED)
    faults = {
        "two reports of one unit with the same `reported_at` disagree": same_day & ~_as_above(_facts(reports)),
        "a later report would erase a failure": had_failed & (status != FAILED),
        # With dates, a failure can come to light after a report that had the unit running; the age still may not fall.
        "a unit's age falls from one report to the next": same_unit & (high < low.shift()),
    }
    for fault, is_at_fault in faults.items():
        if pairs := _pairs(reports, is_at_fault):
            raise InputError(f"{fault}:{pairs}\n{_REPLACEMENT}")
    if pairs := _pairs(reports, had_failed & (low > high.shift())):
        text = f"A failure's age changed between reports, and only the last one counts:{pairs}\n{_REPLACEMENT}"
        warn(Kind.REPEAT, "records", text, prefixed=False)


def _pairs(reports: pl.DataFrame, is_at_fault: pl.Expr) -> str:
    """A line for each of the first few reports at fault, beside the report before it."""
    lines = []
    for index in reports.select(is_at_fault.fill_null(False)).to_series().arg_true().head(SHOWN_FAULTS):
        unit = f"{reports['component_type'][index]} unit {reports['unit'][index]!r}"
        lines.append(f"\n  {unit}: {_described(reports, index - 1)}, then {_described(reports, index)}")
    return "".join(lines)


def _described(reports: pl.DataFrame, index: int) -> str:
    report = reports.row(index, named=True)
    age = f"{report['low']:g}"
    if report["high"] != report["low"]:
        age += f" to {report['high']:g}"
    return f"{MEANINGS[report['status']]} at {age} ({report['file']}, row {report['row']})"
