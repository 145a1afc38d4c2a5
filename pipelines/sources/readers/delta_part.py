"""A Parquet file of a Delta table, with the columns and the rows that the table's log gives it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from pipelines.sources.readers import parquet
from relcore.errors import located
from relcore.records import ROW, RawTable, raw_column


@dataclass(frozen=True)
class DeltaPart:
    """All that the log says of a file and that bears on its rows. While this is the same, so are they."""

    # Each of the table's columns, and its name in the files, which differs under column mapping.
    columns: dict[str, str]
    # The values of the partition columns, which the file does not hold.
    partition: dict[str, object]
    # The deletion vector: a bit for each row up to the last one deleted, as numpy packs them.
    deleted: bytes = b""

    def read(self, path: Path, name: str) -> RawTable:
        """Rows keep their numbers in the file. A column that was added after it was written is empty."""
        with located(name):
            stored = parquet.read(path, name)
        # Delta's names are the same in any case.
        in_file = {header.lower(): pl.col(raw_column(index)) for index, header in enumerate(stored.headers)}
        cells = []
        for index, (column, stored_name) in enumerate(self.columns.items()):
            if column in self.partition:
                cell = _constant(self.partition[column])
            else:
                cell = in_file.get(stored_name.lower(), _constant(None))
            cells.append(cell.alias(raw_column(index)))
        frame = stored.frame.select(ROW, *cells)
        if self.deleted:
            numbers = 1 + np.flatnonzero(np.unpackbits(np.frombuffer(self.deleted, np.uint8)))
            frame = frame.filter(~pl.col(ROW).is_in(pl.Series(numbers, dtype=pl.get_index_type()).implode()))
        return RawTable(name, list(self.columns), frame)


def _constant(value: object) -> pl.Expr:
    return pl.lit(None, pl.String) if value is None else pl.lit(value)
