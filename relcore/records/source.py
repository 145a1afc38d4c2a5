"""A table as it was read, and how its headers map to ours."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import polars as pl
from pydantic import BeforeValidator, field_validator

from relcore.errors import InputError
from relcore.names import fold, fold_header, listed, suggest
from relcore.notices import Kind, warn
from relcore.spec import Spec

Status = Literal["running", "failed", "removed", "suspected"]

STATUS_HEADERS = ("status", "event", "failed", "censored")
TIME_COLUMNS = ("time", "time_min", "time_max", "core_min", "core_max")
USAGE_COLUMNS = ("usage", "usage_min", "usage_max")
NUMBER_COLUMNS = (*TIME_COLUMNS, *USAGE_COLUMNS, "count", "entry", "failure_belief")
DATE_COLUMNS = ("installed", "ended", "reported_at")
RECORD_COLUMNS = ("component_type", *STATUS_HEADERS, *NUMBER_COLUMNS, *DATE_COLUMNS, "unit", "asset", "position")

ROW = "#row"
FAULT = "#fault"


def _words(value: Any) -> list[str]:
    return [fold(str(word)) for word in (value if isinstance(value, list | tuple | set) else [value])]


class TableOptions(Spec):
    """How to read any table: `columns` maps our names to theirs, and `decimal` is the decimal mark of text."""

    columns: dict[str, str] = {}
    decimal: Literal[".", ","] | None = None


class Source(TableOptions):
    """How to read one table of records.

    `component_type` and `status` are constants for a table without that column. `status_values` maps our status
    words to a list of theirs. `date_order` settles dates such as 03/04/2024.
    """

    component_type: str | None = None
    status: Status | None = None
    status_values: dict[Literal[Status, "left"], Annotated[list[str], BeforeValidator(_words)]] = {}
    date_order: Literal["dmy", "mdy"] | None = None

    @field_validator("status_values")
    @classmethod
    def _one_meaning(cls, values: dict[str, list[str]]) -> dict[str, list[str]]:
        words = [word for theirs in values.values() for word in set(theirs)]
        if twice := sorted({word for word in words if words.count(word) > 1}):
            raise InputError(f"{listed(twice)} is listed under two statuses")
        return values


@dataclass(frozen=True)
class RawTable:
    """Cells as they were found, in any type.

    `frame` has the columns `c0`, `c1` … for the `headers`, so that no user's text is ever a column name. `ROW` holds
    the number that an editor would show, and `FAULT`, if present, says why a row could not be split into cells.
    """

    name: str
    headers: list[str]
    frame: pl.LazyFrame
    separator: str | None = None

    @classmethod
    def of(cls, frame: pl.LazyFrame, name: str) -> "RawTable":
        headers = frame.collect_schema().names()
        renamed = frame.select(pl.nth(index).alias(f"c{index}") for index in range(len(headers)))
        return cls(name, headers, renamed.with_row_index(ROW, offset=1))

    def match(self, ours: Iterable[str], mapping: Mapping[str, str]) -> dict[str, int]:
        """For each of `ours` that the table has, the index of its column."""
        ours = list(ours)
        spelt = {fold_header(name): name for name in ours}
        places: dict[str, list[int]] = {}
        for index, header in enumerate(self.headers):
            places.setdefault(fold_header(header), []).append(index)
        wanted = {}
        for name, theirs in mapping.items():
            if fold_header(name) not in spelt:
                raise InputError(f"`columns` maps {name!r}, which is not one of our columns.{suggest(name, ours)}")
            if fold_header(theirs) not in places:
                raise InputError(f"there is no column {theirs!r} for `{name}`.{suggest(theirs, self.headers)}")
            wanted[spelt[fold_header(name)]] = fold_header(theirs)
        taken = set(wanted.values())
        wanted = {name: key for key, name in spelt.items() if key in places and key not in taken} | wanted
        for name, key in wanted.items():
            if len(places[key]) > 1:
                twins = listed(self.headers[index] for index in places[key])
                raise InputError(f"the columns {twins} both stand for `{name}`. Rename or remove one.")
        return {name: places[wanted[name]][0] for name in ours if name in wanted}

    def lacks(self, name: str, remedy: str = "") -> InputError:
        """The error for a required column that is not there."""
        return InputError(
            f"there is no `{name}` column among {listed(self.headers, most=20)}. "
            f'Name yours with columns = {{ {name} = "…" }}{remedy}.'
        )


def warn_of_no_rows(name: str) -> None:
    warn(Kind.READING, name, "it has a header and no rows.")
