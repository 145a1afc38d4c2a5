"""Records sorted by their key, the `by` values and the type, so that each key's sums are over one run of rows."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from relcore.arrays import Bools, Ints, compacted
from relcore.records.lives.sample import SAMPLE_COLUMNS, Sample, key_columns
from relcore.records.reducing.runs import KeyRuns


@dataclass(frozen=True)
class KeyedSample:
    """`runs` has a length for each row of `keys`, which may be 0."""

    sample: Sample
    runs: KeyRuns
    keys: pl.DataFrame

    @classmethod
    def of(cls, records: pl.DataFrame, columns: Collection[str] = SAMPLE_COLUMNS) -> "KeyedSample":
        first, *others = key_columns(records)
        codes, values = _numbered(records[first])
        keys = values.to_frame()
        for name in others:
            # Write each pair of a key so far and a value as one number, and number afresh the pairs that occur.
            value_codes, values = _numbered(records[name])
            pairs, codes = compacted(codes.astype(np.int64) * len(values) + value_codes)
            key_rows, value_rows = np.divmod(pairs, len(values))
            keys = keys[key_rows].with_columns(values.gather(value_rows))
        order = pl.Series(_order_of_codes(codes, keys.height))
        sample = Sample(pl.DataFrame([column[order] for column in records if column.name in columns]))
        return cls(sample, KeyRuns(np.bincount(codes, minlength=keys.height)), keys)

    @cached_property
    def codes(self) -> Ints:
        """Each record's row in `keys`."""
        return self.runs.by_row(np.arange(self.keys.height))

    def where(self, rows: Bools) -> "KeyedSample":
        """Some of the records, under the same keys."""
        if rows.all():
            return self
        return KeyedSample(self.sample.where(rows), self.runs.among(np.flatnonzero(rows)), self.keys)


def _order_of_codes(codes: Ints, count: int) -> Ints:
    """A stable sort of codes below `count`. To sort numbers is far quicker than to find their order.

    So each code is joined with its row, in the leading and the last bits of one number, where 32 bits hold both.
    """
    row_bits = len(codes).bit_length()
    if count << row_bits > 2**32:
        return np.argsort(codes.astype(np.min_scalar_type(count)), kind="stable").astype(np.uint32)
    joined = codes.astype(np.uint32) << row_bits | np.arange(len(codes), dtype=np.uint32)
    joined.sort()
    return joined & (2**row_bits - 1)


def _numbered(column: pl.Series) -> tuple[Ints, pl.Series]:
    """Each row's index among the column's distinct values, and those values."""
    enum = column.dtype if isinstance(column.dtype, pl.Enum) else pl.Enum(column.unique(maintain_order=True))
    codes = column.cast(enum).to_physical().to_numpy()
    return codes, enum.categories.alias(column.name)
