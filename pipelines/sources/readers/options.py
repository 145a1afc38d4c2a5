"""How a project file names a table."""

import re
from typing import Annotated

from pydantic import BeforeValidator, Field

from relcore.errors import InputError
from relcore.records import Source, TableOptions

_DATABASE_URL = re.compile(r"\s*(jdbc:|(postgres|sqlite|mysql|mariadb|mssql|oracle)[\w+]*://)", re.IGNORECASE)


def _variable_name(value: object) -> str:
    """A wrong value is likely to be the address itself, so it is not quoted."""
    if not isinstance(value, str) or not re.fullmatch(r"\w+", value):
        raise InputError(
            'it must be the bare name of an environment variable, such as "FLEET_DB". '
            "Put the address in that variable, and keep it out of the project file."
        )
    return value


VariableName = Annotated[str, BeforeValidator(_variable_name)]


class TableFile(TableOptions):
    """`sheet` is a name or a number from 1. `encoding` is any that Python knows."""

    path: Annotated[str, Field(min_length=1)]
    sheet: str | None = None
    encoding: str | None = None


class RecordsFile(TableFile, Source):
    """A `[[records]]` table with a `path`."""


class RecordsQuery(Source):
    """A `[[records]]` table with a SELECT, and the environment variable that holds its database's address."""

    query: Annotated[str, Field(min_length=1)]
    url_env: VariableName


SOURCE_KEYS = RecordsFile.model_fields.keys() | RecordsQuery.model_fields.keys()


def records_source(table: object) -> RecordsFile | RecordsQuery:
    """A `[[records]]` table, as the kind of source that its keys show it to be."""
    if not isinstance(table, dict):
        raise InputError("it must be a path, or a table with `path` or `query`")
    if _DATABASE_URL.match(str(table.get("path"))):
        raise InputError(
            "`path` is for files. Put a database's address in an environment variable, name that in `url_env`, "
            "and give a `query`."
        )
    if "query" not in table and "url_env" not in table:
        return RecordsFile(**table)
    if for_files := [key for key in table if key in SOURCE_KEYS and key not in RecordsQuery.model_fields]:
        raise InputError(
            f"`{for_files[0]}` is for files, and `query` and `url_env` are for a database. "
            "Take out one or the other, or give each source a [[records]] table of its own."
        )
    if "url_env" not in table:
        raise InputError(
            '`query` needs `url_env`, the environment variable that holds the address, such as url_env = "FLEET_DB"'
        )
    return RecordsQuery(**table)
