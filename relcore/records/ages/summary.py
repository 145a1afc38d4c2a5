"""The summary of one type's ages, whose size does not grow with its records."""

from collections.abc import Sequence
from dataclasses import dataclass

from relcore.records.ages.bins import MOST_EXACT_ROWS, merged_points, merged_ranges
from relcore.records.ages.marks import Points, Ranges, joined, unlabelled_marks
from relcore.records.lives.sample import NO_RECORDS, Sample

_NO_POINTS, _NO_RANGES = unlabelled_marks(NO_RECORDS)


@dataclass(frozen=True)
class Ages:
    """One type's marks. Unless they are `binned`, each is a record's own."""

    points: Points
    ranges: Ranges
    binned: bool

    @classmethod
    def of_sample(cls, sample: Sample) -> "Ages":
        return cls._of(*unlabelled_marks(sample), len(sample))

    @classmethod
    def of_pieces(cls, points: Sequence[Points], ranges: Sequence[Ranges], rows: int) -> "Ages":
        """From this type's pieces of a reduction, which stand for this many records."""
        return cls._of(joined(_NO_POINTS, *points), joined(_NO_RANGES, *ranges), rows)

    @classmethod
    def _of(cls, points: Points, ranges: Ranges, rows: int) -> "Ages":
        if rows <= MOST_EXACT_ROWS:
            return cls(points, ranges, binned=False)
        return cls(merged_points(points), merged_ranges(ranges), binned=True)
