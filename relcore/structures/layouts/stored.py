"""A signature that users give as a table, checked for gaps and monotonicity."""

import math
from collections.abc import Sequence

import numpy as np

from relcore.arrays import Floats
from relcore.errors import InputError, located
from relcore.names import fold, fold_header
from relcore.records.cells.batch import Cells
from relcore.records.source import RawTable, TableOptions
from relcore.structures.signature import Signature

_ROW_NAMES = ("", "unnamed:0", "...1")


def read_signature(table: RawTable, options: TableOptions) -> Signature:
    """From a column a type and `probability`. A first column of row names, as R writes it, is skipped."""
    with located(table.name):
        if not (places := table.match(["probability"], options.columns)):
            raise table.lacks("probability")
        named = {
            index: header.strip()
            for index, header in enumerate(table.headers)
            if index != places["probability"] and fold_header(header) not in _ROW_NAMES
        }
        if not named or len({fold(name) for name in named.values()}) < len(named):
            raise InputError("it needs one column for each type beside `probability`")
        places |= {f"type{index}": index for index in named}
        cells = Cells.whole(table, places, options, list(places))
    counts = [cells.whole_number(f"type{index}") for index in named]
    chance = cells.number("probability")
    cells.flag(~((chance >= -1e-12) & (chance <= 1 + 1e-12)), ["probability"], "it must lie between 0 and 1")
    with located("every column of a signature but `probability` counts the working units of a type"):
        cells.raise_faults()
    with located(table.name):
        return _checked(tuple(named.values()), np.array(counts, np.int64), chance.clip(0, 1))


def _checked(types: tuple[str, ...], counts: np.ndarray, chance: Floats) -> Signature:
    def at(cell: Sequence[int] | np.ndarray) -> str:
        return ", ".join(f"{name} = {count}" for name, count in zip(types, cell, strict=True))

    if not chance.size:
        raise InputError("it has no rows")
    shape = [int(most) + 1 for most in counts.max(axis=1)]
    cells, first, repeats = np.unique(counts.T, axis=0, return_index=True, return_counts=True)
    if repeats.max() > 1:
        raise InputError(f"there is more than one row for {at(cells[repeats.argmax()])}")
    if len(cells) < math.prod(shape):
        present = set(map(tuple, cells.tolist()))
        gap = next(cell for cell in np.ndindex(*(min(n, len(cells) + 1) for n in shape)) if cell not in present)
        raise InputError(
            f"the row for {at(gap)} is missing. Every combination is needed, {math.prod(shape):,} in all, "
            "those with probability 0 included."
        )
    works = chance[first].reshape(shape)
    for axis in range(works.ndim):
        if (falls := np.argwhere(np.diff(works, axis=axis) < -1e-9)).size:
            before, after = falls[0], falls[0] + np.eye(works.ndim, dtype=int)[axis]
            raise InputError(
                f"the probability falls from {works[*before]:.10g} at {at(before)} to {works[*after]:.10g} at "
                f"{at(after)}. A signature cannot fall as more units work; the columns must count working units."
            )
    return Signature(types, works, 1 - works)
