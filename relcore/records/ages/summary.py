"""The summary of one type's ages, whose size does not grow with its records."""

from collections.abc import Sequence
from dataclasses import dataclass

from relcore.records.ages.bins import MOST_EXACT_ROWS, merged_points, merged_ranges
from relcore.records.ages.marks import Points, Ranges, joined, unlabelled_marks
from relcore.records.lives.sample import NO_RECORDS

_NO_POINTS, _NO_RANGES = unlabelled_marks(NO_RECORDS)


@dataclass(frozen=True)
class Ages:
    """One type's marks. Unless they are `binned`, each is a record's own."""

    points: Points
    ranges: Ranges
    binned: bool

    @classmethod
    def of_pieces(cls, points: Sequence[Points], ranges: Sequence[Ranges], rows: int) -> "Ages":
        """From this type's pieces of a reduction, which stand for this many records."""
        all_points, all_ranges = joined(_NO_POINTS, *points), joined(_NO_RANGES, *ranges)
        if rows <= MOST_EXACT_ROWS:
            return cls(all_points, all_ranges, binned=False)
        return cls(merged_points(all_points), merged_ranges(all_ranges), binned=True)
