"""Fit a text to a screen.

The text is made of passages, each of which can be put in several ways. All begin at their briefest, and the room that
is left goes to those that ask first.
"""

import textwrap
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

from pipelines.outputs.terminal import printable

LINES = 40
COLUMNS = 100
# Enough for all the lines that one summary tries.
_HEIGHTS_KEPT = 1024

Lines = list[str]


class Passage:
    """`forms` are the ways to put it, from the briefest to the fullest. With none, it says nothing."""

    def __init__(self, *forms: Lines) -> None:
        self.forms = forms or ([],)
        self.chosen = 0

    @property
    def lines(self) -> Lines:
        return self.forms[self.chosen]


class Screen:
    """The passages in the order in which they are read."""

    def __init__(self, passages: Iterable[Passage]) -> None:
        self._passages = list(passages)
        self._room = LINES - sum(_height(passage.lines) for passage in self._passages)

    def lengthen(self, passages: Iterable[Passage], *, to: int | None = None) -> bool:
        """Give each in turn its next form if that fits, but none past the form `to`. Returns whether any changed."""
        changed = False
        for passage in passages:
            following = passage.chosen + 1
            if following == len(passage.forms) or (to is not None and following > to):
                continue
            needed = _height(passage.forms[following]) - _height(passage.lines)
            if needed <= self._room:
                passage.chosen = following
                self._room -= needed
                changed = True
        return changed

    def fill(self, passages: Sequence[Passage]) -> None:
        """Share the room evenly, until it is used up or they have no more to say."""
        while self.lengthen(passages):
            pass

    def text(self) -> str:
        return printable("\n".join(line for passage in self._passages for line in passage.lines)).strip("\n")


def one_line(text: str) -> str:
    return printable(" ".join(text.split()))


def clipped(text: str, columns: int = COLUMNS) -> str:
    """
    >>> clipped("pump", 4), clipped("pumps", 4), clipped("ポンプ", 4)
    ('pump', 'pum…', 'ポ…')
    """
    if width(text) <= columns:
        return text
    kept = text[:columns]
    while width(kept) >= columns:
        kept = kept[:-1]
    return f"{kept.rstrip()}…"


def width(text: str) -> int:
    """In columns. The letters of East Asia take two."""
    return len(text) + sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)


def _height(lines: Lines) -> int:
    return sum(map(_wrapped_height, lines))


@lru_cache(maxsize=_HEIGHTS_KEPT)
def _wrapped_height(text: str) -> int:
    """Lines are left whole, for `grep`. This allows for wrapping at the edge, and for wrapping between words."""
    height = 0
    for line in printable(text).expandtabs().split("\n"):
        at_edge = 1 + max(width(line) - 1, 0) // COLUMNS
        height += max(at_edge, len(textwrap.wrap(line, COLUMNS, break_on_hyphens=False)))
    return height
