"""Tell the header from the titles above it."""

from collections.abc import Iterable
from dataclasses import dataclass

from relcore.names import fold_header

# The header is looked for in this many rows: room for any titles above it, and for rows below it to judge it by.
SEARCHED_ROWS = 200


@dataclass(frozen=True)
class Expected:
    """The folded headers that a table may have."""

    names: frozenset[str]

    @classmethod
    def of(cls, headers: Iterable[str]) -> "Expected":
        # These three are headers of ours, but turn up more often as values.
        return cls(frozenset(map(fold_header, headers)) - {"failed", "censored", "unit"})

    def score(self, cells: Iterable[str]) -> int:
        """How many of the expected headers a row holds."""
        return len(self.names.intersection(map(fold_header, cells)))
