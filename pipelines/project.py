"""The project file."""

import json
import shlex
import tomllib
from collections.abc import Collection
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, StrictBool

from pipelines import slips
from pipelines.sources.readers import DOUBTFUL_SUFFIXES, SUFFIXES
from pipelines.sources.readers.options import (
    SOURCE_KEYS,
    RecordsFile,
    RecordsQuery,
    TableFile,
    VariableName,
    records_source,
)
from pipelines.sources.readers.text.encoding import decode
from relcore.errors import InputError, TooLargeError, located
from relcore.models import MODELS, Model, Modes
from relcore.names import fold, listed, suggest
from relcore.notices import Kind, collected, warn
from relcore.settings import Settings
from relcore.spec import Share, Spec
from relcore.structures import System
from relcore.tables import TABLES

# Room for some ten thousand systems. Anything larger is not a project file, and would take long to refuse.
MOST_BYTES = 16 * 2**20


def _file(value: object) -> object:
    """A bare path stands for a table with `path`."""
    return {"path": value} if isinstance(value, str) else value


def _files(value: object) -> list[object]:
    """One table for each path: `path` may itself be a list."""
    tables: list[object] = []
    for item in value if isinstance(value, list) else [value]:
        if isinstance(item, dict) and isinstance(item.get("path"), list):
            tables += [item | {"path": path} for path in item["path"]]
        else:
            tables.append(_file(item))
    return tables


def table_file(value: object) -> TableFile:
    table = _file(value)
    if not isinstance(table, dict):
        raise InputError(f"{value!r} must be a path, or a table with `path`")
    return TableFile(**table)


def _known_analysis(name: str) -> str:
    optional = [table.name for table in TABLES.values() if table.optional and not table.part_of]
    if name not in optional:
        raise InputError(f"there is no analysis {name!r}.{suggest(name, optional)}")
    return name


def _history(value: object) -> bool | tuple[str, ...]:
    if isinstance(value, bool):
        return value
    names = [value] if isinstance(value, str) else value
    if not isinstance(names, list):
        raise InputError(f"{value!r} must be true, false or a list of tables")
    known = [*TABLES, "alerts"]
    for name in names:
        if name not in known:
            raise InputError(f"there is no table {name!r}.{suggest(str(name), known)}")
    return tuple(names)


class Postgres(Spec):
    """The address is read from the environment variable `url_env`, so that it is never in a file."""

    url_env: VariableName = "RELBANDS_POSTGRES_URL"
    schema_name: Annotated[str, Field(alias="schema", min_length=1)] = "relbands"
    history: Annotated[bool | tuple[str, ...], PlainValidator(_history)] = False


# A table of the project file, as TOML gives it. A model or a system checks it.
Toml = dict[str, Any]
RecordsSource = Annotated[RecordsFile | RecordsQuery, PlainValidator(records_source)]


class Keys(Settings):
    """The top level of a project file."""

    name: Annotated[str, Field(min_length=1)] | None = None
    records: Annotated[list[RecordsSource], BeforeValidator(_files)] = []
    tests: Annotated[TableFile | None, BeforeValidator(_file)] = None
    assets: Annotated[TableFile | None, BeforeValidator(_file)] = None
    analyses: list[Annotated[str, AfterValidator(_known_analysis)]] = []
    report: StrictBool = False
    keep_runs: Annotated[int, Field(ge=1, strict=True)] | None = None
    max_drop: Share | None = None
    alerts: dict[str, Annotated[str, Field(strict=True)]] = {}
    postgres: Postgres | None = None
    types: dict[str, Toml] = {}
    systems: dict[str, Toml] = {}

    @property
    def record_files(self) -> list[RecordsFile]:
        return [source for source in self.records if isinstance(source, RecordsFile)]


@dataclass(frozen=True)
class Project:
    """`models` and `systems` still name their files; the stages read them."""

    path: Path
    keys: Keys
    settings: Settings
    models: dict[str, Model]
    systems: dict[str, System]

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


def _model(table: Toml) -> Model:
    options = dict(table)
    if "modes" in options:
        return _with_modes(options)
    if (name := options.pop("model", None)) is None:
        raise InputError(f"the key 'model' is missing. It is one of {listed(MODELS)}.")
    if fold(str(name)) not in MODELS:
        raise InputError(f"there is no model {name!r}.{suggest(str(name), MODELS)}")
    return MODELS[fold(name)](**options)


def _with_modes(options: Toml) -> Modes:
    if "model" in options:
        raise InputError("it has both a `model` and `modes`. Give each mode its model, and the type none.")
    tables, modes = options.pop("modes"), {}
    if not isinstance(tables, dict) or not all(isinstance(table, dict) for table in tables.values()):
        raise InputError("each of its `modes` needs a table with a model, such as [types.pump.modes.seal]")
    for name, table in tables.items():
        with located(f"mode {name!r}"):
            _refuse_project_keys(table)
            modes[name] = _model(table)
    return Modes(modes=modes, **options)


def _refuse_project_keys(table: Toml, own: Collection[str] = ()) -> None:
    """A key belongs to the last table that was opened above it, which surprises people."""
    for key in table:
        if key in Keys.model_fields and key not in own:
            raise InputError(f"unknown key {key!r}. It is a key of the whole project: move it above the first [table].")


def _refuse_source_keys(table: Toml, document: Toml, own: Collection[str]) -> None:
    for key in table:
        if key in SOURCE_KEYS and key not in own:
            records = document.get("records")
            if key not in RecordsFile.model_fields:
                remedy = "Put `query` and `url_env` under a line [[records]], at the end of the file."
            elif isinstance(records, str):
                remedy = (
                    "Take out the line `records = …`, and end the file with:\n"
                    f"  [[records]]\n  path = {json.dumps(records, ensure_ascii=False)}\n  {key} = …"
                )
            else:
                remedy = "Move it into the [[records]] table of that source, beside its `path`."
            raise InputError(f"unknown key {key!r}. It is a key of a source of records. {remedy}")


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
    _refuse_source_keys(document, document, own=Keys.model_fields)
    for source in _files(document.get("records", [])):
        if isinstance(source, dict):
            with located("[[records]]"):
                _refuse_project_keys(source, own=SOURCE_KEYS)
    return Keys(**document)


def _check_whole(keys: Keys) -> None:
    if not (keys.records or keys.types or keys.systems):
        raise InputError("it has no `records`, `types` or `systems`, so there is nothing to compute")
    distinct_systems = {fold(name) for name in keys.systems}
    if len(distinct_systems) < len(keys.systems) or "" in map(fold, [*keys.systems, *keys.types]):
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
            _refuse_project_keys(table)
            _refuse_source_keys(table, document, own=())
            models[name] = _model(table)
    for name, table in keys.systems.items():
        with located(f"[systems.{name}]"):
            _refuse_project_keys(table)
            _refuse_source_keys(table, document, own=System.model_fields)
            systems[name] = System(**table)
    _check_whole(keys)
    _check_costs(keys, models.values())
    settings = Settings.model_construct(**{name: getattr(keys, name) for name in Settings.model_fields})
    return Project(path, keys, settings, models, systems)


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
