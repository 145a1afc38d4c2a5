"""`asset_bands`: the chance that each machine in service lasts each horizon from now."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from relcore.assets.credible import AssetLimits
from relcore.assets.running import running_band
from relcore.assets.shocks import MOST_MONOTONE_UNITS
from relcore.assets.states import AssetStates, with_new_units
from relcore.errors import located
from relcore.fitting.fitted import FittedSystem
from relcore.notices import Kind, warn
from relcore.settings import USUAL_LEVEL
from relcore.tables.limits import check_sizes
from relcore.tables.table import Findings, FleetTable, Key, Number, Rows, Text

# The most work for credible limits, in cells: about half an hour, or half a minute if nobody asked for them.
_MOST_WORK = 6e11
_MOST_WORK_UNASKED = 1e10


@dataclass(kw_only=True)
class AssetBandRows(Rows):
    asset: Key[Text]
    horizon: Key[Number]
    alpha: Key[Number]
    system: Text
    lower: Number
    upper: Number
    credible_lower: Number = None
    credible_upper: Number = None


def _system(findings: Findings, states: AssetStates) -> FittedSystem:
    return findings.fitted.group(states.group).system(states.system, findings.structures[states.system])


def _limits(findings: Findings, states: AssetStates) -> AssetLimits | None:
    system, settings = _system(findings, states), findings.settings
    level = findings.fitted.credible_level(system.posteriors.values())
    if not level:
        return None
    return AssetLimits(system.structure, system.posteriors, states, np.array(settings.horizons), settings.alphas, level)


def _affordable(wanted: list[AssetLimits | None], *, asked_for: bool) -> list[AssetLimits | None]:
    """All the limits, or with a warning only those that take no work."""
    work = 0.0
    for limits in filter(None, wanted):
        work += limits.work(most=_MOST_WORK - work)
    if work <= (_MOST_WORK if asked_for else _MOST_WORK_UNASKED):
        return wanted
    if work <= _MOST_WORK:
        remedy = f"Set credible = {USUAL_LEVEL} to have them all the same"
    else:
        remedy = (
            "To have them, list only the assets of most concern in `assets`, or ask for fewer `horizons` or `alphas`"
        )
    warn(
        Kind.LEFT_OUT,
        "`asset_bands`",
        f"the credible limits are left empty, since they would take long for so many assets and horizons. {remedy}.",
    )
    return [limits if limits and limits.are_the_band else None for limits in wanted]


def _warn_of_rough_shocks(system: FittedSystem) -> None:
    """A nonparametric type bounds each unit's hazard by itself, and the extreme need not have them all at one end."""
    for kind in system.structure.common_cause:
        if not system.posteriors[kind].extrapolates and len(system.structure.components_of(kind)) > MOST_MONOTONE_UNITS:
            warn(
                Kind.ACCURACY,
                system.group.subject("assets of system", system.name),
                f"the common cause of the nonparametric type {kind!r} is taken at each bound's own hazards. If several "
                "of its units are in series and differ in age, the band can be a little narrow. With a `weibull` or "
                "`parametric` model it cannot.",
            )


def _rows(findings: Findings, states: AssetStates, limits: AssetLimits | None) -> AssetBandRows:
    """The band is [cut, asset, horizon]."""
    system = _system(findings, states)
    _warn_of_rough_shocks(system)
    alphas, horizons = findings.settings.alphas, np.array(findings.settings.horizons)
    with located(system.group.subject("assets of system", system.name)):
        band = running_band(system.structure, system.posteriors, states, horizons, alphas)
    rows = AssetBandRows(
        labels=system.group.labels,
        asset=np.array(states.assets)[:, None],
        horizon=horizons,
        alpha=np.array(alphas)[:, None, None],
        system=system.name,
        lower=band.lower,
        upper=band.upper,
    )
    if limits:
        rows.credible_lower, rows.credible_upper = band if limits.are_the_band else limits.limits()
    return rows


def fill(findings: Findings, replace: Mapping[str, Iterable[str]] | None = None) -> pl.DataFrame:
    """`replace` names, for some assets, the positions to treat as fitted with a new unit now."""
    check_sizes([TABLE], findings)
    states = findings.asset_states
    if replace and states:
        states = with_new_units(states, findings.structures, replace)
    limits = _affordable([_limits(findings, alike) for alike in states], asked_for=bool(findings.settings.credible))
    return TABLE.frame(map(partial(_rows, findings), states, limits), findings.settings.by)


TABLE: FleetTable = FleetTable("asset_bands", AssetBandRows, fill)
