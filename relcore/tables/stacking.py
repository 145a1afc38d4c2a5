"""Blocks of rows, laid end to end as polars columns. In each block, a column is a single value or an array."""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np
import polars as pl

Shape = tuple[int, ...]


def shape_of(values: Iterable[object]) -> Shape:
    """That of a block with these columns, once its arrays are broadcast together."""
    shapes = {value.shape for value in values if isinstance(value, np.ndarray)}
    return np.broadcast_shapes(*shapes) if len(shapes) > 1 else next(iter(shapes), ())


def stacked(dtype: pl.DataType, values: Sequence[object], shapes: Sequence[Shape]) -> pl.Series:
    """One column of all blocks. Neighbouring blocks go together, as a polars call costs more than most blocks do."""
    pieces = []
    for are_arrays, run in groupby(zip(values, shapes, strict=True), lambda pair: isinstance(pair[0], np.ndarray)):
        if are_arrays:
            cells = np.concatenate([_spread(np.asarray(value), shape) for value, shape in run], axis=None)
            pieces.append(pl.Series(cells, dtype=dtype, nan_to_null=True))
        else:
            pieces.append(_repeated(dtype, list(run)))
    if len(pieces) == 1:
        return pieces[0]
    return pl.concat(pieces, rechunk=True) if pieces else pl.Series(dtype=dtype)


def _spread(array: np.ndarray, shape: Shape) -> np.ndarray:
    return array if array.shape == shape else np.broadcast_to(array, shape)


def _repeated(dtype: pl.DataType, run: Sequence[tuple[object, Shape]]) -> pl.Series:
    """Each single value, once for each row of its block."""
    values, rows = [value for value, _ in run], [math.prod(shape) for _, shape in run]
    if dtype.is_float():
        return pl.Series(np.array(values, float).repeat(rows), dtype=dtype, nan_to_null=True)
    singles = pl.Series([value.item() if isinstance(value, np.generic) else value for value in values], dtype=dtype)
    return singles[np.arange(len(run)).repeat(rows)]
