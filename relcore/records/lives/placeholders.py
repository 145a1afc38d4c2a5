"""What is written where a date, a serial number or a count is missing."""

import numpy as np
import polars as pl

from relcore.arrays import Bools, Floats
from relcore.records.cells import dates
from relcore.records.cells.batch import Cells
from relcore.records.cells.text import is_text

# The days from which spreadsheets, SQL Server and Unix count, which they show for an empty date.
_EPOCHS = dates.day_numbers("1899-12-30 1899-12-31 1900-01-01 1904-01-01 1969-12-31 1970-01-01")
_YEAR = 365.25
# An epoch is no date if all other units are this much younger.
_FAR = 80 * _YEAR
# It is one if some are this near, unless it is so many times as common as any of their dates. Otherwise it is in doubt.
_NEAR = 10 * _YEAR
_HEAPED = 3

# Such as #REF! and #NAME?, which a failed look-up leaves in many rows at once.
_ERROR_VALUE = r"^#[A-Z/0]+[!?]$"
_NO_NAME = (
    r"(?i)^(?:unknown|unk|unkn|unbekannt|inconnu|desconocido|tb[acd]|missing|blank|\(blank\)|empty|unassigned|"
    r"unreadable|illegible|undefined|unspecified|n\.?/?[ad]\.?|n/k|k\.a\.|nsn|x{3,}|[?*#._/\s–—-]+|"
    r"(?:no|unknown|missing|without)[ _-]?(?:serial|s/?n|id|tag|number)(?:[ _-]?(?:number|no\.?))?|"
    r"not[ _-]?(?:known|available|applicable|recorded|specified|assigned|set|given))$"
)
_FILLER_DIGITS = r"^(?:0{2,}|9{4,})$"
_NO_UNITS = r"(?i)^\s*'?(?:[-–—−]+|nil|none)\s*$"


def is_epoch(days: Floats) -> Bools:
    return np.isin(np.floor(days), _EPOCHS)


def is_no_name(names: pl.Series) -> pl.Series:
    """Words such as "unknown" and "n/a", where an identifier should be."""
    return names.str.contains(f"{_ERROR_VALUE}|{_NO_NAME}")


def is_error_value(names: pl.Series) -> Bools:
    return names.str.contains(_ERROR_VALUE).fill_null(False).to_numpy()


def check_install_dates(cells: Cells, installed: dates.Spans, used: Bools, column: str = "installed") -> None:
    """Old pipes were truly laid in 1900, so an epoch is judged by the other dates of its batch."""
    days = np.floor(installed.first)
    suspect = used & is_epoch(days) & (installed.first == installed.last)
    if not suspect.any():
        return
    cells.need_own_file(suspect)
    others = days[~suspect & ~np.isnan(days)]
    remedy = "If it is true, write the year alone; otherwise give the real date, or the age in `time`"
    for epoch in np.unique(days[suspect]):
        rows = suspect & (days == epoch)
        distance = np.abs(others - epoch)
        _, near_counts = np.unique(others[distance <= _NEAR], return_counts=True)
        if others.size and distance.min() > _FAR:
            cells.flag(rows, [column], f"programs write this date where there is none. {remedy}")
        elif rows.sum() > _HEAPED * near_counts.max(initial=0):
            text = "it was taken as the day of installation, but programs write this date where there is none"
            cells.doubt(rows, [column], f"{text}. {remedy}")


def unit_names(cells: Cells) -> pl.Series:
    """The column `unit`, null where it names none. 0000 is a name beside 0001, and so is 9999 beside 9998."""
    names = cells.names("unit")
    is_placeholder = is_no_name(names)
    for filler in names.filter(names.str.contains(_FILLER_DIGITS)).unique():
        cells.need_own_file(names.eq_missing(filler).to_numpy())
        neighbour = filler[:-1] + ("1" if filler.endswith("0") else "8")
        if not (names == neighbour).any():
            is_placeholder |= names == filler
    return pl.select(pl.when(~is_placeholder).then(names)).to_series()


def counts(cells: Cells) -> Floats:
    """The column `count`. An empty cell is 1, but a dash is how a spreadsheet's accounting formats write 0."""
    count = cells.whole_number("count", default=1)
    if not is_text(cells.frame["count"].dtype):
        return count
    is_dash = cells.frame["count"].cast(pl.String).str.contains(_NO_UNITS).fill_null(False).to_numpy()
    cells.doubt(is_dash, ["count"], "it was read as 0 units. Write the number to be sure")
    return np.where(is_dash, 0, count)
