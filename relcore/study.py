"""The dataframe API: the whole job in one call, or a stage at a time."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import polars as pl

from relcore import results
from relcore.analyses import analyse
from relcore.assets.running import asset_bands, asset_states
from relcore.bounds.system_tests import exact_draws
from relcore.errors import DataWarning, InputError, located
from relcore.fitting import fitted
from relcore.models import Model, PassFail
from relcore.names import suggest
from relcore.records import ingest
from relcore.records.evidence import Fleet, gather
from relcore.records.frames import is_frame, like, raw_table, to_polars
from relcore.records.side_tables import read_assets, read_tests
from relcore.records.source import Source, TableOptions
from relcore.settings import Settings
from relcore.structures.layouts.system import System, layout_of
from relcore.structures.signature import Signature
from relcore.structures.structure import Structure

Systems = Mapping[str, System | Signature]


def _compiled(system: System | Signature) -> Structure:
    layout = layout_of(system)
    return Structure.stored(layout) if isinstance(layout, Signature) else layout.compile()


def signature(system: System) -> Signature:
    """A system's survival signature. Keep it, and pass it in place of the system, to skip the counting.

    >>> signature(System(structure="parallel(a, b)", components={"pump": ["a", "b"]})).works
    array([0., 1., 1.])
    """
    if (found := _compiled(system).signature) is None:
        raise InputError("the signature table is past the size limit. Bands need no table: pass the system itself.")
    return found


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, DataWarning, stacklevel=4)


class Study:
    """Records, models and systems. Each method gives one result table, and stages already done are not done again.

    `records` is a polars (eager or lazy) or pandas frame, None for the priors alone, or a list of frames and
    (frame, Source) pairs. `source` says how to read frames given without one. `tests` and `assets` are frames too.
    Results come back as the kind of frame given. The `settings` are the project file's keys `times`, `horizons`,
    `alphas`, `credible`, `by`, `as_of`, `about`, `pessimism` and `max_rejected`.
    """

    def __init__(
        self,
        records: Any = None,
        *,
        models: Mapping[str, Model] | None = None,
        systems: Systems | None = None,
        source: Source | None = None,
        tests: Any = None,
        assets: Any = None,
        **settings: Any,
    ) -> None:
        self._settings = Settings(**settings)
        self._models = {str(name): model for name, model in (models or {}).items()}
        self._systems = {str(name): system for name, system in (systems or {}).items()}
        given = [] if records is None else records if isinstance(records, list) else [records]
        self._records = [item if isinstance(item, tuple) else (item, source or Source()) for item in given]
        self._tests, self._assets = tests, assets
        self._example = next(filter(is_frame, [*(frame for frame, _ in self._records), tests]), None)
        self._plan = fitted.plan(self._models, self._settings, positions=assets is not None)

    @cached_property
    def _ingested(self) -> ingest.Ingested:
        several = len(self._records) > 1
        parts = [
            ingest.read(raw_table(frame, "records" + f"[{index}]" * several), source, self._settings, self._plan)
            for index, (frame, source) in enumerate(self._records)
        ]
        ingested = ingest.combine(parts, self._settings, self._plan)
        _warn(ingested.warnings)
        return ingested

    @cached_property
    def _fleet(self) -> Fleet:
        return gather(self._ingested.tables, len(self._settings.by))

    @cached_property
    def _structures(self) -> dict[str, Structure]:
        structures = {}
        for name, system in self._systems.items():
            with located(f"system {name!r}"):
                structures[name] = _compiled(system)
        return structures

    @cached_property
    def _fitted(self) -> fitted.Fitted:
        tests = []
        if self._tests is not None:
            types = [name for name, model in self._models.items() if isinstance(model, PassFail)]
            table = raw_table(self._tests, "tests")
            tests = read_tests(table, TableOptions(), types=types, systems=list(self._systems), by=self._settings.by)
        found = fitted.fit(self._fleet, self._models, tests, self._settings, self._structures)
        _warn(found.check(self._structures) + found.warnings())
        return found

    def _give(self, table: pl.DataFrame, notes: Sequence[str] = ()) -> Any:
        _warn(notes)
        return like(self._example, table)

    @cached_property
    def _system_tables(self) -> dict[str, pl.DataFrame]:
        before = self._fitted.warnings()
        tables, notes = results.system_bands(self._fitted, self._structures)
        _warn(notes + [note for note in self._fitted.warnings() if note not in before])
        return tables

    def rejected(self) -> Any:
        """The rows set aside under `max_rejected`, numbered from 1."""
        return self._give(self._ingested.rejected)

    def statistics(self) -> Any:
        """Units, failures and time on test, by type and cut."""
        return self._give(results.statistics(self._fleet, fitted.spellings(self._fleet, self._models), self._settings))

    def posteriors(self) -> Any:
        """Posterior means and prior-data conflict, by type and cut."""
        return self._give(results.posteriors(self._fitted))

    def parameters(self) -> Any:
        """Estimates for `Parametric` types, and for Weibull shapes that were left out."""
        return self._give(results.parameters(self._fitted))

    def component_bands(self) -> Any:
        """The reliability of one new unit of each type."""
        before, table = self._fitted.warnings(), results.component_bands(self._fitted)
        return self._give(table, [note for note in self._fitted.warnings() if note not in before])

    def bands(self) -> Any:
        """The reliability of each system, when new."""
        return self._give(self._system_tables["bands"])

    def mission(self) -> Any:
        """The reliability of each system whose types do not age."""
        return self._give(self._system_tables["mission"])

    def asset_bands(self, *, replace: Mapping[str, Iterable[str]] | None = None) -> Any:
        """The chance that each asset lasts each horizon. `replace={"east": ["p2"]}` fits new units first."""
        if self._assets is None:
            raise InputError("asset bands need `assets`, a frame with the columns `asset` and `system`")
        assets = read_assets(raw_table(self._assets, "assets"), TableOptions(), systems=list(self._systems))
        states = asset_states(self._fitted, self._structures, self._ingested.tables.get("positions"), assets, replace)
        return self._give(asset_bands(self._fitted, self._structures, states))

    def life(self) -> Any:
        """Bounds on each system's mean, median and B10 life."""
        return self._give(*analyse("life", self._fitted, self._structures))

    def redundancy(self) -> Any:
        """Each system's band with a twin beside each component in turn."""
        return self._give(*analyse("redundancy", self._fitted, self._structures))

    def importance(self) -> Any:
        """Birnbaum importance by type, and each type's share of the band's width."""
        return self._give(*analyse("importance", self._fitted, self._structures))

    def mission_draws(self, system: str, *, size: int = 10_000, seed: int = 0) -> Any:
        """Exact posterior draws of a pass/fail system's `reliability` and of each type's, by Botts's procedures."""
        if system not in self._systems:
            raise InputError(f"there is no system {system!r}.{suggest(system, self._systems)}")
        structure, frames = self._structures[system], []
        for part in self._fitted.parts:
            if size < 1 or not all(fit.constant for fit in part.fits(structure).values()):
                raise InputError("exact draws need a `size` of 1 or more, and a system whose types do not age")
            draws = exact_draws(structure, part.fits(structure), *part.tests.get(system, (0, 0)), size=size, seed=seed)
            labels = {name: pl.Series([value] * size, dtype=pl.String) for name, value in part.labels.items()}
            frames.append(pl.DataFrame(labels | draws))
        return self._give(pl.concat(frames))


def bands(records: Any = None, *, systems: Systems | None = None, **options: Any) -> Any:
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


def what_if(scenarios: Mapping[str, Any], *, records: Any = None, **options: Any) -> Any:
    """Try a prior before trusting it: `bands` under each set of imagined records, with a `scenario` column.

    The imagined records are added to the real `records`, if any. `prior_lower` and `prior_upper` are the prior
    predictive band. Give `times`, so that the scenarios can be compared.
    """
    if not scenarios or options.get("times") is None:
        raise InputError("give `times`, and at least one scenario")
    real = [] if records is None else records if isinstance(records, list) else [records]
    tables = []
    for name, imagined in scenarios.items():
        table = bands([*real, *([] if imagined is None else [imagined])], **options)
        tables.append(to_polars(table).select(pl.lit(name, pl.String).alias("scenario"), pl.all()))
    return like(next(filter(is_frame, scenarios.values()), None), pl.concat(tables, how="vertical_relaxed"))
