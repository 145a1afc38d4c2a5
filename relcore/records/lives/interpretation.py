"""What a run reports of how each table was understood."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from relcore.records.lives.times.measures import MeasuredTypes
from relcore.records.raw_table import RawTable
from relcore.records.source import by_column


@dataclass(frozen=True, kw_only=True)
class Interpretation:
    """The manifest lists these as `readings`."""

    file: str
    rows: int
    columns: dict[str, str]  # Our name for each header that was read.
    ignored: list[str]  # The other headers.
    statuses: dict[str, str]  # The meaning of each status word that was met.
    constants: dict[str, str]  # Columns that the source gives one value for.
    in_days: list[str]  # Columns of durations, unless they were converted to a `time_unit`.
    decimal: str
    date_order: str | None
    # What the ages of its types were measured in. Empty with a `time_unit`, which they are all in.
    measured: list[MeasuredTypes] = field(default_factory=list)
    is_summary: bool = False  # Whether its rows are totals, and not lives.

    def abridged(self) -> "Interpretation":
        """For the manifest, once the measures of all tables have been compared."""
        return replace(self, measured=[each.abridged() for each in self.measured])


def read_headers(table: RawTable, places: Mapping[str, int], by: Sequence[str]) -> dict[str, str]:
    """An interpretation's `columns`, in which those of `by` have the user's names."""
    by_names = {by_column(index): name for index, name in enumerate(by)}
    return {by_names.get(name, name): table.headers[place] for name, place in places.items()}


def unread_headers(table: RawTable, places: Mapping[str, int]) -> list[str]:
    """An interpretation's `ignored`."""
    return [table.headers[place] for place in table.unread(places) if table.headers[place]]
