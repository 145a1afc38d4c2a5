"""A distribution that no record changes."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import product

import numpy as np

from relcore.arrays import Floats, Ints, binomial, safe_log
from relcore.cuts import Imprecise, between
from relcore.models.ageing import Ageing
from relcore.models.base import Case, Posterior, Sampler
from relcore.models.grids import SHAPE_STEP, grid_size
from relcore.numerics.extremes.line_search import greatest_between, least_between
from relcore.numerics.families import LOCATION, SHAPE, Family
from relcore.numerics.unit_counts.outline import angle, even_angles
from relcore.numerics.unit_counts.shocks import hazard_of, shocked_survivors

# From the times and one α to the cumulative hazard, as [time, corner of the parameters' cuts].
CornerHazards = Callable[[Floats, float], Floats]

# The typical life is the first of these times, ten to a decade and in any unit, by which 92 % have failed.
_TRIAL_TIMES = np.logspace(-20, 20, 401)
_WORN_OUT_HAZARD = 2.5


class Given(Posterior):
    """The lower bound takes the corner with the greatest hazard at each time, and the upper that with the least."""

    independent = True
    likeness = "given"

    def __init__(self, subject: str, hazards: CornerHazards, *, constant: bool) -> None:
        super().__init__(subject)
        self._hazards = hazards
        self.constant = constant
        if not constant:
            corners = hazards(_TRIAL_TIMES, 0.0)
            self.has_one_curve = corners.shape[1] == 1
            worn_out = corners.min(axis=1) > _WORN_OUT_HAZARD
            if worn_out.any():
                self.typical_life = float(_TRIAL_TIMES[worn_out][0])

    def _works_and_fails(self, times: Floats, case: Case) -> tuple[Floats, Floats]:
        hazards = self._hazards(times, case.alpha)
        worst, best = hazards.max(axis=1), hazards.min(axis=1)
        works = between(np.exp(-worst), np.exp(-best), case.prior_position)
        fails = between(-np.expm1(-worst), -np.expm1(-best), case.prior_position)
        return works, fails

    def counts(self, m: int, times: Floats, case: Case) -> Floats:
        works, fails = self._works_and_fails(times, case)
        return binomial(m, works, fails)[None, None]

    def shocked_counts(self, m: int, times: Floats, case: Case, share: float) -> Floats:
        return shocked_survivors(m, hazard_of(*self._works_and_fails(times, case)), share)[None, None]

    def outline(self, m: int, times: Floats, alpha: float, share: float = 0) -> Floats:
        least_works, most_fails = self._works_and_fails(times, Case(alpha, upper=False))
        most_works, least_fails = self._works_and_fails(times, Case(alpha, upper=True))
        angles = even_angles(angle(least_works, most_fails), angle(most_works, least_fails), m)
        # An angle has lost the digits of a very small chance, and must not take it out of its range.
        works = (np.sin(angles) ** 2).clip(least_works, most_works)
        fails = (np.cos(angles) ** 2).clip(least_fails, most_fails)
        counts = shocked_survivors(m, hazard_of(works, fails), share) if share else binomial(m, works, fails)
        return np.moveaxis(counts, 0, 1)

    def sampler(self, times: Floats, case: Case) -> Sampler:
        works, _ = self._works_and_fails(times, case)

        def draw(candidate: int, which: Ints, uniforms: Floats) -> Floats:
            return works[which, None].repeat(uniforms.shape[1], axis=1)

        return Sampler(candidates=1, dimensions=0, draw=draw)

    def ageing(self, m: int, case: Case) -> list[Ageing]:
        if self.constant:
            return super().ageing(m, case)

        def hazard(age: Floats, horizon: Floats) -> Floats:
            before, after = self._hazards(age, case.alpha), self._hazards(age + horizon, case.alpha)
            return _gain(before[:, 0], after[:, 0], horizon)[:, None]

        # Nothing is known of how a scipy distribution's hazard goes.
        return [Ageing(np.ones((1, 1)), hazard, monotone=False)]


class GivenFamily(Given):
    """A family whose parameters may be ranges."""

    def __init__(self, subject: str, family: Family, parameters: Mapping[str, Imprecise]) -> None:
        self._family = family
        self._parameters = parameters
        super().__init__(subject, self._corner_hazards, constant=False)

    def _ends(self, alpha: float) -> dict[int, Floats]:
        """The one or two ends of each coordinate's cut, in rising order."""
        ends = {SHAPE: np.zeros(1)}
        for name, value in self._parameters.items():
            parameter = self._family.parameters[name]
            ends[parameter.axis] = np.unique(parameter.coordinate(np.array(value.cut(alpha))))
        return ends

    def _corner_hazards(self, times: Floats, alpha: float) -> Floats:
        """At any one time a new unit's survival is monotone in each parameter, so its extremes are at corners."""
        ends = self._ends(alpha)
        locations, log_shapes = np.array(list(product(ends[LOCATION], ends[SHAPE]))).T
        return self._family.hazard(times, locations, log_shapes)

    def ageing(self, m: int, case: Case) -> list[Ageing]:
        """A running unit's hazard falls as the location grows, since in every family it rises with log time.

        It is not monotone in the shape: a greater one may first add to the wear ahead, and then put it off.
        """
        ends = self._ends(case.alpha)
        location, log_shapes = _own_location(ends, case), ends[SHAPE]

        def hazard(age: Floats, horizon: Floats) -> Floats:
            ahead = partial(self._hazard_ahead, location, age, horizon)
            low, high = np.full(len(age), log_shapes[0]), np.full(len(age), log_shapes[-1])
            if len(log_shapes) == 1:
                return ahead(low)[:, None]
            extreme_between = least_between if case.upper else greatest_between
            return extreme_between(ahead, low, high)[:, None]

        return [Ageing(np.ones((1, 1)), hazard, self._family.has_monotone_rate)]

    def laws(self, case: Case, failures: float) -> list[Ageing]:
        """All units have one shape, so each shape of a grid is tried."""
        ends = self._ends(case.alpha)
        location = _own_location(ends, case)
        low, high = ends[SHAPE][0], ends[SHAPE][-1]
        log_shapes = np.linspace(low, high, grid_size(np.exp(low), np.exp(high), SHAPE_STEP))

        def hazard(log_shape: Floats, age: Floats, horizon: Floats) -> Floats:
            return self._hazard_ahead(location, age, horizon, log_shape)[:, None]

        is_monotone = self._family.has_monotone_rate
        return [Ageing(np.ones((1, 1)), partial(hazard, log_shape), is_monotone) for log_shape in log_shapes[:, None]]

    def _hazard_ahead(self, location: float, age: Floats, horizon: Floats, log_shapes: Floats) -> Floats:
        """Of a unit of each age, under that unit's own shape."""

        def hazard_by(times: Floats) -> Floats:
            return np.where(times > 0, -self._family.log_survival(safe_log(times) - location, log_shapes), 0)

        return _gain(hazard_by(age), hazard_by(age + horizon), horizon)


def _own_location(ends: dict[int, Floats], case: Case) -> float:
    return ends[LOCATION][-1] if case.upper else ends[LOCATION][0]


def _gain(before: Floats, after: Floats, horizon: Floats) -> Floats:
    """The hazard between two cumulative ones. A unit older than its distribution allows fails at once."""
    with np.errstate(invalid="ignore"):
        return np.where(horizon > 0, np.nan_to_num(after - before, nan=np.inf), 0).clip(0)
