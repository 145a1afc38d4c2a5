"""How a project file names a table."""

from typing import Annotated

from pydantic import Field

from relcore.records import Source, TableOptions


class TableFile(TableOptions):
    """`sheet` is a name or a number from 1. `encoding` is any that Python knows."""

    path: Annotated[str, Field(min_length=1)]
    sheet: str | None = None
    encoding: str | None = None


class RecordsFile(TableFile, Source):
    """A `[[records]]` table."""
