"""What a run says of itself. docs/results.md describes the keys of `manifest.json`, which are the fields here.

A field has a default where runs that are already stored lack it.
"""

from dataclasses import dataclass, field
from functools import cache, lru_cache
from pathlib import Path

import polars as pl
from pydantic import BaseModel, TypeAdapter

from relcore.errors import InputError
from relcore.notices import Kind
from relcore.records import Interpretation, LogCounts, RowCounts

# The version of everything that is published. A later version must still open the earlier ones.
FORMAT = 1


@dataclass(frozen=True)
class InputEntry:
    """A file that was read. For a file of a Delta table, `delta_version` is the version of the table."""

    file: str
    bytes: int
    fingerprint: str
    delta_version: int | None = None


@dataclass(frozen=True)
class Reused:
    """How much came from the cache."""

    files: int
    signatures: int


# Stands for the status of the rows and units of exposure summaries, which have none.
SUMMED = "summed"


@dataclass(frozen=True)
class TypeEntry:
    """`rows` and `units` go by status, and `used` says whether any system has the type."""

    model: str
    rows: dict[str, int]
    used: bool
    units: dict[str, int] = field(default_factory=dict)
    summed_failures: int = 0  # Those of exposure summaries.


@dataclass(frozen=True)
class SystemEntry:
    """`components` is None for a stored signature. `signature` is its file in the run, if the table is small enough."""

    components: int | None
    types: int
    signature: str | None
    type_names: list[str] = field(default_factory=list)  # Without a fault tree's own events.


@dataclass(frozen=True)
class Owner:
    """How a project is told from others. `id` is handed on from run to run, and `fingerprint` is of its file."""

    id: str
    name: str | None
    path: str
    path_from_out: str
    fingerprint: str


@dataclass(frozen=True, kw_only=True)
class Account:
    """What was read, and how it was understood. A check has this much too."""

    project: str
    owner: Owner | None = None
    by: list[str]
    as_of: str | None = None
    time_unit: str | None = None
    inputs: list[InputEntry]
    counts: RowCounts
    log: LogCounts | None = None
    trials: int = 0
    in_doubt: bool = False  # Records that the last run had are gone.
    reused: Reused
    readings: list[Interpretation]
    types: dict[str, TypeEntry]
    systems: dict[str, SystemEntry]
    warnings: list[str]
    warning_kinds: list[str] = field(default_factory=list)  # Of each warning in turn.

    def warnings_of(self, *kinds: Kind) -> list[str]:
        """Kind by kind. The first release did not keep the kinds, and its warnings count as those of reading."""
        own_kinds = self.warning_kinds or [Kind.READING] * len(self.warnings)
        return [text for kind in kinds for text, own in zip(self.warnings, own_kinds, strict=True) if own == kind]

    @property
    def ignored_columns(self) -> list[str]:
        return list(dict.fromkeys(header for reading in self.readings for header in reading.ignored))


@dataclass(frozen=True, kw_only=True)
class Manifest(Account):
    """The account of a published run. `tables` gives the rows of each."""

    format_version: int
    relbands_version: str
    run_id: str
    created_at: str
    tables: dict[str, int]

    def to_json(self) -> str:
        values = vars(self)
        first = {key: values[key] for key in ("format_version", "relbands_version", "run_id", "created_at")}
        return TypeAdapter(dict[str, object]).dump_json(first | values, indent=1).decode()

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        try:
            version, manifest = _parsed((folder / "manifest.json").read_bytes())
        except (OSError, ValueError):
            raise InputError(f"{folder} has no readable manifest.json, so it is not a complete run") from None
        if manifest is None:
            raise InputError(
                f"{folder} has format version {version}, and this relbands reads up to {FORMAT}. Upgrade it."
            )
        return manifest

    @classmethod
    def of(cls, values: object) -> "Manifest":
        """From parsed JSON. What is not a manifest raises ValueError."""
        return _validator().validate_python(values)


class _Versioned(BaseModel):
    format_version: int


@lru_cache(maxsize=1)
def _parsed(text: bytes) -> tuple[int, Manifest | None]:
    """The format's version, and the manifest unless that is a later one. A run asks for the last one several times."""
    version = _Versioned.model_validate_json(text).format_version
    return version, _validator().validate_json(text) if version <= FORMAT else None


@cache
def _validator() -> TypeAdapter[Manifest]:
    return TypeAdapter(Manifest)


@dataclass(frozen=True)
class Outcome:
    """What a run or a check found. `place` is where it was published, and None for a check."""

    account: Account
    tables: dict[str, pl.DataFrame]
    place: Path | None = None
