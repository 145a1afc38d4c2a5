"""Many groups of `by`, taken a lot at a time.

A lot holds all that its groups' tables are filled from, so any worker can take it. Lots depend only on the groups, and
so results do not depend on the workers. What a lot works out on the way serves all its tables, and is then let go.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import polars as pl

from relcore.arrays import chunks
from relcore.checks.judge import Verdict
from relcore.checks.verdicts import Verdicts, judge_models
from relcore.conductor import Conductor
from relcore.fitting.fitted import Fitted
from relcore.models import Model
from relcore.records.fleet import Fleet, Group
from relcore.structures.structure import Structure
from relcore.tables.table import GroupTable, SystemTable

# With fewer groups than this, it is types and systems that are shared out.
MANY_GROUPS = 50
_FEWEST_LOTS = 20
_MOST_GROUPS_IN_A_LOT = 100


class FilledLot(NamedTuple):
    frames: dict[str, pl.DataFrame]
    verdicts: Verdicts


@dataclass(frozen=True)
class Lot:
    """Some of a study's groups. Their work is not shared out any further."""

    fitted: Fitted
    fleet: Fleet
    verdicts: Verdicts
    conductor: Conductor = field(default_factory=Conductor)

    def filled(
        self,
        to_judge: Mapping[str, Model],
        tables: Collection[GroupTable | SystemTable],
        structures: Mapping[str, Structure],
    ) -> FilledLot:
        judged = replace(self, verdicts={**self.verdicts, **judge_models(self.fitted, self.fleet, to_judge)})
        frames = {}
        for table in tables:
            if isinstance(table, GroupTable):
                frames[table.name] = table.fill(judged)
            else:
                frames[table.name] = table.frame(table.fill(self.fitted, structures), self.fitted.settings.by)
        self._forget()
        return FilledLot(frames, judged.verdicts)

    def _forget(self) -> None:
        for kind in self.fitted.types():
            kind.posterior.forget()
        for by_type in self.fleet.evidence.values():
            for evidence in by_type.values():
                evidence.forget()


def in_lots(fitted: Fitted, fleet: Fleet, verdicts: Verdicts) -> Sequence[Lot]:
    by_group: dict[Group, dict[tuple[Group, str, float], Verdict]] = defaultdict(dict)
    for key, verdict in verdicts.items():
        by_group[key[0]][key] = verdict
    lots = []
    for part in chunks(len(fitted.groups), min(len(fitted.groups) / _FEWEST_LOTS, _MOST_GROUPS_IN_A_LOT)):
        groups = fitted.groups[part]
        keys = [group.key for group in groups]
        own_verdicts = {key: verdict for group in keys for key, verdict in by_group[group].items()}
        lots.append(Lot(replace(fitted, groups=groups), fleet.of_groups(keys), own_verdicts))
    return lots
