"""How many groups and types a study may have."""

from collections.abc import Sequence

import polars as pl

from relcore.errors import TooLargeError
from relcore.names import listed
from relcore.records.lives.sample import key_columns

# Every type is fitted in every group, at some ten kilobytes and a few milliseconds each.
MOST_GROUPS_BY_TYPES = 100_000


def check_groups(groups: int, types: int, by: Sequence[str]) -> None:
    if groups * types <= MOST_GROUPS_BY_TYPES:
        return
    if by:
        raise TooLargeError(
            f"`by` {listed(by)} makes at least {groups:,} groups, each with {types:,} types, and the limit is "
            f"{MOST_GROUPS_BY_TYPES:,} for groups × types. Group by a column with few values, such as a site or a "
            "model; a serial number gives each unit a group of its own."
        )
    raise TooLargeError(
        f"there are at least {types:,} component types, and the limit is {MOST_GROUPS_BY_TYPES:,}. "
        "Is `component_type` a serial number?"
    )


def check_keys(tally: pl.DataFrame, by: Sequence[str]) -> None:
    """`check_groups` on a reduction's tally, so that a huge file is refused at its first batch."""
    if tally.height > MOST_GROUPS_BY_TYPES:
        *by_columns, _ = key_columns(tally)
        groups = tally.select(by_columns).n_unique() if by_columns else 1
        check_groups(groups, tally["component_type"].n_unique(), by)
