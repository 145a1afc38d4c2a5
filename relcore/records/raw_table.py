"""A table as it was read, and how its headers map to ours."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import polars as pl

from relcore.errors import InputError
from relcore.names import fold_header, listed, suggest
from relcore.notices import Kind, warn
from relcore.records.parts import Parts
from relcore.records.pieces import Pieces, Step
from relcore.records.source import FAILURE_MODE

ROW = "#row"
FAULT = "#fault"
# A message that a column is missing lists this many of those that are there.
_SHOWN_HEADERS = 20


def raw_column(index: int) -> str:
    """What a `RawTable`'s frame calls the column under the header with this index."""
    return f"c{index}"


@dataclass(frozen=True)
class RawTable:
    """Cells as they were found, in any type.

    `frame` has the columns `c0`, `c1` … for the `headers`, so that no user's text is ever a column name. `ROW` holds
    the number that an editor would show, and `FAULT`, if present, says why a row could not be split into cells.
    A bundle of files has `parts`. Whatever judges a row by the others of its table must heed them.
    `pieces` are a quicker way through all the rows of `frame`. Change a table with `then`, which keeps the two alike.
    """

    name: str
    headers: list[str]
    frame: pl.LazyFrame
    separator: str | None = None
    parts: Parts | None = None
    has_only_points: bool = False  # Whether the reader knows that no cell has a comma or a second point.
    pieces: Pieces | None = None

    @classmethod
    def of(cls, frame: pl.LazyFrame, name: str) -> "RawTable":
        headers = frame.collect_schema().names()
        renamed = frame.select(pl.nth(index).alias(raw_column(index)) for index in range(len(headers)))
        return cls(name, headers, renamed.with_row_index(ROW, offset=1))

    def then(self, step: Step) -> "RawTable":
        return replace(self, frame=step(self.frame), pieces=self.pieces and self.pieces.then(step))

    def with_column(self, header: str, cells: pl.Expr) -> "RawTable":
        column = cells.alias(raw_column(len(self.headers)))
        return replace(self.then(lambda frame: frame.with_columns(column)), headers=[*self.headers, header])

    def head(self, rows: int, columns: list[str]) -> pl.DataFrame:
        """For a sample of many rows. A few are quicker to take from `frame`."""
        if not self.pieces:
            return self.frame.head(rows).select(columns).collect()
        parts: list[pl.DataFrame] = []
        for piece in self.pieces.having(columns):
            parts.append(piece(()).select(columns).collect())
            if sum(map(len, parts)) >= rows:
                break
        return pl.concat(parts).head(rows)

    def file_slices(self, rows: pl.Series) -> list[slice]:
        """Where each file lies among these rising row numbers."""
        return self.parts.slices(rows) if self.parts else [slice(0, len(rows))]

    def match(self, ours: Iterable[str], mapping: Mapping[str, str], ignore: Iterable[str] = ()) -> dict[str, int]:
        """For each of `ours` that the table has, the index of its column. `mapping` is the option `columns`."""
        ours = list(ours)
        indices: dict[str, list[int]] = {}  # By folded header.
        for index, header in enumerate(self.headers):
            indices.setdefault(fold_header(header), []).append(index)
        mapped = self._mapped_headers(ours, mapping)
        # A header that is mapped to one of our columns does not also stand for the one that it is named after.
        free = indices.keys() - mapped.values() - set(map(fold_header, ignore))
        spelt = {fold_header(name): name for name in ours}
        header_for = {name: header for header, name in spelt.items() if header in free} | mapped
        for name, header in header_for.items():
            if len(indices[header]) > 1:
                twins = listed(self.headers[index] for index in indices[header])
                raise InputError(f"the columns {twins} both stand for `{name}`. Rename or remove one.")
        return {name: indices[header_for[name]][0] for name in ours if name in header_for}

    def _mapped_headers(self, ours: list[str], mapping: Mapping[str, str]) -> dict[str, str]:
        """The folded header for each of our columns that `mapping` names. Both sides must exist."""
        spelt = {fold_header(name): name for name in ours}
        mapped = {}
        for name, theirs in mapping.items():
            if fold_header(name) not in spelt:
                of_logs = "time" in ours and fold_header(name) in ("date", "meter")
                hint = " It is one of an event log, which needs events = true." if of_logs else suggest(name, ours)
                if fold_header(name) == fold_header(FAILURE_MODE):
                    hint = " It is read only from lives and events, in a project where a type has `modes`."
                raise InputError(f"`columns` maps {name!r}, which is not one of our columns.{hint}")
            if fold_header(theirs) not in map(fold_header, self.headers):
                raise InputError(f"there is no column {theirs!r} for `{name}`.{suggest(theirs, self.headers)}")
            mapped[spelt[fold_header(name)]] = fold_header(theirs)
        return mapped

    def unread(self, places: Mapping[str, int]) -> list[int]:
        """The indices of the columns that are not among `places`, as `match` gives them."""
        return [index for index in range(len(self.headers)) if index not in places.values()]

    def lacks(self, name: str, remedy: str = "") -> InputError:
        """The error for a required column that is not there."""
        return InputError(
            f"there is no `{name}` column among {listed(self.headers, most=_SHOWN_HEADERS)}. "
            f'Name yours with columns = {{ {name} = "…" }}{remedy}.'
        )


def warn_of_no_rows(name: str) -> None:
    warn(Kind.READING, name, "it has a header and no rows.")
