"""Which types can be backtested, and the refit of each on what was known on each date."""

import datetime
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import polars as pl

from relcore.errors import InputError
from relcore.fitting.fitted import Fitted, FittedType
from relcore.fitting.modes import fit_type
from relcore.forecasts.backtest.misses import MissJudge
from relcore.forecasts.backtest.sequel import OneMode, Sequel
from relcore.forecasts.backtest.trial import Trial, tried
from relcore.models import Model, Modes, Nonparametric, Parametric
from relcore.models.base import Posterior
from relcore.models.posteriors.first_failure import counted_in_forecasts
from relcore.names import fold, listed
from relcore.notices import Kind, collected, warn
from relcore.records.cells.dates import day_number
from relcore.records.evidence import Evidence
from relcore.records.fleet import Fleet, Group, gather, group_key
from relcore.records.lives.sample import key_columns
from relcore.records.lives.times.wound_back import wound_back
from relcore.records.modes import mode_name
from relcore.records.plan import Plan
from relcore.records.reducing.left_out import reduce_watched
from relcore.records.side_tables import Score
from relcore.threads import in_threads

# A warning names no more types than this.
_SHOWN = 5
_DATES = (
    "A backtest needs ages that come from dates: `installed` and `ended`, or an event log that goes by `date`. A "
    "`time` that is not the time between its dates, a meter and a summary do not say how old a unit was on a past day. "
    "To go by the dates beside a `time` or a meter, put that column in `ignore`"
)
_DRAWS = "Posterior `draws` have seen all the records, and cannot be refitted. Give `priors` in their place"
_VAGUE_USAGE = "With a vague `usage`, nothing says which failures fell within a horizon. Give each rate as a number"


@dataclass
class Backtest:
    """One type's trials, and why it has none on some dates."""

    kind: FittedType
    trials: list[Trial] = field(default_factory=list)
    refusals: dict[datetime.date, str] = field(default_factory=dict)

    @property
    def subject(self) -> str:
        return self.kind.group.subject("type", self.kind.name)


class Past:
    """`dated` has the lives that can be wound back. Of `fleet` and `fitted`, no figure reaches any refit."""

    def __init__(
        self, dated: pl.DataFrame, fleet: Fleet, fitted: Fitted, models: Mapping[str, Model], plan: Plan
    ) -> None:
        self._dated, self._fleet, self._fitted, self._settings = dated, fleet, fitted, fitted.settings
        self._models = {fold(name): model for name, model in models.items()}
        self._plan = replace(plan, positions=False, dates=False)

    def check(self) -> None:
        if not self._settings.backtest:
            raise InputError("a backtest needs past dates to forecast from, such as backtest = [2024-01-01]")
        if not self._dated.height:
            raise InputError(f"`backtest` has no dated records to wind back. {_DATES}.")
        if day_number(last := self._settings.backtest[-1]) > self._end:
            raise InputError(f"the backtest date {last} lies after every date in the records. Give earlier dates.")

    def backtests(self) -> list[Backtest]:
        """With a warning for what is left out, and for misses that chance cannot explain."""
        self.check()
        kinds = list(self._testable())
        judge = MissJudge(self._settings, len(kinds))
        backtests = list(in_threads(partial(self._backtest, judge), kinds))
        self._warn_of_early_dates()
        _warn_of_refusals(backtests)
        _warn_of_unclear_counts(backtests)
        for backtest in backtests:
            judge.warn_of_misses(backtest.subject, backtest.trials)
        return backtests

    def _warn_of_early_dates(self) -> None:
        first_day = np.floor(self._dated["known"].to_numpy().min())
        if early := [str(date) for date in self._settings.backtest if day_number(date) < first_day]:
            warn(Kind.LEFT_OUT, "backtest", f"it has no rows for {listed(early)}, when no unit had been installed.")

    @cached_property
    def _end(self) -> float:
        """The day on which observation ends."""
        as_of = self._settings.as_of
        return day_number(as_of) if as_of else float(self._dated["last"].to_numpy().max())

    @cached_property
    def _pieces(self) -> dict[tuple[Group, str], list[pl.DataFrame]]:
        """The lives of each type in each group, a piece for each spelling."""
        pieces = defaultdict(list)
        for (*group, name), lives in self._dated.partition_by(key_columns(self._dated), as_dict=True).items():
            pieces[group_key(group), fold(name)].append(lives)
        return pieces

    def _lives(self, kind: FittedType) -> list[pl.DataFrame]:
        return self._pieces.get((kind.group.key, self._whole(kind)), [])

    def _whole(self, kind: FittedType) -> str:
        """The folded name of a type, or of the type that a mode belongs to."""
        return self._fitted.wholes.get(fold(kind.name), fold(kind.name))

    def _testable(self) -> Iterator[FittedType]:
        """Of the types that age and have records."""
        left_out = defaultdict(list)
        for kind in self._fitted.types():
            evidence = self._fleet.evidence.get(kind.group.key, {}).get(fold(kind.name))
            if kind.posterior.constant or evidence is None or evidence.is_empty:
                continue
            if obstacle := self._obstacle(kind, evidence):
                left_out[obstacle].append(kind.group.subject("type", kind.name))
            else:
                yield kind
        for obstacle, subjects in left_out.items():
            warn(Kind.LEFT_OUT, "backtest", f"it leaves out {_some(subjects)}. {obstacle}.")

    def _obstacle(self, kind: FittedType, evidence: Evidence) -> str | None:
        """To test a type on only its dated records would be to test another forecast than the one it is given."""
        whole, pieces = self._models.get(self._whole(kind)), self._lives(kind)
        models = whole.modes.values() if isinstance(whole, Modes) else [whole]
        if evidence.summed.rows or sum(piece.height for piece in pieces) < evidence.rows.total():
            return f"Not all their records can be wound back. {_DATES}"
        if any(isinstance(model, Parametric) and model.draws is not None for model in models):
            return _DRAWS
        has_usage = "usage_low" in self._dated.columns
        if has_usage and any((piece["usage_low"] < piece["usage_high"]).any() for piece in pieces):
            return _VAGUE_USAGE
        return None

    def _backtest(self, judge: MissJudge, kind: FittedType) -> Backtest:
        backtest, lives = Backtest(kind), pl.concat(self._lives(kind))
        for date in self._settings.backtest:
            known = wound_back(lives, day_number(date))
            if not known.height:
                continue
            sequel = Sequel(known, day_number(date), self._end, np.array(self._settings.horizons), self._mode(kind))
            try:
                # The warnings of a refit are about records that are out of date.
                with collected():
                    posterior = self._refitted(kind, known)
                    backtest.trials.append(tried(date, posterior, sequel, self._settings, rare=judge.rare_miss))
            except InputError as error:
                backtest.refusals[date] = str(error)
        return backtest

    def _mode(self, kind: FittedType) -> OneMode | None:
        whole = self._whole(kind)
        if whole == fold(kind.name):
            return None
        modes = self._plan.modes[whole]
        return OneMode(modes, [fold(mode_name(whole, mode)) for mode in modes].index(fold(kind.name)))

    def _refitted(self, kind: FittedType, known: pl.DataFrame) -> Posterior:
        name = self._whole(kind)
        evidence = gather(reduce_watched(known, self._plan), len(self._settings.by)).evidence.get(kind.group.key, {})
        model = self._models.get(name) or Nonparametric()
        posteriors = fit_type(self._fitted.names[name], model, kind.group.labels, evidence, Score())
        return counted_in_forecasts(posteriors[fold(kind.name)], posteriors[name])


def _some(subjects: Sequence[str]) -> str:
    """The first few."""
    shown, others = subjects[:_SHOWN], len(subjects) - _SHOWN
    return "; ".join(shown) + (f" and {others:,} more" if others > 0 else "")


def _warn_of_refusals(backtests: Sequence[Backtest]) -> None:
    refused = [each for each in backtests if each.refusals]
    if refused:
        subjects = [f"{each.subject} on {listed(map(str, each.refusals))}" for each in refused]
        reason = next(iter(refused[0].refusals.values())).rstrip(".")
        warn(Kind.LEFT_OUT, "backtest", f"it leaves out {_some(subjects)}, for want of a fit. For the first: {reason}.")


def _warn_of_unclear_counts(backtests: Sequence[Backtest]) -> None:
    """Only where another reading would turn a miss into a hit."""
    unclear = [each.subject for each in backtests if any(trial.is_unclear for trial in each.trials)]
    if unclear:
        text = (
            f"some misses of {_some(unclear)} may be none. `observed` leaves out suspected failures, and takes a vague "
            "date at its last day. Let the dates and the horizons end where the records' months or years do."
        )
        warn(Kind.ACCURACY, "backtest", text)
