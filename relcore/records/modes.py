"""Failure modes: which one each failure was, and the records as each mode sees them.

A mode is fitted like any type, to a copy of its type's records under the name `pump/seal`. In that copy the failures
of the other modes are removals, and a failure of no stated mode is suspected, with belief 1/k among k modes.
"""

from collections.abc import Iterator

import numpy as np
import polars as pl

from relcore.arrays import Floats, Ints
from relcore.errors import InputError
from relcore.names import fold, listed
from relcore.records.cells.status import FAILED, REMOVED, SUSPECTED, status_word
from relcore.records.lives.sample import SAMPLE_COLUMNS, Sample, key_columns
from relcore.records.source import MODE, ModesByType

# In place of the index of a mode.
UNSTATED = -1


def mode_name(component_type: str, mode: str) -> str:
    """The name under which a mode is fitted and published."""
    return f"{component_type.strip()}/{mode.strip()}"


def mode_types(modes: ModesByType) -> set[str]:
    """The folded names of all modes."""
    return {fold(mode_name(kind, mode)) for kind, own in modes.items() for mode in own}


def spelt_as(records: pl.DataFrame, names: set[str]) -> list[str]:
    """The spellings that the records have for any of these folded type names."""
    return sorted(name for name in records["component_type"].unique() if fold(name) in names)


def refuse_modes_as_types(records: pl.DataFrame, modes: ModesByType) -> None:
    if taken := spelt_as(records, mode_types(modes)):
        raise InputError(
            f"the records have {listed(taken)} as a type, but that is a mode. Give such rows the type before the "
            "slash, and their mode in a column `failure_mode`."
        )


def stated_modes(records: pl.DataFrame, modes: tuple[str, ...]) -> Ints:
    """Each record's index among its type's `modes`, or UNSTATED if it states none of them."""
    if MODE not in records.columns:
        return np.full(records.height, UNSTATED)
    indices = {status_word(mode): index for index, mode in enumerate(modes)}
    return records[MODE].cast(pl.String).replace_strict(indices, default=UNSTATED, return_dtype=pl.Int64).to_numpy()


def copies_by_mode(records: pl.DataFrame, modes: ModesByType) -> Iterator[pl.DataFrame]:
    """For each mode of each type that is among these canonical records."""
    refuse_modes_as_types(records, modes)
    columns = [*key_columns(records), *(name for name in SAMPLE_COLUMNS if name in records.columns)]
    for kind, own_modes in modes.items():
        if not (spellings := spelt_as(records, {kind})):
            continue
        own = records.filter(pl.col("component_type").is_in(spellings))
        stated = stated_modes(own, own_modes)
        for index, mode in enumerate(own_modes):
            share = np.where(stated == UNSTATED, 1 / len(own_modes), stated == index)
            yield _with_share(own.select(columns), share).with_columns(component_type=pl.lit(mode_name(kind, mode)))


def _with_share(records: pl.DataFrame, share: Floats) -> pl.DataFrame:
    """`share` is the belief that each record's failure, if it is one, was by this mode."""
    status = records["status"].to_numpy().copy()
    may_be_failure = np.isin(status, (FAILED, SUSPECTED))
    status[may_be_failure & (share < 1)] = SUSPECTED
    status[may_be_failure & (share == 0)] = REMOVED
    changed = records.drop("belief", strict=False).with_columns(status=status)
    if not (status == SUSPECTED).any():
        return changed
    return changed.with_columns(belief=Sample(records).belief * share)
