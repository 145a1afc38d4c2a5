"""The present state of each asset, from the records of its positions."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from relcore.arrays import Floats, Ints
from relcore.assets.placement import NEW, _by_group, _placed, _present
from relcore.cuts import may_be_running, may_have_failed
from relcore.errors import InputError, located
from relcore.fitting.fitted import Fitted
from relcore.models.base import Case
from relcore.names import listed, suggest
from relcore.records.fleet import Group
from relcore.records.lives.sample import Sample
from relcore.structures.structure import Structure


@dataclass(frozen=True)
class States:
    """Assets of one system and group. `present` is [asset, component]: a row of `units`, or DOWN, or NEW."""

    system: str
    group: Group
    assets: list[str]
    present: Ints
    units: Sample

    def ages(self, case: Case) -> Floats:
        """The least and greatest age as [asset, 2, component], −1 for a position that this bound takes as down."""
        cut, belief = self.units.cut(case.alpha), self.units.belief
        runs = may_be_running(belief, case.alpha) if case.upper else ~may_have_failed(belief, case.alpha)
        ages = np.array([np.append(np.where(runs, end, -1), [0, -1]) for end in (cut.low, cut.high)])
        return ages[:, self.present].transpose(1, 0, 2)


def states(positions: pl.DataFrame, assets: Mapping[str, str], structures: Mapping[str, Structure]) -> Iterator[States]:
    if "position" not in positions.columns:
        raise InputError("`assets` needs records with the columns `asset` and `position`, and there are none")
    for system in dict.fromkeys(assets.values()):
        structure, own = structures[system], [asset for asset, name in assets.items() if name == system]
        structure.diagram_for(f"the asset {own[0]!r} of system {system!r}")
        records = _placed(positions.filter(pl.col("asset").is_in(own) & pl.col("position").is_not_null()), structure)
        for group, members, rows in _by_group(records, own):
            with located(f"among the records of the group {listed(group)}") if group else nullcontext():
                present = _present(rows, members, structure)
            yield States(system, group, members, present, Sample(rows))


def with_new_units(
    every: Sequence[States], structures: Mapping[str, Structure], fitted_now: Mapping[str, Iterable[str]]
) -> list[States]:
    """The states after a new unit is put in each of the positions named for some assets."""
    assets = [asset for alike in every for asset in alike.assets]
    if unknown := sorted(fitted_now.keys() - set(assets)):
        raise InputError(f"there is no asset {unknown[0]!r} to replace a part of.{suggest(unknown[0], assets)}")
    renewed = []
    for alike in every:
        names, present = list(structures[alike.system].type_of), alike.present.copy()
        for row, asset in enumerate(alike.assets):
            positions = fitted_now.get(asset, ())
            for name in [positions] if isinstance(positions, str) else positions:
                if name not in names:
                    raise InputError(f"the asset {asset!r} has no position {name!r}.{suggest(name, names)}")
                present[row, names.index(name)] = NEW
        renewed.append(replace(alike, present=present))
    return renewed


def asset_states(
    fitted: Fitted, structures: Mapping[str, Structure], positions: pl.DataFrame, assets: Mapping[str, str]
) -> list[States]:
    """Check that the assets can be evaluated, and find what state each is in."""
    if not assets:
        return []
    for system in dict.fromkeys(assets.values()):
        for name, fit in fitted.groups[0].system(system, structures[system]).posteriors.items():
            with located(f"assets of system {system!r}: type {name!r}"):
                fit.ageing(1, Case(0, False))
    if fitted.settings.horizons is None:
        raise InputError("`assets` needs `horizons`: how far ahead of now to look, such as horizons = [100, 500]")
    return list(states(positions, assets, structures))
