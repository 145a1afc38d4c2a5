"""How much a column looks like a status, and what its words are likely to mean. Nothing is read by these guesses."""

from collections.abc import Mapping, Sequence
from enum import IntEnum

from relcore.names import fold_header
from relcore.records.cells.status import FAILED, MEANINGS, RUNNING, UNKNOWN, Vocabulary, holds_statuses, status_word
from relcore.records.cells.status_header import Sense, has_word, names_a_failure_detail, names_a_status, sense_of
from relcore.records.lives.unread import ColumnSample
from relcore.records.source import MappedStatus

# Words that are too often something else to be read unasked.
_LIKELY_WORDS = {
    word: meaning
    for meaning, words in {
        FAILED: "fault faulty defect defective died death event nok notok defekt ausfall ausgefallen kaputt panne",
        RUNNING: "c cens susp ok good pass passed active inuse operational healthy runout nofault läuft inbetrieb",
    }.items()
    for word in words.split()
}
_MARKS = {"x", "*", "+", "✓", "✔", "✔\ufe0f", "☑", "☒", "☐", "✅", "√", "✗", "✘", "×", "❌", "•", "●"}
# A column whose words all lie in one of these is coded as statuses often are.
_CODINGS = (
    {"-1", "0", "1", "2"},
    {"f", "c", "s", "r"},
    {"t", "f"},
    {"p", "f"},
    {"d", "a", "c"},
    {"e", "c"},
    {"ja", "nein", "j", "n"},
    {"oui", "non"},
    {"si", "sí", "no"},
    {"wahr", "falsch"},
    {"vrai", "faux"},
)
# Headers under which such codes are no sign of a status.
_OTHER_SUBJECTS = r"shift|line|site|plant|batch|lot|group|rig|bay|stage|phase|rev|revision|version|grade|sex|priority"


class Likeness(IntEnum):
    NONE = 0
    SOME = 1  # Worth a warning.
    STRONG = 2  # To take every row for a failure is very likely wrong.


def likeness(column: ColumnSample, status_values: Mapping[MappedStatus, list[str]]) -> Likeness:
    words = set(map(status_word, column.values))
    meanings = set(likely_meanings(column).values())
    if holds_statuses(column.values, status_values) or words == {"f", "c"}:
        return Likeness.STRONG
    if names_a_failure_detail(column.header):
        return Likeness.SOME if words and "running" in meanings else Likeness.NONE
    is_marked = bool(words) and words <= _MARKS | {"1"} and (column.has_blanks or len(words) > 1)
    is_coded = len(words) > 1 and any(words <= coding for coding in _CODINGS)
    is_worded = meanings >= {"failed", "running"}
    if names_a_status(column.header):
        if is_marked or is_coded or is_worded:
            return Likeness.STRONG
        if _may_be_status(column, meanings):
            return Likeness.SOME
    elif (is_marked or is_coded or is_worded) and not has_word(column.header, _OTHER_SUBJECTS):
        return Likeness.SOME
    return Likeness.NONE


def _may_be_status(column: ColumnSample, meanings: set[str | None]) -> bool:
    """For a column with a header like a status's. One such as "Operating hours" holds measurements."""
    if sense_of(column.header) is not Sense.FAILED and any(value[:2].isdigit() for value in column.values):
        return column.has_blanks and sense_of(column.header) is None
    return len(meanings - {"failed"}) > 0 and (len(column.values) + int(column.has_blanks) > 1 or "running" in meanings)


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
        meaning = _LIKELY_WORDS.get(fold_header(value), UNKNOWN)
    return None if meaning == UNKNOWN else MEANINGS[meaning]


def _meaning_of_blank(others: set[str | None]) -> str | None:
    """Where only one side is marked, a blank is the other."""
    if others == {"failed"}:
        return "running"
    if others == {"running"}:
        return "failed"
    return None
