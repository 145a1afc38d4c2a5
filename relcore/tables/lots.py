"""Many groups of `by`, or many types, taken a lot at a time.

A lot holds all that its tables are filled from, so any worker can take it. Lots depend only on the study, and so
results do not depend on the workers. What a lot works out on the way serves all its tables.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import polars as pl

from relcore.arrays import chunks
from relcore.checks.judge import Verdict
from relcore.checks.review import reviewed
from relcore.checks.verdicts import Verdicts
from relcore.fitting.fitted import Fitted
from relcore.models import Model
from relcore.names import fold
from relcore.records.fleet import Fleet, Group
from relcore.structures.structure import Structure
from relcore.tables.table import GroupTable, SystemTable

# From this many groups on, they go in lots with their systems. Failing that, this many types go in lots without.
MANY_GROUPS = MANY_TYPES = 50
# There are enough lots to keep several workers busy, and none so large that its workings fill the memory.
_FEWEST_LOTS = 20
_MOST_IN_A_LOT = 100


class FilledLot(NamedTuple):
    frames: dict[str, pl.DataFrame]
    verdicts: Verdicts


@dataclass(frozen=True)
class Lot:
    """Some of a study's groups or types. One that `is_last_use` of its posteriors lets go of their workings."""

    fitted: Fitted
    fleet: Fleet
    verdicts: Verdicts
    is_last_use: bool

    def filled(
        self,
        to_judge: Mapping[str, Model] | None,
        tables: Collection[GroupTable | SystemTable],
        structures: Mapping[str, Structure],
    ) -> FilledLot:
        """`to_judge` is None if the lot has its verdicts already."""
        judged = self if to_judge is None else replace(self, verdicts=reviewed(self.fitted, self.fleet, to_judge))
        frames = {}
        for table in tables:
            if isinstance(table, GroupTable):
                frames[table.name] = table.fill(judged)
            else:
                frames[table.name] = table.frame(table.fill(self.fitted, structures), self.fitted.settings.by)
        if self.is_last_use:
            self._forget()
        return FilledLot(frames, judged.verdicts)

    def _forget(self) -> None:
        for kind in self.fitted.types():
            kind.posterior.forget()
        for evidence in self.fleet.samples():
            evidence.forget()


def in_lots(fitted: Fitted, fleet: Fleet, verdicts: Verdicts) -> Sequence[Lot]:
    split = _lots_of_groups if len(fitted.groups) >= MANY_GROUPS else _lots_of_types
    return list(split(fitted, fleet, verdicts))


def _lots_of_groups(fitted: Fitted, fleet: Fleet, verdicts: Verdicts) -> Iterator[Lot]:
    by_group: dict[Group, dict[tuple[Group, str, float], Verdict]] = defaultdict(dict)
    for key, verdict in verdicts.items():
        by_group[key[0]][key] = verdict
    for part in _parts(len(fitted.groups)):
        groups = fitted.groups[part]
        keys = [group.key for group in groups]
        own_verdicts = {key: verdict for group in keys for key, verdict in by_group[group].items()}
        yield Lot(replace(fitted, groups=groups), fleet.of_groups(keys), own_verdicts, is_last_use=True)


def _lots_of_types(fitted: Fitted, fleet: Fleet, verdicts: Verdicts) -> Iterator[Lot]:
    """A type stays with its failure modes, since their verdicts make its own."""
    with_modes = defaultdict(list)
    for name in sorted(fitted.names):
        with_modes[fitted.wholes.get(name, name)].append(name)
    wholes = list(with_modes)
    for part in _parts(len(wholes)):
        names = {name for whole in wholes[part] for name in with_modes[whole]}
        own_verdicts = {key: verdict for key, verdict in verdicts.items() if fold(key[1]) in names}
        yield Lot(fitted.of_types(names), fleet.of_types(names), own_verdicts, is_last_use=False)


def _parts(count: int) -> list[slice]:
    return chunks(count, min(count / _FEWEST_LOTS, _MOST_IN_A_LOT))
