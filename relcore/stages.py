"""The one place where the stages are joined. Notebooks and the pipeline both go through it.

    ingest → statistics → posteriors → bands
                          signatures ↗

A caller hands in a `Supply` of reduced records and compiled layouts, and may hand in a `Conductor` to spread the work.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Protocol

import polars as pl

from relcore.assets.states import AssetStates, asset_states
from relcore.bounds.bands import evaluator_for
from relcore.checks.vagueness import warn_of_wide_bands
from relcore.checks.verdicts import Verdicts, judge_models
from relcore.conductor import Conductor, dealt, in_turn
from relcore.errors import located
from relcore.fitting.checks import check_systems, warn_of_misspelt_types
from relcore.fitting.fit import fit, plan_for, type_names
from relcore.fitting.fitted import Fitted
from relcore.forecasts.backtest.past import Past
from relcore.forecasts.policies import TypePolicies, replacement_policies
from relcore.models import Model
from relcore.models.modes import with_modes
from relcore.notices import Notice, collected, pass_on
from relcore.records import Interpretation, Plan, Records, ReducedTable, Reduction, Trials
from relcore.records.combine import combine
from relcore.records.fleet import Fleet, gather
from relcore.records.limits import check_groups
from relcore.records.lives.log.positions import Layouts, Position
from relcore.settings import Settings
from relcore.structures import Structure
from relcore.tables import TABLES, asset_bands, backtest, parameters, posteriors, rejected, statistics
from relcore.tables.limits import check_sizes
from relcore.tables.lots import MANY_GROUPS, Lot, in_lots
from relcore.tables.table import FleetTable, GroupTable, SystemTable, Table

# An analysis of a system takes about as long as this many of its bands.
_ANALYSIS_COST = 5
# One of many groups has few records, and its fit check, or its rows in a table, take about this share of a band.
_VERDICT_COST = _ROWS_COST = 0.1


class Supply(Protocol):
    """Where a study's inputs come from: frames in a notebook, or a project's files and its cache."""

    def records(self, plan: Plan) -> Iterable[ReducedTable | Reduction | Interpretation]:
        """Each table of records, reduced to what the plan keeps. Its two halves may come apart."""

    def structures(self) -> Mapping[str, Structure]:
        """Each system, compiled."""

    def tests(self) -> Sequence[Trials]:
        """The pass/fail tests."""

    def assets(self) -> Mapping[str, str]:
        """Each asset's system."""


class Stages:
    """A study's findings. Each is worked out once, when it is first needed; warnings go through `notices.warn`."""

    def __init__(
        self,
        settings: Settings,
        models: Mapping[str, Model],
        supply: Supply,
        *,
        has_assets: bool,
        conductor: Conductor | None = None,
    ) -> None:
        self.settings = settings
        self._models = with_modes(models)
        self._supply = supply
        self.conductor = conductor or Conductor()
        self._plan = plan_for(self._models, settings, positions=has_assets)
        self._tables: dict[str, pl.DataFrame] = {}
        self._verdicts: Verdicts | None = None

    @cached_property
    def records(self) -> Records:
        return combine(self._supply.records(self._plan), self.settings, self._plan, self._layouts)

    def _layouts(self) -> Layouts:
        """The positions of each asset's system. A fault tree's own events need no records."""
        if not self._plan.positions:
            return {}
        by_system = {
            system: tuple(Position(kind, name) for name, kind in each.type_of.items() if kind not in each.events)
            for system, each in self.structures.items()
        }
        return {asset: by_system[system] for asset, system in self._supply.assets().items()}

    @cached_property
    def fleet(self) -> Fleet:
        return gather(self.records.reduction, len(self.settings.by))

    @cached_property
    def type_names(self) -> Mapping[str, str]:
        names = type_names(self.fleet, self._models)
        check_groups(len(self.fleet.groups), len(names), self.settings.by)
        return names

    @cached_property
    def structures(self) -> Mapping[str, Structure]:
        return self._supply.structures()

    @cached_property
    def _unjudged(self) -> Fitted:
        tests = self._supply.tests()
        fitted = fit(self.fleet, self._models, tests, self.settings, self.structures)
        warn_of_misspelt_types(fitted, self._models)
        check_systems(fitted, self.structures)
        warn_of_wide_bands(fitted, self.fleet)
        return fitted

    @property
    def _has_many_groups(self) -> bool:
        return len(self._unjudged.groups) >= MANY_GROUPS

    def _judged(self) -> tuple[Fitted, Verdicts]:
        """The two go together, so that no posterior is used without a warning if its model does not fit."""
        if self._verdicts is None:
            if self._has_many_groups:
                self._verdicts = self._fill_by_lot([])
            else:
                self._verdicts = judge_models(self._unjudged, self.fleet, self._models)
        return self._unjudged, self._verdicts

    @property
    def fitted(self) -> Fitted:
        return self._judged()[0]

    @property
    def verdicts(self) -> Verdicts:
        return self._judged()[1]

    @cached_property
    def asset_states(self) -> Sequence[AssetStates]:
        assets = self._supply.assets()
        return asset_states(self._unjudged, self.structures, self.records.reduction.positions, assets)

    @cached_property
    def policies(self) -> Sequence[TypePolicies]:
        return replacement_policies(self.fitted, self._models)

    @cached_property
    def past(self) -> Past:
        return Past(self.records.reduction.dated, self.fleet, self.fitted, self._models, self._plan)

    def table(self, table: Table) -> pl.DataFrame:
        self._fill([table])
        return self._tables[table.name]

    def check(self, analyses: Collection[str]) -> dict[str, pl.DataFrame]:
        """Find every fault in the input that can be found without computing a band. Returns the tables made so far."""
        self._prepare(self._wanted(analyses))
        self._fill([posteriors.TABLE, parameters.TABLE])
        for system in self.fitted.groups[0].systems(self.structures):
            with located(f"system {system.name!r}"):
                evaluator_for(system.structure, system.posteriors)
        return dict(self._tables)

    def run(self, analyses: Collection[str]) -> dict[str, pl.DataFrame]:
        """Every table, so that a dashboard finds each in every run: optional ones are empty unless in `analyses`."""
        wanted = self._wanted(analyses)
        self._prepare(wanted)
        self.conductor.stage("bands", lambda: self._fill(wanted))
        return {
            name: self.table(table) if table in wanted else table.frame([], self.settings.by)
            for name, table in TABLES.items()
        }

    def _wanted(self, analyses: Collection[str]) -> list[Table]:
        """A backtest is asked for by its dates."""
        asked = {*analyses, backtest.TABLE.name} if self.settings.backtest else analyses
        return [table for table in TABLES.values() if not table.optional or (table.part_of or table.name) in asked]

    def _prepare(self, wanted: Sequence[Table]) -> None:
        """The stages before the bands, each under its name."""
        stage = self.conductor.stage
        stage("ingest", lambda: self._fill([rejected.TABLE]))
        stage("statistics", lambda: self._fill([statistics.TABLE]))
        stage("signatures", lambda: len(self.structures))
        check_sizes([table for table in wanted if table is not asset_bands.TABLE], self)
        stage("posteriors", lambda: self._fill(self._of_posteriors()))
        # This also finds each machine's state, so that an unclear one is refused before the long work begins.
        check_sizes([asset_bands.TABLE], self)
        if backtest.TABLE in wanted:
            self.past.check()

    def _of_posteriors(self) -> list[Table]:
        """With many groups they wait for the bands, so that each lot goes to a worker only once."""
        return [] if self._has_many_groups else [posteriors.TABLE, parameters.TABLE]

    def _fill(self, tables: Iterable[Table]) -> None:
        """Fill those that are missing. The systems' tables are made together, so that workers start only once."""
        missing = [table for table in tables if table.name not in self._tables]
        check_sizes(missing, self)
        by_group = [table for table in missing if isinstance(table, GroupTable | SystemTable)]
        if by_group and self._has_many_groups:
            self._verdicts = self._fill_by_lot(by_group)
        elif by_system := [table for table in missing if isinstance(table, SystemTable)]:
            self._fill_by_system(by_system)
        for table in missing:
            if isinstance(table, FleetTable | GroupTable) and table.name not in self._tables:
                self._tables[table.name] = table.fill(self)

    def _fill_by_lot(self, tables: Sequence[GroupTable | SystemTable]) -> Verdicts:
        """Models that have not been judged yet are judged on the way."""
        to_judge = self._models if self._verdicts is None else {}
        each_group = _VERDICT_COST * len(to_judge)
        each_group += _ROWS_COST * (len(self.type_names) + len(self.structures)) * len(tables)
        each_group += _ANALYSIS_COST * len(self.structures) * sum(table.optional for table in tables)
        filled = partial(Lot.filled, to_judge=to_judge, tables=tables, structures=self.structures if tables else {})
        lots = in_lots(self._unjudged, self.fleet, self._verdicts or {})
        by_lot = self.conductor.each(filled, lots, cost=each_group * len(self._unjudged.groups))
        for table in tables:
            pieces = [lot.frames.pop(table.name) for lot in by_lot]
            self._tables[table.name] = table.in_order(pl.concat(pieces), self.settings.by)
        return {key: verdict for lot in by_lot for key, verdict in lot.verdicts.items()}

    def _fill_by_system(self, tables: Sequence[SystemTable]) -> None:
        fitted = self.fitted
        each_system = sum(_ANALYSIS_COST if table.optional else 1 for table in tables)
        shares = self.conductor.shares(each_system * len(self.structures) * len(fitted.groups))
        jobs = [
            _Share(replace(fitted, groups=groups).only(share.values()), share, tables)
            for share in dealt(self.structures, shares)
            # Where there are too few systems to go round, their groups are dealt out too.
            for groups in in_turn(fitted.groups, shares // max(len(self.structures), 1))
        ]
        results = self.conductor.over_shares(_fill_share, jobs)
        for table in tables:
            pieces = [result.frames[table.name] for result in results]
            self._tables[table.name] = table.in_order(pl.concat(pieces), self.settings.by)
        # Sorted, so that the order does not depend on how the systems were shared out.
        notices = [notice for result in results for notice in result.notices]
        pass_on(sorted(notices, key=lambda notice: notice.message))


@dataclass(frozen=True)
class _Share:
    """All that a worker needs to fill some tables for some systems."""

    fitted: Fitted
    structures: Mapping[str, Structure]
    tables: Sequence[SystemTable]


@dataclass(frozen=True)
class _FilledShare:
    frames: dict[str, pl.DataFrame]
    notices: list[Notice]


def _fill_share(share: _Share) -> _FilledShare:
    # One at a time, since groups that are searched together could differ in their rounding by how they were dealt.
    alone = [replace(share.fitted, groups=[group]) for group in share.fitted.groups]
    frames = {}
    with collected() as notices:
        for table in share.tables:
            rows = (block for fitted in alone for block in table.fill(fitted, share.structures))
            frames[table.name] = table.frame(rows, share.fitted.settings.by)
    return _FilledShare(frames, notices)
