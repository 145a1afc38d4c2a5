r"""Text as PostgreSQL can hold it. It has no NUL, not even in JSON, so one is spelt \x00 as in the terminal."""

import json

import polars as pl
from psycopg.sql import Identifier

from relcore.errors import InputError

_NUL, _NUL_SPELT = "\0", r"\x00"
# PostgreSQL silently shortens longer names.
_LONGEST_NAME = 63


def storable(text: str) -> str:
    """Half of a surrogate pair, which is how Python holds a stray byte in a file's name, is spelt out too."""
    return text.replace(_NUL, _NUL_SPELT).encode(errors="backslashreplace").decode()


def storable_cells(rows: pl.DataFrame) -> pl.DataFrame:
    texts = [column for column in rows if column.dtype == pl.String]
    # Renamed, since polars would read a name such as `^a$` as a pattern.
    spelt = [text.alias("cell").str.replace_all(_NUL, _NUL_SPELT, literal=True).alias(text.name) for text in texts]
    return rows.with_columns(spelt)


def storable_json(text: str) -> str:
    return json.dumps(_storable_value(json.loads(text)), ensure_ascii=False)


def _storable_value(value: object) -> object:
    if isinstance(value, dict):
        return {storable(key): _storable_value(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_storable_value(item) for item in value]
    return storable(value) if isinstance(value, str) else value


def identifier(name: str) -> Identifier:
    stored = storable(name)
    if len(stored.encode()) > _LONGEST_NAME:
        raise InputError(
            f"[postgres]: the name {name!r} is longer than the {_LONGEST_NAME} bytes that PostgreSQL keeps"
        )
    return Identifier(stored)
