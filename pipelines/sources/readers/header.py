"""Tell the header from the titles above it."""

from collections.abc import Iterable
from dataclasses import dataclass

from relcore.names import fold_header

SEARCHED_ROWS = 200


@dataclass(frozen=True)
class Expected:
    names: frozenset[str]

    @classmethod
    def of(cls, headers: Iterable[str]) -> "Expected":
        # These three are headers of ours, but turn up more often as values.
        return cls(frozenset(map(fold_header, headers)) - {"failed", "censored", "unit"})

    def score(self, cells: Iterable[str]) -> int:
        """How many of the expected headers a row holds."""
        return len(self.names.intersection(map(fold_header, cells)))
