"""Find a text table's header and its separator, by trying each separator on the first lines."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from pipelines.sources.readers.header import Expected, is_value, joined_header, likeliest_headers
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
    last_header_line: int  # The same as the first, unless the header has two rows.
    has_row_names: bool  # Whether each row starts with its name, which has no header, as R writes them.

    @property
    def is_plain(self) -> bool:
        """Whether the headers are just the cells of one row."""
        return self.last_header_line == self.header_line and not self.has_row_names

    @property
    def spacers(self) -> list[int]:
        """Where extra tabs line up the headers, the indices of the empty ones that lie between named ones."""
        if self.separator != "\t":
            return []
        named = [index for index, header in enumerate(self.headers) if header]
        return [index for index in range(named[0], named[-1]) if not self.headers[index]]


class _Merit(NamedTuple):
    """How well a line and a separator serve as the header. A later field counts only if the earlier ones tie."""

    # Splitting "End Time" at its space finds one of our headers by chance, and then no row fits.
    is_plausible: bool
    expected_headers: int
    # For a line with none of those. A title splits at spaces by chance, but only a real header has separators.
    has_separators: bool
    # The share of the rows below that fit under it, to one decimal, so that a few bad rows decide nothing.
    fitting_share: float
    # For a line with no expected headers. With one decimal comma in each, rows such as "pump;4,5" fit each other at
    # their commas too. But no line above them is both made of words and followed at once by a row that fits.
    opens_the_table: bool
    has_row_names: bool


def find_dialect(head: dict[int, str], expected: Expected) -> Dialect:
    """`head` is the first lines by number. A tie goes to the preferred separator, and then to the earlier line."""
    options = [option for separator in _SEPARATORS for option in _options(head, separator, expected)]
    if not options:
        raise InputError("the file is empty. Export it again, or take it away.")
    _, dialect = max(options, key=lambda option: option[0])
    return _with_second_row(dialect, head, expected)


def _options(head: dict[int, str], separator: str, expected: Expected) -> Iterator[tuple[_Merit, Dialect]]:
    """With this separator, the first few lines that have the most expected headers."""
    rows = {number: _cells(line, separator) for number, line in head.items()}
    scores = {number: expected.score(row) for number, row in rows.items()}
    best_score = max(scores.values(), default=0)
    filled = {number: row for number, row in rows.items() if any(row)}
    best_lines = [number for number in filled if scores[number] == best_score]
    if not best_score:
        best_lines = [best_lines[place] for place in likeliest_headers(list(filled.values()))]
    for header_line in best_lines[:_TRIED_LINES]:
        headers = filled[header_line]
        body = {number: row for number, row in filled.items() if number > header_line and row != headers}
        has_separators = not best_score and len(headers) > 1 and separator not in SPACED_CELL
        has_row_names = _has_row_names(head, header_line, len(headers), body, separator)
        if has_row_names:
            headers = ["", *headers]
        below = list(body.values())
        share = _fitting_share(headers, below)
        is_plausible = share > 0 or separator not in SPACED_CELL
        opens_the_table = has_separators and _is_words(head[header_line]) and _fitting_share(headers, below[:1]) == 1
        merit = _Merit(is_plausible, best_score, has_separators, round(share, 1), opens_the_table, has_row_names)
        yield merit, Dialect(header_line, separator, headers, _usual_width(below), header_line, has_row_names)


def _is_words(line: str) -> bool:
    """Whether it holds no number or date, whichever character parts its cells."""
    return not any(is_value(cell.strip()) for cell in re.split(r"[,;\t|]", line))


def _has_row_names(
    head: dict[int, str], header_line: int, width: int, body: dict[int, list[str]], separator: str
) -> bool:
    """Whether every row has one cell more than the header, and the first is a name rather than half a number."""
    rows = list(body.values())
    names = [row[0] for row in rows]
    if any(len(row) != width + 1 for row in rows) or not any(row[-1] for row in rows) or len(set(names)) < len(names):
        return False
    are_numbers = all(name.isdecimal() for name in names)
    if all(head[number].lstrip().startswith('"') for number in (header_line, *body)):
        return are_numbers or separator != ","
    header = head[header_line]
    if separator == SPACE and width > 1:
        # Where wider gaps part the headers, a single space lies within a cell. R's own printing indents them.
        return are_numbers and (header.startswith(" ") or not re.search(r"\s\s|\t", header))
    # Under a lone header, 1,5 and 2,7 have decimal commas.
    if separator == "," and width == 1:
        return False
    return len(names) > 1 and names == [str(number + 1) for number in range(len(names))]


def has_one_header_row(head: dict[int, str], dialect: Dialect, expected: Expected) -> bool:
    """Whether no second row joins the dialect's header, in a file with these first lines."""
    return _with_second_row(dialect, head, expected) == dialect


def _with_second_row(dialect: Dialect, head: dict[int, str], expected: Expected) -> Dialect:
    """With the line above or below joined to the header, if that gives more of the expected headers."""
    if dialect.separator in SPACED_CELL or dialect.has_row_names:
        return dialect
    for first in (dialect.header_line, dialect.header_line - 1):
        if first in head and first + 1 in head:
            upper, lower = (_cells(head[number], dialect.separator) for number in (first, first + 1))
            headers = joined_header(upper, lower, expected)
            if headers and expected.score(headers) > expected.score(dialect.headers):
                return replace(dialect, headers=headers, header_line=first, last_header_line=first + 1)
    return dialect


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
