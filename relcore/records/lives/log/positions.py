"""The positions of a log's assets, and which of them each event speaks for.

A position is a type and a name, whatever their case and spaces: tyre "left" and brake "left" are two. A row with no
type speaks for all that its asset has, or for those with the name that it gives. An asset with a system has that
system's positions, and any other has all that the log names.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import polars as pl

from relcore.errors import InputError
from relcore.names import fold, listed, lookalikes
from relcore.notices import Kind, warn

# The `layout` of assets that have no system.
WHOLE_LOG = 0
_NAME = pl.Categorical()


class Position(NamedTuple):
    component_type: str
    name: str

    def folded(self) -> "Position":
        return Position(fold(self.component_type), fold(self.name))


# The positions of some assets, by the name of the asset.
Layouts = Mapping[str, tuple[Position, ...]]


class Positions:
    """Each position has a `place`, its row in `names`. Each set of positions that assets have is a `layout`."""

    def __init__(self, events: pl.DataFrame, layouts: Layouts) -> None:
        spellings = events.group_by("component_type", "position").len()
        typed = spellings.filter(pl.col("component_type").is_not_null()).sort("len", "component_type", "position")
        in_log = [Position(kind, name or kind.strip()) for kind, name, _ in typed.iter_rows()]
        _warn_of_unnamed_positions(typed)
        _warn_of_lookalikes(in_log)
        distinct = list(dict.fromkeys([tuple(in_log), *layouts.values()]))
        if not any(distinct):
            raise InputError(
                'no row of the event log names a component type. Name the column with columns = { component_type = "…" '
                '}, or give a source the constant component_type = "…".'
            )
        # The last spelling stands: a system's, or else the log's commonest.
        spelt = {position.folded(): position for layout in distinct for position in layout}
        in_order = sorted(spelt, key=lambda position: (position.name, position.component_type))
        self._place = {folded: place for place, folded in enumerate(in_order)}
        self.names = pl.DataFrame(
            [spelt[folded] for folded in self._place], {"component_type": _NAME, "position": _NAME}, orient="row"
        )
        number = {layout: index for index, layout in enumerate(distinct)}
        self.layout_of = {asset: number[layout] for asset, layout in layouts.items()}
        self.sizes = [len({position.folded() for position in layout}) for layout in distinct]

        # Two tables to join events with: the place of each spelling that has a type, and the places of those without.
        places = pl.Series([self._place[position.folded()] for position in in_log], dtype=pl.UInt32)
        self._typed = typed.select("component_type", "position", place=places)
        untyped_names = spellings.filter(pl.col("component_type").is_null())["position"].to_list()
        self._untyped = pl.DataFrame(
            [row for index, layout in enumerate(distinct) for row in self._reach(index, layout, untyped_names)],
            {"layout": pl.UInt32, "position": _NAME, "place": pl.UInt32},
            orient="row",
        )

    def _reach(
        self, number: int, layout: tuple[Position, ...], names: list[str | None]
    ) -> Iterator[tuple[int, str | None, int]]:
        """The places in one layout that a row with no type speaks for, by the position that it names, if any."""
        places: dict[str | None, set[int]] = defaultdict(set)
        for position in map(Position.folded, layout):
            places[None].add(self._place[position])
            places[position.name].add(self._place[position])
        for name in names:
            for place in sorted(places[name and fold(name)]):
                yield number, name, place

    def placed(self, events: pl.DataFrame) -> pl.DataFrame:
        """Each event once for every `place` that it speaks for. `whole` marks those that had no type."""
        is_whole = pl.col("component_type").is_null()
        typed = events.filter(~is_whole).join(self._typed, on=["component_type", "position"], nulls_equal=True)
        whole = events.filter(is_whole).join(self._untyped, on=["layout", "position"], nulls_equal=True)
        return pl.concat([typed, whole]).with_columns(whole=is_whole).drop("component_type", "position", "layout")

    def unplaced(self, events: pl.DataFrame) -> pl.DataFrame:
        """The events that speak for no position."""
        whole = events.filter(pl.col("component_type").is_null())
        return whole.join(self._untyped, on=["layout", "position"], how="anti", nulls_equal=True)


def _warn_of_lookalikes(positions: list[Position]) -> None:
    """A slip makes a position of its own, which every asset of the register then seems to have."""
    names: dict[str, dict[str, str]] = defaultdict(dict)
    for kind, name in positions:
        names[fold(kind)][fold(name)] = name
    for kind, spellings in sorted(names.items()):
        for alike in lookalikes(sorted(spellings.values())):
            text = f"The positions {listed(alike)} of {kind!r} were kept apart. If they are one, spell it one way."
            warn(Kind.NAME, "records", text, prefixed=False)


def _warn_of_unnamed_positions(typed: pl.DataFrame) -> None:
    names_some = {fold(kind) for kind, name, _ in typed.iter_rows() if name and fold(name) != fold(kind)}
    unnamed: Counter[str] = Counter()
    for kind, name, rows in typed.iter_rows():
        if name is None and fold(kind) in names_some:
            unnamed[kind.strip()] += rows
    if unnamed:
        text = (
            f"{unnamed.total():,} events of {listed(sorted(unnamed))} name no `position`, though others do. They were "
            "taken for a further position, named after the type. Fill it in, or empty the type if a row speaks for the "
            "whole asset."
        )
        warn(Kind.READING, "records", text, prefixed=False)
