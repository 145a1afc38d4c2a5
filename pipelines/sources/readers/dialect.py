"""Find a text table's header and its separator, by trying each separator on the first lines."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from pipelines.sources.readers.header import Expected
from relcore.errors import InputError

# Two separators that are no single character: white space wider than one space, and any white space.
GAP, SPACE = "gap", "space"
# In order of preference.
_SEPARATORS = (",", ";", "\t", "|", GAP, SPACE)
QUOTED_CELL = r'"(?:[^"]|"")*"'
# What one cell looks like, for the separators that are white space.
SPACED_CELL = {GAP: rf"{QUOTED_CELL}|\S+(?: \S+)*", SPACE: rf"{QUOTED_CELL}|\S+"}

# The csv module refuses a cell of over 131,072 characters, which a whole line is under the wrong separator.
_MOST_CHARACTERS = 100_000
# If no line has an expected header, all of them tie. Only the first few are then worth trying.
_TRIED_LINES = 5


@dataclass(frozen=True)
class Dialect:
    """How a text table is written."""

    header_line: int  # Counted from 1.
    separator: str
    headers: list[str]
    usual_width: int  # The commonest number of cells in the first rows.


class _Merit(NamedTuple):
    """How well a line and a separator serve as the header. A later field counts only if the earlier ones tie."""

    expected_headers: int
    # For a line with none of those. A title splits at spaces by chance, but only a real header has separators.
    has_separators: bool
    # The share of the rows below that fit under it, to one decimal, so that a few bad rows decide nothing.
    fitting_share: float


def find_dialect(head: dict[int, str], expected: Expected) -> Dialect:
    """`head` is the first lines by number. A tie goes to the preferred separator, and then to the earlier line."""
    options = [option for separator in _SEPARATORS for option in _options(head, separator, expected)]
    if not options:
        raise InputError("the file is empty. Export it again, or take it away.")
    _, dialect = max(options, key=lambda option: option[0])
    return dialect


def _options(head: dict[int, str], separator: str, expected: Expected) -> Iterator[tuple[_Merit, Dialect]]:
    """With this separator, the first few lines that have the most expected headers."""
    rows = {number: _cells(line, separator) for number, line in head.items()}
    scores = {number: expected.score(row) for number, row in rows.items()}
    best_score = max(scores.values(), default=0)
    filled = {number: row for number, row in rows.items() if any(row)}
    best_lines = [number for number in filled if scores[number] == best_score]
    for header_line in best_lines[:_TRIED_LINES]:
        headers = filled[header_line]
        body = [row for number, row in filled.items() if number > header_line]
        has_separators = not best_score and len(headers) > 1 and separator not in SPACED_CELL
        merit = _Merit(best_score, has_separators, round(_fitting_share(headers, body), 1))
        yield merit, Dialect(header_line, separator, headers, _usual_width(body))


def _cells(line: str, separator: str) -> list[str]:
    if separator in SPACED_CELL:
        return [cell.strip('"') for cell in re.findall(SPACED_CELL[separator], line)]
    reader = csv.reader([line[:_MOST_CHARACTERS]], delimiter=separator, skipinitialspace=True)
    return [cell.strip() for cell in next(reader, [])]


def _fitting_share(headers: list[str], body: list[list[str]]) -> float:
    if not body:
        return 1.0
    return sum(_fits(headers, row) for row in body) / len(body)


def _fits(headers: list[str], row: list[str]) -> bool:
    """Whether it has the header's width, and nothing under an empty header, except the first: an index has none."""
    if len(row) != len(headers):
        return False
    return not any(cell and not header for header, cell in zip(headers[1:], row[1:], strict=True))


def _usual_width(body: list[list[str]]) -> int:
    widths = Counter(map(len, body))
    return max(widths, key=lambda width: widths[width], default=0)
