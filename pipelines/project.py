"""The project file."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictBool

from pipelines.sources.readers.encoding import decode
from pipelines.sources.readers.options import RecordsFile, TableFile
from relcore.errors import InputError, TooLargeError, located
from relcore.models import MODELS, Model
from relcore.names import fold, listed, suggest
from relcore.settings import Settings
from relcore.spec import Spec
from relcore.structures import System

MOST_BYTES = 16 * 2**20


def _file(value: Any) -> Any:
    return {"path": value} if isinstance(value, str) else value


def _files(value: Any) -> list[Any]:
    """One table for each path: `path` may itself be a list."""
    tables = [_file(item) for item in (value if isinstance(value, list) else [value])]
    return [
        each
        for table in tables
        for each in (
            [table | {"path": path} for path in table["path"]]
            if isinstance(table, dict) and isinstance(table.get("path"), list)
            else [table]
        )
    ]


def table_file(value: Any) -> TableFile:
    if not isinstance(value, str | dict):
        raise InputError(f"{value!r} must be a path, or a table with `path`")
    return TableFile(**_file(value))


class Postgres(Spec):
    """The address is read from the environment variable `url_env`, so that it is never in a file."""

    url_env: Annotated[str, Field(pattern=r"^\w+$")] = "RELBANDS_POSTGRES_URL"
    schema_name: Annotated[str, Field(alias="schema", min_length=1)] = "relbands"


class Keys(Settings):
    records: Annotated[list[RecordsFile], BeforeValidator(_files)] = []
    tests: Annotated[TableFile | None, BeforeValidator(_file)] = None
    assets: Annotated[TableFile | None, BeforeValidator(_file)] = None
    analyses: list[Literal["life", "redundancy", "importance"]] = []
    report: StrictBool = False
    keep_runs: Annotated[int, Field(ge=1, strict=True)] | None = None
    postgres: Postgres | None = None
    types: dict[str, dict[str, Any]] = {}
    systems: dict[str, dict[str, Any]] = {}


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
        return self.folder / "results"

    @property
    def words(self) -> tuple[str, ...]:
        """Names that the project expects to meet in its files, which help to tell a legacy code page."""
        names = [*self.models, *self.systems, *self.settings.by]
        for system in self.systems.values():
            names += [*system.components, system.source or "", system.target or ""]
        for source in self.keys.records:
            names += [*source.columns.values(), *(word for words in source.status_values.values() for word in words)]
        return tuple(sorted({fold(name) for name in names if not name.isascii()}))


def _model(table: dict[str, Any]) -> Model:
    options = dict(table)
    if (name := options.pop("model", None)) is None:
        raise InputError(f"the key 'model' is missing. It is one of {listed(MODELS)}.")
    if fold(str(name)) not in MODELS:
        raise InputError(f"there is no model {name!r}.{suggest(str(name), MODELS)}")
    return MODELS[fold(name)](**options)


def _refuse_strays(table: dict[str, Any]) -> None:
    if strays := [key for key in table if key in Keys.model_fields]:
        raise InputError(
            f"unknown key {strays[0]!r}. It is a key of the whole project: move it above the first [table]."
        )


def _parse(path: Path) -> dict[str, Any]:
    try:
        if (size := path.stat().st_size) > MOST_BYTES:
            raise TooLargeError(f"it has {size:,} bytes, and a project file may have {MOST_BYTES:,}")
        return tomllib.loads(decode(path.read_bytes())[0])
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror}). `relbands init DIR` writes a project.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"it is not valid TOML: {error}") from None


def load(path: Path) -> Project:
    """`path` is a project file, or a folder with a `project.toml`."""
    path = (path / "project.toml" if path.is_dir() else path).absolute()
    with located(path.name):
        keys = Keys(**_parse(path))
        models, systems = {}, {}
        for name, table in keys.types.items():
            with located(f"[types.{name}]"):
                _refuse_strays(table)
                models[name] = _model(table)
        for name, table in keys.systems.items():
            with located(f"[systems.{name}]"):
                _refuse_strays(table)
                systems[name] = System(**table)
        if not (keys.records or models or systems):
            raise InputError("it has no `records`, `types` or `systems`, so there is nothing to compute")
        if len({fold(name) for name in systems}) < len(systems) or "" in map(fold, [*systems, *models]):
            raise InputError("names of types and systems cannot be empty, and must differ by more than case and spaces")
        if (keys.assets is None) != (keys.horizons is None):
            raise InputError("`assets` and `horizons` go together: the machines, and how far ahead of now to look")
    settings = Settings.model_construct(**{name: getattr(keys, name) for name in Settings.model_fields})
    return Project(path, keys, settings, models, systems)
