"""Parquet files. Polars decodes them the faster, and pyarrow takes over for any column or page that polars cannot."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
from pyarrow.parquet import FileMetaData, ParquetFile

from pipelines.sources.readers.arrow import refusing_damage
from relcore.records import DECODED_ROWS, RawTable, arrow_table, is_ordinary, plain

# A Parquet file begins and ends with these bytes.
MAGIC = b"PAR1"
# pyarrow reads this much at a time, so that a huge row group costs no memory.
_BUFFER_BYTES = 2**20
_NANOSECONDS_A_MILLISECOND = 1_000_000


def read(path: Path, name: str) -> RawTable:
    with refusing_damage("Parquet"):
        try:
            with _opened(path) as file:
                columns = _Columns(path, file)
        except pa.ArrowNotImplementedError:
            # Polars writes some types that Arrow lacks, such as integers of 128 bits.
            return RawTable.of(_scanned(path), name)
        return arrow_table(name, columns.schema, columns.decode)


def _scanned(path: Path) -> pl.LazyFrame:
    return pl.scan_parquet(path, glob=False, hive_partitioning=False)


def _opened(path: Path, metadata: FileMetaData | None = None) -> ParquetFile:
    # In nanoseconds, Spark's INT96 times would wrap round after the year 2262.
    return ParquetFile(
        path, metadata=metadata, coerce_int96_timestamp_unit="us", buffer_size=_BUFFER_BYTES, pre_buffer=False
    )


class _Columns:
    """What a file's footer says of its columns, and the two ways to decode them."""

    def __init__(self, path: Path, file: ParquetFile) -> None:
        self._path, self._metadata = path, file.metadata
        stored = file.schema_arrow
        # pyarrow gives an INTERVAL as its twelve bytes.
        intervals = {leaf.path for leaf in file.schema if leaf.converted_type == "INTERVAL"}
        fields = [each.with_type(pa.month_day_nano_interval()) if each.name in intervals else each for each in stored]
        self.schema = pa.schema(fields, stored.metadata)
        self._int96 = {leaf.path for leaf in file.schema if leaf.physical_type == "INT96"}

    def decode(self, indices: list[int]) -> Iterator[list[pl.Series]]:
        """If polars panics, its stream just ends. So the rows are counted, and pyarrow reads any that are left."""
        rows = 0
        if self._suit_polars(indices):
            with suppress(pl.exceptions.PolarsError, pl.exceptions.PanicException):
                for batch in self._by_polars(indices):
                    rows += batch.height
                    yield batch.get_columns()
        if rows != self._metadata.num_rows:
            with refusing_damage("Parquet"):
                yield from self._by_pyarrow(indices, skipped=rows)

    def _suit_polars(self, indices: list[int]) -> bool:
        names = self.schema.names
        fields = [self.schema.field(index) for index in indices]
        is_unique = len(set(names)) == len(names)
        return is_unique and all(is_ordinary(field) and field.name not in self._int96 for field in fields)

    def _by_polars(self, indices: list[int]) -> Iterator[pl.DataFrame]:
        return _scanned(self._path).select(pl.nth(indices)).collect_batches(chunk_size=DECODED_ROWS)

    def _by_pyarrow(self, indices: list[int], skipped: int) -> Iterator[list[pl.Series]]:
        rows = 0
        with _opened(self._path, self._metadata) as file:
            names = list(dict.fromkeys(self.schema.field(index).name for index in indices))
            for batch in file.iter_batches(DECODED_ROWS, columns=names):
                rest = batch.slice(min(max(0, skipped - rows), batch.num_rows))
                rows += batch.num_rows
                yield [plain(self.schema.field(index), self._column(rest, index)) for index in indices]
        if rows != self._metadata.num_rows or rows < skipped:
            raise ValueError("the pages and the footer disagree on the number of rows")

    def _column(self, batch: pa.RecordBatch, index: int) -> pa.Array:
        """The batch is of columns asked for by name, and several may have one name."""
        field = self.schema.field(index)
        namesake = self.schema.get_all_field_indices(field.name).index(index)
        cells = batch.column(batch.schema.get_all_field_indices(field.name)[namesake])
        return _intervals(cells) if field.type == "month_day_nano_interval" else cells


def _intervals(cells: pa.Array) -> pa.Array:
    """Parquet has months, days and milliseconds in four bytes each. Arrow has nanoseconds, in eight."""
    given, data = cells.buffers()
    stored = np.frombuffer(data or b"", "<i4,<i4,<u4", cells.offset + len(cells))
    parts = stored.astype("i4,i4,i8")
    parts["f2"] *= _NANOSECONDS_A_MILLISECOND
    buffers = [given, pa.py_buffer(parts.tobytes())]
    return pa.Array.from_buffers(pa.month_day_nano_interval(), len(cells), buffers, offset=cells.offset)
