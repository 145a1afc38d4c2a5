"""The small tables beside the records: pass/fail tests and assets."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from relcore.errors import located
from relcore.names import fold, suggest
from relcore.records.cells.batch import Cells
from relcore.records.cells.text import shown
from relcore.records.fleet import Group, group_key
from relcore.records.raw_table import RawTable
from relcore.records.source import TableOptions, by_column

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


def read_tests(
    table: RawTable, options: TableOptions, *, types: Sequence[str], systems: Sequence[str], by: Sequence[str]
) -> list[Trials]:
    """`types` are the names of the pass/fail types."""
    with located(table.name):
        found = table.match([*TEST_COLUMNS, *by], options.columns)
        tested = "system" if "system" in found else "component_type"
        _require(table, found, ["trials", "successes", tested])
        places = {by_column(by.index(name)) if name in by else name: index for name, index in found.items()}
        cells = Cells.whole(table, places, options, ["trials", "successes"])
    trials, successes = cells.whole_number("trials"), cells.whole_number("successes")
    cells.flag(successes > trials, ["trials", "successes"], "there are more successes than trials")
    unclear = cells.names("component_type").is_null() == cells.names("system").is_null()
    cells.flag(unclear.to_numpy(), ["component_type", "system"], "name either a component type or a system")
    tested_types = _known(cells, "component_type", types, 'type with model = "pass_fail"')
    tested_systems = _known(cells, "system", systems, "system")
    cells.raise_faults()
    groups = _groups(cells, len(by))
    return [Trials(*row) for row in zip(tested_types, tested_systems, trials, successes, groups, strict=True)]


def read_assets(table: RawTable, options: TableOptions, *, systems: Sequence[str]) -> dict[str, str]:
    """Each asset's system."""
    with located(table.name):
        places = table.match(ASSET_COLUMNS, options.columns)
        _require(table, places, ASSET_COLUMNS)
        cells = Cells.whole(table, places, options, [])
    for name in ASSET_COLUMNS:
        cells.flag(cells.names(name).is_null().to_numpy(), [name], "it is empty")
    assets = cells.names("asset")
    pairs = list(zip(assets, _known(cells, "system", systems, "system"), strict=True))
    first_system: dict[str | None, str | None] = {}
    for asset, system in pairs:
        first_system.setdefault(asset, system)
    moved = assets.is_in([asset for asset, system in pairs if asset and first_system[asset] != system])
    cells.flag(moved.fill_null(False).to_numpy(), ASSET_COLUMNS, "this asset is listed with two systems")
    cells.raise_faults()
    return {asset: str(system) for asset, system in pairs}


def _require(table: RawTable, found: Mapping[str, int], names: Sequence[str]) -> None:
    for name in names:
        if name not in found:
            raise table.lacks(name)


def _known(cells: Cells, column: str, known: Sequence[str], what: str) -> list[str | None]:
    """Each cell as the project spells it; others are flagged."""
    names = cells.names(column)
    spelt = {fold(name): name for name in known}
    for name in names.drop_nulls().unique().sort():
        if fold(name) not in spelt:
            # `describe` adds the last full stop.
            hint = suggest(name, known).rstrip(".?")
            cells.flag(names.eq_missing(name).to_numpy(), [column], f"there is no such {what}.{hint}".rstrip("."))
    return [spelt.get(fold(name)) if name else None for name in names]


def _groups(cells: Cells, by: int) -> list[Group]:
    """The group of each row, with None for each of the `by` columns that the table lacks."""
    height = cells.frame.height
    columns = []
    for name in map(by_column, range(by)):
        if name in cells.frame.columns:
            columns.append(shown(cells.frame[name]).to_list())
        else:
            columns.append([None] * height)
    return [group_key(column[row] for column in columns) for row in range(height)]
