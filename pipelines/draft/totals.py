"""Recognise an exposure summary: a number of failures beside a total time."""

import re

from pipelines.draft.headers import AGE, COMPONENT_TYPE, UNIT_WORDS, ExportColumn, Role, Roles, holds_ages

_WHOLE = r"^\d[\d,.' ]*$"
_NO_RATIO = "(?!.* (rate|afr|per|mean|mtbf|mttf|average|avg|percent|to|at|mode|code) )"
_AVERAGE = " (avg|average|mean|mtbf|mttf) "
_THINGS = "unit|device|drive|component|part|fleet|machine|vehicle|item"


def _holds_counts(column: ExportColumn) -> bool:
    return column.mostly(_WHOLE) and column.unit is None


_FAILURES = Role(
    "failures",
    _holds_counts,
    (
        "^ failures $",
        rf"^{_NO_RATIO}.* (failures|faults|breakdowns|defects|ausfälle|pannes|fallos|failure count) ",
        r" (number|no|n|units|total|qty) .*failed ",
    ),
)
_TOTAL_TIME = Role(
    "time_on_test",
    holds_ages,
    (
        " (on test|exposure) ",
        rf"^{_NO_RATIO}.* (total|cumulative|accumulated|aggregated?|sum|gesamt|{_THINGS}) (.* )?({UNIT_WORDS}|time) ",
    ),
)
_COUNT = Role("count", _holds_counts, (rf" (count|qty|quantity|population|anzahl|({_THINGS})s) ", "^ n $"))
# A header with one of these counts a multiple of its unit.
_SCALED = re.compile(r"million|thousand|mio|10\^|10⁶|1e\d|000", re.IGNORECASE)


def guess_summary(columns: list[ExportColumn], as_lives: Roles) -> Roles | None:
    """The roles in a summary, if the export is one. `as_lives` are the roles if each row is taken for a life."""
    failures = _FAILURES.find(columns)
    if failures is None or as_lives.keys() & {"installed", "time_min", "time_max", "reported_at"}:
        return None
    free = [column for column in columns if column is not failures]
    kind = COMPONENT_TYPE.find(free)
    # 0 and 1 alone are more likely a status. Failures beside ages, many times over for a type, are a life table.
    counts_failures = bool((failures.numbers > 1).any())
    time = _TOTAL_TIME.find(free)
    if time is None and counts_failures and kind and kind.cells.is_unique().all():
        time = AGE.find(free)
    if time is None:
        return None
    if age := as_lives.get("time"):
        # What looked like an age must be explained away, or the rows are lives after all.
        is_the_total = age is time and counts_failures
        if not (is_the_total or re.search(_AVERAGE, age.words)):
            return None
    roles = {"component_type": kind} if kind else {}
    roles |= {"failures": failures, "time_on_test": time}
    count = _COUNT.find([column for column in free if column not in roles.values()])
    return roles | {"count": count} if count else roles


def unit_of_total(time: ExportColumn) -> str | None:
    return None if _SCALED.search(time.header) else time.unit
