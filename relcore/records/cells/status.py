"""Status words."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from relcore.errors import InputError
from relcore.names import fold, fold_header, listed
from relcore.records.cells.text import NULLS, as_text

# The first four are a record's status. The others say how to read its time, and end up as one of the four.
MEANINGS = ("running", "failed", "removed", "suspected", "left", "interval", "empty", "unknown")
RUNNING, FAILED, REMOVED, SUSPECTED, LEFT, INTERVAL, EMPTY, UNKNOWN = range(8)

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


def _word(text: str) -> str:
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", fold(text))


def _is_code(word: str) -> bool:
    return bool(re.fullmatch(r"-?\d+", word))


class Vocabulary:
    """What each cell of one status column means."""

    def __init__(self, header: str, status_values: Mapping[Any, list[str]]) -> None:
        self._own = {_word(word): MEANINGS.index(ours) for ours, words in status_values.items() for word in words}
        name = fold_header(header)
        reverse = "censor" in name and not name.startswith(("un", "not"))
        # Yes and no answer a header such as "failed"; under "status" they could mean either.
        codes = _CODES | (_ANSWERS if reverse or "fail" in name else {})
        if not reverse and _WORDS.get(name.removeprefix("is")) in (RUNNING, REMOVED):
            codes = {}
        # Someone whose failures are coded 2 does not mean "failed" by 1.
        recoded = {meaning for word, meaning in self._own.items() if _is_code(word)}
        usual = {word: FAILED if truth != reverse else RUNNING for word, truth in codes.items()}
        self._codes = {word: meaning for word, meaning in usual.items() if meaning not in recoded}
        self.seen: dict[str, int] = {}

    def meaning(self, text: str) -> int:
        word = _word(text)
        if word in self._own:
            return self._own[word]
        return EMPTY if word in NULLS else self._codes.get(word, _WORDS.get(fold_header(word), UNKNOWN))

    def read(self, cells: pl.Series) -> np.ndarray:
        """The meaning of each cell."""
        text = as_text(cells)
        text = text.fill_null("") if text.has_nulls() else text
        meanings = np.zeros(len(text), np.uint8)
        # Comparing with each of a few words is ten times faster than hashing every cell.
        words = list(set(text[:200].to_list()))
        matches = [text == word for word in words[:6]]
        if sum(match.sum() for match in matches) == len(text):
            for word, match in zip(words, matches, strict=True):
                if meaning := self.meaning(word):
                    meanings += match.to_numpy().view(np.uint8) * np.uint8(meaning)
        else:
            words = text.unique().to_list()
            meanings = text.replace_strict({word: self.meaning(word) for word in words}).to_numpy().astype(np.uint8)
        self.seen |= {word.strip(): self.meaning(word) for word in words}
        return meanings

    def check_codes(self) -> None:
        """Refuse 0 and 1 beside other numbers: setting the others aside would leave the rest misread."""
        words = {_word(text): meaning for text, meaning in self.seen.items()}
        codes = sorted(word for word in words if _is_code(word))
        if any(words[code] == UNKNOWN for code in codes) and any(
            c in self._codes and c not in self._own for c in codes
        ):
            raise InputError(
                f"the status is coded {listed(codes)}, and tools disagree on what such codes mean. Say what each "
                'means, as in status_values = { failed = ["2"], running = ["1"] }.'
            )


def holds_statuses(distinct: list[str], status_values: Mapping[Any, list[str]]) -> bool:
    """Whether a column with these distinct values looks like a status."""
    vocabulary = Vocabulary("failed", status_values)
    meanings = {word: vocabulary.meaning(word) for word in map(_word, distinct) if word not in NULLS}
    known = [word for word, meaning in meanings.items() if meaning != UNKNOWN]
    if any(len(word) > 3 and word not in ("left", "right", "true", "false", "exact") for word in known):
        return True
    # Short codes also turn up in counts, sizes and sides: they count when nothing else is in the column.
    return bool(known) and len(known) == len(meanings) and set(known) not in ({"1"}, {"left", "right"})
