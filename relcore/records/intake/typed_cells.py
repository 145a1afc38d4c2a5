"""Columns of any Arrow type, and Python's objects, as the few types that cells are parsed from.

Those are numbers, truth values, text, durations, and dates and times without a zone. Anything else becomes text, so
that no type can stop a run: where such a column is used, its cells are judged like any others.
"""

import datetime
import json
import math
import numbers
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal

import numpy as np
import polars as pl
import pyarrow as pa
from pyarrow import types

from relcore.records.cells.text import NUMERIC_CELL

# SQL's intervals count months, days and a fraction of a day apart. A month is taken as a twelfth of 365.25 days.
_DAYS_A_MONTH = 30.4375
_MICROSECONDS_A_DAY = 86_400e6
_NANOSECONDS_A_DAY = 86_400e9
_INTERVAL_PARTS = np.dtype([("months", "i4"), ("days", "i4"), ("nanoseconds", "i8")])
# A pandas period counts these units of numpy's from 1970.
_PERIOD_UNITS = {"Y-DEC": "Y", "A-DEC": "Y", "M": "M", "D": "D", "h": "h", "min": "m", "s": "s"}
# What `pd.cut(…, include_lowest=True)` makes of a first edge of 0.
_JUST_BELOW_ZERO = -0.001


def is_ordinary(field: pa.Field) -> bool:
    """Whether polars takes this column as it stands, and with the meaning that `plain` gives it."""
    kind = field.type
    if _extension(field)[0]:
        return False
    if types.is_struct(kind):
        has_distinct_names = len({part.name for part in kind}) == kind.num_fields > 0
        return has_distinct_names and all(map(is_ordinary, kind))
    if types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind):
        return is_ordinary(kind.value_field)
    if types.is_dictionary(kind):
        return _is_string(kind.value_type)
    if types.is_timestamp(kind):
        return kind.tz in (None, "UTC")
    if kind in (pa.float32(), pa.float64(), pa.bool_(), pa.date32()):
        return True
    return _is_string(kind) or types.is_integer(kind) or types.is_duration(kind)


def _is_string(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.string_view())


def _extension(field: pa.Field) -> tuple[str, bytes]:
    """The name and settings of an extension type. They stay on the field if nothing has registered the type."""
    if isinstance(field.type, pa.ExtensionType):
        return field.type.extension_name, field.type.__arrow_ext_serialize__()
    if isinstance(field.type, pa.BaseExtensionType):
        return field.type.extension_name, b""
    notes = field.metadata or {}
    return notes.get(b"ARROW:extension:name", b"").decode(), notes.get(b"ARROW:extension:metadata", b"")


def plain(field: pa.Field, cells: pa.Array) -> pl.Series:
    """The column in a plain type, which depends on the field alone."""
    extension, settings = _extension(field)
    if isinstance(cells, pa.ExtensionArray):
        cells = cells.storage
    if extension == "arrow.uuid":
        return pl.Series(cells).bin.encode("hex").str.replace(r"(.{8})(.{4})(.{4})(.{4})", "$1-$2-$3-$4-")
    if extension == "pandas.period":
        frequency, coded = json.loads(settings)["freq"], cells.dictionary_encode()
        return texts(_period(cell, frequency) for cell in coded.dictionary.to_pylist()).gather(pl.Series(coded.indices))
    if extension == "pandas.interval":
        closed = json.loads(settings)["closed"]
        return texts(cell and _interval(cell["left"], cell["right"], closed) for cell in cells.to_pylist())
    return _plain_storage(cells)


def _plain_storage(cells: pa.Array) -> pl.Series:
    kind = cells.type
    if types.is_dictionary(kind):
        return plain(pa.field("", kind.value_type), cells.dictionary).gather(pl.Series(cells.indices))
    if types.is_run_end_encoded(kind):
        return _plain_storage(pa.array(cells.to_pylist(), kind.value_type))
    if _is_string(kind) or kind in (pa.binary(), pa.large_binary(), pa.binary_view()):
        return _decoded(cells)
    if types.is_timestamp(kind):
        return _local_times(cells)
    if types.is_interval(kind):
        return _durations(cells)
    if types.is_decimal(kind):
        # Whole numbers may be serial numbers, with more digits than a float keeps.
        digits = pl.Series(cells.cast(pa.string()))
        return digits.cast(pl.Float64) if kind.scale else digits
    if types.is_time(kind):
        return pl.Series(cells.cast(pa.string())).str.replace(r"\.0+$", "")
    if types.is_float16(kind):
        return pl.Series(cells.cast(pa.float64()))
    if types.is_date64(kind) or types.is_null(kind) or is_ordinary(pa.field("", kind)):
        return pl.Series(cells)
    text = texts(_as_object(cells, row) for row in range(len(cells)))
    if not types.is_nested(kind):
        return text
    # Making this text is slow. While the column stays nested, nobody samples it in search of a status.
    return text.to_frame("cell").select(pl.when(pl.col("cell").is_not_null()).then(pl.struct("cell"))).to_series()


def _as_object(cells: pa.Array, row: int) -> object:
    try:
        return cells[row].as_py()
    except (ValueError, OverflowError, KeyError):
        # It holds something that Python lacks, such as a year past 9999.
        return " ".join(cells.slice(row, 1).to_string().split())


def _decoded(cells: pa.Array) -> pl.Series:
    """Even a column that is declared as text may not be UTF-8."""
    raw = cells.cast(pa.large_binary())
    try:
        return pl.Series(raw.cast(pa.large_string()))
    except pa.ArrowInvalid:
        return texts(raw.to_pylist())


def _local_times(cells: pa.Array) -> pl.Series:
    """As the clocks of their zone showed them, or in UTC if the zone is unknown."""
    if cells.type.tz not in (None, "UTC"):
        from pyarrow import compute

        with suppress(pa.ArrowInvalid):
            cells = compute.local_timestamp(cells)
    return pl.Series(cells.cast(pa.timestamp(cells.type.unit)))


def _durations(cells: pa.Array) -> pl.Series:
    parts = np.frombuffer(cells.buffers()[1] or b"", _INTERVAL_PARTS, cells.offset + len(cells))[cells.offset :]
    days = parts["months"] * _DAYS_A_MONTH + parts["days"] + parts["nanoseconds"] / _NANOSECONDS_A_DAY
    days[pl.Series(cells.is_null()).to_numpy()] = np.nan
    return pl.Series(np.round(days * _MICROSECONDS_A_DAY)).cast(pl.Int64, strict=False).cast(pl.Duration("us"))


def _period(number: int, frequency: str) -> str:
    """Weeks and fiscal years are left as their numbers, which no reader of dates will take."""
    if frequency == "Q-DEC":
        return f"{1970 + number // 4}Q{number % 4 + 1}"
    if frequency not in _PERIOD_UNITS:
        return f"period {number} of {frequency}"
    start = np.array(number, f"datetime64[{_PERIOD_UNITS[frequency]}]")
    return str(start.astype("datetime64[m]") if frequency == "h" else start)


def _interval(left: object, right: object, closed: str) -> str:
    if left == -math.inf:
        return f"<{_text(right)}"
    opening = "[" if closed in ("left", "both") else "("
    closing = "]" if closed in ("right", "both") else ")"
    return f"{opening}{_text(0 if left == _JUST_BELOW_ZERO else left)}, {_text(right)}{closing}"


def texts(cells: Iterable[object]) -> pl.Series:
    """Objects of any kinds as text that means the same. A number is marked, so that no decimal mark can change it.

    >>> texts([1.234, 600.0, "450-500", None]).to_list()
    ['1.234e0', '600', '450-500', None]
    """
    return pl.Series([None if cell is None else _text(cell) for cell in cells], dtype=pl.String)


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return cell.encode(errors="backslashreplace").decode()
    if isinstance(cell, bytes):
        return cell.decode(errors="backslashreplace")
    if isinstance(cell, np.timedelta64):
        return f"{_text(cell / np.timedelta64(1, 'D'))} days"
    if isinstance(cell, datetime.timedelta):
        return f"{_text(cell / datetime.timedelta(days=1))} days"
    if isinstance(cell, numbers.Integral):
        return str(cell)
    if isinstance(cell, numbers.Real | Decimal):
        return number_text(cell)
    if hasattr(cell, "left") and hasattr(cell, "right") and hasattr(cell, "closed"):  # A pandas interval.
        return _interval(cell.left, cell.right, cell.closed)
    return str(cell)


def number_text(cell: float | numbers.Real | Decimal) -> str:
    """A whole number has no fraction, and any other has an exponent, which marks it as a `NUMERIC_CELL`."""
    value = float(cell)
    if not math.isfinite(value):
        return str(value)
    if value.is_integer():
        return str(math.trunc(cell))
    digits = repr(value)
    return digits if "e" in digits else digits + NUMERIC_CELL
