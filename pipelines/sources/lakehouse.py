"""Tell the folder of a lakehouse table, which also keeps files that are no longer part of the table."""

import re
from collections.abc import Collection
from enum import StrEnum

from pipelines.sources.places import Place
from relcore.errors import InputError

DELTA_LOG = "_delta_log"
_HUDI_LOG = ".hoodie"
_ICEBERG_LOG = "metadata"
_LOGS = (DELTA_LOG, _HUDI_LOG, _ICEBERG_LOG)
# Anyone may have a folder called metadata. Iceberg's holds numbered versions, manifests, and lists of manifests.
_ICEBERG_FILE = re.compile(
    r"(v\d+|\d+-[0-9a-f-]+)(\.gz)?\.metadata\.json(\.gz)?|version-hint\.text|snap-.+\.avro|.+-m\d+\.avro"
)


class TableFormat(StrEnum):
    DELTA = "a Delta table"
    HUDI = "a Hudi table"
    ICEBERG = "an Iceberg table"


def table_format(place: Place, folder: str, subfolders: Collection[str] = _LOGS) -> TableFormat | None:
    """Knowing the `subfolders` saves looking for those that are not there. Of two logs, Delta's is preferred."""
    if DELTA_LOG in subfolders and place.glimpse(f"{folder}{DELTA_LOG}/") is not None:
        return TableFormat.DELTA
    if _HUDI_LOG in subfolders and place.glimpse(f"{folder}{_HUDI_LOG}/") is not None:
        return TableFormat.HUDI
    if _ICEBERG_LOG in subfolders:
        names = place.glimpse(f"{folder}{_ICEBERG_LOG}/") or ()
        if any(map(_ICEBERG_FILE.fullmatch, names)):
            return TableFormat.ICEBERG
    return None


def table_name(folder: str) -> str:
    return folder.rstrip("/") or "."


def unreadable(folder: str, kind: TableFormat) -> InputError:
    return InputError(
        f"{table_name(folder)} is {kind}, which cannot be read: its files also hold deleted and outdated rows. "
        "Export its current rows to another folder, as Parquet or as a Delta table, and name that instead."
    )
