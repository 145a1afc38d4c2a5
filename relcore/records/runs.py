"""Rows of many keys in one frame, as runs of equal keys. A small frame beside it has each run's keys and `length`.

Such frames are merged by stacking both, and a key's rows are then found with no look at the rows themselves.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import polars as pl

from relcore.arrays import Ints
from relcore.records.lives.sample import key_columns

# The `by` values and then the type, as the records spell them.
SpeltKey = tuple[str, ...]


def spelt_keys(frame: pl.DataFrame) -> Iterator[SpeltKey]:
    return frame.select(key_columns(frame)).iter_rows()


def order_by(labels: Ints, count: int) -> Ints:
    """A stable sort of labels below `count`. numpy sorts small integers by radix, in one pass for each byte."""
    return np.argsort(labels.astype(np.min_scalar_type(count)), kind="stable")


def runs_of(keys: pl.DataFrame, lengths: Ints) -> pl.DataFrame:
    """Keys with no rows are left out."""
    filled = np.flatnonzero(lengths)
    return keys[filled].hstack([pl.Series("length", lengths[filled], pl.Int64)])


def slices_by_key(runs: pl.DataFrame) -> dict[SpeltKey, list[slice]]:
    """Where each key's rows lie, in the order in which they came."""
    found: dict[SpeltKey, list[slice]] = defaultdict(list)
    if runs.height:
        start = 0
        for key, length in zip(spelt_keys(runs), runs["length"].to_list(), strict=True):
            found[key].append(slice(start, start + length))
            start += length
    return found
