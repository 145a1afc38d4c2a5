"""Keys that exist, but stand in the wrong table. A key belongs to the last table above it, which surprises people."""

import json
from collections.abc import Collection

from pipelines.project.keys import Keys, Toml
from pipelines.sources.readers.options import SOURCE_KEYS, RecordsFile
from relcore.errors import InputError


def refuse_project_keys(table: Toml, own: Collection[str] = ()) -> None:
    """`own` are the keys that do belong in the table."""
    for key in table:
        if key in Keys.model_fields and key not in own:
            raise InputError(f"unknown key {key!r}. It is a key of the whole project: move it above the first [table].")


def refuse_source_keys(table: Toml, document: Toml, own: Collection[str] = ()) -> None:
    for key in table:
        if key in SOURCE_KEYS and key not in own:
            remedy = _way_to_a_source(key, document.get("records"))
            raise InputError(f"unknown key {key!r}. It is a key of a source of records. {remedy}")


def _way_to_a_source(key: str, records: object) -> str:
    if key not in RecordsFile.model_fields:
        return "Put `query` and `url_env` under a line [[records]], at the end of the file."
    if isinstance(records, str):
        return (
            "Take out the line `records = …`, and end the file with:\n"
            f"  [[records]]\n  path = {json.dumps(records, ensure_ascii=False)}\n  {key} = …"
        )
    return "Move it into the [[records]] table of that source, beside its `path`."
