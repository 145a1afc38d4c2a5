"""Text and tables for a terminal."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal

MOST_ROWS = 12
_USUAL_DIGITS = 4
# With the usual digits, a large number would turn to exponents, and a reliability near 1 would round to 1.
_MORE_DIGITS = 7
_LARGE = 1e3
_NEAR_ONE = 0.9999
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Users' text cannot move the cursor or recolour the terminal."""
    return _CONTROL_CHARACTERS.sub(lambda found: f"\\x{ord(found[0]):02x}", text)


def cell_text(value: object, digits: int) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        if abs(value) >= _LARGE or _NEAR_ONE < value < 1:
            digits = max(digits, _MORE_DIGITS)
        return f"{value:.{digits}g}"
    if isinstance(value, int) and not isinstance(value, bool):
        return f"{value:,}"
    if isinstance(value, Decimal):
        return f"{value:,f}"
    return str(value).replace("\n", "\\n")


def tabulated(
    headers: Sequence[str], rows: Iterable[Sequence[object]], *, most: int = MOST_ROWS, digits: int = _USUAL_DIGITS
) -> list[str]:
    """Aligned lines: numbers to the right, text to the left."""
    rows = list(rows)
    columns = []
    for index, header in enumerate(headers):
        values = [row[index] for row in rows[:most]]
        cells = [header, *(cell_text(value, digits) for value in values)]
        width = max(map(len, cells))
        aligned = str.rjust if any(isinstance(value, int | float | Decimal) for value in values) else str.ljust
        columns.append([aligned(cell, width) for cell in cells])
    lines = ["  " + "  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
    if len(rows) > most:
        lines.append(f"  … and {len(rows) - most:,} more")
    return lines
