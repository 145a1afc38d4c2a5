"""The present state of each asset: which of its positions are down, and how old the units in the others are."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from relcore.arrays import Bools, Floats, Ints
from relcore.assets.placement import DOWN, NEW, by_group, present_units, with_components
from relcore.cuts import may_be_running, may_have_failed
from relcore.errors import InputError, located
from relcore.fitting.fitted import Fitted
from relcore.models.ageing import AgeRanges
from relcore.models.base import Case
from relcore.names import listed, suggest
from relcore.records.fleet import Group
from relcore.records.lives.sample import Sample
from relcore.structures.structure import Structure

# The age of a position that is down.
_NO_AGE = -1.0


@dataclass(frozen=True)
class AssetStates:
    """Assets of one system and group. `present` is [asset, component]: a row of `units`, or DOWN, or NEW."""

    system: str
    group: Group
    assets: list[str]
    present: Ints
    units: Sample

    def ages(self, case: Case) -> AgeRanges:
        """As [asset, component]. Where the cut leaves it open, a unit runs for the upper bound and not the lower."""
        cut, belief = self.units.cut(case.alpha), self.units.belief
        runs = may_be_running(belief, case.alpha) if case.upper else ~may_have_failed(belief, case.alpha)
        return AgeRanges(self._by_position(cut.low, runs), self._by_position(cut.high, runs))

    def distinct_ages(self, case: Case) -> tuple[AgeRanges, Ints]:
        """The ages of each distinct state, as [state, component], and the index of each asset's state."""
        states, state_of = np.unique(np.hstack(self.ages(case)), axis=0, return_inverse=True)
        return AgeRanges(*np.hsplit(states, 2)), state_of

    def _by_position(self, unit_ages: Floats, runs: Bools) -> Floats:
        ages = np.where(self.present == DOWN, _NO_AGE, 0.0)
        recorded = self.present >= 0
        ages[recorded] = np.where(runs, unit_ages, _NO_AGE)[self.present[recorded]]
        return ages


def asset_states(
    fitted: Fitted, structures: Mapping[str, Structure], positions: pl.DataFrame, assets: Mapping[str, str]
) -> list[AssetStates]:
    """Check that the assets can be evaluated, and find what state each is in. `assets` gives each one's system."""
    if not assets:
        return []
    systems = list(dict.fromkeys(assets.values()))
    if fitted.settings.horizons is None:
        raise InputError("`assets` needs `horizons`: how far ahead of now to look, such as horizons = [100, 500]")
    if "position" not in positions.columns:
        raise InputError("`assets` needs records with the columns `asset` and `position`, and there are none")
    found: list[AssetStates] = []
    for system in systems:
        own = [asset for asset, name in assets.items() if name == system]
        found += _states(system, structures[system], positions, own)
    return found


def _states(system: str, structure: Structure, positions: pl.DataFrame, assets: list[str]) -> Iterator[AssetStates]:
    # A stored signature has no positions, and is refused here.
    structure.diagram_for(f"the asset {assets[0]!r} of system {system!r}")
    own = positions.filter(pl.col("asset").is_in(assets) & pl.col("position").is_not_null())
    for group, members, records in by_group(with_components(own, structure), assets):
        with located(f"among the records of the group {listed(group)}") if group else nullcontext():
            present = present_units(records, members, structure)
        yield AssetStates(system, group, members, present, Sample(records))


def with_new_units(
    every: Sequence[AssetStates], structures: Mapping[str, Structure], fitted_now: Mapping[str, Iterable[str]]
) -> list[AssetStates]:
    """The states after a new unit is put in each of the positions named for some assets."""
    assets = [asset for states in every for asset in states.assets]
    unknown = sorted(fitted_now.keys() - set(assets))
    if unknown:
        raise InputError(f"there is no asset {unknown[0]!r} to replace a part of.{suggest(unknown[0], assets)}")
    return [_renewed(states, list(structures[states.system].type_of), fitted_now) for states in every]


def _renewed(states: AssetStates, names: list[str], fitted_now: Mapping[str, Iterable[str]]) -> AssetStates:
    present = states.present.copy()
    for row, asset in enumerate(states.assets):
        positions = fitted_now.get(asset, ())
        if isinstance(positions, str):
            positions = [positions]
        for name in positions:
            if name not in names:
                raise InputError(f"the asset {asset!r} has no position {name!r}.{suggest(name, names)}")
            present[row, names.index(name)] = NEW
    return replace(states, present=present)
