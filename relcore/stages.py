"""The one place where the stages are joined. Notebooks and the pipeline both go through it.

    ingest → statistics → posteriors → bands
                          signatures ↗

A caller hands in a `Supply` of reduced records and compiled layouts, and may hand in a `Conductor` to spread the work.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import Protocol

import polars as pl

from relcore.assets.states import AssetStates, asset_states
from relcore.bounds.bands import evaluator_for
from relcore.checks.review import reviewed
from relcore.checks.verdicts import Verdicts
from relcore.conductor import Conductor
from relcore.errors import located
from relcore.fitting.consistency import check_systems, warn_of_misspelt_types
from relcore.fitting.fit import fit, plan_for, type_names
from relcore.fitting.fitted import Fitted
from relcore.forecasts.backtest.past import Past
from relcore.forecasts.policies import TypePolicies, replacement_policies
from relcore.models import Model
from relcore.models.modes import with_modes
from relcore.records import Plan, Records, ReducedTables, Trials
from relcore.records.combine import combine
from relcore.records.fleet import Fleet, gather
from relcore.records.limits import check_groups
from relcore.records.lives.log.positions import Layouts, Position
from relcore.settings import Settings
from relcore.structures import Structure
from relcore.tables import TABLES, asset_bands, backtest, effort, parameters, posteriors, rejected, statistics
from relcore.tables.limits import check_sizes
from relcore.tables.lots import MANY_GROUPS, MANY_TYPES, Lot, in_lots
from relcore.tables.shares import filled_in_shares
from relcore.tables.table import FleetTable, GroupTable, SystemTable, Table


class Supply(Protocol):
    """Where a study's inputs come from: frames in a notebook, or a project's files and its cache."""

    def records(self, plan: Plan) -> ReducedTables:
        """All tables of records, reduced to what the plan keeps."""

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
        fitted = fit(self.fleet, self._models, tests, self.settings, self.structures, self.conductor)
        warn_of_misspelt_types(fitted, self._models)
        check_systems(fitted, self.structures)
        return fitted

    @property
    def _has_many_groups(self) -> bool:
        return len(self._unjudged.groups) >= MANY_GROUPS

    @property
    def _goes_in_lots(self) -> bool:
        return self._has_many_groups or len(self.type_names) >= MANY_TYPES

    def _judged(self) -> tuple[Fitted, Verdicts]:
        """The two go together, so that no posterior is used without a warning if its model does not fit."""
        if self._verdicts is None:
            if self._goes_in_lots:
                self._verdicts = self._fill_by_lot([])
            else:
                self._verdicts = reviewed(self._unjudged, self.fleet, self._models)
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
        self._expect_lots([0] * len(self._models), wanted)  # No rows are known yet, but each model is a sample.
        stage("ingest", lambda: self._fill([rejected.TABLE]))
        stage("statistics", lambda: self._fill([statistics.TABLE]))
        self._expect_lots(self._rows_by_sample(), wanted)
        stage("signatures", lambda: len(self.structures))
        check_sizes([table for table in wanted if table is not asset_bands.TABLE], self)
        stage("posteriors", lambda: self._fill(self._of_posteriors()))
        # This also finds each machine's state, so that an unclear one is refused before the long work begins.
        check_sizes([asset_bands.TABLE], self)
        if backtest.TABLE in wanted:
            self.past.check()

    def _of_posteriors(self) -> list[Table]:
        """In lots they wait for the bands, so that each lot goes to a worker only once."""
        return [] if self._goes_in_lots else [posteriors.TABLE, parameters.TABLE]

    def _expect_lots(self, rows_by_sample: Collection[int], wanted: Sequence[Table]) -> None:
        """Workers can start while the records are read and the models are fitted."""
        if len(rows_by_sample) >= MANY_TYPES:
            by_type = [table for table in wanted if isinstance(table, GroupTable)]
            self.conductor.expect(effort.of_lots(rows_by_sample, by_type, systems=0))

    def _fill(self, tables: Iterable[Table]) -> None:
        """Fill those that are missing, and together where they can share their work."""
        missing = [table for table in tables if table.name not in self._tables]
        check_sizes(missing, self)
        by_type = [table for table in missing if isinstance(table, GroupTable)]
        by_system = [table for table in missing if isinstance(table, SystemTable)]
        if (by_type or by_system) and self._has_many_groups:
            self._verdicts = self._fill_by_lot([*by_type, *by_system])
        else:
            if by_type and self._goes_in_lots:
                self._verdicts = self._fill_by_lot(by_type)
            if by_system:
                self._keep(by_system, filled_in_shares(by_system, self.fitted, self.structures, self.conductor))
        for table in missing:
            if isinstance(table, FleetTable | GroupTable) and table.name not in self._tables:
                self._tables[table.name] = table.fill(self)

    def _fill_by_lot(self, tables: Sequence[GroupTable | SystemTable]) -> Verdicts:
        """Models that have not been judged yet are judged on the way."""
        to_judge = self._models if self._verdicts is None else None
        structures = self.structures if any(isinstance(table, SystemTable) for table in tables) else {}
        filled = partial(Lot.filled, to_judge=to_judge, tables=tables, structures=structures)
        lots = in_lots(self._unjudged, self.fleet, self._verdicts or {})
        cost = effort.of_lots(self._rows_by_sample(), tables, systems=len(structures) * len(self._unjudged.groups))
        by_lot = self.conductor.each(filled, lots, cost=cost)
        self._keep(tables, [lot.frames for lot in by_lot])
        return {key: verdict for lot in by_lot for key, verdict in lot.verdicts.items()}

    def _rows_by_sample(self) -> list[int]:
        return [evidence.rows.total() for evidence in self.fleet.samples()]

    def _keep(self, tables: Iterable[Table], parts: Sequence[dict[str, pl.DataFrame]]) -> None:
        """Join each table's parts, and let go of them."""
        for table in tables:
            pieces = [part.pop(table.name) for part in parts if table.name in part]
            self._tables[table.name] = table.in_order(pl.concat(pieces), self.settings.by)
