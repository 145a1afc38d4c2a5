"""The member of a family that fits one type's ages best, by maximum likelihood."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from relcore.arrays import SAFE_EXPONENT, Floats, safe_log
from relcore.cuts import cut
from relcore.memo import memo
from relcore.models.base import Form
from relcore.numerics.families import FAMILIES, Family
from relcore.numerics.likelihood import ALPHAS, AgeRanges, Entries, Lifetimes, Likelihood
from relcore.numerics.maximum import maximum
from relcore.numerics.newton import climb
from relcore.numerics.windows import LOG_SHAPES, Range
from relcore.records.ages.marks import ENTERED, Points, Ranges, joined
from relcore.records.cells.status import FAILED

# The first guess at a shape is the inverse of the failures' spread in log age, kept within these.
_FIRST_SHAPES = (0.3, 30.0)
# The first guess at the share failed by the central age is kept within these.
_FIRST_SHARES = (1e-12, 0.9)
# Units that left as they entered have no exposure at all.
_LEAST_EXPOSURE = 1e-9
# A box of parameters is searched by grids of this many nodes a side, each a third as wide as the last.
_BOX_NODES = 7
_BOX_GRIDS = 9


class BestFit(NamedTuple):
    """`is_top` is false where the likelihood only levels off, or rises for ever."""

    family: Family
    location: float
    log_shape: float
    log_likelihood: float
    is_top: bool = True

    @property
    def aic(self) -> float:
        return 2 * len(self.family.axes) - 2 * self.log_likelihood

    @property
    def parameters(self) -> dict[str, float]:
        names = self.family.names((), complete=False)
        return {name: float(self.family.parameters[name].value_at(self.location, self.log_shape)) for name in names}

    def hazard(self, ages: Floats) -> Floats:
        return self.family.hazard(ages, np.array([self.location]), np.array([self.log_shape]))[:, 0]


def as_ranges(points: Points, ranges: Ranges) -> Ranges:
    """All marks. A failure at age 0 has no density, so it lies anywhere before the youngest other age."""
    kind, age, units = points
    high = age
    if (at_zero := (age == 0) & (kind == FAILED)).any():
        others = np.concatenate([age[age > 0], ranges.high])
        high = np.where(at_zero, others.min() if others.size else 1, age)
    return joined(Ranges(kind, age, age, high, high, np.zeros(len(age), bool), units), ranges)


def _age_ranges(marks: Ranges) -> AgeRanges:
    sloped = marks.sloped
    own = marks.where(sloped)
    cuts = [cut(own.low, own.core_low, own.core_high, own.high, alpha=alpha) for alpha in ALPHAS]
    return AgeRanges(marks.low, marks.high, sloped, [low for low, _ in cuts], [high for _, high in cuts])


def _lifetimes(marks: Ranges) -> Lifetimes:
    ends, entries = marks.where(marks.kind != ENTERED), marks.where(marks.kind == ENTERED)
    return Lifetimes(
        age=_age_ranges(ends),
        entries=Entries(_age_ranges(entries), entries.units) if entries.units.size else None,
        count=ends.units,
        belief=(ends.kind == FAILED).astype(float),
        has_density=ends.has_density,
    )


def centre_and_spread(failures: Ranges) -> tuple[float, float]:
    """The mean and the standard deviation of the log age at failure."""
    if not failures.units.size:
        return 0.0, 1.0
    logs = safe_log(failures.middle)
    centre = np.average(logs, weights=failures.units)
    return float(centre), float(np.sqrt(np.average((logs - centre) ** 2, weights=failures.units)))


class Fitter:
    """With few failures, a family's location and shape trade off along a long, bent ridge. So the climb is in the log
    shape and a *score*: how far into the distribution the failures' central age lies. Those two hardly interact."""

    def __init__(self, marks: Ranges) -> None:
        self.likelihood = Likelihood(FAMILIES["weibull"], _lifetimes(marks))
        self._marks = marks
        self._centre, spread = centre_and_spread(marks.where(marks.kind == FAILED))
        self._first_shape = 1 / float(np.clip(spread, 1 / _FIRST_SHAPES[1], 1 / _FIRST_SHAPES[0]))

    def best(self, form: Form) -> BestFit:
        family, locations, log_shapes = form
        if locations is not None:
            return self._in_box(family, locations, log_shapes or Range(0, 0))
        if log_shapes is None:
            return self.free(family.name)
        # The likelihood has one peak, so outside the range the nearer end is the best.
        return self._at_shape(family, float(np.clip(self.free(family.name).log_shape, *log_shapes)))

    @memo
    def free(self, name: str) -> BestFit:
        """With all of the family's parameters left to the records."""
        family = FAMILIES[name]
        if not family.has_shape:
            return self._at_shape(family, 0.0)
        likelihood = self.likelihood.of_family(family)
        log_shape = np.log(self._first_shape)

        def height(places: Floats) -> Floats:
            scores, log_shapes = places.T
            log_shapes = log_shapes.clip(*LOG_SHAPES)
            return likelihood(self._location(family, scores, log_shapes), log_shapes)

        place, top, is_top = climb(height, np.array([self._first_score(family, log_shape), log_shape]))
        log_shapes = place[1:].clip(*LOG_SHAPES)
        location = self._location(family, place[:1], log_shapes)
        return BestFit(family, location.item(), log_shapes.item(), top + likelihood.constant, is_top)

    def surely_free(self, name: str) -> BestFit | None:
        """As `free`, with a slow, sure search where the climb found no top. None if there is none."""
        fit = self.free(name)
        if fit.is_top:
            return fit
        likelihood = self.likelihood.of_family(fit.family)
        peak = maximum(likelihood)
        if peak is None:
            return None
        return BestFit(fit.family, *peak, likelihood(*np.array(peak)).item() + likelihood.constant)

    def _at_shape(self, family: Family, log_shape: float) -> BestFit:
        likelihood, log_shapes = self.likelihood.of_family(family), np.array([log_shape])

        def height(places: Floats) -> Floats:
            return likelihood(self._location(family, places[:, 0], log_shapes), log_shapes)

        place, top, is_top = climb(height, np.array([self._first_score(family, log_shape)]))
        location = self._location(family, place, log_shapes).item()
        return BestFit(family, location, log_shape, top + likelihood.constant, is_top)

    def _in_box(self, family: Family, locations: Range, log_shapes: Range) -> BestFit:
        likelihood = self.likelihood.of_family(family)
        low, high = np.transpose([locations, log_shapes])
        best, reach = (low + high) / 2, (high - low) / 2
        for _ in range(_BOX_GRIDS if reach.any() else 1):
            ends = zip(np.maximum(best - reach, low), np.minimum(best + reach, high), strict=True)
            grid = np.array(np.meshgrid(*(np.unique(np.linspace(*pair, _BOX_NODES)) for pair in ends))).reshape(2, -1)
            heights = likelihood(*grid)
            best, reach = grid[:, heights.argmax()], reach * 2 / (_BOX_NODES - 1)
        fit = BestFit(family, best[0], best[1], float(heights.max()) + likelihood.constant)
        if reach.any() and self.likelihood.failures:
            # Grids can lose a narrow ridge, so the free top is taken if it is inside.
            free = self.free(family.name)
            if (low <= free[1:3]).all() and (free[1:3] <= high).all() and free.log_likelihood > fit.log_likelihood:
                return free._replace(is_top=True)
        return fit

    def _location(self, family: Family, scores: Floats, log_shapes: Floats) -> Floats:
        if family.name == "gamma":
            # A gamma life has the mean scale × shape, and its log has a spread of about 1 / √shape.
            return self._centre - log_shapes - scores * np.exp(-log_shapes / 2)
        return self._centre - scores * np.exp(-log_shapes)

    def _first_score(self, family: Family, log_shape: float) -> float:
        """From the Weibull hazard at the central age, which has a closed form if each age is at its middle."""
        marks = self._marks
        powers = np.exp(np.minimum(np.exp(log_shape) * (safe_log(marks.middle) - self._centre), SAFE_EXPONENT))
        exposure = powers @ np.where(marks.kind == ENTERED, -marks.units, marks.units)
        log_hazard = np.log(self.likelihood.failures) - np.log(max(exposure, _LEAST_EXPOSURE))
        if family.name in ("weibull", "exponential"):
            return float(log_hazard)
        return float(ndtri(np.clip(-np.expm1(-np.exp(log_hazard)), *_FIRST_SHARES)))
