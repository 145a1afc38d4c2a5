"""Which of an export's columns are which of ours, going by the words of their headers and the look of their cells."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass

import polars as pl

from relcore.names import fold, fold_header
from relcore.records import MONTHS, RECORD_COLUMNS, RawTable, as_text, raw_column

# Columns are judged by their first rows, and may have a few odd cells.
_SAMPLE_ROWS = 5000
_MOST_CELLS = 0.8
# With no day before it, a word must be a month: "skid-01" and "Truck 12" are names.
_MONTH = "|".join(MONTHS)
_DATE = (
    r"(?i)^\s*(\d{4}[-/.]\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?\d{2,4}|\d\d?[-/]\d{4}"
    rf"|(\d\d?[-. ]+[a-z]{{3,9}}|{_MONTH})[-., ]+\d)"
)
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
UNIT_WORDS = "|".join(_UNITS)


def words_of(text: str) -> str:
    """Each word between spaces: "InstallDate" gives " install date "."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return " " + " ".join(re.findall(r"[^\W_]+", fold(spaced))) + " "


@dataclass(frozen=True, eq=False)
class ExportColumn:
    """A column of the export. `rows` are its first cells as text, and `cells` those of them that are not empty."""

    header: str
    rows: pl.Series
    cells: pl.Series

    @property
    def words(self) -> str:
        return words_of(self.header)

    @property
    def numbers(self) -> pl.Series:
        """By row, and roughly: a mark before three digits is taken to part thousands."""
        digits = self.rows.str.extract(r"(\d[\d.,' ]*(?:[eE][+-]?\d+)?)").str.strip_chars()
        plain = digits.str.replace_all(r"[.,' ](\d{3})\b", "$1").str.replace(",", ".", literal=True)
        return plain.cast(pl.Float64, strict=False)

    @property
    def unit(self) -> str | None:
        return next((_UNITS[word] for word in self.words.split() if word in _UNITS), None)

    def mostly(self, pattern: str) -> bool:
        return len(self.cells) > 0 and self.cells.str.contains(pattern).sum() >= _MOST_CELLS * len(self.cells)


# The export's column for each of ours.
Roles = dict[str, ExportColumn]


def holds_dates(column: ExportColumn) -> bool:
    says_date = re.search(r"date|datum| (year|on|at|installed|fitted) ", column.words)
    return column.mostly(_DATE) or bool(says_date and (column.mostly(_NUMBERED_DATE) or not len(column.cells)))


def holds_ages(column: ExportColumn) -> bool:
    return column.mostly(_AGE) and not holds_dates(column)


def holds_names(column: ExportColumn) -> bool:
    return len(column.cells) > 0 and not column.mostly(_DATE)


@dataclass(frozen=True)
class Role:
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
# Before "type", only these tell of a component: "Job type" and "Failure type" do not.
_HARDWARE = "pump|valve|motor|engine|bearing|gearbox|drive|disk|fan|compressor|turbine|transformer|battery|sensor|tyre"
_AGE_WORDS = "age|life|lifetime|ttf|tbf|runtime|duration|mileage|odometer|distance|laufzeit|alter|time|times"
_NOT_AN_AGE = "(?!.* (repair|down|downtime|labou?r|lead|per|a day|cost|warranty|on test|exposure) )"
INSTALLED = Role(
    "installed",
    holds_dates,
    (
        r" (install|fitted|commission|in service|einbau|inbetrieb)",
        r" (start|from|sold|sale|ship|deliver|built|laid|put in)",
    ),
)
AGE = Role("time", holds_ages, (rf"^{_NOT_AN_AGE}.* ({UNIT_WORDS}) ", rf"^{_NOT_AN_AGE}.* ({_AGE_WORDS}) ", "^ t $"))
COMPONENT_TYPE = Role(
    "component_type",
    holds_names,
    (
        "^ component type $",
        rf" ({_THING}) (type|class|category|kind|model) ",
        r"^ (component|part|type|bauteil|komponente|teil|typ)( name)? $",
        rf"^ (model|equipment|item|product|device|class|kind|({_THING}) (name|description)|part (no|number)) $",
        rf"^ ({_HARDWARE}) (type|model) $",
    ),
)
# In this order, since a column can have only one role.
_ROLES = (
    INSTALLED,
    Role("ended", holds_dates, (r" (end|remov|until|ausbau)", r" (fail|retire|return|replace|ausfall|to |out )")),
    Role("time_min", holds_ages, (r"^ (left|lower|low|from|min)( time| bound| end)? $",)),
    Role("time_max", holds_ages, (r"^ (right|upper|high|to|max)( time| bound| end)? $",)),
    Role("entry", holds_ages, (r" (entry|truncat)",)),
    AGE,
    COMPONENT_TYPE,
    Role("unit", holds_names, (r" (serial|seriennummer|sn|s n) ", rf"^ ({_THING}) id $")),
    Role("reported_at", holds_dates, (r" (report|snapshot|reading|as of)", r"^ (date|day|datum) $")),
)


def export_columns(table: RawTable) -> list[ExportColumn]:
    sample = table.frame.head(_SAMPLE_ROWS).collect()
    columns = []
    for place, header in enumerate(table.headers):
        rows = as_text(sample[raw_column(place)]).cast(pl.String).str.strip_chars().replace("", None)
        columns.append(ExportColumn(header, rows, rows.drop_nulls()))
    return columns


def guess_roles(columns: list[ExportColumn], taken: Collection[str | None]) -> Roles:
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


def _needless(roles: Roles) -> set[str]:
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
