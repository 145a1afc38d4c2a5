"""The options of an analysis, shared by the dataframe API and the project file."""

import datetime
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Annotated, Any

import numpy as np
from pydantic import Field, field_validator

from relcore.errors import InputError
from relcore.names import fold_header, listed
from relcore.spec import Share, Spec

# The most times, horizons or cuts. More than any chart can show, and few enough to stop a slip of the pen.
MOST_POINTS = 100_000
# The credible level where limits are wanted and none is given.
USUAL_LEVEL = 0.9
# A `by` column cannot take one of these names, which result tables and their history have. The list never grows, since
# a name that a project could once use must stay allowed.
RESERVED_NAMES = (
    *("system", "component_type", "component", "components", "asset", "time", "horizon", "alpha", "status"),
    *("model", "parameter", "units", "conflict", "conflict_p", "mle", "mean", "rate_average", "note", "rank"),
    *("width_from_records", "width_from_prior", "run_id", "run_at", "lower", "upper"),
    *(
        f"{figure}_{end}"
        for figure in (
            *("unreliability", "prior", "credible", "failures", "time_on_test", "lambda", "rate", "mle_rate"),
            *("shape", "mean", "median", "b10", "birnbaum"),
        )
        for end in ("lower", "upper")
    ),
)


class _Range(Spec):
    start: float = 0
    stop: float
    steps: Annotated[int, Field(ge=1, le=MOST_POINTS)]


def points(value: Any) -> tuple[float, ...]:
    """Distinct times in rising order, from a list or from `{start, stop, steps}`."""
    if isinstance(value, Mapping):
        span = _Range(**value)
        if span.stop < span.start:
            raise InputError(f"stop = {span.stop:g} lies before start = {span.start:g}")
        # Rounded so that a dashboard's `time = 0.3` finds its row.
        value = [float(f"{point:.14g}") for point in np.linspace(span.start, span.stop, span.steps)]
    given = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if not 0 < len(given) <= MOST_POINTS:
        raise InputError(f"give between 1 and {MOST_POINTS:,} values, not {len(given):,}")
    if bad := [x for x in given if isinstance(x, bool) or not isinstance(x, Real) or not 0 <= float(x) < np.inf]:
        raise InputError(f"{listed(bad)}: each value must be a finite number, 0 or more")
    return tuple(sorted({float(point) for point in given}))


class Settings(Spec):
    """What to compute. docs/project.md describes each key."""

    times: tuple[float, ...] | None = None
    horizons: tuple[float, ...] | None = None
    alphas: tuple[float, ...] = (0.0,)
    credible: float | None = None
    by: tuple[str, ...] = ()
    as_of: datetime.date | None = None
    about: Share = 0.1
    pessimism: Share = 0.5
    max_rejected: Share = 0.0

    @field_validator("times", "horizons", mode="plain")
    @classmethod
    def _points(cls, value: Any) -> tuple[float, ...] | None:
        return None if value is None else points(value)

    @field_validator("alphas", mode="plain")
    @classmethod
    def _cuts(cls, value: Any) -> tuple[float, ...]:
        alphas = points(value)
        if alphas[-1] > 1:
            raise InputError(f"{alphas[-1]:g} is not a cut: each α lies between 0 and 1")
        return alphas

    @field_validator("credible", mode="plain")
    @classmethod
    def _level(cls, value: Any) -> float | None:
        """None leaves the choice to the models, and 0 stands for false."""
        if value is None or isinstance(value, bool):
            return None if value is None else 0.9 * value
        if not isinstance(value, Real) or not 0 < float(value) < 1:
            raise InputError(f"{value!r} must be a level between 0 and 1, such as 0.9, or false")
        return float(value)

    @field_validator("as_of", mode="before")
    @classmethod
    def _day(cls, value: Any) -> Any:
        if isinstance(value, Real):
            raise InputError(f"{value!r} must be a whole date, such as 2026-06-30")
        return value.date() if isinstance(value, datetime.datetime) else value

    @field_validator("by", mode="before")
    @classmethod
    def _columns(cls, value: Any) -> Any:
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
