"""The dataframe API: the whole job in one call, or a stage at a time."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import polars as pl

from relcore.errors import DataWarning, InputError, located
from relcore.models import Model, PassFail
from relcore.names import suggest
from relcore.notices import collected, messages
from relcore.records import (
    Plan,
    RawTable,
    ReducedTable,
    Source,
    TableOptions,
    Trials,
    read_assets,
    read_tests,
    reduce_table,
    without_margins,
)
from relcore.records.frames import Frame, held, is_frame, like, raw_table, to_polars
from relcore.settings import Settings
from relcore.stages import Stages
from relcore.structures import Signature, Structure, System, layout_of, warn_of_idle_components, with_common_cause
from relcore.structures.compile import compiled
from relcore.tables import (
    Table,
    asset_bands,
    backtest,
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
from relcore.tables import bands as system_bands

Systems = Mapping[str, System | Signature]
# A `Source`, or a dict of its keys.
SourceKeys = Source | Mapping[str, Any] | None


@contextmanager
def _reading(frame: Frame, name: str) -> Iterator[RawTable]:
    """The frame as a table. A lazy one is first computed here, and may fail."""
    try:
        yield without_margins(raw_table(frame, name))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(f"`{name}` could not be read: {error}") from error


def _structure(system: System | Signature, subject: str, time_unit: str | None = None) -> Structure:
    structure = compiled(layout_of(system, subject, time_unit))
    warn_of_idle_components(system, structure, subject)
    return with_common_cause(system, structure)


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
            with _reading(frame, _records_name(index, len(self.sources))) as table:
                tables.append(reduce_table(table, source, self.settings, plan))
        return tables

    def structures(self) -> dict[str, Structure]:
        structures = {}
        for name, system in self.systems.items():
            subject = f"system {name!r}"
            with located(subject):
                structures[name] = _structure(system, subject, self.settings.time_unit)
        return structures

    def tests(self) -> list[Trials]:
        if self.test_frame is None:
            return []
        types = [name for name, model in self.models.items() if isinstance(model, PassFail)]
        with _reading(self.test_frame, "tests") as table:
            return read_tests(table, TableOptions(), types=types, systems=list(self.systems), by=self.settings.by)

    def assets(self) -> dict[str, str]:
        if self.asset_frame is None:
            raise InputError("asset bands need `assets`, a frame with the columns `asset` and `system`")
        with _reading(self.asset_frame, "assets") as table:
            return read_assets(table, TableOptions(), systems=list(self.systems))


def _frames_inside_relcore() -> int:
    """The `stacklevel` at which a warning points to the user's own line."""
    level, frame = 0, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__") == __name__:
        level, frame = level + 1, frame.f_back
    return level


def _records_name(index: int, tables: int) -> str:
    return f"records[{index}]" if tables > 1 else "records"


def _as_source(keys: SourceKeys) -> Source:
    if isinstance(keys, Source):
        return keys
    if keys is not None and not isinstance(keys, Mapping):
        raise InputError(f"a source must be a `Source` or a dict of its keys, not a {type(keys).__name__}.")
    with located("source"):
        return Source(**{str(key): value for key, value in (keys or {}).items()})


def _sources(records: Frame, source: SourceKeys) -> list[tuple[Frame, Source]]:
    """Each frame of `records`, with its own source or else the shared one."""
    if records is None:
        return []
    items = records if isinstance(records, list) else [records]
    pairs = []
    for index, item in enumerate(items):
        name = _records_name(index, len(items))
        if isinstance(item, tuple) and len(item) != 2:
            raise InputError(f"`{name}` is a tuple, but no (frame, Source) pair. Put several frames in a list.")
        frame, keys = item if isinstance(item, tuple) else (item, source)
        pairs.append((held(frame, name), _as_source(keys)))
    return pairs


def signature(system: System) -> Signature:
    """A system's survival signature. Keep it, and pass it in place of the system, to skip the counting.

    >>> signature(System(structure="parallel(a, b)", components={"pump": ["a", "b"]})).works
    array([0., 1., 1.])
    """
    found = _structure(system, "the system").signature
    if found is None:
        raise InputError("the signature table is past the size limit. Bands need no table: pass the system itself.")
    return found


class Study:
    """Records, models and systems. Each method gives one result table, and stages already done are not done again.

    `records` is a frame, None for the priors alone, or a list of frames and (frame, Source) pairs. `source` says how
    to read frames given without one, and a dict of its keys will do for a `Source`. `tests` and `assets` are frames
    too. A frame is polars (eager or lazy), pandas, a pyarrow table or reader, or a DuckDB relation. Results are pandas
    or lazy if the first frame is, and otherwise polars. The `settings` are the project file's keys `times`,
    `time_unit`, `horizons`, `alphas`, `credible`, `by`, `as_of`, `since`, `backtest`, `about`, `pessimism` and
    `max_rejected`.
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
        **settings: Any,
    ) -> None:
        self._frames = frames = _Frames(
            sources=_sources(records, source),
            systems={str(name): system for name, system in (systems or {}).items()},
            test_frame=None if tests is None else held(tests, "tests"),
            asset_frame=None if assets is None else held(assets, "assets"),
            models={str(name): model for name, model in (models or {}).items()},
            settings=Settings(**settings),
        )
        self._stages = Stages(frames.settings, frames.models, frames, has_assets=assets is not None)
        self._example = frames.sources[0][0] if frames.sources else tests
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
        return self._table(system_bands.TABLE)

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
    real = _sources(records, options.get("source"))
    for name in ("tests", "assets"):
        if options.get(name) is not None:
            options[name] = held(options[name], name)
    tables = []
    for name, imagined in scenarios.items():
        table = bands(real if imagined is None else [*real, imagined], **options)
        tables.append(to_polars(table).select(pl.lit(name, pl.String).alias("scenario"), pl.all()))
    return like(next(filter(is_frame, scenarios.values()), None), pl.concat(tables, how="vertical_relaxed"))
