"""`asset_bands`: the chance that each machine in service lasts each horizon from now."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from relcore.assets.running import running_band
from relcore.assets.states import AssetStates, with_new_units
from relcore.errors import located
from relcore.tables.limits import check_sizes
from relcore.tables.table import Findings, FleetTable, Key, Number, Rows, Text


@dataclass(kw_only=True)
class AssetBandRows(Rows):
    asset: Key[Text]
    horizon: Key[Number]
    alpha: Key[Number]
    system: Text
    lower: Number
    upper: Number


def _rows(findings: Findings, states: AssetStates) -> AssetBandRows:
    """The band is [cut, asset, horizon]."""
    group = findings.fitted.group(states.group)
    system = group.system(states.system, findings.structures[states.system])
    alphas, horizons = findings.settings.alphas, np.array(findings.settings.horizons)
    with located(group.subject("assets of system", system.name)):
        band = running_band(system.structure, system.posteriors, states, horizons, alphas)
    return AssetBandRows(
        labels=group.labels,
        asset=np.array(states.assets)[:, None],
        horizon=horizons,
        alpha=np.array(alphas)[:, None, None],
        system=system.name,
        lower=band.lower,
        upper=band.upper,
    )


def fill(findings: Findings, replace: Mapping[str, Iterable[str]] | None = None) -> pl.DataFrame:
    """`replace` names, for some assets, the positions to treat as fitted with a new unit now."""
    check_sizes([TABLE], findings)
    states = findings.asset_states
    if replace and states:
        states = with_new_units(states, findings.structures, replace)
    return TABLE.frame((_rows(findings, alike) for alike in states), findings.settings.by)


TABLE: FleetTable = FleetTable("asset_bands", AssetBandRows, fill)
