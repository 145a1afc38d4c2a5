"""The dataframe API: the whole job in one call, or a stage at a time."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from relcore.errors import DataWarning, InputError, located
from relcore.models import Model, PassFail
from relcore.names import suggest
from relcore.notices import collected, messages
from relcore.records import Plan, ReducedTable, Source, TableOptions, Trials, read_assets, read_tests, reduce_table
from relcore.records.frames import Frame, is_frame, like, raw_table, to_polars
from relcore.settings import Settings
from relcore.stages import Stages
from relcore.structures import Signature, Structure, System, layout_of
from relcore.structures.compile import compiled
from relcore.tables import (
    Table,
    asset_bands,
    component_bands,
    importance,
    life,
    mission,
    mission_draws,
    parameters,
    posteriors,
    redundancy,
    rejected,
    statistics,
)
from relcore.tables import bands as system_bands

Systems = Mapping[str, System | Signature]


@dataclass(frozen=True)
class _Frames:
    """A study's inputs as a notebook gives them."""

    sources: Sequence[tuple[Frame, Source]]
    systems: Systems
    test_frame: Frame | None
    asset_frame: Frame | None
    models: Mapping[str, Model]
    settings: Settings

    def records(self, plan: Plan) -> list[ReducedTable]:
        tables = []
        for index, (frame, source) in enumerate(self.sources):
            name = f"records[{index}]" if len(self.sources) > 1 else "records"
            tables.append(reduce_table(raw_table(frame, name), source, self.settings, plan))
        return tables

    def structures(self) -> dict[str, Structure]:
        structures = {}
        for name, system in self.systems.items():
            with located(f"system {name!r}"):
                structures[name] = compiled(layout_of(system))
        return structures

    def tests(self) -> list[Trials]:
        if self.test_frame is None:
            return []
        types = [name for name, model in self.models.items() if isinstance(model, PassFail)]
        table = raw_table(self.test_frame, "tests")
        return read_tests(table, TableOptions(), types=types, systems=list(self.systems), by=self.settings.by)

    def assets(self) -> dict[str, str]:
        if self.asset_frame is None:
            raise InputError("asset bands need `assets`, a frame with the columns `asset` and `system`")
        return read_assets(raw_table(self.asset_frame, "assets"), TableOptions(), systems=list(self.systems))


def _frames_inside_relcore() -> int:
    """The `stacklevel` at which a warning points to the user's own line."""
    level, frame = 0, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__") == __name__:
        level, frame = level + 1, frame.f_back
    return level


def _as_list(records: Frame | list[Frame] | None) -> list[Frame]:
    if records is None:
        return []
    return records if isinstance(records, list) else [records]


def signature(system: System) -> Signature:
    """A system's survival signature. Keep it, and pass it in place of the system, to skip the counting.

    >>> signature(System(structure="parallel(a, b)", components={"pump": ["a", "b"]})).works
    array([0., 1., 1.])
    """
    found = compiled(layout_of(system)).signature
    if found is None:
        raise InputError("the signature table is past the size limit. Bands need no table: pass the system itself.")
    return found


class Study:
    """Records, models and systems. Each method gives one result table, and stages already done are not done again.

    `records` is a polars (eager or lazy) or pandas frame, None for the priors alone, or a list of frames and
    (frame, Source) pairs. `source` says how to read frames given without one. `tests` and `assets` are frames too.
    Results come back as the kind of frame given. The `settings` are the project file's keys `times`, `horizons`,
    `alphas`, `credible`, `by`, `as_of`, `about`, `pessimism` and `max_rejected`.
    """

    def __init__(
        self,
        records: Frame = None,
        *,
        models: Mapping[str, Model] | None = None,
        systems: Systems | None = None,
        source: Source | None = None,
        tests: Frame = None,
        assets: Frame = None,
        **settings: Any,
    ) -> None:
        self._frames = frames = _Frames(
            sources=[item if isinstance(item, tuple) else (item, source or Source()) for item in _as_list(records)],
            systems={str(name): system for name, system in (systems or {}).items()},
            test_frame=tests,
            asset_frame=assets,
            models={str(name): model for name, model in (models or {}).items()},
            settings=Settings(**settings),
        )
        self._stages = Stages(frames.settings, frames.models, frames, has_assets=assets is not None)
        self._example = next(filter(is_frame, [*(frame for frame, _ in frames.sources), tests]), None)
        self._said: set[str] = set()

    def _give(self, fill: Callable[[], pl.DataFrame]) -> Frame:
        """A table as the kind of frame that was given, after any warnings that have not been given before."""
        with collected() as notices:
            try:
                return like(self._example, fill())
            finally:
                for message in messages(notices):
                    if message not in self._said:
                        self._said.add(message)
                        warnings.warn(message, DataWarning, stacklevel=_frames_inside_relcore())

    def _table(self, table: Table) -> Frame:
        return self._give(lambda: self._stages.table(table).clone())

    def rejected(self) -> Frame:
        """The rows set aside under `max_rejected`, numbered from 1."""
        return self._table(rejected.TABLE)

    def statistics(self) -> Frame:
        """Units, failures and time on test, by type and cut."""
        return self._table(statistics.TABLE)

    def posteriors(self) -> Frame:
        """Posterior means and prior-data conflict, by type and cut."""
        return self._table(posteriors.TABLE)

    def parameters(self) -> Frame:
        """Estimates for `Parametric` types, and for Weibull shapes that were left out."""
        return self._table(parameters.TABLE)

    def component_bands(self) -> Frame:
        """The reliability of one new unit of each type."""
        return self._table(component_bands.TABLE)

    def bands(self) -> Frame:
        """The reliability of each system, when new."""
        return self._table(system_bands.TABLE)

    def mission(self) -> Frame:
        """The reliability of each system whose types do not age."""
        return self._table(mission.TABLE)

    def asset_bands(self, *, replace: Mapping[str, Iterable[str]] | None = None) -> Frame:
        """The chance that each asset lasts each horizon. `replace={"east": ["p2"]}` fits new units first."""
        return self._give(lambda: asset_bands.fill(self._stages, replace))

    def life(self) -> Frame:
        """Bounds on each system's mean, median and B10 life."""
        return self._table(life.TABLE)

    def redundancy(self) -> Frame:
        """Each system's band with a twin beside each component in turn."""
        return self._table(redundancy.TABLE)

    def importance(self) -> Frame:
        """Birnbaum importance by type, and each type's share of the band's width."""
        return self._table(importance.TABLE)

    def mission_draws(self, system: str, *, size: int = 10_000, seed: int = 0) -> Frame:
        """Exact posterior draws of a pass/fail system's `reliability` and of each type's, by Botts's procedures."""
        if system not in self._frames.systems:
            raise InputError(f"there is no system {system!r}.{suggest(system, self._frames.systems)}")
        return self._give(lambda: mission_draws.fill(self._stages, system, size=size, seed=seed))


def bands(records: Frame = None, *, systems: Systems | None = None, **options: Any) -> Frame:
    """Lower and upper reliability of each system, or of each type if no system is given. Options are `Study`'s.

    >>> from relcore import Weibull, parallel
    >>> records = pl.DataFrame({"component_type": "pump", "time": ["610", "450-500", ">900"]})
    >>> pair = parallel("a", "b", components={"pump": ["a", "b"]})
    >>> prior = Weibull(shape=2, mean_life=(800, 1300), strength=(1, 6))
    >>> table = bands(records, systems={"pair": pair}, models={"pump": prior}, times=[500])
    >>> table.select(pl.col("lower", "upper").round(2)).row(0)
    (0.86, 0.98)
    """
    study = Study(records, systems=systems, **options)
    return study.bands() if systems else study.component_bands()


def what_if(scenarios: Mapping[str, Frame], *, records: Frame = None, **options: Any) -> Frame:
    """Try a prior before trusting it: `bands` under each set of imagined records, with a `scenario` column.

    The imagined records are added to the real `records`, if any. `prior_lower` and `prior_upper` are the prior
    predictive band. Give `times`, so that the scenarios can be compared.
    """
    if not scenarios or options.get("times") is None:
        raise InputError("give `times`, and at least one scenario")
    tables = []
    for name, imagined in scenarios.items():
        sources = _as_list(records) if imagined is None else [*_as_list(records), imagined]
        table = bands(sources, **options)
        tables.append(to_polars(table).select(pl.lit(name, pl.String).alias("scenario"), pl.all()))
    return like(next(filter(is_frame, scenarios.values()), None), pl.concat(tables, how="vertical_relaxed"))
