"""Rows of many keys in one frame, as runs of equal keys. A small frame beside it has each run's keys and `length`.

Such frames are merged by stacking both, and a key's rows are then found with no look at the rows themselves.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from relcore.arrays import Floats, Ints
from relcore.records.lives.sample import key_columns

# The `by` values and then the type, as the records spell them.
SpeltKey = tuple[str, ...]


def spelt_keys(frame: pl.DataFrame) -> Iterator[SpeltKey]:
    return frame.select(key_columns(frame)).iter_rows()


class KeyRuns(NamedTuple):
    """Of rows that are sorted by key: how many each key has."""

    lengths: Ints

    def among(self, rows: Ints) -> "KeyRuns":
        """The runs of some of the rows, given in rising order."""
        return KeyRuns(np.diff(np.searchsorted(rows, np.cumsum(self.lengths)), prepend=0))

    def by_row(self, by_key: np.ndarray) -> np.ndarray:
        return by_key.repeat(self.lengths)

    def sums(self, values: Floats) -> Floats:
        return self._reduced(np.add, values)

    def greatest(self, values: Floats) -> Floats:
        return self._reduced(np.maximum, values)

    def _reduced(self, how: np.ufunc, values: Floats) -> Floats:
        """A key with no rows has 0."""
        found, filled = np.zeros(len(self.lengths)), self.lengths > 0
        found[filled] = how.reduceat(values, (np.cumsum(self.lengths) - self.lengths)[filled])
        return found


def run_table(keys: pl.DataFrame, codes: Ints) -> pl.DataFrame:
    """For rows that have these places in `keys`. A key may have several runs."""
    is_start = np.ones(len(codes), bool)
    is_start[1:] = codes[1:] != codes[:-1]
    starts = np.flatnonzero(is_start)
    return keys[codes[starts]].hstack([pl.Series("length", np.diff(starts, append=len(codes)), pl.Int64)])


def _each_run(runs: pl.DataFrame) -> Iterator[tuple[SpeltKey, slice]]:
    if not runs.height:
        return
    start = 0
    for key, length in zip(spelt_keys(runs), runs["length"].to_list(), strict=True):
        yield key, slice(start, start + length)
        start += length


def slices_by_key(runs: pl.DataFrame) -> dict[SpeltKey, list[slice]]:
    """Where each key's rows lie, in the order in which they came."""
    found: dict[SpeltKey, list[slice]] = defaultdict(list)
    for key, rows in _each_run(runs):
        found[key].append(rows)
    return found


def frames_of_runs(frame: pl.DataFrame, runs: pl.DataFrame) -> Iterator[tuple[SpeltKey, pl.DataFrame]]:
    """Each run's rows, with no copy. They come in several frames if they lie in several of the chunks in memory.

    To slice one chunk is far quicker than to slice the whole.
    """
    borders = [0, *accumulate(frame["low"].chunk_lengths())]
    chunks = [frame.slice(start, stop - start) for start, stop in pairwise(borders)]
    for key, rows in _each_run(runs):
        start = rows.start
        while start < rows.stop:
            chunk = bisect_right(borders, start) - 1
            piece = chunks[chunk].slice(start - borders[chunk], rows.stop - start)
            yield key, piece
            start += piece.height
