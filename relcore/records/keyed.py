"""Records numbered by their key, the `by` values and the type, so that a sum for every key takes one pass."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from relcore.arrays import Bools, Ints, compacted
from relcore.records.lives.sample import SAMPLE_COLUMNS, Sample, key_columns


@dataclass(frozen=True)
class KeyedSample:
    """`codes` gives each record's row in `keys`. Some keys may have no records."""

    sample: Sample
    codes: Ints
    keys: pl.DataFrame

    @classmethod
    def of(cls, records: pl.DataFrame) -> "KeyedSample":
        first, *others = key_columns(records)
        codes, values = _numbered(records[first])
        keys = values.to_frame()
        for name in others:
            # Write each pair of a key so far and a value as one number, and number afresh the pairs that occur.
            value_codes, values = _numbered(records[name])
            pairs, codes = compacted(codes * len(values) + value_codes)
            key_rows, value_rows = np.divmod(pairs, len(values))
            keys = keys[key_rows].with_columns(values.gather(value_rows))
        sample = Sample(pl.DataFrame([column for column in records if column.name in SAMPLE_COLUMNS]))
        return cls(sample, codes, keys)

    def where(self, rows: Bools) -> "KeyedSample":
        """Some of the records, under the same keys."""
        if rows.all():
            return self
        return KeyedSample(self.sample.where(rows), self.codes[rows], self.keys)


def _numbered(column: pl.Series) -> tuple[Ints, pl.Series]:
    """Each row's index among the column's distinct values, and those values."""
    enum = column.dtype if isinstance(column.dtype, pl.Enum) else pl.Enum(column.unique(maintain_order=True))
    codes = column.cast(enum).to_physical().to_numpy().astype(np.intp)
    return codes, enum.categories.alias(column.name)
