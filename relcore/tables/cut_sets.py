"""`cut_sets`: each system's likeliest minimal cut sets, at the last of the times and in the lowest cut."""

import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from relcore.bounds.rankings.cut_sets import likeliest_cut_sets
from relcore.errors import TooLargeError
from relcore.fitting.fitted import Fitted
from relcore.structures.structure import Structure
from relcore.tables.table import Integer, Key, Number, Rows, SystemTable, Text

# Of each system's cut sets, which may be billions, as many as anyone will read.
_LISTED = 100


@dataclass(kw_only=True)
class CutSetRows(Rows):
    system: Key[Text]
    rank: Key[Integer]
    members: Text
    size: Integer
    unreliability_upper: Number
    total: Number  # It can be past any integer type.


def fill(fitted: Fitted, structures: Mapping[str, Structure]) -> Iterator[CutSetRows]:
    time, alpha = fitted.times[-1], fitted.settings.alphas[0]
    for system in fitted.with_components("cut_sets", structures):
        try:
            likeliest, total = likeliest_cut_sets(system.structure, system.posteriors, time, alpha, _LISTED)
        except TooLargeError as error:
            system.leave_out("cut_sets", str(error).rstrip("."))
            continue
        for rank, (members, chance) in enumerate(likeliest, start=1):
            yield CutSetRows(
                labels=system.group.labels,
                system=system.name,
                rank=rank,
                members=", ".join(members),
                size=len(members),
                unreliability_upper=float(chance),
                total=float(min(total, sys.float_info.max)),
            )


TABLE = SystemTable("cut_sets", CutSetRows, fill, optional=True)
