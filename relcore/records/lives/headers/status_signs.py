"""How much a column looks like a status, and what its words are likely to mean. Nothing is read by these guesses."""

from collections.abc import Mapping, Sequence
from enum import IntEnum

from relcore.names import fold_header
from relcore.records.cells.status import FAILED, MEANINGS, RUNNING, UNKNOWN, status_word
from relcore.records.cells.status_header import Sense, has_word, names_a_failure_detail, names_a_status, sense_of
from relcore.records.cells.vocabulary import ANSWER_LETTERS, Vocabulary, holds_statuses
from relcore.records.lives.headers.unread import ColumnSample
from relcore.records.source import MappedStatus

# Words that are too often something else to be read unasked.
_LIKELY_WORDS = {
    word: meaning
    for meaning, words in {
        FAILED: "fault faulty defect defective died death event nok notok defekt ausfall ausgefallen kaputt panne",
        RUNNING: "c cens susp ok good pass passed active inuse inoperation operational healthy runout nofault "
        "endoftest working alive läuft inbetrieb",
    }.items()
    for word in words.split()
}
_MARKS = {"x", "*", "+", "✓", "✔", "✔\ufe0f", "☑", "☒", "☐", "✅", "√", "✗", "✘", "×", "❌", "•", "●"}
# A column whose words all lie in one of these is coded as statuses often are.
_CODINGS = (
    _MARKS,
    {"-1", "0", "1", "2"},
    {"f", "c", "s", "r"},
    *ANSWER_LETTERS,
    {"p", "f"},
    {"d", "a", "c"},
    {"e", "c"},
    {"ja", "nein", "j", "n"},
    {"oui", "non"},
    {"si", "sí", "no"},
    {"wahr", "falsch"},
    {"vrai", "faux"},
)
# No coding of statuses has more numbers than this.
_MOST_CODES = 10
# Words that make a header one about something else, as in "Operating hours" or "Functional location".
_OTHER_SUBJECTS = (
    r"shift|line|site|plant|batch|lot|group|rig|bay|stage|phase|rev|revision|version|grade|sex|priority|location|id"
    r"|part|hours|hrs|time|date|age|days|cycles|km|miles|mileage|cost|temp|temperature|pressure|load|speed|power"
)
# Words that head a status, but as often a class of test or of failure.
_LOOSE_HEADERS = r"condition|reason|result|disposition|type|class"


class Likeness(IntEnum):
    NONE = 0
    SOME = 1  # Worth a warning.
    STRONG = 2  # To take every row for a failure is very likely wrong.


def likeness(column: ColumnSample, status_values: Mapping[MappedStatus, list[str]]) -> Likeness:
    if not column.values or _holds_measurements(column):
        return Likeness.NONE
    if holds_statuses(column.values, status_values) or set(map(status_word, column.values)) == {"f", "c"}:
        return Likeness.STRONG
    header = column.header
    meanings = set(likely_meanings(column).values())
    if names_a_failure_detail(header):
        is_like = "running" in meanings
    elif has_word(header, _OTHER_SUBJECTS) and not has_word(header, "status|state"):
        # "Hours to failure" and "Failed part" say nothing of the status, unless some units lack them.
        is_like = column.has_blanks and sense_of(header) is Sense.FAILED
    elif _is_coded(column) or meanings >= {"failed", "running"}:
        if names_a_status(header) and not has_word(header, _LOOSE_HEADERS):
            return Likeness.STRONG
        is_like = True
    else:
        varies = len(column.values) > 1 or column.has_blanks
        is_like = names_a_status(header) and ("running" in meanings or (varies and meanings != {"failed"}))
    return Likeness.SOME if is_like else Likeness.NONE


def _holds_measurements(column: ColumnSample) -> bool:
    """Most columns of a wide table do, and this spares them a look at each value's meaning."""
    if len(column.values) <= _MOST_CODES or any(value[0].isalpha() for value in column.values):
        return False
    return not names_a_status(column.header) and not names_a_failure_detail(column.header)


def _is_coded(column: ColumnSample) -> bool:
    words = set(map(status_word, column.values))
    if len(words) == 1:
        return column.has_blanks and words <= _MARKS | {"1", "f", "c", "s", "ja"}
    return any(words <= coding for coding in _CODINGS)


def likeliest_status(
    columns: Sequence[ColumnSample], status_values: Mapping[MappedStatus, list[str]]
) -> ColumnSample | None:
    """The column that is most like a status, if any is like one at all."""
    alike = [column for column in columns if likeness(column, status_values)]
    return max(alike, key=lambda column: (likeness(column, status_values), names_a_status(column.header)), default=None)


def likely_meanings(column: ColumnSample) -> dict[str, str | None]:
    """One of our status words for each of the column's values, and for "" if it has blanks. None where unknown."""
    vocabulary = Vocabulary(column.header, {})
    meanings = {value: _likely_meaning(value, vocabulary) for value in column.values}
    is_detail = names_a_failure_detail(column.header)
    if is_detail:
        meanings = {value: meaning or "failed" for value, meaning in meanings.items()}
    elif any(meaning is None and value.lstrip("-").isdigit() for value, meaning in meanings.items()):
        # Beside other numbers, 0 and 1 may mean anything.
        meanings = dict.fromkeys(meanings)
    elif set(map(status_word, meanings)) in ANSWER_LETTERS:
        meanings = dict.fromkeys(meanings)
    elif len(meanings) == 1 and status_word(column.values[0]) in _MARKS:
        # A lone mark says yes.
        meanings = {column.values[0]: _likely_meaning("1", vocabulary) if sense_of(column.header) else None}
    if column.has_blanks:
        meanings[""] = "running" if is_detail else _meaning_of_blank(set(meanings.values()))
    return meanings


def _likely_meaning(value: str, vocabulary: Vocabulary) -> str | None:
    if vocabulary.is_guessed(value):
        return None
    meaning = vocabulary.meaning(value)
    if meaning == UNKNOWN:
        meaning = _LIKELY_WORDS.get(fold_header(value).removeprefix("still"), UNKNOWN)
    return None if meaning == UNKNOWN else MEANINGS[meaning]


def _meaning_of_blank(others: set[str | None]) -> str | None:
    """Where only one side is marked, a blank is the other."""
    if others == {"failed"}:
        return "running"
    if others == {"running"}:
        return "failed"
    return None
