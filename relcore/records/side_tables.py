"""The small tables beside the records: pass/fail tests and assets."""

from collections.abc import Sequence
from typing import NamedTuple

from relcore.errors import located
from relcore.names import fold, suggest
from relcore.records.cells.batch import Cells
from relcore.records.cells.text import shown
from relcore.records.fleet import Group, group_key
from relcore.records.source import RawTable, TableOptions

TEST_COLUMNS = ("component_type", "system", "trials", "successes")
ASSET_COLUMNS = ("asset", "system")


class Score(NamedTuple):
    """Pass/fail tests, added up."""

    trials: float = 0
    successes: float = 0


class Trials(NamedTuple):
    """A row of pass/fail tests, of a type or of a system. None in `group` stands for every group."""

    component_type: str | None
    system: str | None
    trials: float
    successes: float
    group: Group

    def counts_in(self, group: Group) -> bool:
        return all(value in (None, other) for value, other in zip(self.group, group, strict=True))


def _known(cells: Cells, column: str, known: Sequence[str], what: str) -> list[str | None]:
    """Each cell as the project spells it; others are flagged."""
    names, spelt = cells.names(column), {fold(name): name for name in known}
    for name in names.drop_nulls().unique().sort():
        if fold(name) not in spelt:
            hint = suggest(name, known).rstrip(".?")
            cells.flag(names.eq_missing(name).to_numpy(), [column], f"there is no such {what}.{hint}".rstrip("."))
    return [name and spelt.get(fold(name)) for name in names]


def read_tests(
    table: RawTable, options: TableOptions, *, types: Sequence[str], systems: Sequence[str], by: Sequence[str]
) -> list[Trials]:
    """`types` are the names of the pass/fail types."""
    with located(table.name):
        found = table.match([*TEST_COLUMNS, *by], options.columns)
        for name in ("trials", "successes", "component_type" if "system" not in found else "system"):
            if name not in found:
                raise table.lacks(name)
        places = {f"by{by.index(name)}" if name in by else name: index for name, index in found.items()}
        cells = Cells.whole(table, places, options, ["trials", "successes"])
    trials, successes = cells.whole_number("trials"), cells.whole_number("successes")
    cells.flag(successes > trials, ["trials", "successes"], "there are more successes than trials")
    unclear = cells.names("component_type").is_null() == cells.names("system").is_null()
    cells.flag(unclear.to_numpy(), ["component_type", "system"], "name either a component type or a system")
    tested_types = _known(cells, "component_type", types, 'type with model = "pass_fail"')
    tested_systems = _known(cells, "system", systems, "system")
    cells.raise_faults()
    columns = [
        shown(cells.frame[name]).to_list() if name in places else [None] * len(trials)
        for name in (f"by{index}" for index in range(len(by)))
    ]
    groups = [group_key(column[row] for column in columns) for row in range(len(trials))]
    return [Trials(*row) for row in zip(tested_types, tested_systems, trials, successes, groups, strict=True)]


def read_assets(table: RawTable, options: TableOptions, *, systems: Sequence[str]) -> dict[str, str]:
    """Each asset's system."""
    with located(table.name):
        places = table.match(ASSET_COLUMNS, options.columns)
        for name in ASSET_COLUMNS:
            if name not in places:
                raise table.lacks(name)
        cells = Cells.whole(table, places, options, [])
    for name in ASSET_COLUMNS:
        cells.flag(cells.names(name).is_null().to_numpy(), [name], "it is empty")
    pairs = list(zip(cells.names("asset"), _known(cells, "system", systems, "system"), strict=True))
    first = dict(reversed(pairs))
    moved = cells.names("asset").is_in([asset for asset, system in pairs if asset and first[asset] != system])
    cells.flag(moved.fill_null(False).to_numpy(), list(ASSET_COLUMNS), "this asset is listed with two systems")
    cells.raise_faults()
    return {asset: str(system) for asset, system in pairs}
