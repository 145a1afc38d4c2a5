"""The options of an analysis, shared by the dataframe API and the project file."""

import datetime
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Annotated, Any, Self, TypedDict, Unpack

import numpy as np
from pydantic import Field, field_validator, model_validator

from relcore.errors import InputError
from relcore.names import fold, fold_header, listed
from relcore.spec import Options, Share, Spec

# The most times, horizons or cuts. More than any chart can show, and few enough to stop a slip of the pen.
MOST_POINTS = 100_000
# Enough for every week of twenty years.
_MOST_BACKTESTS = 1_100
# The credible level where limits are wanted and none is given.
USUAL_LEVEL = 0.9
# A `by` column cannot take one of these names, which result tables and their history have. The list never grows, since
# a name that a project could once use must stay allowed.
RESERVED_NAMES = """
    system component_type component components asset time horizon alpha status model parameter units note rank
    run_id run_at conflict conflict_p mle mean rate_average width_from_records width_from_prior lower upper
    unreliability_lower unreliability_upper prior_lower prior_upper credible_lower credible_upper
    failures_lower failures_upper time_on_test_lower time_on_test_upper lambda_lower lambda_upper
    rate_lower rate_upper mle_rate_lower mle_rate_upper shape_lower shape_upper mean_lower mean_upper
    median_lower median_upper b10_lower b10_upper birnbaum_lower birnbaum_upper
""".split()  # noqa: SIM905


class _EvenSteps(Spec):
    start: float = 0
    stop: float
    steps: Annotated[int, Field(ge=1, le=MOST_POINTS)]


def _is_time(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) < np.inf


def points(value: object) -> tuple[float, ...]:
    """Distinct times in rising order, from a list or from `{start, stop, steps}`."""
    if isinstance(value, Mapping):
        span = _EvenSteps(**value)
        if span.stop < span.start:
            raise InputError(f"stop = {span.stop:g} lies before start = {span.start:g}")
        # Rounded so that a dashboard's `time = 0.3` finds its row.
        value = [float(f"{point:.14g}") for point in np.linspace(span.start, span.stop, span.steps)]
    given: list[Any] = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if not 0 < len(given) <= MOST_POINTS:
        raise InputError(f"give between 1 and {MOST_POINTS:,} values, not {len(given):,}")
    if bad := [point for point in given if not _is_time(point)]:
        raise InputError(f"{listed(bad)}: each value must be a finite number, 0 or more")
    return tuple(sorted({float(point) for point in given}))


_PointsLike = float | Iterable[float] | Options
_DayLike = datetime.date | str


class SettingKeys(TypedDict, total=False):
    """The keys of `Settings`, with the types that users may give."""

    times: _PointsLike | None
    horizons: _PointsLike | None
    alphas: _PointsLike
    credible: float | bool | None
    by: str | Iterable[str]
    as_of: _DayLike | None
    since: _DayLike | None
    backtest: _DayLike | Iterable[_DayLike] | None
    time_unit: str | None
    about: float
    pessimism: float
    max_rejected: float


class Settings(Spec):
    """What to compute. docs/project.md describes each key."""

    times: tuple[float, ...] | None = None
    horizons: tuple[float, ...] | None = None
    alphas: tuple[float, ...] = (0.0,)
    credible: float | None = None
    by: tuple[str, ...] = ()
    as_of: datetime.date | None = None
    since: datetime.date | None = None
    backtest: tuple[datetime.date, ...] = ()
    time_unit: str | None = None
    about: Share = 0.1
    pessimism: Share = 0.5
    max_rejected: Share = 0.0

    if TYPE_CHECKING:

        def __init__(self, **settings: Unpack[SettingKeys]) -> None: ...

    def _given(self) -> dict[str, object]:
        given = super()._given()
        if self.credible == 0:
            given["credible"] = False
        return given

    @field_validator("times", "horizons", mode="plain")
    @classmethod
    def _points(cls, value: object) -> tuple[float, ...] | None:
        return None if value is None else points(value)

    @field_validator("alphas", mode="plain")
    @classmethod
    def _cuts(cls, value: object) -> tuple[float, ...]:
        alphas = points(value)
        if alphas[-1] > 1:
            raise InputError(f"{alphas[-1]:g} is not a cut: each α lies between 0 and 1")
        return alphas

    @field_validator("credible", mode="plain")
    @classmethod
    def _level(cls, value: object) -> float | None:
        """None leaves the choice to the models, and 0 stands for false."""
        if value is None:
            return None
        if isinstance(value, bool):
            return USUAL_LEVEL if value else 0.0
        if not isinstance(value, Real) or not 0 < float(value) < 1:
            raise InputError(f"{value!r} must be a level between 0 and 1, such as 0.9, or false")
        return float(value)

    @field_validator("as_of", "since", mode="before")
    @classmethod
    def _day(cls, value: object) -> object:
        if isinstance(value, Real):
            raise InputError(f"{value!r} must be a whole date, such as 2026-06-30")
        if isinstance(value, str) and fold(value) == "today":
            return datetime.datetime.now(datetime.UTC).date()
        return value.date() if isinstance(value, datetime.datetime) else value

    @field_validator("backtest", mode="before")
    @classmethod
    def _days(cls, value: object) -> list[object]:
        if value is None:
            return []
        if isinstance(value, bool | Mapping):
            raise InputError("give the past dates to forecast from, such as backtest = [2024-01-01, 2025-01-01]")
        given = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
        if len(given) > _MOST_BACKTESTS:
            raise InputError(f"give at most {_MOST_BACKTESTS:,} dates, not {len(given):,}: each takes a whole fit")
        return [cls._day(day) for day in given]

    @field_validator("backtest")
    @classmethod
    def _distinct_days(cls, days: tuple[datetime.date, ...]) -> tuple[datetime.date, ...]:
        return tuple(sorted(set(days)))

    @field_validator("time_unit")
    @classmethod
    def _word(cls, unit: str | None) -> str | None:
        if unit is not None and not any(map(str.isalpha, unit)):
            raise InputError(f'{unit!r} must be a word, such as "hours" or "km"')
        return unit

    @field_validator("by", mode="before")
    @classmethod
    def _columns(cls, value: object) -> object:
        return (value,) if isinstance(value, str) else value

    @field_validator("by")
    @classmethod
    def _free_names(cls, columns: tuple[str, ...]) -> tuple[str, ...]:
        taken = {"", *map(fold_header, RESERVED_NAMES)}
        for column in columns:
            if fold_header(column) in taken:
                raise InputError(
                    f"{column!r} is given twice or is the name of a result column. Choose another name, and map it "
                    "to your column with `columns`"
                )
            taken.add(fold_header(column))
        return columns

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.since and self.as_of and self.since > self.as_of:
            raise InputError(f"since = {self.since} lies after as_of = {self.as_of}, so nothing was observed")
        return self

    @model_validator(mode="after")
    def _can_backtest(self) -> Self:
        if not self.backtest:
            return self
        first, last = self.backtest[0], self.backtest[-1]
        if self.horizons is None:
            raise InputError(
                "`backtest` needs `horizons`: how far ahead of each date to look, such as horizons = [365]"
            )
        if self.as_of and last > self.as_of:
            raise InputError(f"the backtest date {last} lies after as_of = {self.as_of}. Give dates in the past")
        if self.since and first < self.since:
            raise InputError(f"the backtest date {first} lies before since = {self.since}, when the records begin")
        return self
