"""Parquet files."""

from pathlib import Path

import polars as pl

from relcore.errors import InputError
from relcore.records import RawTable

# A Parquet file begins and ends with these bytes.
MAGIC = b"PAR1"


def read(path: Path, name: str) -> RawTable:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - len(MAGIC)))
        if file.read() != MAGIC:
            raise InputError("this Parquet file is truncated or damaged. Copy or export it again.")
    return RawTable.of(pl.scan_parquet(path, glob=False, hive_partitioning=False), name)
