"""Which of an export's columns are which of ours, going by the words of their headers and the look of their cells."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass

import polars as pl

from relcore.names import fold, fold_header
from relcore.records import RECORD_COLUMNS, RawTable, as_text, raw_column

# Columns are judged by their first rows, and may have a few odd cells.
_SAMPLE_ROWS = 5000
_MOST_CELLS = 0.8
_DATE = r"(?i)^\s*(\d{4}[-/.]\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?\d{2,4}|\d\d?[-/]\d{4}|(\d\d?[-. ]+)?[a-z]{3,9}[-., ]+\d)"
# A year, a spreadsheet's serial date or 20240131. These are dates only under a header that says so.
_NUMBERED_DATE = r"^\s*(\d{4,5}|\d{8})(\.\d+(e0)?)?\s*$"
_AGE = r"(?i)^\s*(about |approx\.? |ca\.? |[<>~≈\[(]=? ?)?[.,]?\d"

# The `time_unit` that each word of a header stands for.
_UNITS = {
    word: unit
    for unit, words in {
        "seconds": "seconds secs sec",
        "minutes": "minutes mins",
        "hours": "hours hour hrs hr h stunden betriebsstunden heures horas",
        "days": "days tage jours dias",
        "weeks": "weeks",
        "months": "months monate",
        "years": "years yrs jahre",
        "km": "km kilometres kilometers",
        "miles": "miles",
        "cycles": "cycles zyklen",
    }.items()
    for word in words.split()
}


@dataclass(frozen=True)
class ExportColumn:
    """A column of the export, and its first cells as text, without the empty ones."""

    header: str
    cells: pl.Series

    @property
    def words(self) -> str:
        """The header's words, each between spaces: "InstallDate" gives " install date "."""
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", self.header)
        return " " + " ".join(re.findall(r"[^\W_]+", fold(spaced))) + " "

    @property
    def unit(self) -> str | None:
        return next((_UNITS[word] for word in self.words.split() if word in _UNITS), None)

    def mostly(self, pattern: str) -> bool:
        return len(self.cells) > 0 and self.cells.str.contains(pattern).sum() >= _MOST_CELLS * len(self.cells)


def holds_dates(column: ExportColumn) -> bool:
    says_date = re.search(r"date|datum| (year|on|at|installed|fitted) ", column.words)
    return column.mostly(_DATE) or bool(says_date and (column.mostly(_NUMBERED_DATE) or not len(column.cells)))


def _holds_ages(column: ExportColumn) -> bool:
    return column.mostly(_AGE) and not holds_dates(column)


def _holds_names(column: ExportColumn) -> bool:
    return len(column.cells) > 0 and not column.mostly(_DATE)


@dataclass(frozen=True)
class _Role:
    """One of our columns. Its `patterns` are for the words of a header, the likeliest first."""

    name: str
    holds: Callable[[ExportColumn], bool]
    patterns: tuple[str, ...]

    def find(self, columns: Collection[ExportColumn]) -> ExportColumn | None:
        for pattern in self.patterns:
            for column in columns:
                if re.search(pattern, column.words) and self.holds(column):
                    return column
        return None


_THING = "component|part|equipment|item|product|device|asset|unit"
_AGE_WORDS = "age|life|lifetime|ttf|tbf|runtime|duration|mileage|odometer|distance|laufzeit|alter|time|times"
_NOT_AN_AGE = "(?!.* (repair|down|downtime|labou?r|lead|per|a day|cost|warranty|on test|exposure) )"
# In this order, since a column can have only one role.
_ROLES = (
    _Role(
        "installed",
        holds_dates,
        (
            r" (install|fitted|commission|in service|einbau|inbetrieb)",
            r" (start|from|sold|sale|ship|deliver|built|laid|put in)",
        ),
    ),
    _Role("ended", holds_dates, (r" (end|remov|until|ausbau)", r" (fail|retire|return|replace|ausfall|to |out )")),
    _Role("time_min", _holds_ages, (r"^ (left|lower|low|from|min)( time| bound| end)? $",)),
    _Role("time_max", _holds_ages, (r"^ (right|upper|high|to|max)( time| bound| end)? $",)),
    _Role("entry", _holds_ages, (r" (entry|truncat)",)),
    _Role(
        "time", _holds_ages, (rf"^{_NOT_AN_AGE}.* ({'|'.join(_UNITS)}) ", rf"^{_NOT_AN_AGE}.* ({_AGE_WORDS}) ", "^ t $")
    ),
    _Role(
        "component_type",
        _holds_names,
        (
            rf" ({_THING}) (type|class|category|kind|model) ",
            r"^ (component|part|type|bauteil|komponente|teil|typ)( name)? $",
            rf"^ (model|equipment|item|product|device|class|kind|({_THING}) (name|description)|part (no|number)) $",
        ),
    ),
    _Role("unit", _holds_names, (r" (serial|seriennummer|sn|s n) ", rf"^ ({_THING}) id $")),
    _Role("reported_at", holds_dates, (r" (report|snapshot|reading|as of)", r"^ (date|day|datum) $")),
)


def export_columns(table: RawTable) -> list[ExportColumn]:
    sample = table.frame.head(_SAMPLE_ROWS).collect()
    columns = []
    for place, header in enumerate(table.headers):
        cells = as_text(sample[raw_column(place)]).drop_nulls()
        columns.append(ExportColumn(header, cells.filter(cells.str.strip_chars() != "")))
    return columns


def guess_roles(columns: list[ExportColumn], taken: Collection[str | None]) -> dict[str, ExportColumn]:
    """The column for each of ours that the export seems to have. The `taken` headers have another use."""
    ours = {fold_header(name): name for name in RECORD_COLUMNS}
    roles = {ours[fold_header(column.header)]: column for column in columns if fold_header(column.header) in ours}
    own = set(roles)
    free = [column for column in columns if fold_header(column.header) not in ours and column.header not in taken]
    for role in _ROLES:
        if role.name not in roles and (column := role.find(free)):
            roles[role.name] = column
            free = [other for other in free if other is not column]
    for name in _needless(roles) - own:
        roles.pop(name, None)
    return roles


def _needless(roles: dict[str, ExportColumn]) -> set[str]:
    """Guesses that mean nothing without their partners, or that a better one makes redundant."""
    needless = set()
    if not roles.keys() >= {"time_min", "time_max"}:
        needless |= {"time_min", "time_max"}
    if (roles.keys() - needless) & {"time", "time_min"} or "installed" not in roles:
        needless |= {"installed", "ended"}
    is_reported_again = "unit" in roles and roles["unit"].cells.is_duplicated().any()
    if not (is_reported_again and "reported_at" in roles):
        needless.add("reported_at")
    return needless
