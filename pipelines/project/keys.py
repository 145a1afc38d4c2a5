"""The keys at the top level of a project file, and the values that each may take."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, StrictBool

from pipelines.sources.readers.options import RecordsFile, RecordsQuery, TableFile, VariableName, records_source
from relcore.errors import InputError
from relcore.names import suggest
from relcore.settings import Settings
from relcore.spec import Share, Spec
from relcore.tables import TABLES


def _file(value: object) -> object:
    """A bare path stands for a table with `path`."""
    return {"path": value} if isinstance(value, str) else value


def source_tables(value: object) -> list[object]:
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
    records: Annotated[list[RecordsSource], BeforeValidator(source_tables)] = []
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
