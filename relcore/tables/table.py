"""What a result table is made of: a class with a line for each column, and a function that fills it."""

import datetime
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Protocol, TypeVar, get_args, get_type_hints

import numpy as np
import polars as pl
from numpy.typing import NDArray

from relcore.arrays import Bools, Floats, Ints
from relcore.assets.states import AssetStates
from relcore.checks.verdicts import Verdicts
from relcore.conductor import Conductor
from relcore.fitting.fitted import Fitted, Labels
from relcore.forecasts.backtest.past import Past
from relcore.forecasts.policies import TypePolicies
from relcore.records.combine import Records
from relcore.records.fleet import Fleet
from relcore.settings import Settings
from relcore.structures.structure import Structure
from relcore.tables.stacking import shape_of, stacked

# The types of columns. None and NaN are published as null.
Number = Annotated[float | Floats | None, pl.Float64]
Integer = Annotated[int | Ints | None, pl.Int64]
Flag = Annotated[bool | Bools | None, pl.Boolean]
Text = Annotated[str | NDArray[np.str_] | None, pl.String]
Date = Annotated[datetime.date | None, pl.Date]

_Column = TypeVar("_Column")
_KEY = object()
# The keys tell a table's rows apart, and it is sorted by them.
Key = Annotated[_Column, _KEY]


@dataclass(kw_only=True)
class Rows:
    """Some rows of a table. A subclass has a field for each column, and `labels` fills the `by` columns.

    A field holds a single value or an array. Arrays are broadcast together and give a row for each cell: with `alpha`
    as [cut, 1], `time` as [time] and `lower` as [cut, time], there is a row for each cut and time.
    """

    labels: Labels = field(default_factory=dict)


class GroupFindings(Protocol):
    """What is known of all the groups, or of some."""

    @property
    def fleet(self) -> Fleet: ...
    @property
    def fitted(self) -> Fitted: ...
    @property
    def verdicts(self) -> Verdicts: ...


class Findings(GroupFindings, Protocol):
    """What a table can be filled from. Each is worked out when it is first asked for."""

    @property
    def settings(self) -> Settings: ...
    @property
    def conductor(self) -> Conductor: ...
    @property
    def records(self) -> Records: ...
    @property
    def type_names(self) -> Mapping[str, str]: ...
    @property
    def structures(self) -> Mapping[str, Structure]: ...
    @property
    def asset_states(self) -> Sequence[AssetStates]: ...
    @property
    def policies(self) -> Sequence[TypePolicies]: ...
    @property
    def past(self) -> Past: ...
    def table(self, table: "Table") -> pl.DataFrame: ...


@dataclass(frozen=True)
class Table:
    """A result table's name and columns. One that is `optional` is published empty unless it is in `analyses`.

    One that is `part_of` an analysis is asked for by that name. The `by` columns lead a table that is `grouped`.
    """

    name: str
    rows: type[Rows]
    optional: bool = field(default=False, kw_only=True)
    part_of: str | None = field(default=None, kw_only=True)
    grouped: bool = field(default=True, kw_only=True)

    @cached_property
    def schema(self) -> pl.Schema:
        return pl.Schema({name: get_args(hint)[1] for name, hint in self._annotations().items()})

    @cached_property
    def keys(self) -> list[str]:
        return [name for name, hint in self._annotations().items() if get_args(hint)[-1] is _KEY]

    def _annotations(self) -> dict[str, object]:
        """Each column's annotation lists its Python type, its polars type and, for a key, `_KEY`."""
        hints = get_type_hints(self.rows, include_extras=True)
        return {name: hint for name, hint in hints.items() if name != "labels"}

    def names(self, by: Sequence[str]) -> dict[str, str]:
        """What each of the table's own columns is called beside these `by` columns.

        A `by` column always keeps its name, and an own column of that name gives way and becomes TABLE_COLUMN. Case is
        set aside, as it is in SQL.
        """
        taken = {name.lower() for name in by} if self.grouped else set()
        names = {}
        for own in self.schema:
            name = own
            while name in taken:
                name = f"{self.name}_{name}"
            names[own] = name
        return names

    def names_in(self, frame: pl.DataFrame) -> dict[str, str]:
        """The same for the own columns that a frame has, where `by` is not known: those columns lead, and are text."""
        names = {}
        for own, dtype in self.schema.items():
            for found in frame:
                is_label = dtype != pl.String and found.dtype == pl.String and found.null_count() < len(found)
                if re.fullmatch(f"({self.name}_)*{own}", found.name) and not is_label:
                    names[own] = found.name
        return names

    def empty(self, by: Sequence[str]) -> pl.DataFrame:
        return self.frame([], by if self.grouped else ())

    def frame(self, blocks: Iterable[Rows], by: Sequence[str]) -> pl.DataFrame:
        """The `by` columns, then the table's own, sorted."""
        # In two steps, so that the blocks are freed before the frame is copied by the sort.
        return self.in_order(self._unsorted(list(blocks), by), by)

    def _unsorted(self, blocks: Sequence[Rows], by: Sequence[str]) -> pl.DataFrame:
        shapes = [shape_of(vars(block).values()) for block in blocks]
        columns = {name: stacked(pl.String(), [block.labels[name] for block in blocks], shapes) for name in by}
        for own, name in self.names(by).items():
            columns[name] = stacked(self.schema[own], [getattr(block, own) for block in blocks], shapes)
        return pl.DataFrame(columns)

    def in_order(self, frame: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
        names = self.names(by)
        keys = [names[key] for key in self.keys]
        return frame.sort([column(name) for name in (*by, *keys)], nulls_last=True)


@dataclass(frozen=True)
class FleetTable(Table):
    """A table that is filled in one go."""

    fill: Callable[[Findings], pl.DataFrame]


@dataclass(frozen=True)
class GroupTable(Table):
    """A table whose rows for a type in a group need no others, so that workers can share out groups or types."""

    fill: Callable[[GroupFindings], pl.DataFrame]


@dataclass(frozen=True)
class SystemTable(Table):
    """A table with rows for each system. `fill` is given some of the systems, so workers can share them out."""

    fill: Callable[[Fitted, Mapping[str, Structure]], Iterable[Rows]]


def published(frame: pl.DataFrame) -> pl.LazyFrame:
    """With the types that users see. A large table may be filled with types that take less memory."""
    return frame.lazy().cast({pl.Categorical: pl.String, pl.UInt32: pl.Int64})


def column(name: str) -> pl.Expr:
    """The column of exactly this name. `pl.col` would read `*` and `^…$` in a user's name as patterns."""
    if name == "*" or (name.startswith("^") and name.endswith("$")):
        return pl.col(f"^{pl.escape_regex(name)}$")
    return pl.col(name)


def each_cut(alphas: Sequence[float]) -> Floats:
    """The `alpha` column, as [cut, 1], for values that are [cut, time]."""
    return np.array(alphas)[:, None]
