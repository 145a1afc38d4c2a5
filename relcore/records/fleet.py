"""A reduction gathered into evidence for each type, in each group of `by`."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache

import polars as pl

from relcore.names import fold
from relcore.records.cells.status import MEANINGS
from relcore.records.cells.text import is_blank
from relcore.records.evidence import Evidence
from relcore.records.lives.sample import key_columns
from relcore.records.reducing.keyed_marks import MarksInRuns
from relcore.records.reducing.reduction import SUMS, Reduction
from relcore.records.reducing.runs import SpeltKey, frames_of_runs, spelt_keys

# A value for each `by` column, or None where it is blank.
Group = tuple[str | None, ...]


def group_key(values: Iterable[str | None]) -> Group:
    """The form under which `by` values match."""
    return tuple(None if value is None or is_blank(value) else fold(value) for value in values)


@dataclass
class Fleet:
    """Evidence by group and folded type name, with the spelling under which each is published."""

    evidence: dict[Group, dict[str, Evidence]]
    groups: dict[Group, Group]
    types: dict[str, str]

    @property
    def largest_sample(self) -> int:
        """The most rows of any type that keeps its records."""
        return max((evidence.rows.total() for evidence in self.samples() if evidence.pieces), default=0)

    def samples(self) -> Iterator[Evidence]:
        """Of each type in each group."""
        for by_type in self.evidence.values():
            yield from by_type.values()

    def of_groups(self, keys: Iterable[Group]) -> "Fleet":
        """A group may have tests, and no records."""
        known = [key for key in keys if key in self.evidence]
        return Fleet({key: self.evidence[key] for key in known}, {key: self.groups[key] for key in known}, self.types)

    def of_types(self, names: Iterable[str]) -> "Fleet":
        """By folded name. A type may have a model, and no records."""
        known = [name for name in names if name in self.types]
        evidence = {key: {name: own[name] for name in known if name in own} for key, own in self.evidence.items()}
        return Fleet(evidence, self.groups, {name: self.types[name] for name in known})


def gather(reduction: Reduction, by: int) -> Fleet:
    """Bring together the spellings of each type and group. `by` is the number of `by` columns."""
    if not reduction.tally.width and not reduction.totals.width:
        nothing = (None,) * by
        return Fleet({nothing: {}}, {nothing: nothing}, {})
    gatherer = _Gatherer(by)
    if reduction.tally.width:
        gatherer.add_tally(reduction.tally)
    gatherer.add_totals(reduction.totals)
    gatherer.add_exposure(reduction.exposure)
    if reduction.runs.height:
        gatherer.add_samples(reduction.runs, reduction.sample)
    gatherer.add_marks(reduction.points, reduction.ranges)
    return gatherer.fleet()


class _Spellings:
    """How many rows spell each folded name in each way."""

    def __init__(self) -> None:
        self.rows: dict[str, Counter[str]] = defaultdict(Counter)

    def add(self, folded: str, spelling: str, rows: int) -> None:
        self.rows[folded][spelling.strip()] += rows

    def commonest(self, folded: str) -> str:
        """Ties go by the alphabet, so that the order of the files does not matter."""
        rows = self.rows[folded]
        return min(rows, key=lambda spelling: (-rows[spelling], spelling))


class _Gatherer:
    """Adds the rows of a reduction's frames to the evidence of their folded keys. The tally and totals come first."""

    def __init__(self, by: int) -> None:
        self._evidence: dict[Group, dict[str, Evidence]] = defaultdict(lambda: defaultdict(Evidence))
        self._by_spellings = [_Spellings() for _ in range(by)]
        self._type_spellings = _Spellings()
        self._folded = cache(_folded)

    def add_tally(self, tally: pl.DataFrame) -> None:
        values = tally.select("status", "belief", "rows", "units", "oldest").iter_rows()
        for key, (status, belief, rows, units, oldest) in zip(spelt_keys(tally), values, strict=True):
            self._evidence_of(key).add_units(MEANINGS[status], belief, rows=rows, units=units, oldest=oldest)
            self._add_spellings(key, rows)

    def add_totals(self, totals: pl.DataFrame) -> None:
        if not totals.height:
            return
        for key, piece in totals.partition_by(key_columns(totals), as_dict=True, include_key=False).items():
            self._evidence_of(key).summed.add(piece)
            self._add_spellings(key, int(piece["rows"].sum()))

    def _add_spellings(self, key: SpeltKey, rows: int) -> None:
        *by_values, component_type = key
        group, name = self._folded(key)
        self._type_spellings.add(name, component_type, rows)
        for spellings, folded, spelling in zip(self._by_spellings, group, by_values, strict=True):
            if folded is not None:
                spellings.add(folded, spelling, rows)

    def add_exposure(self, exposure: pl.DataFrame) -> None:
        values = exposure.select("alpha", *SUMS).iter_rows()
        for key, (alpha, *sums) in zip(spelt_keys(exposure), values, strict=True):
            time_low, time_high, power_low, power_high, power_middle = sums
            group, name = self._folded(key)
            # A type whose every row was rejected has sums of 0, but nothing in the tally.
            if name in self._evidence.get(group, ()):
                evidence = self._evidence[group][name]
                evidence.time_sums.add(alpha, time_low, time_high)
                evidence.power_sums.add(alpha, power_low, power_high)
                evidence.middle_power_sums.add(alpha, power_middle, power_middle)

    def add_samples(self, runs: pl.DataFrame, sample: pl.DataFrame) -> None:
        for key, piece in frames_of_runs(sample, runs):
            self._evidence_of(key).pieces.append(piece)

    def add_marks(self, points: MarksInRuns, ranges: MarksInRuns) -> None:
        for key, own_points in points.points_by_key():
            self._evidence_of(key).point_pieces.append(own_points)
        for key, own_ranges in ranges.ranges_by_key():
            self._evidence_of(key).range_pieces.append(own_ranges)

    def _evidence_of(self, key: SpeltKey) -> Evidence:
        group, name = self._folded(key)
        return self._evidence[group][name]

    def fleet(self) -> Fleet:
        return Fleet(
            evidence={group: dict(types) for group, types in self._evidence.items()},
            groups={group: self._spelt(group) for group in self._evidence},
            types={name: self._type_spellings.commonest(name) for name in self._type_spellings.rows},
        )

    def _spelt(self, group: Group) -> Group:
        pairs = zip(group, self._by_spellings, strict=True)
        return tuple(None if folded is None else spellings.commonest(folded) for folded, spellings in pairs)


def _folded(key: SpeltKey) -> tuple[Group, str]:
    *by_values, component_type = key
    return group_key(by_values), fold(component_type)
