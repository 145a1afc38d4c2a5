"""The tables of systems, shared out among workers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import polars as pl

from relcore.conductor import Conductor, dealt, in_turn
from relcore.fitting.fitted import Fitted
from relcore.notices import Notice, collected, pass_on
from relcore.structures.structure import Structure
from relcore.tables import effort
from relcore.tables.table import SystemTable


class _FilledShare(NamedTuple):
    frames: dict[str, pl.DataFrame]
    notices: list[Notice]


@dataclass(frozen=True)
class _Share:
    """All that a worker needs to fill some tables for some systems."""

    fitted: Fitted
    structures: Mapping[str, Structure]
    tables: Sequence[SystemTable]

    def filled(self) -> _FilledShare:
        # One at a time, since groups that are searched together could differ in their rounding by how they were dealt.
        alone = [replace(self.fitted, groups=[group]) for group in self.fitted.groups]
        frames = {}
        with collected() as notices:
            for table in self.tables:
                rows = (block for fitted in alone for block in table.fill(fitted, self.structures))
                frames[table.name] = table.frame(rows, self.fitted.settings.by)
        return _FilledShare(frames, notices)


def filled_in_shares(
    tables: Sequence[SystemTable], fitted: Fitted, structures: Mapping[str, Structure], conductor: Conductor
) -> list[dict[str, pl.DataFrame]]:
    """Parts of the tables, by name. Among workers each table is a job of its own, so that none waits on a slow one."""
    shares = conductor.shares(effort.of_systems(len(structures) * len(fitted.groups), tables))
    jobs = [
        _Share(replace(fitted, groups=groups).only(share.values()), share, own_tables)
        for share in dealt(structures, shares)
        # Where there are too few systems to go round, their groups are dealt out too.
        for groups in in_turn(fitted.groups, shares // max(len(structures), 1))
        for own_tables in in_turn(tables, len(tables) if shares > 1 else 1)
    ]
    results = conductor.over_shares(_Share.filled, jobs)
    # Sorted, so that the order does not depend on how the systems were shared out.
    notices = [notice for result in results for notice in result.notices]
    pass_on(sorted(notices, key=lambda notice: notice.message))
    return [result.frames for result in results]
