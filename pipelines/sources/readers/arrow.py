"""Arrow's own files: the IPC file format, which is also Feather's, and the IPC stream."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import polars as pl
import pyarrow as pa

from relcore.errors import InputError
from relcore.records import RawTable, arrow_table, plain_batches

_FILE, _FIRST_FEATHER, _STREAM = b"ARROW1", b"FEA1", b"\xff\xff\xff\xff"
MAGIC = (_FILE, _FIRST_FEATHER, _STREAM)


@contextmanager
def refusing_damage(kind: str) -> Iterator[None]:
    """pyarrow reports bad content in many ways. One is an OSError, which unlike a fault of the disk has no number."""
    try:
        yield
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        if isinstance(error, InputError) or getattr(error, "errno", None):
            raise
        raise InputError(f"this {kind} file is truncated or damaged. Copy or export it again.") from None


def read(path: Path, name: str) -> RawTable:
    with refusing_damage("Arrow"):
        try:
            with _opened(path) as (schema, _):
                return arrow_table(name, schema, partial(_decode, path))
        except pa.ArrowNotImplementedError:
            raise InputError("it has a type that Arrow does not define, such as Int128. Save it as Parquet.") from None


@contextmanager
def _opened(path: Path) -> Iterator[tuple[pa.Schema, Iterator[pa.RecordBatch]]]:
    with pa.OSFile(str(path)) as file:
        start = file.read(len(_FILE))
        file.seek(0)
        if start.startswith(_FIRST_FEATHER):
            raise InputError("this is Feather's first format. Save it again as Feather version 2, or as Parquet.")
        if start == _FILE:
            whole = pa.ipc.open_file(file)
            yield whole.schema, map(whole.get_batch, range(whole.num_record_batches))
        else:
            stream = pa.ipc.open_stream(file)
            yield stream.schema, iter(stream)


def _decode(path: Path, indices: list[int]) -> Iterator[list[pl.Series]]:
    with refusing_damage("Arrow"), _opened(path) as (_, batches):
        for batch in batches:
            # Nothing checks a file's offsets as it is read, and a wrong one would crash the process.
            for index in indices:
                batch.column(index).validate(full=True)
            yield from plain_batches(batch, indices)
