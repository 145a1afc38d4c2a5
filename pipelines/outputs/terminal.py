"""Text and tables for a terminal."""

import re
from collections.abc import Sequence
from decimal import Decimal

# Enough to look a figure up, or to tell a bound from the line that it crossed.
_DIGITS = 7
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Users' text cannot move the cursor or recolour the terminal."""
    return _CONTROL_CHARACTERS.sub(lambda found: f"\\x{ord(found[0]):02x}", text)


def cell_text(value: object) -> str:
    """A value that a query gave."""
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.{_DIGITS}g}"
    if isinstance(value, int) and not isinstance(value, bool):
        return f"{value:,}"
    if isinstance(value, Decimal):
        return f"{value:,f}"
    return str(value).replace("\n", "\\n")


def aligned(rows: Sequence[Sequence[str]], *, to_right: Sequence[bool]) -> list[str]:
    """The lines of a table. `to_right` says of each column whether it is set to the right, as numbers are."""
    columns = []
    for cells, is_right in zip(zip(*rows, strict=True), to_right, strict=True):
        width = max(map(len, cells))
        columns.append([cell.rjust(width) if is_right else cell.ljust(width) for cell in cells])
    return ["  " + "  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
