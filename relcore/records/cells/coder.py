"""Columns of names as enums, so that later steps work on small integers."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import polars as pl
from numpy.typing import NDArray

from relcore.records.cells.text import is_blank

# The size of the hash table. It is a power of 2, so that a hash's last bits give its slot. At a megabyte it stays in
# the processor's cache, and a few hundred names seldom share a slot.
_SLOTS = 2**18
# The first names are learnt from so many rows, or the table would miss a whole batch.
_FIRST_ROWS = 5000
# The files of one fleet mostly begin with the same names, and can share a book.
_KEPT_BOOKS = 4

Hashes = NDArray[np.uint64]
Codes = NDArray[np.uint32]


def _slots(hashes: Hashes) -> NDArray[np.int64]:
    return (hashes & np.uint64(_SLOTS - 1)).view(np.int64)


@dataclass(frozen=True)
class _Codebook:
    """A name's code is its index in `names`. The code after the last name stands for a blank."""

    names: list[str]
    values: pl.Series  # By code: the name as an enum, or null.
    hashes: Hashes  # By code.
    code_in_slot: Codes

    @classmethod
    def of(cls, names: list[str]) -> "_Codebook":
        values = pl.Series([*names, None], dtype=pl.Enum(names))
        hashes = values.cast(pl.String).hash().to_numpy()
        code_in_slot = np.full(_SLOTS, len(names), np.uint32)
        code_in_slot[_slots(hashes)] = np.arange(len(hashes))
        return cls(names, values, hashes, code_in_slot)

    @property
    def blank(self) -> int:
        return len(self.names)

    def new_names(self, text: pl.Series) -> list[str]:
        return _in_order(set(text.drop_nulls().unique()) - set(self.names))

    def codes_by_cast(self, text: pl.Series) -> Codes:
        coded = text.cast(self.values.dtype, strict=False)
        return coded.to_physical().cast(pl.UInt32).fill_null(self.blank).to_numpy()


def _in_order(names: Iterable[str]) -> list[str]:
    return sorted(name for name in names if not is_blank(name))


@lru_cache(maxsize=_KEPT_BOOKS)
def _first_book(names: frozenset[str]) -> _Codebook:
    return _Codebook.of(_in_order(names))


class Coder:
    """Turns batch after batch of names into an enum, with blanks as null.

    Names already met are recognised by a table of their 64-bit hashes, which is faster than a cast. The cast is left
    for the rows that the table misses: new names, blanks, and names that lost their slot to another.
    """

    def __init__(self) -> None:
        self._book = _first_book(frozenset())

    def encode(self, text: pl.Series) -> pl.Series:
        # Another thread may put a new book in its place at any time, so this batch keeps to its own.
        book = self._book
        if not book.names:
            book = self._book = _first_book(frozenset(text.head(_FIRST_ROWS).unique().drop_nulls().to_list()))
        hashes = text.hash().to_numpy()
        codes = book.code_in_slot.take(_slots(hashes))
        missed = np.flatnonzero(book.hashes.take(codes) != hashes)
        if missed.size:
            missed_text = text[missed]
            new_names = book.new_names(missed_text)
            if new_names:
                # New names go at the end, so that of the codes found above only the blank's changes.
                larger = _Codebook.of(book.names + new_names)
                codes[codes == book.blank] = larger.blank
                book = self._book = larger
            codes[missed] = book.codes_by_cast(missed_text)
        return book.values[codes]
