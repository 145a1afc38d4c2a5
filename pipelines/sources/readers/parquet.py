"""Parquet files. Polars decodes them the faster, and pyarrow takes over for any column or page that polars cannot."""

from collections.abc import Hashable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np
import polars as pl
import pyarrow as pa
from pyarrow.parquet import FileMetaData, ParquetFile

from pipelines.sources.readers.arrow import refusing_damage
from relcore.errors import InputError
from relcore.records import DECODED_ROWS, RawTable, arrow_table, is_ordinary, named_range_index, plain

# A Parquet file begins and ends with these bytes.
MAGIC = b"PAR1"
# pyarrow reads this much at a time, so that a huge row group costs no memory.
_BUFFER_BYTES = 2**20
_NANOSECONDS_A_MILLISECOND = 1_000_000
_INTERVAL = pa.month_day_nano_interval()
_PARQUET_INTERVAL = np.dtype([("months", "<i4"), ("days", "<i4"), ("milliseconds", "<u4")])
_ARROW_INTERVAL = np.dtype([("months", "i4"), ("days", "i4"), ("nanoseconds", "i8")])


class Stored(NamedTuple):
    """A file or its bytes, and what its footer says."""

    source: Path | bytes
    metadata: FileMetaData
    schema: pa.Schema
    int96: frozenset[str]  # The columns of Spark's old type of time.

    @classmethod
    def of(cls, source: Path | bytes) -> "Stored":
        with _opened(source) as file:
            stored, leaves = file.schema_arrow, list(file.schema)
            # pyarrow gives an INTERVAL as its twelve bytes.
            intervals = {leaf.path for leaf in leaves if leaf.converted_type == "INTERVAL"}
            fields = [each.with_type(_INTERVAL) if each.name in intervals else each for each in stored]
            int96 = frozenset(leaf.path for leaf in leaves if leaf.physical_type == "INT96")
            return cls(source, file.metadata, pa.schema(fields, stored.metadata), int96)

    @property
    def form(self) -> Hashable:
        """Files that share it are decoded alike."""
        return self.schema.remove_metadata().serialize().to_pybytes(), self.int96


def read(path: Path, name: str) -> RawTable:
    with refusing_damage("Parquet"):
        try:
            file = Stored.of(path)
        except pa.ArrowNotImplementedError:
            # Polars writes some types that Arrow lacks, such as integers of 128 bits.
            return RawTable.of(_scanned([path]), name)
        return arrow_table(name, file.schema, _Columns([file]).decode)


def in_memory(data: bytes) -> Stored | None:
    """For a bundle. None if the file is damaged, or has a column that cannot be joined to another's."""
    with suppress(InputError), refusing_damage("Parquet"):
        file = Stored.of(data)
        return None if named_range_index(file.schema) else file
    return None


def read_bundle(files: list[Stored], name: str) -> RawTable:
    """Files of one form, end to end."""
    with refusing_damage("Parquet"):
        return arrow_table(name, files[0].schema, _Columns(files).decode)


def _scanned(sources: list[Path | bytes]) -> pl.LazyFrame:
    return pl.scan_parquet(cast("list[Path] | list[bytes]", sources), glob=False, hive_partitioning=False)


def _opened(source: Path | bytes, metadata: FileMetaData | None = None) -> ParquetFile:
    file = pa.BufferReader(source) if isinstance(source, bytes) else source
    # In nanoseconds, Spark's INT96 times would wrap round after the year 2262.
    return ParquetFile(
        file, metadata=metadata, coerce_int96_timestamp_unit="us", buffer_size=_BUFFER_BYTES, pre_buffer=False
    )


class _Columns:
    """The two ways to decode the columns of some files of one form."""

    def __init__(self, files: list[Stored]) -> None:
        self._files = files
        self._rows = sum(file.metadata.num_rows for file in files)
        self.schema, self._int96 = files[0].schema, files[0].int96

    def decode(self, indices: list[int]) -> Iterator[list[pl.Series]]:
        """If polars panics, its stream just ends. So the rows are counted, and pyarrow reads any that are left."""
        rows = 0
        if self._suit_polars(indices):
            with suppress(pl.exceptions.PolarsError, pl.exceptions.PanicException):
                for batch in self._by_polars(indices):
                    rows += batch.height
                    yield batch.get_columns()
        if rows != self._rows:
            with refusing_damage("Parquet"):
                yield from self._by_pyarrow(indices, skipped=rows)

    def _suit_polars(self, indices: list[int]) -> bool:
        names = self.schema.names
        fields = [self.schema.field(index) for index in indices]
        is_unique = len(set(names)) == len(names)
        return is_unique and all(is_ordinary(field) and field.name not in self._int96 for field in fields)

    def _by_polars(self, indices: list[int]) -> Iterator[pl.DataFrame]:
        scanned = _scanned([file.source for file in self._files])
        return scanned.select(pl.nth(indices)).collect_batches(chunk_size=DECODED_ROWS)

    def _by_pyarrow(self, indices: list[int], skipped: int) -> Iterator[list[pl.Series]]:
        rows = 0
        for batch in self._batches(list(dict.fromkeys(self.schema.field(index).name for index in indices))):
            rest = batch.slice(min(max(0, skipped - rows), batch.num_rows))
            rows += batch.num_rows
            yield [plain(self.schema.field(index), self._column(rest, index)) for index in indices]
        if rows != self._rows or rows < skipped:
            raise ValueError("the pages and the footer disagree on the number of rows")

    def _batches(self, names: list[str]) -> Iterator[pa.RecordBatch]:
        for stored in self._files:
            with _opened(stored.source, stored.metadata) as file:
                yield from file.iter_batches(DECODED_ROWS, columns=names)

    def _column(self, batch: pa.RecordBatch, index: int) -> pa.Array:
        """The batch is of columns asked for by name, and several may have one name."""
        field = self.schema.field(index)
        namesake = self.schema.get_all_field_indices(field.name).index(index)
        cells = batch.column(batch.schema.get_all_field_indices(field.name)[namesake])
        return _intervals(cells) if field.type == _INTERVAL else cells


def _intervals(cells: pa.Array) -> pa.Array:
    """From the bytes that Parquet stores. Fields are cast in order, so the milliseconds land in the nanoseconds."""
    given, data = cells.buffers()
    stored = np.frombuffer(data or b"", _PARQUET_INTERVAL, cells.offset + len(cells))
    parts = stored.astype(_ARROW_INTERVAL)
    parts["nanoseconds"] *= _NANOSECONDS_A_MILLISECOND
    buffers = [given, pa.py_buffer(parts.tobytes())]
    return pa.Array.from_buffers(_INTERVAL, len(cells), buffers, offset=cells.offset)
