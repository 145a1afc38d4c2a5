"""The project file: its text is parsed, its keys are checked, and its models and systems are built."""

import shlex
import tomllib
from collections.abc import Collection
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from pipelines.project import slips
from pipelines.project.keys import Keys, Toml, source_tables
from pipelines.project.misplaced import refuse_project_keys, refuse_source_keys
from pipelines.project.models import model_of
from pipelines.sources.readers import DOUBTFUL_SUFFIXES, SUFFIXES
from pipelines.sources.readers.options import SOURCE_KEYS
from pipelines.sources.readers.text.encoding import decode
from relcore.errors import InputError, TooLargeError, located
from relcore.models import Model, Modes
from relcore.names import fold
from relcore.notices import Kind, collected, warn
from relcore.settings import Settings
from relcore.structures import System

# Room for some ten thousand systems. Anything larger is not a project file, and would take long to refuse.
MOST_BYTES = 16 * 2**20


@dataclass(frozen=True)
class Project:
    """`models` and `systems` still name their files; the stages read them."""

    path: Path
    keys: Keys
    settings: Settings
    models: dict[str, Model]
    systems: dict[str, System]
    follows_calendar: bool  # Whether `as_of` is "today". The settings hold only its date.

    @property
    def folder(self) -> Path:
        return self.path.parent

    @property
    def default_out(self) -> Path:
        return default_out(self.path)

    @property
    def words(self) -> tuple[str, ...]:
        """Names that the project expects to meet in its files, which help to tell a legacy code page."""
        names = [*self.models, *self.systems, *self.settings.by]
        names += [mode for model in self.models.values() if isinstance(model, Modes) for mode in model.modes]
        for system in self.systems.values():
            names += [*system.components, system.source or "", system.target or ""]
        for source in self.keys.records:
            names += [*source.columns.values(), *(word for words in source.status_values.values() for word in words)]
        return tuple(sorted({fold(name) for name in names if not name.isascii()}))


def project_file(path: Path) -> Path:
    """`path` is a project file, or a folder with a `project.toml`."""
    return (path / "project.toml" if path.is_dir() else path).absolute()


def default_out(project: Path) -> Path:
    return project.parent / "results"


def _read_text(path: Path) -> str:
    try:
        size = path.stat().st_size
        if size > MOST_BYTES:
            raise TooLargeError(f"it has {size:,} bytes, and a project file may have {MOST_BYTES:,}")
        return decode(path.read_bytes()).text
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror}). `relbands init DIR` writes a project.") from None


def _refuse_data(path: Path) -> None:
    """A file that cannot be read as a project may be the export itself."""
    if path.is_file() and path.suffix.lower() in chain(SUFFIXES, *DOUBTFUL_SUFFIXES):
        raise InputError(
            "this is a table of data, not a project file. To draft a project for it, run: "
            f"relbands init myfleet --from {shlex.quote(str(path))}"
        ) from None


def _parse(text: str) -> Toml:
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(slips.explain(text, error)) from None
    slips.refuse_escaped_paths(document)
    return document


def _keys(document: Toml) -> Keys:
    refuse_source_keys(document, document, own=Keys.model_fields)
    for source in source_tables(document.get("records", [])):
        if isinstance(source, dict):
            with located("[[records]]"):
                refuse_project_keys(source, own=SOURCE_KEYS)
    return Keys(**document)


def _check_whole(keys: Keys) -> None:
    if not (keys.records or keys.types or keys.systems):
        raise InputError("it has no `records`, `types` or `systems`, so there is nothing to compute")
    has_twins = len(set(map(fold, keys.systems))) < len(keys.systems)
    has_empty_name = not all(map(fold, [*keys.systems, *keys.types]))
    if has_twins or has_empty_name:
        raise InputError("names of types and systems cannot be empty, and must differ by more than case and spaces")
    looks_ahead = keys.assets is not None or "forecast" in keys.analyses
    if looks_ahead and keys.horizons is None:
        raise InputError(
            "`assets` and a forecast need `horizons`: how far ahead to look, such as horizons = [100, 500]"
        )
    if keys.horizons is not None and not looks_ahead and not keys.backtest:
        warn(Kind.LEFT_OUT, "horizons", 'nothing uses them. Add `assets`, or analyses = ["forecast"].')


def _check_costs(keys: Keys, models: Collection[Model]) -> None:
    has_costs, is_asked = any(model.costs for model in models), "replacement" in keys.analyses
    if is_asked and not has_costs:
        raise InputError(
            "`replacement` needs a type with costs. Under its [types.NAME], add costs = { planned = 1, failure = 5 }"
        )
    if has_costs and not is_asked:
        warn(Kind.LEFT_OUT, "costs", 'nothing uses them. Add "replacement" to `analyses`.')


def _project(path: Path, document: Toml) -> Project:
    keys = _keys(document)
    models, systems = {}, {}
    for name, table in keys.types.items():
        with located(f"[types.{name}]"):
            refuse_project_keys(table)
            refuse_source_keys(table, document)
            models[name] = model_of(table)
    for name, table in keys.systems.items():
        with located(f"[systems.{name}]"):
            refuse_project_keys(table)
            refuse_source_keys(table, document, own=System.model_fields)
            systems[name] = System(**table)
    _check_whole(keys)
    _check_costs(keys, models.values())
    settings = Settings.model_construct(**{name: getattr(keys, name) for name in Settings.model_fields})
    follows_calendar = fold(str(document.get("as_of"))) == "today"
    return Project(path, keys, settings, models, systems, follows_calendar)


def load(path: Path) -> Project:
    path = project_file(path)
    with located(path.name):
        try:
            text = _read_text(path)
            document = _parse(text)
        except InputError:
            _refuse_data(path)
            raise
        remarks = list(slips.doubtful_lists(text))
        try:
            project = _project(path, document)
        except InputError as error:
            # A list that was misread may well be the cause.
            raise type(error)("\n".join([str(error), *remarks])) from None
    for remark in remarks:
        warn(Kind.READING, path.name, remark)
    return project


def preview(path: Path) -> Project:
    """`load`, ahead of a run that will give the warnings itself."""
    with collected():
        return load(path)
