"""Find the number of units in each row, where a table has it under another name than `count`."""

import re
from collections.abc import Sequence

from relcore.names import listed
from relcore.notices import Kind, warn
from relcore.records.cells.status_header import has_word
from relcore.records.lives.headers.unread import MOST_VALUES, ColumnSample, bare_header, is_whole_number, sample_columns
from relcore.records.raw_table import RawTable
from relcore.records.source import ignoring, mapping_of

# These are patterns for a whole `bare_header`.
_UNITS = r"(units?|items?|parts|pieces|pcs|components|devices|specimens|samples|cases|obs|observations|occurrences)"
_HOW_MANY = r"(n|no|nr|num|number|count|qty|quantity|total)"
_PLAIN = re.compile(
    r"qty|qnty|quantity|quantities|counts?|cnt|freq|frequency|frequencies|multiplicity|units|pcs|pieces"
    rf"|{_HOW_MANY}in(state|group)|(n|number|count|qty|quantity)(of)?{_UNITS}|{_HOW_MANY}of{_UNITS}"
    rf"|(no|nr|num|total)(units|items)|{_UNITS}(count|qty|quantity)"
    r"|anzahl|stückzahl|stueckzahl|stück|menge|häufigkeit|quantit[éeà]|qt[ée]|effectif|cantidad|quantidade|aantal|antall?"
)
_DOUBTFUL = re.compile(
    rf"n|num|number|nombre|w|wt|(case|freq|frequency)?weights?|(group|lot|batch|sample|fleet|cohort)?size|amount|total"
    rf"|population|repeats|replicates|{_UNITS}|{_HOW_MANY}{_UNITS}|.*(qty|quantity|anzahl).*"
    rf"|{_HOW_MANY}(of)?{_UNITS}?(fail|susp|cens|surviv).*"
)
# With points between the thousands, or with an exponent.
_WHOLE_IN_DISGUISE = re.compile(r"[1-9]\d{0,2}(\.\d{3})+|\d([.,]\d+)?[eE]\+\d+")
_FRACTION = re.compile(r"-?\d*[.,]\d+")
# Frequencies of mains power, in hertz, and words that make a frequency a rate.
_MAINS = {"50", "60", "400"}
_RATES = r"[kmg]?hz|rpm|per|hours?|days?|weeks?|months?|years?"
# Fewer rows than this may well have the counts 1, 2, 3.
_FEWEST_NUMBERED_ROWS = 4


def possible_counts(table: RawTable, unread: Sequence[int]) -> list[ColumnSample]:
    """The unread columns that may be the count, those with a plain header first."""
    names = {place: bare_header(table.headers[place]) for place in unread}
    plain = [place for place in unread if _PLAIN.fullmatch(names[place])]
    doubtful = [place for place in unread if _DOUBTFUL.fullmatch(names[place]) and not _PLAIN.fullmatch(names[place])]
    return [column for column in sample_columns(table, plain + doubtful) if _may_be_count(column)]


def _may_be_count(column: ColumnSample) -> bool:
    if _PLAIN.fullmatch(bare_header(column.header)):
        # A slip or a cell such as "3 pcs" leaves it a likely count. "Weekly" under "Frequency" does not.
        return any(value[0].isdigit() for value in column.values)
    return column.is_whole_numbers() and column.values != ["1"] and not _numbers_the_rows(column)


def _numbers_the_rows(column: ColumnSample) -> bool:
    in_turn = [str(number + 1) for number in range(min(column.rows, MOST_VALUES))]
    return column.rows >= _FEWEST_NUMBERED_ROWS and column.values == in_turn


def _counts_but_for_slips(column: ColumnSample) -> bool:
    """One cell such as #DIV/0! must become a bad row, not turn every row into one unit. A fraction is no slip."""
    whole = [value for value in column.values if is_whole_number(value) or _WHOLE_IN_DISGUISE.fullmatch(value)]
    others = set(column.values) - set(whole)
    return len(whole) > len(others) and not any(_FRACTION.fullmatch(value) for value in others)


def is_plainly_count(column: ColumnSample) -> bool:
    name = bare_header(column.header)
    is_hertz = name.startswith("freq") and (set(column.values) <= _MAINS or has_word(column.header, _RATES))
    return bool(_PLAIN.fullmatch(name)) and _counts_but_for_slips(column) and column.values != ["0"] and not is_hertz


def choose_count_column(table: RawTable, unread: Sequence[int]) -> int | None:
    """The place of the one column that is plainly the count. Otherwise those that may be get a warning."""
    possible = possible_counts(table, unread)
    plain = [column for column in possible if is_plainly_count(column)]
    if len(plain) == 1:
        return plain[0].place
    if possible:
        headers = [column.header for column in possible]
        text = (
            f"each row was taken as one unit, but {listed(headers)} may hold the number of units. If so, set "
            f"{mapping_of(count=headers[0])} in its [[records]] table or Source, and see that the cells are whole "
            f"numbers. If not, set {ignoring(headers)}."
        )
        warn(Kind.READING, table.name, text)
    return None
