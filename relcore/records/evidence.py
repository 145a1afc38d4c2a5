"""What the records say about each component type, in each group of `by`."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import numpy as np
import polars as pl

from relcore.arrays import Floats
from relcore.cuts import may_be_running, may_have_failed
from relcore.names import fold
from relcore.records.cells.status import MEANINGS
from relcore.records.cells.text import is_blank
from relcore.records.lives.sample import NO_RECORDS, Sample
from relcore.records.reduce import EVERY_CUT, SUMS, Tables, key_columns

Group = tuple[str | None, ...]


@dataclass
class Evidence:
    """The fuzzy sufficient statistics of one type."""

    rows: Counter[str] = field(default_factory=Counter)
    units_by_belief: dict[float, float] = field(default_factory=dict)
    sums_by_cut: dict[float, Floats] = field(default_factory=dict)
    pieces: list[pl.DataFrame] = field(default_factory=list)
    oldest: float = 0.0

    @property
    def units(self) -> float:
        return sum(self.units_by_belief.values())

    @property
    def sample(self) -> Sample:
        """The records themselves, if the model asked for them."""
        if len(self.pieces) > 1:
            self.pieces = [pl.concat(self.pieces, rechunk=False)]
        sample = Sample(self.pieces[0]) if self.pieces else NO_RECORDS
        return sample.where(sample.count > 0) if sample.has("count") else sample

    @cached_property
    def _beliefs(self) -> tuple[Floats, Floats]:
        return np.array(list(self.units_by_belief), float), np.array(list(self.units_by_belief.values()), float)

    @property
    def jumps(self) -> Floats:
        """The cuts at which the number of failures changes."""
        belief = self._beliefs[0]
        return 2 * np.minimum(belief, 1 - belief)

    def failures(self, alpha: Any) -> tuple[Any, Any]:
        """The least and greatest number of failures, at one α or an array of them."""
        belief, units = self._beliefs
        alpha = np.asarray(alpha)[..., None]
        return ~may_be_running(belief, alpha) @ units, may_have_failed(belief, alpha) @ units

    def _sums(self, alpha: Any, first: int) -> tuple[Any, Any]:
        cuts = sorted(self.sums_by_cut.keys() - {EVERY_CUT})
        steady = self.sums_by_cut.get(EVERY_CUT, np.zeros(4))
        low, high = (
            steady[index] + (np.interp(alpha, cuts, [self.sums_by_cut[c][index] for c in cuts]) if cuts else 0 * alpha)
            for index in (first, first + 1)
        )
        return low, high

    def time_on_test(self, alpha: Any) -> tuple[Any, Any]:
        """Σ count·(age − entry), least and greatest."""
        return self._sums(alpha, 0)

    def power_sum(self, alpha: Any) -> tuple[Any, Any]:
        """τ = Σ count·(age^β − entry^β), in the scale that the model asked for."""
        return self._sums(alpha, 2)


def group_key(values: Iterable[str | None]) -> Group:
    """The form under which `by` values match."""
    return tuple(None if value is None or is_blank(value) else fold(value) for value in values)


@dataclass
class Fleet:
    """Evidence by group and folded type name, with the spelling under which each is published."""

    evidence: dict[Group, dict[str, Evidence]]
    groups: dict[Group, Group]
    types: dict[str, str]


def _commonest(spellings: Counter[str]) -> str:
    return min(spellings, key=lambda spelling: (-spellings[spelling], spelling))


def gather(tables: Tables, by: int) -> Fleet:
    """Bring together the spellings of each type and group."""
    found: dict[Group, dict[str, Evidence]] = defaultdict(lambda: defaultdict(Evidence))
    if "tally" not in tables:
        nothing = (None,) * by
        return Fleet({nothing: {}}, {nothing: nothing}, {})
    keys = key_columns(tables["tally"])
    spellings: list[dict[str | None, Counter[str]]] = [defaultdict(Counter) for _ in keys]

    @cache
    def folded(*key: str) -> tuple[Any, ...]:
        return *group_key(key[:-1]), fold(key[-1])

    def rows(table: str, *columns: str) -> Iterable[tuple[Evidence, tuple[Any, ...], tuple[Any, ...]]]:
        for row in tables[table].select(*keys, *columns).iter_rows():
            *group, name = folded(*row[: by + 1])
            if table == "tally" or name in found.get(tuple(group), ()):
                yield found[tuple(group)][name], row[: by + 1], row[by + 1 :]

    for evidence, key, (status, belief, count, units, oldest) in rows(
        "tally", "status", "belief", "rows", "units", "oldest"
    ):
        evidence.rows[MEANINGS[status]] += count
        evidence.units_by_belief[belief] = evidence.units_by_belief.get(belief, 0) + units
        evidence.oldest = max(evidence.oldest, oldest)
        for seen, form, text in zip(spellings, folded(*key), key, strict=True):
            seen[form][text.strip()] += count
    for evidence, _, (alpha, *sums) in rows("exposure", "alpha", *SUMS):
        evidence.sums_by_cut[alpha] = evidence.sums_by_cut.get(alpha, 0) + np.array(sums)
    if "runs" in tables:
        start, chunks = 0, iter(_chunks(tables["sample"]))
        chunk = next(chunks)
        for evidence, _, (length,) in rows("runs", "length"):
            # A run lies within one chunk, and slicing a chunk is far quicker than slicing the whole.
            while length:
                if start == chunk.height:
                    start, chunk = 0, next(chunks)
                evidence.pieces.append(piece := chunk.slice(start, length))
                start, length = start + piece.height, length - piece.height
    groups = {
        group: tuple(value and _commonest(seen[value]) for value, seen in zip(group, spellings, strict=False))
        for group in found
    }
    types = {str(name): _commonest(seen) for name, seen in spellings[-1].items()}
    return Fleet({group: dict(types) for group, types in found.items()}, groups, types)


def _chunks(frame: pl.DataFrame) -> list[pl.DataFrame]:
    ends = np.cumsum(frame["low"].chunk_lengths()).tolist()
    return [frame.slice(start, end - start) for start, end in zip([0, *ends], ends, strict=False) if end > start]
