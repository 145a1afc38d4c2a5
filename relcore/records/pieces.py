"""A table in pieces, each of which a thread reads by itself. This is quicker than one query streaming all the rows."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from functools import partial

import polars as pl

# Enough rows to dwarf the fixed cost of a batch, and few enough that a batch's columns take some tens of megabytes.
BATCH_ROWS = 400_000

# It reads some rows of a `RawTable`. The columns named may come as floats, if all their text is plain numbers.
Piece = Callable[[Collection[str]], pl.LazyFrame]
# A change to a table that takes each row by itself.
Step = Callable[[pl.LazyFrame], pl.LazyFrame]


def ready(rows: pl.DataFrame) -> Piece:
    """Rows that have been read already."""
    return lambda _numbers: rows.lazy()


@dataclass(frozen=True)
class Pieces:
    """`cut` is given the columns that are wanted, and yields at least one piece. The `steps` follow for each."""

    cut: Callable[[list[str]], Iterator[Piece]]
    steps: tuple[Step, ...] = ()

    def then(self, step: Step) -> "Pieces":
        return replace(self, steps=(*self.steps, step))

    def having(self, columns: list[str]) -> Iterator[Piece]:
        return (partial(self._read, piece) for piece in self.cut(columns))

    def _read(self, piece: Piece, numbers: Collection[str]) -> pl.LazyFrame:
        frame = piece(numbers)
        for step in self.steps:
            frame = step(frame)
        return frame
