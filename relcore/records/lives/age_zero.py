"""A failure at age 0 has no likelihood under a family with a shape, so for such a model it is a bad row."""

from collections.abc import Collection

import polars as pl

from relcore.records.cells.status import as_words
from relcore.records.cells.text import folded
from relcore.records.lives.canonical import CanonicalBatch
from relcore.records.lives.entries import LEFT_OUT, tagged
from relcore.records.lives.sample import Sample

_REASON = (
    "this type's model cannot take a failure at age 0. Write it as a range, such as <1, or leave out units that "
    "never worked"
)


def _may_have_zeros(lives: pl.DataFrame, types: Collection[str]) -> bool:
    ends = (lives[name].to_numpy() for name in ("high", "usage_high") if name in lives.columns)
    return bool(types) and any((end == 0).any() for end in ends)


def is_failure_at_zero(lives: pl.DataFrame, types: Collection[str]) -> pl.Series:
    """Among the lives of the folded `types`."""
    if not _may_have_zeros(lives, types):
        return pl.repeat(False, lives.height, eager=True)
    sample = Sample(lives)
    at_zero = pl.Series((sample.cut(0).high == 0) & (sample.belief * sample.count > 0))
    return at_zero & folded(lives["component_type"].cast(pl.String)).is_in(list(types))


def without_failures_at_zero(
    batch: CanonicalBatch, types: Collection[str], file: str, rows: pl.Series
) -> CanonicalBatch:
    """Move those of the folded `types` to the faults. `rows` numbers the whole batch, its bad rows included."""
    lives, faults = batch
    if not _may_have_zeros(lives, types):
        return batch
    at_zero = is_failure_at_zero(lives, types) & ~pl.Series(tagged(lives, LEFT_OUT))
    if not at_zero.any():
        return batch
    rows = rows.cast(pl.Int64)
    good_rows = rows.filter(~rows.is_in(faults["row"].implode()))
    found = lives.with_columns(row=good_rows).filter(at_zero)
    word = as_words(pl.col("status"))
    more = found.select(
        file=pl.lit(file), row="row", column=pl.lit("time"), value=word + " at 0", reason=pl.lit(_REASON), failed=True
    )
    return CanonicalBatch(lives.filter(~at_zero), pl.concat([faults, more]) if faults.height else more)
