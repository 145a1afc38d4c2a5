"""Ask a Delta table's log which files make up the table now, and how each is to be read."""

from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import PurePosixPath
from typing import TYPE_CHECKING
from urllib.parse import unquote, urlsplit

import numpy as np
import pyarrow as pa

from pipelines.errors import extra
from pipelines.sources import listing, s3
from pipelines.sources.lakehouse import table_name
from pipelines.sources.readers.delta_part import DeltaPart
from relcore.errors import InputError, located
from relcore.names import listed

if TYPE_CHECKING:
    from deltalake import DeltaTable

# What the protocol may ask of a reader. The first two are handled here, and the rest ask nothing of one that leaves
# the log to deltalake and takes each file's types as they come.
_KNOWN_FEATURES = {
    "columnMapping",
    "deletionVectors",
    "timestampNtz",
    "typeWidening",
    "typeWidening-preview",
    "v2Checkpoint",
    "vacuumProtocolCheck",
    "variantType",
    "variantType-preview",
}
_LATEST_READER_VERSION = 3
_EXPORT = "Export its current rows to another folder as Parquet, and name that instead."
# An error from deltalake can run to pages.
_SHOWN_CHARACTERS = 300


@dataclass(frozen=True)
class DeltaVersion:
    """`parts` goes by the files' paths below the table's folder."""

    number: int
    parts: dict[str, DeltaPart]


def latest_version(folder: str, address: str, ways_in: Sequence[listing.Steps]) -> DeltaVersion:
    """The files of the table in `folder` that these steps of a glob lead to."""
    with located(f"the Delta table {table_name(folder)}"):
        deltalake = extra("deltalake", "delta")
        options = s3.storage_options(address) if address.startswith(s3.S3) else None
        try:
            table = deltalake.DeltaTable(address, storage_options=options)
            _check_protocol(table)
            parts = _parts(table)
        except deltalake.exceptions.DeltaError as error:
            detail = " ".join(str(error).split())[:_SHOWN_CHARACTERS]
            raise InputError(f"its log cannot be read ({detail}). {_EXPORT}") from None
        if not parts:
            return DeltaVersion(table.version(), {})
        chosen = {path for steps in ways_in for path in listing.matching(parts, steps)}
        if len(chosen) < len(parts) and not _chooses_partitions(parts, chosen, ways_in):
            raise InputError(
                f"the path leads to {len(chosen):,} of the {len(parts):,} files that its log lists now, and not by "
                f"their partitions. Name the table's folder, {table_name(folder)!r}, instead."
            )
    return DeltaVersion(table.version(), {path: parts[path] for path in chosen})


def _check_protocol(table: "DeltaTable") -> None:
    protocol = table.protocol()
    if protocol.min_reader_version > _LATEST_READER_VERSION:
        raise InputError(f"it needs version {protocol.min_reader_version} of Delta's reader protocol. {_EXPORT}")
    if unknown := set(protocol.reader_features or ()) - _KNOWN_FEATURES:
        raise InputError(f"it uses the reader feature {listed(sorted(unknown))}, which is not supported. {_EXPORT}")


def _stored_names(table: "DeltaTable") -> dict[str, str]:
    fields = table.schema().fields
    mode = table.metadata().configuration.get("delta.columnMapping.mode", "none").lower()
    if mode == "none":
        return {field.name: field.name for field in fields}
    if mode != "name":
        raise InputError(f"it uses column mapping by {mode}, and only that by name is supported. {_EXPORT}")
    return {field.name: field.metadata.get("delta.columnMapping.physicalName", field.name) for field in fields}


def _parts(table: "DeltaTable") -> dict[str, DeltaPart]:
    columns = _stored_names(table)
    actions = pa.table(table.get_add_actions())
    wanted = [name for name in ("path", "partition", "deletion_vector") if name in actions.column_names]
    files = actions.select(wanted).to_pylist()
    vectors = _deletion_vectors(table) if any(file.get("deletion_vector") for file in files) else {}
    parts = {}
    for file in files:
        if urlsplit(file["path"]).scheme or file["path"].startswith("/"):
            raise InputError(f"its log names files by absolute paths, as a shallow clone's does. {_EXPORT}")
        path = unquote(file["path"])
        deleted = vectors.get(path, b"")
        expected = file["deletion_vector"]["cardinality"] if file.get("deletion_vector") else 0
        if int.from_bytes(deleted).bit_count() != expected:
            raise InputError(f"the deletion vector of {path} does not agree with the log. {_EXPORT}")
        parts[path] = DeltaPart(columns, file.get("partition") or {}, deleted)
    return parts


def _deletion_vectors(table: "DeltaTable") -> dict[str, bytes]:
    """By the file's path, a bit for each row, which is set if the row is deleted."""
    root = unquote(table.table_uri).rstrip("/") + "/"
    vectors = {}
    for batch in pa.RecordBatchReader.from_stream(table.deletion_vectors()):
        for url, kept in zip(batch["filepath"].to_pylist(), batch["selection_vector"], strict=True):
            is_deleted = ~kept.values.to_numpy(zero_copy_only=False)
            vectors[unquote(url).removeprefix(root)] = np.packbits(is_deleted).tobytes().rstrip(b"\0")
    return vectors


def _chooses_partitions(parts: dict[str, DeltaPart], chosen: set[str], ways_in: Sequence[listing.Steps]) -> bool:
    """Whether only folders such as site=north decide the choice. A file's own name, and any other folder, are the
    writer's whim: a compaction may turn every .snappy.parquet of a partition into one .zstd.parquet."""
    if not chosen:
        return False
    for path, part in parts.items():
        folders = PurePosixPath(path).parent.parts
        if len(folders) != len(part.partition) or not all("=" in folder for folder in folders):
            return False
    for *to_folder, last in ways_in:
        names_files = any(fnmatch(PurePosixPath(path).name, last) for path in chosen)
        if names_files and not listing.matching(parts, (*to_folder, "*")) <= chosen:
            return False
    taken = {repr(parts[path].partition) for path in chosen}
    return not any(repr(parts[path].partition) in taken for path in parts.keys() - chosen)
