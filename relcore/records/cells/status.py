"""Status words."""

import re
from collections.abc import Mapping

import numpy as np
import polars as pl
from numpy.typing import NDArray

from relcore.errors import InputError
from relcore.names import fold, fold_header, listed
from relcore.records.cells.text import NULLS, as_text
from relcore.records.source import MappedStatus

# One of the numbers below for each row. They are plain integers: to compare with an IntEnum, numpy first widens every
# byte to 64 bits, which takes ten times as long.
Statuses = NDArray[np.uint8]

# What a record's status can be.
RUNNING = 0
FAILED = 1
REMOVED = 2
SUSPECTED = 3
RECORD_STATUSES = 4  # How many those are.
# What else a cell can say. Such a row ends up with one of the statuses above, or is rejected.
LEFT = 4  # Failed at some age up to the time given.
INTERVAL = 5  # Failed within the range given, or running if it has no end.
EMPTY = 6
UNKNOWN = 7
# The word for each number.
MEANINGS = ("running", "failed", "removed", "suspected", "left", "interval", "empty", "unknown")

_WORDS = {
    fold_header(word): meaning
    for meaning, words in {
        FAILED: "failed fail fails failure f uncensored exact dead broken",
        RUNNING: "running run censored censor suspended suspension survived survivor right right-censored s alive "
        "working operating in-service unfailed not-failed",
        REMOVED: "removed retired withdrawn",
        SUSPECTED: "suspected suspect",
        LEFT: "left left-censored",
        INTERVAL: "interval interval-censored",
    }.items()
    for word in words.split()
}
_CODES = {"1": True, "true": True, "0": False, "false": False}
_ANSWERS = {"yes": True, "y": True, "no": False, "n": False}

# Comparing a column with each of a few words is ten times faster than hashing every cell. The words are taken from
# its first rows.
_FEW_WORDS = 6
_FIRST_ROWS = 200
# Words that a column of sides, flags or sizes may hold too, as it may any word of a few letters.
_EVERYDAY_WORDS = ("left", "right", "true", "false", "exact")
_FEW_LETTERS = 3


def _word(text: str) -> str:
    """The form under which cells match: folded, and with 1.0 written as 1."""
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", fold(text))


def _is_code(word: str) -> bool:
    return bool(re.fullmatch(r"-?\d+", word))


def _usual_codes(header: str) -> dict[str, int]:
    """What 1 and 0, true and false, and yes and no mean under this header."""
    name = fold_header(header)
    if "censor" in name and not name.startswith(("un", "not")):
        return {word: RUNNING if truth else FAILED for word, truth in (_CODES | _ANSWERS).items()}
    # Under a header such as "is running", 1 is no failure.
    if _WORDS.get(name.removeprefix("is")) in (RUNNING, REMOVED):
        return {}
    # Yes and no answer a header such as "failed"; under "status" they could mean either.
    codes = _CODES | _ANSWERS if "fail" in name else _CODES
    return {word: FAILED if truth else RUNNING for word, truth in codes.items()}


class Vocabulary:
    """What each cell of one status column means. `seen` holds the meaning of every text that `read` has met."""

    def __init__(self, header: str, status_values: Mapping[MappedStatus, list[str]]) -> None:
        self._own = {_word(word): MEANINGS.index(ours) for ours, words in status_values.items() for word in words}
        # Someone whose failures are coded 2 does not mean "failed" by 1.
        recoded = {meaning for word, meaning in self._own.items() if _is_code(word)}
        self._codes = {word: meaning for word, meaning in _usual_codes(header).items() if meaning not in recoded}
        self.seen: dict[str, int] = {}

    def meaning(self, text: str) -> int:
        word = _word(text)
        if word in self._own:
            return self._own[word]
        if word in NULLS:
            return EMPTY
        if word in self._codes:
            return self._codes[word]
        return _WORDS.get(fold_header(word), UNKNOWN)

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

    def check_codes(self) -> None:
        """Refuse 0 and 1 beside other numbers: setting the others aside would leave the rest misread."""
        meanings = {_word(text): meaning for text, meaning in self.seen.items()}
        codes = sorted(word for word in meanings if _is_code(word))
        some_unknown = any(meanings[code] == UNKNOWN for code in codes)
        some_assumed = any(code in self._codes and code not in self._own for code in codes)
        if some_unknown and some_assumed:
            raise InputError(
                f"the status is coded {listed(codes)}, and tools disagree on what such codes mean. Say what each "
                'means, as in status_values = { failed = ["2"], running = ["1"] }.'
            )


def holds_statuses(distinct: list[str], status_values: Mapping[MappedStatus, list[str]]) -> bool:
    """Whether a column with these distinct values looks like a status."""
    vocabulary = Vocabulary("failed", status_values)
    words = {word for word in map(_word, distinct) if word not in NULLS}
    known = {word for word in words if vocabulary.meaning(word) != UNKNOWN}
    if any(len(word) > _FEW_LETTERS and word not in _EVERYDAY_WORDS for word in known):
        return True
    # Short codes also turn up in counts, sizes and sides: they count when nothing else is in the column.
    return bool(known) and known == words and known not in ({"1"}, {"left", "right"})
