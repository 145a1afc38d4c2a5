"""Make bad rows of error values such as #N/A, and of formulas with no saved value, where they would pass as empty.

Most error values need no help: they are no number, date or status, so they are bad in any row that uses them.
"""

from functools import partial

import polars as pl

from pipelines.sources.readers.header import Expected
from relcore.records import FAULT, RECORD_COLUMNS, STATUS_HEADERS, RawTable, raw_column

# What stands in a cell whose formula has no saved value.
UNSAVED = "=formula"
ERRORS = ("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!")

# With no status, a row that has nothing in these is a survivor.
_ENDS = {"time_max", "ended"}
# Columns in which #N/A is harmless, or makes a bad row anyway if the row needs the cell.
_LENIENT = {*STATUS_HEADERS, *_ENDS, "time", "installed", "reported_at", "unit", "asset", "position"}

_ERROR = "a cell holds a spreadsheet's error value; correct it, or empty it if there is no value"
_NO_VALUE = "a formula has no saved value; open the workbook in a spreadsheet program, recalculate it and save it"


def with_error_faults(table: RawTable, expected: Expected, *, has_status: bool, in_workbook: bool) -> RawTable:
    """`has_status` is whether the source gives one. In text #N/A may just mean nothing, and is bad in fewer places."""
    names = {raw_column(index): expected.name_for(header) for index, header in enumerate(table.headers)}
    has_status = has_status or any(name in STATUS_HEADERS for name in names.values())
    strict = {"count"} if has_status else {"count", *_ENDS}
    if in_workbook:
        strict |= {name for name in names.values() if name} - _LENIENT
    return table.then(partial(_with_faults, names=names, strict=strict, in_workbook=in_workbook))


def _with_faults(
    frame: pl.LazyFrame, *, names: dict[str, str | None], strict: set[str], in_workbook: bool
) -> pl.LazyFrame:
    """`names` has our name for each raw column that has one."""
    schema = frame.collect_schema()
    texts = {column: name for column, name in names.items() if name and schema[column] == pl.String}
    faults: list[pl.Expr] = []
    for column, name in texts.items():
        if name in strict:
            # Any text will do for a name, but only #N/A passes for a missing number.
            may_be_name = name == "component_type" or name not in RECORD_COLUMNS
            errors = ERRORS if may_be_name else ["#N/A"]
            faults.append(pl.when(pl.col(column).is_in(errors)).then(pl.lit(_ERROR)))
        if in_workbook:
            faults.append(pl.when(pl.col(column) == UNSAVED).then(pl.lit(_NO_VALUE)))
    if not faults:
        return frame
    if FAULT in schema:
        faults.insert(0, pl.col(FAULT))
    return frame.with_columns(pl.coalesce(faults).alias(FAULT))
