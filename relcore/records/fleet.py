"""A reduction gathered into evidence for each type, in each group of `by`."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import polars as pl

from relcore.names import fold
from relcore.records.cells.status import MEANINGS
from relcore.records.cells.text import is_blank
from relcore.records.evidence import Evidence
from relcore.records.lives.sample import key_columns
from relcore.records.reduction import SUMS, Reduction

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


def _commonest(spellings: Counter[str]) -> str:
    return min(spellings, key=lambda spelling: (-spellings[spelling], spelling))


def gather(reduction: Reduction, by: int) -> Fleet:
    """Bring together the spellings of each type and group."""
    found: dict[Group, dict[str, Evidence]] = defaultdict(lambda: defaultdict(Evidence))
    tables = reduction.frames()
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
