"""A signature that users give as a table, checked for gaps and monotonicity."""

import math
from collections.abc import Sequence

import numpy as np

from relcore.arrays import Floats, Ints
from relcore.errors import InputError, located
from relcore.names import fold, fold_header
from relcore.records.cells.batch import Cells
from relcore.records.raw_table import RawTable
from relcore.records.source import TableOptions
from relcore.structures.signature import Signature

# The headers under which R, pandas and readr write or read a column of row names.
_ROW_NAMES = ("", "unnamed:0", "...1")
# A table that was computed elsewhere may be off by rounding: so far outside 0 to 1, and falling by so much.
_RANGE_TOLERANCE = 1e-12
_FALL_TOLERANCE = 1e-9


def read_signature(table: RawTable, options: TableOptions) -> Signature:
    """From a column a type and `probability`. A first column of row names, as R writes it, is skipped."""
    with located(table.name):
        places = table.match(["probability"], options.columns)
        if not places:
            raise table.lacks("probability")
        type_at = _type_columns(table.headers, places["probability"])
        places |= {f"type{index}": index for index in type_at}
        cells = Cells.whole(table, places, options, list(places))
    counts = [cells.whole_number(f"type{index}") for index in type_at]
    chance = cells.number("probability")
    in_range = (chance >= -_RANGE_TOLERANCE) & (chance <= 1 + _RANGE_TOLERANCE)
    cells.flag(~in_range, ["probability"], "it must lie between 0 and 1")
    with located("every column of a signature but `probability` counts the working units of a type"):
        cells.raise_faults()
    types = tuple(type_at.values())
    with located(table.name):
        works = _as_table(types, np.array(counts, np.int64), chance.clip(0, 1))
        _check_never_falls(types, works)
    return Signature(types, works, 1 - works)


def _type_columns(headers: Sequence[str], probability_column: int) -> dict[int, str]:
    type_at = {
        index: header.strip()
        for index, header in enumerate(headers)
        if index != probability_column and fold_header(header) not in _ROW_NAMES
    }
    if not type_at or len({fold(name) for name in type_at.values()}) < len(type_at):
        raise InputError("it needs one column for each type beside `probability`")
    return type_at


def _described(types: Sequence[str], counts: Sequence[int] | Ints) -> str:
    return ", ".join(f"{name} = {count}" for name, count in zip(types, counts, strict=True))


def _as_table(types: Sequence[str], counts: Ints, chance: Floats) -> Floats:
    """The chances with an axis for each type. `counts` is [type, row], and must hold every combination once."""
    if not chance.size:
        raise InputError("it has no rows")
    shape = [int(most) + 1 for most in counts.max(axis=1)]
    combinations, rows, repeats = np.unique(counts.T, axis=0, return_index=True, return_counts=True)
    if repeats.max() > 1:
        raise InputError(f"there is more than one row for {_described(types, combinations[repeats.argmax()])}")
    if len(combinations) < math.prod(shape):
        raise InputError(
            f"the row for {_described(types, _first_missing(combinations, shape))} is missing. Every combination is "
            f"needed, {math.prod(shape):,} in all, those with probability 0 included."
        )
    return chance[rows].reshape(shape)


def _first_missing(combinations: Ints, shape: Sequence[int]) -> tuple[int, ...]:
    present = set(map(tuple, combinations.tolist()))
    # No count in the first gap can exceed the number of rows, however large a stray count makes the shape.
    searched = [min(length, len(present) + 1) for length in shape]
    return next(counts for counts in np.ndindex(*searched) if counts not in present)


def _check_never_falls(types: Sequence[str], works: Floats) -> None:
    for axis in range(works.ndim):
        falls = np.argwhere(np.diff(works, axis=axis) < -_FALL_TOLERANCE)
        if falls.size:
            before, after = falls[0], falls[0].copy()
            after[axis] += 1
            raise InputError(
                f"the probability falls from {works[*before]:.10g} at {_described(types, before)} to "
                f"{works[*after]:.10g} at {_described(types, after)}. A signature cannot fall as more units work; "
                "the columns must count working units."
            )
