"""What the words and codes in a column of statuses mean."""

import re
from collections.abc import Iterable, Mapping
from copy import copy

import numpy as np
import polars as pl

from relcore.errors import InputError
from relcore.names import fold_header, listed
from relcore.notices import Kind, warn
from relcore.records.cells.status import (
    EMPTY,
    FAILED,
    INSTALLED,
    INTERVAL,
    LEFT,
    MEANINGS,
    REMOVED,
    REPLACED,
    RUNNING,
    SUSPECTED,
    UNKNOWN,
    Statuses,
    status_word,
)
from relcore.records.cells.status_header import Sense, is_two_way, names_a_failure_detail, sense_of
from relcore.records.cells.text import NULLS, as_text
from relcore.records.source import MappedStatus, inline_table

_WORDS = {
    fold_header(word): meaning
    for meaning, words in {
        FAILED: "failed fail fails failure f uncensored exact dead broken",
        RUNNING: "running run censored censor suspended suspension survived survivor right right-censored s alive "
        "working operating in-service unfailed not-failed still-running no-failure",
        REMOVED: "removed retired withdrawn",
        SUSPECTED: "suspected suspect",
        LEFT: "left left-censored",
        INTERVAL: "interval interval-censored",
    }.items()
    for word in words.split()
}
# "Replacement" is missing on purpose: many logs mean a failure by it.
_LOG_WORDS = _WORDS | {
    word: meaning
    for meaning, words in {
        INSTALLED: "installed install installation commissioned fitted",
        FAILED: "breakdown",
        REPLACED: "replaced",
        RUNNING: "reading meterreading",
        REMOVED: "scrapped decommissioned sold",
    }.items()
    for word in words.split()
}
_CODES = {"1": True, "true": True, "0": False, "false": False}
_ANSWERS = {"yes": True, "y": True, "no": False, "n": False}
# By the custom of survival analysis, 1 is a failure under these headers.
_CONVENTIONAL_HEADERS = ("status", "event")
# True and false, or yes and no, in letters of which one is also a status word.
ANSWER_LETTERS = ({"t", "f"}, {"v", "f"}, {"s", "n"})

# Comparing a column with each of a few words is ten times faster than hashing every cell. The words are taken from
# its first rows.
_FEW_WORDS = 6
_FIRST_ROWS = 200
# Words that a column of sides, flags or sizes may hold too, as it may any word of a few letters.
_EVERYDAY_WORDS = ("left", "right", "true", "false", "exact")
_FEW_LETTERS = 3


def _is_code(word: str) -> bool:
    return bool(re.fullmatch(r"-?\d+", word))


def _usual_codes(header: str, sense: Sense | None) -> dict[str, int]:
    """What 1 and 0, true and false, and yes and no mean under a header with this sense."""
    name = fold_header(header)
    # Under "removed" or "left censored", 1 is neither plainly a failure nor a running unit.
    if _WORDS.get(name.removeprefix("is")) in (REMOVED, LEFT, INTERVAL):
        return {}
    # Yes and no answer a header such as "failed"; under "status" they could mean either.
    is_question = sense is not None or "fail" in name or "censor" in name
    codes = _CODES | _ANSWERS if is_question else _CODES
    if sense is Sense.RUNNING or (sense is None and "censor" in name):
        return {word: RUNNING if truth else FAILED for word, truth in codes.items()}
    return {word: FAILED if truth else RUNNING for word, truth in codes.items()}


def _gives_sense(header: str) -> bool:
    if is_two_way(header):
        return False
    return (
        fold_header(header) in _CONVENTIONAL_HEADERS or sense_of(header) is not None or names_a_failure_detail(header)
    )


class Vocabulary:
    """What each cell of one status column means. `seen` holds the meaning of every text that `read` has met.

    `sense` is what the user has said that 1 means, if anything. `file` is for a warning.
    """

    def __init__(
        self,
        header: str,
        status_values: Mapping[MappedStatus, list[str]],
        *,
        sense: Sense | None = None,
        file: str = "",
        of_events: bool = False,
    ) -> None:
        self._words = _LOG_WORDS if of_events else _WORDS
        self._header, self._file = header, file
        self._own = {status_word(word): MEANINGS.index(ours) for ours, words in status_values.items() for word in words}
        self._knows_sense = sense is not None or _gives_sense(header)
        usual = _usual_codes(header if sense is None else "", sense or sense_of(header))
        # Someone whose failures are coded 2, or false, does not mean "failed" by 1 or true.
        recoded = {
            meaning for word, meaning in self._own.items() if _is_code(word) or usual.get(word, meaning) != meaning
        }
        self._codes = {word: meaning for word, meaning in usual.items() if meaning not in recoded}
        # Modes, causes and dates of failure are too many to list, so it is enough to say which cells are none.
        only_survivors_listed = "running" in status_values and "failed" not in status_values
        self._otherwise = FAILED if only_survivors_listed and names_a_failure_detail(header) else UNKNOWN
        self.seen: dict[str, int] = {}

    def take_as_failures(self, words: Iterable[str]) -> None:
        """Unless the user has given them another meaning."""
        self._own = dict.fromkeys(map(status_word, words), FAILED) | self._own

    def meaning(self, text: str) -> int:
        word = status_word(text)
        if word in self._own:
            return self._own[word]
        if word in NULLS:
            return self._own.get("", EMPTY)
        if word in self._codes:
            return self._codes[word]
        return self._words.get(fold_header(word), self._otherwise)

    def is_guessed(self, text: str) -> bool:
        """Whether this is a code such as 1 or true, whose sense neither the header nor the user has given."""
        word = status_word(text)
        is_settled = self._knows_sense or any(own in _CODES | _ANSWERS for own in self._own)
        return word in self._codes and not is_settled

    def read(self, cells: pl.Series) -> Statuses:
        """The meaning of each cell."""
        text = as_text(cells)
        if text.has_nulls():
            text = text.fill_null("")
        words = list(set(text[:_FIRST_ROWS].to_list()))
        meanings = self._by_comparing(text, words)
        if meanings is None:
            words = text.unique().to_list()
            meanings = text.replace_strict({word: self.meaning(word) for word in words}).to_numpy().astype(np.uint8)
        self.seen |= {word.strip(): self.meaning(word) for word in words}
        return meanings

    def _by_comparing(self, text: pl.Series, words: list[str]) -> Statuses | None:
        """The meaning of each cell, if `words` are few and the column holds no others."""
        if len(words) > _FEW_WORDS:
            return None
        matches = {word: text == word for word in words}
        if sum(match.sum() for match in matches.values()) < len(text):
            return None
        meanings = np.full(len(text), RUNNING, np.uint8)
        for word, match in matches.items():
            meaning = self.meaning(word)
            if meaning != RUNNING:
                # This is `meanings[match] = meaning`, many times faster: RUNNING is 0, and each row has one match.
                meanings += match.to_numpy().view(np.uint8) * np.uint8(meaning)
        return meanings

    def narrowed_to(self, texts: Iterable[str]) -> "Vocabulary":
        """As if it had met only these."""
        narrowed = copy(self)
        narrowed.seen = {text: self.seen[text] for text in texts}
        return narrowed

    def check_codes(self) -> None:
        """Refuse 0 and 1 beside other numbers: setting the others aside would leave the rest misread.

        Where their sense was a guess, say which way they were taken.
        """
        meanings = {status_word(text): meaning for text, meaning in self.seen.items()}
        codes = sorted(word for word in meanings if _is_code(word))
        some_unknown = any(meanings[code] == UNKNOWN for code in codes)
        some_assumed = any(code in self._codes and code not in self._own for code in codes)
        if some_unknown and some_assumed:
            raise InputError(
                f"the status is coded {listed(codes)}, and tools disagree on what such codes mean. Say what each "
                'means, as in status_values = { failed = ["2"], running = ["1"] }.'
            )
        self._check_letters(meanings)
        guessed = sorted(word for word in meanings if self.is_guessed(word))
        if guessed:
            self._warn_of_guess(guessed)

    def _check_letters(self, meanings: dict[str, int]) -> None:
        """T and F cannot both be failures, though F is one elsewhere."""
        letters = meanings.keys() - set(NULLS)
        if letters in ANSWER_LETTERS and len({meanings[word] for word in letters}) == 1 and letters - self._own.keys():
            raise InputError(
                f"{listed(sorted(letters))} under {self._header!r} would be read alike. Give each its meaning in "
                'status_values = { failed = ["…"], running = ["…"] }.'
            )

    def _warn_of_guess(self, words: list[str]) -> None:
        failed = [word for word in words if self._codes[word] == FAILED]
        running = [word for word in words if self._codes[word] == RUNNING]
        taken = " and ".join(f"{word} as {MEANINGS[self._codes[word]]}" for word in words)
        as_taken = inline_table("status_values", {"failed": failed, "running": running})
        reverse = inline_table("status_values", {"failed": running, "running": failed})
        text = (
            f"the header {self._header!r} does not settle what its codes mean. They were taken with {taken}. If that "
            f"is right, set {as_taken} in its [[records]] table or Source. If not, set {reverse}."
        )
        warn(Kind.READING, self._file, text)


def holds_statuses(distinct: list[str], status_values: Mapping[MappedStatus, list[str]]) -> bool:
    """Whether a column with these distinct values looks like a status."""
    vocabulary = Vocabulary("failed", status_values)
    words = {word for word in map(status_word, distinct) if word not in NULLS}
    known = {word for word in words if vocabulary.meaning(word) != UNKNOWN}
    if any(len(word) > _FEW_LETTERS and word not in _EVERYDAY_WORDS for word in known):
        return True
    # Short codes also turn up in counts, sizes and sides: they count when nothing else is in the column.
    return bool(known) and known == words and known not in ({"1"}, {"left", "right"})
