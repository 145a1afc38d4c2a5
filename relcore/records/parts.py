"""Small files that are read as one table, a bundle, and the way back from its rows to theirs."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl

from relcore.arrays import Ints


class ReadApartError(Exception):
    """These files might be understood otherwise on their own, or need a warning of their own."""

    def __init__(self, files: Iterable[str]) -> None:
        self.files = frozenset(files)


@dataclass(frozen=True)
class Parts:
    """The files of a bundle, in order. A row's number in the bundle is its own, plus its file's offset."""

    names: list[str]
    offsets: Ints

    @classmethod
    def of(cls, names: list[str], last_rows: list[int]) -> "Parts":
        """`last_rows` has the highest row number of each file."""
        return cls(names, np.cumsum([0, *last_rows[:-1]]))

    def indices(self, rows: pl.Series) -> Ints:
        """The file that each of these row numbers lies in."""
        return np.searchsorted(self.offsets, rows.to_numpy()) - 1

    def slices(self, rows: pl.Series) -> list[slice]:
        """Where each file lies among these rising row numbers."""
        starts = np.searchsorted(rows.to_numpy(), self.offsets, side="right").tolist()
        return [slice(start, stop) for start, stop in pairwise([*starts, len(rows)])]

    def set_apart(self, indices: Iterable[int]) -> None:
        """Give up the bundle, if there are any such files."""
        if files := {self.names[index] for index in indices}:
            raise ReadApartError(files)

    def traced(self, frame: pl.DataFrame) -> pl.DataFrame:
        """With `file` and `row` as each file would give them, if the frame has those columns."""
        if "file" not in frame.columns:
            return frame
        indices = self.indices(frame["row"])
        files = pl.Series(self.names, dtype=frame["file"].dtype).gather(indices)
        return frame.with_columns(
            file=files, row=(frame["row"] - pl.Series(self.offsets[indices])).cast(frame["row"].dtype)
        )
