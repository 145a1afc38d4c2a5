"""A study's inputs as a notebook gives them: frames and systems, which are read only when a stage asks."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import polars as pl

from relcore.errors import InputError, located
from relcore.models import Model, PassFail
from relcore.records import (
    Plan,
    RawTable,
    ReducedTables,
    Source,
    TableOptions,
    Trials,
    read_assets,
    read_tests,
    reduce_table,
    without_margins,
)
from relcore.records.frames import Frame, held, raw_table
from relcore.settings import Settings
from relcore.structures import Signature, Structure, System, layout_of, warn_of_idle_components, with_common_cause
from relcore.structures.compile import compiled

Systems = Mapping[str, System | Signature]
# A `Source`, or a dict of its keys.
SourceKeys = Source | Mapping[str, Any] | None


@contextmanager
def _reading(frame: Frame, name: str) -> Iterator[RawTable]:
    """The frame as a table. A lazy one is first computed here, and may fail."""
    try:
        yield without_margins(raw_table(frame, name))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(f"`{name}` could not be read: {error}") from error


def structure_of(system: System | Signature, subject: str, time_unit: str | None = None) -> Structure:
    """`subject` is what warnings call the system."""
    structure = compiled(layout_of(system, subject, time_unit))
    warn_of_idle_components(system, structure, subject)
    return with_common_cause(system, structure)


@dataclass(frozen=True)
class FrameSupply:
    """The `Supply` of a study in a notebook."""

    sources: Sequence[tuple[Frame, Source]]
    systems: Systems
    test_frame: Frame | None
    asset_frame: Frame | None
    models: Mapping[str, Model]
    settings: Settings

    def records(self, plan: Plan) -> ReducedTables:
        tables = []
        for index, (frame, source) in enumerate(self.sources):
            with _reading(frame, _records_name(index, len(self.sources))) as table:
                tables.append(reduce_table(table, source, self.settings, plan))
        return ReducedTables.of(tables)

    def structures(self) -> dict[str, Structure]:
        structures = {}
        for name, system in self.systems.items():
            subject = f"system {name!r}"
            with located(subject):
                structures[name] = structure_of(system, subject, self.settings.time_unit)
        return structures

    def tests(self) -> list[Trials]:
        if self.test_frame is None:
            return []
        types = [name for name, model in self.models.items() if isinstance(model, PassFail)]
        with _reading(self.test_frame, "tests") as table:
            return read_tests(table, TableOptions(), types=types, systems=list(self.systems), by=self.settings.by)

    def assets(self) -> dict[str, str]:
        if self.asset_frame is None:
            raise InputError("asset bands need `assets`, a frame with the columns `asset` and `system`")
        with _reading(self.asset_frame, "assets") as table:
            return read_assets(table, TableOptions(), systems=list(self.systems))


def _records_name(index: int, tables: int) -> str:
    return f"records[{index}]" if tables > 1 else "records"


def _as_source(keys: SourceKeys) -> Source:
    if isinstance(keys, Source):
        return keys
    if keys is not None and not isinstance(keys, Mapping):
        raise InputError(f"a source must be a `Source` or a dict of its keys, not a {type(keys).__name__}.")
    with located("source"):
        return Source(**{str(key): value for key, value in (keys or {}).items()})


def with_sources(records: Frame, source: SourceKeys) -> list[tuple[Frame, Source]]:
    """Each frame of `records`, with its own source or else the shared one."""
    if records is None:
        return []
    items = records if isinstance(records, list) else [records]
    pairs = []
    for index, item in enumerate(items):
        name = _records_name(index, len(items))
        if isinstance(item, tuple) and len(item) != 2:
            raise InputError(f"`{name}` is a tuple, but no (frame, Source) pair. Put several frames in a list.")
        frame, keys = item if isinstance(item, tuple) else (item, source)
        pairs.append((held(frame, name), _as_source(keys)))
    return pairs
