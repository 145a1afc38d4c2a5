"""Tell the header from the titles above it, and join a header of two rows."""

import itertools
import re
import statistics
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from relcore.names import fold_header

# The header is looked for in this many rows: room for any titles above it, and for rows below it to judge it by.
SEARCHED_ROWS = 200
# These are headers of ours, but turn up more often as values.
_ALSO_VALUES = {"failed", "censored", "unit"}
# A number or a date.
_VALUE = re.compile(r"[+-]?\d[\d.,:/ e-]*")


@dataclass(frozen=True)
class Expected:
    """The headers that a table may have."""

    ours: Mapping[str, str]  # Our name for each folded header that would be read.
    names: frozenset[str]  # The folded headers that speak for a row being the header.

    @classmethod
    def of(cls, columns: Iterable[str], mapping: Mapping[str, str], ignore: Iterable[str]) -> "Expected":
        """`mapping` and `ignore` are a source's keys `columns` and `ignore`."""
        spelt = {fold_header(name): name for name in columns}
        mapped = {fold_header(theirs): spelt.get(fold_header(name), name) for name, theirs in mapping.items()}
        unread = set(map(fold_header, [*mapping, *ignore]))
        ours = {header: name for header, name in spelt.items() if header not in unread} | mapped
        return cls(ours, frozenset([*spelt, *mapped]) - _ALSO_VALUES)

    def score(self, cells: Iterable[str]) -> int:
        """How many of the expected headers a row holds."""
        return len(self.names.intersection(map(fold_header, set(cells))))

    def name_for(self, header: str) -> str | None:
        return self.ours.get(fold_header(header))


def is_value(cell: str) -> bool:
    return bool(_VALUE.fullmatch(cell))


def likeliest_headers(rows: Sequence[Sequence[str]]) -> list[int]:
    """The places of the rows that look most like a header: as full as the rows of the table, and made of words."""
    filled = [[cell for cell in row if cell] for row in rows]
    widths = [len(cells) for cells in filled if cells]
    if not widths:
        return list(range(len(rows)))
    # Titles may outnumber the rows of a short table, but they are not in its later half.
    usual = statistics.median_high(widths[len(widths) // 2 :])

    def rank(cells: list[str]) -> tuple[bool, bool, int]:
        is_words = not any(is_value(cell) or cell.endswith(":") for cell in cells)
        return 2 * len(cells) > usual, is_words, min(len(cells), usual)

    ranks = list(map(rank, filled))
    best = max(ranks)
    return [place for place, each in enumerate(ranks) if each == best]


def joined_header(upper: Sequence[str], lower: Sequence[str], expected: Expected) -> list[str] | None:
    """One name for each column, as `time_min` from "Time" over "min". None if the lower row has values."""
    if any(map(is_value, lower)):
        return None
    uses = Counter(lower)
    headers = []
    group = ""  # An upper cell also stands over the lower ones to its right.
    for top, bottom in itertools.zip_longest(upper, lower, fillvalue=""):
        if top or not bottom:
            group = top
        both = f"{group} {bottom}".strip()
        if not bottom or bottom == top:
            headers.append(top)
        elif expected.name_for(both) or uses[bottom] > 1:
            headers.append(both)
        elif expected.name_for(top) and not expected.name_for(bottom) and _stands_alone(len(headers), upper, lower):
            headers.append(top)
        else:
            headers.append(bottom)
    return headers


def _stands_alone(index: int, upper: Sequence[str], lower: Sequence[str]) -> bool:
    """Whether this upper cell is over one column only."""
    return any(upper[index + 1 : index + 2]) or not any(lower[index + 1 : index + 2])
