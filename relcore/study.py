"""The dataframe API, a stage at a time."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Unpack

import polars as pl

from relcore.brief import Shown, brief, call
from relcore.errors import DataWarning, InputError
from relcore.frame_supply import FrameSupply, SourceKeys, Systems, with_sources
from relcore.models import Model
from relcore.names import suggest
from relcore.notices import callers_level, collected, messages
from relcore.records import Source
from relcore.records.frames import Frame, held, like
from relcore.settings import SettingKeys, Settings
from relcore.stages import Stages
from relcore.tables import (
    Table,
    asset_bands,
    backtest,
    bands,
    component_bands,
    criticality,
    cut_sets,
    fits,
    forecast,
    importance,
    life,
    lives,
    mission,
    mission_draws,
    observed,
    parameters,
    posteriors,
    published,
    redundancy,
    rejected,
    replacement,
    replacement_costs,
    statistics,
)


class Study:
    """Records, models and systems. Each method gives one result table, and stages already done are not done again.

    `records` is a frame, None for the priors alone, or a list of frames and (frame, Source) pairs. `source` says how
    to read frames given without one, and a dict of its keys will do for a `Source`. `tests` and `assets` are frames
    too. A frame is polars (eager or lazy), pandas, a pyarrow table or reader, or a DuckDB relation. Results are pandas
    or lazy if the first frame is, and otherwise polars. The `settings` are the project file's keys `times`,
    `time_unit`, `horizons`, `alphas`, `credible`, `by`, `as_of`, `since`, `backtest`, `about`, `pessimism` and
    `max_rejected`.

    >>> import polars as pl
    >>> import relcore as rc
    >>> records = pl.DataFrame({"component_type": "pump", "time": ["610", "450-500", ">900"]})
    >>> pair = rc.parallel("a", "b", components={"pump": ["a", "b"]})
    >>> pump = rc.Weibull(shape=2, mean_life=(800, 1300), strength=(1, 6))
    >>> study = rc.Study(records, models={"pump": pump}, systems={"pair": pair}, times=[500])
    >>> study.statistics().select("units", "time_on_test_lower", "time_on_test_upper").row(0)
    (3, 1960.0, 2010.0)
    >>> study.bands().select(pl.col("lower", "upper").round(2)).row(0)
    (0.86, 0.98)
    """

    def __init__(
        self,
        records: Frame = None,
        *,
        models: Mapping[str, Model] | None = None,
        systems: Systems | None = None,
        source: SourceKeys = None,
        tests: Frame = None,
        assets: Frame = None,
        **settings: Unpack[SettingKeys],
    ) -> None:
        self._frames = frames = FrameSupply(
            sources=with_sources(records, source),
            systems={str(name): system for name, system in (systems or {}).items()},
            test_frame=None if tests is None else held(tests, "tests"),
            asset_frame=None if assets is None else held(assets, "assets"),
            models={str(name): model for name, model in (models or {}).items()},
            settings=Settings(**settings),
        )
        self._stages = Stages(frames.settings, frames.models, frames, has_assets=assets is not None)
        self._example = frames.sources[0][0] if frames.sources else tests
        self._said: set[str] = set()

    def __repr__(self) -> str:
        frames = self._frames
        given = {
            "models": frames.models or None,
            "systems": frames.systems or None,
            "tests": frames.test_frame,
            "assets": frames.asset_frame,
        }
        keywords = {key: value for key, value in given.items() if value is not None}
        return call(type(self).__name__, _shown_records(frames.sources), keywords | frames.settings._given())

    def _give(self, fill: Callable[[], pl.DataFrame]) -> Frame:
        """A table as the kind of frame that was given, after any warnings that have not been given before."""
        with collected() as notices:
            try:
                return like(self._example, fill())
            finally:
                for message in messages(notices):
                    if message not in self._said:
                        self._said.add(message)
                        warnings.warn(message, DataWarning, stacklevel=callers_level())

    def _table(self, table: Table) -> Frame:
        return self._give(lambda: published(self._stages.table(table)).collect())

    def rejected(self) -> Frame:
        """The rows set aside under `max_rejected`, numbered from 1."""
        return self._table(rejected.TABLE)

    def lives(self) -> Frame:
        """The lives that were made of the event log, in order within each position."""
        return self._table(lives.TABLE)

    def statistics(self) -> Frame:
        """Units, failures and time on test, by type and cut."""
        return self._table(statistics.TABLE)

    def posteriors(self) -> Frame:
        """Posterior means, prior-data conflict and the fit of the model, by type and cut."""
        return self._table(posteriors.TABLE)

    def parameters(self) -> Frame:
        """Estimates for `Parametric` types, and for Weibull shapes that were left out."""
        return self._table(parameters.TABLE)

    def observed(self) -> Frame:
        """What each type's records say with no model: Kaplan-Meier's estimate, or Turnbull's."""
        return self._table(observed.TABLE)

    def fits(self) -> Frame:
        """The four families by maximum likelihood, for each type, ranked by AIC."""
        return self._table(fits.TABLE)

    def component_bands(self) -> Frame:
        """The reliability of one new unit of each type."""
        return self._table(component_bands.TABLE)

    def bands(self) -> Frame:
        """The reliability of each system, when new."""
        return self._table(bands.TABLE)

    def mission(self) -> Frame:
        """The reliability of each system whose types do not age."""
        return self._table(mission.TABLE)

    def asset_bands(self, *, replace: Mapping[str, Iterable[str]] | None = None) -> Frame:
        """The chance that each asset lasts each horizon. `replace={"east": ["p2"]}` fits new units first."""
        return self._give(lambda: asset_bands.fill(self._stages, replace))

    def forecast(self) -> Frame:
        """How many of each type's running units will fail within each of `horizons`, and the spares that takes."""
        return self._table(forecast.TABLE)

    def replacement(self) -> Frame:
        """For each type with `costs`, the age of replacement that is cheapest in the worst case, and its cost rate."""
        return self._table(replacement.TABLE)

    def replacement_costs(self) -> Frame:
        """The cost rate of replacing those types at other ages."""
        return self._table(replacement_costs.TABLE)

    def backtest(self) -> Frame:
        """The forecast as it would have been on each date in `backtest`, beside the failures that followed."""
        return self._table(backtest.TABLE)

    def life(self) -> Frame:
        """Bounds on each system's mean, median and B10 life."""
        return self._table(life.TABLE)

    def redundancy(self) -> Frame:
        """Each system's band with a twin beside each component in turn."""
        return self._table(redundancy.TABLE)

    def importance(self) -> Frame:
        """Birnbaum importance by type, and each type's share of the band's width."""
        return self._table(importance.TABLE)

    def criticality(self) -> Frame:
        """Birnbaum's and Fussell-Vesely's importance, and the achievement and reduction worth, by component."""
        return self._table(criticality.TABLE)

    def cut_sets(self) -> Frame:
        """Each system's 100 likeliest minimal cut sets at the last of `times`, and how many it has in all."""
        return self._table(cut_sets.TABLE)

    def mission_draws(self, system: str, *, size: int = 10_000, seed: int = 0) -> Frame:
        """Exact posterior draws of a pass/fail system's `reliability` and of each type's, by Botts's procedures."""
        if system not in self._frames.systems:
            raise InputError(f"there is no system {system!r}.{suggest(system, self._frames.systems)}")
        return self._give(lambda: mission_draws.fill(self._stages, system, size=size, seed=seed))


def _shown_records(sources: Sequence[tuple[Frame, Source]]) -> list[object]:
    """The argument `records`, if there are any. A frame is paired with its source only if that says something."""
    shown = [Shown(f"({brief(frame)}, {source!r})") if source._given() else frame for frame, source in sources]
    return [shown] if len(shown) > 1 else shown
