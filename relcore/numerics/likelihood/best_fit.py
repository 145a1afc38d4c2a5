"""The member of a family that fits one type's ages best, by maximum likelihood."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from relcore.arrays import SAFE_EXPONENT, TINY, Floats
from relcore.memo import memo
from relcore.numerics.coordinates import LOG_SHAPES, Coordinates, Range
from relcore.numerics.extremes.newton import Summit, Surface, climb, profile_ends
from relcore.numerics.families import FAMILIES, Family
from relcore.numerics.likelihood.likelihood import Likelihood
from relcore.numerics.likelihood.maximum import LEAST_SHAPE, MOST_SHAPE, Peak, ShapeInterval, maximum, shape_interval

# The first guess at a shape is the inverse of the failures' spread in log age, kept within these.
_FIRST_SHAPES = (0.3, 30.0)
# A Weibull guess is then bettered, among log shapes at these distances from it.
_TRIED_STEP = 0.125
_TRIED = _TRIED_STEP * np.arange(-4, 7)
# The first guess at the share failed by the central age is kept within these.
_FIRST_SHARES = (1e-12, 0.9)
# Within this of the best log shape, a straight ridge is a better guess than the closed form.
_STRAIGHT_WITHIN = 0.1
# Units that left as they entered have no exposure at all.
_LEAST_EXPOSURE = 1e-9
# Newton's differences leave the log of a mean life about this uncertain.
_BLUR = 1e-7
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


class Fitter:
    """With few failures, a family's location and shape trade off along a long, bent ridge. So the climb is in the log
    shape and a *score*: how far into the distribution the failures' central age lies. Those two hardly interact.

    A *place* is a score, followed by a log shape if the family has one. Families go by name.
    """

    def __init__(self, likelihood: Likelihood) -> None:
        self.likelihood = likelihood
        self._centre = likelihood.failure_ages.centre

    def best(self, family: Family, locations: Range | None, log_shapes: Range | None) -> BestFit:
        """Within these ranges. A coordinate with none is left to the records."""
        if locations is not None:
            return self._in_box(family, locations, log_shapes or Range(0, 0))
        if log_shapes is None:
            return self.free(family.name)
        # The likelihood has one peak, so outside the range the nearer end is the best.
        free = self.free(family.name)
        if free.is_top and log_shapes.low <= free.log_shape <= log_shapes.high:
            return free
        return self._at_shape(family.name, min(max(free.log_shape, log_shapes.low), log_shapes.high))

    @memo
    def summit(self, name: str) -> Summit:
        """Where the climb ends, with all of the family's parameters left to the records."""
        if not FAMILIES[name].has_shape:
            start = np.array([self._centre - np.log(max(self.likelihood.reference, TINY))])
            summit = climb(self._surface(name), start)
            # For exact ages that start is the answer, time on test over failures, which the differences only blur.
            return summit._replace(place=start) if abs(summit.place - start) < _BLUR else summit
        least, most = _FIRST_SHAPES
        log_shape = -np.log(min(max(self.likelihood.failure_ages.spread, 1 / most), 1 / least))
        if name == "weibull":
            log_shape = self._better_weibull_shape(log_shape)
        start = np.array([self._first_score(name, log_shape), log_shape])
        return climb(self._surface(name), start, rough=self.likelihood.is_rough)

    @memo
    def free(self, name: str) -> BestFit:
        summit = self.summit(name)
        location, log_shape = self.coordinates(name, summit.place[None])
        height = summit.height + self.likelihood.constant
        return BestFit(FAMILIES[name], location.item(), log_shape.item(), height, summit.is_top)

    def surely_free(self, name: str) -> BestFit | None:
        """As `free`, with a slow, sure search where the climb found no top. None if there is none."""
        fit = self.free(name)
        if fit.is_top:
            return fit
        if (peak := self.peak(name)) is None:
            return None
        height = self.likelihood.of_family(fit.family)(*np.array(peak)).item()
        return BestFit(fit.family, *peak, height + self.likelihood.constant)

    def has_sharp_top(self, name: str) -> bool:
        return bool(self.likelihood.failures) and self.summit(name).is_sharp

    @memo
    def peak(self, name: str) -> Peak | None:
        """None if the likelihood only levels off, or rises for ever. Only a sharp top is taken on trust."""
        if self.has_sharp_top(name):
            return Peak(self.free(name).location, self.free(name).log_shape)
        return maximum(self.likelihood.of_family(FAMILIES[name]))

    def shape_interval(self, name: str, *, level: float) -> ShapeInterval | None:
        """The profile-likelihood interval. None if the records do not bound the shape."""
        if (peak := self.peak(name)) is None:
            return None
        deviations = float(ndtri((1 + level) / 2))
        ends = profile_ends(self._surface(name), self.summit(name), deviations) if self.has_sharp_top(name) else None
        if ends is None:
            return shape_interval(self.likelihood.of_family(FAMILIES[name]), peak, deviations)
        low, high = np.exp(ends).tolist()
        if low > LEAST_SHAPE and high < MOST_SHAPE:
            return ShapeInterval(low, float(np.exp(peak.log_shape)), high)
        return None

    def coordinates(self, name: str, places: Floats) -> Coordinates:
        """Of places as [place, variable]."""
        scores = places[:, 0]
        if not FAMILIES[name].has_shape:
            return Coordinates(self._centre - scores, np.zeros(len(scores)))
        log_shapes = np.minimum(np.maximum(places[:, 1], LOG_SHAPES.low), LOG_SHAPES.high)
        if name == "gamma":
            # A gamma life has the mean scale × shape, and its log has a spread of about 1 / √shape.
            return Coordinates(self._centre - log_shapes - scores * np.exp(-log_shapes / 2), log_shapes)
        return Coordinates(self._centre - scores * np.exp(-log_shapes), log_shapes)

    def _surface(self, name: str) -> Surface:
        likelihood = self.likelihood.of_family(FAMILIES[name])
        return lambda places: likelihood(*self.coordinates(name, places))

    @memo
    def _at_shape(self, name: str, log_shape: float) -> BestFit:
        def with_shape(scores: Floats) -> Floats:
            return np.concatenate([scores, np.full_like(scores, log_shape)], axis=1)

        surface = self._surface(name)
        start = np.array([self._score_on_ridge(name, log_shape)])
        summit = climb(lambda scores: surface(with_shape(scores)), start, rough=self.likelihood.is_rough)
        location = self.coordinates(name, with_shape(summit.place[None])).location.item()
        return BestFit(FAMILIES[name], location, log_shape, summit.height + self.likelihood.constant, summit.is_top)

    def _score_on_ridge(self, name: str, log_shape: float) -> float:
        """A guess at the best score for this shape. Near the top, the ridge is straight."""
        summit = self.summit(name)
        score, best_log_shape = summit.place
        bend, twist = summit.curvature[0]
        if summit.is_top and abs(log_shape - best_log_shape) < _STRAIGHT_WITHIN:
            return float(score - twist / bend * (log_shape - best_log_shape))
        return self._first_score(name, log_shape)

    def _in_box(self, family: Family, locations: Range, log_shapes: Range) -> BestFit:
        likelihood = self.likelihood.of_family(family)
        low, high = np.transpose([locations, log_shapes])
        best, reach = (low + high) / 2, (high - low) / 2
        for _ in range(_BOX_GRIDS if reach.any() else 1):
            ends = zip(np.maximum(best - reach, low), np.minimum(best + reach, high), strict=True)
            sides = [np.unique(np.linspace(start, stop, _BOX_NODES)) for start, stop in ends]
            grid = np.array(np.meshgrid(*sides)).reshape(2, -1)
            heights = likelihood(*grid)
            best, reach = grid[:, heights.argmax()], reach * 2 / (_BOX_NODES - 1)
        fit = BestFit(family, best[0], best[1], float(heights.max()) + likelihood.constant)
        if reach.any() and self.likelihood.failures:
            # Grids can lose a narrow ridge, so the free top is taken if it is inside.
            free = self.free(family.name)
            place = np.array([free.location, free.log_shape])
            if (low <= place).all() and (place <= high).all() and free.log_likelihood > fit.log_likelihood:
                return free._replace(is_top=True)
        return fit

    @cached_property
    def _exposure(self) -> tuple[Floats, Floats]:
        log_ages, units = self.likelihood.terms.exposure()
        return log_ages - self._centre, units

    def _weibull_scores(self, log_shapes: Floats) -> Floats:
        """The best score at each shape, were each age at its middle: log(failures / Σ (age / centre)^shape)."""
        log_ages, units = self._exposure
        powers = np.exp((np.exp(log_shapes)[:, None] * log_ages).clip(-SAFE_EXPONENT, SAFE_EXPONENT))
        return np.log(self.likelihood.failures) - np.log(np.maximum(powers @ units, _LEAST_EXPOSURE))

    def _better_weibull_shape(self, log_shape: float) -> float:
        """With those scores, the log likelihood per failure is the score plus the log shape, but for a constant."""
        tried = log_shape + _TRIED
        heights = self._weibull_scores(tried) + tried
        best = int(heights.argmax())
        if best in (0, len(tried) - 1):
            return log_shape
        before, at, after = heights[best - 1 : best + 2]
        return float(tried[best] + _TRIED_STEP * (after - before) / (2 * (2 * at - before - after)))

    def _first_score(self, name: str, log_shape: float) -> float:
        log_hazard = float(self._weibull_scores(np.array([log_shape]))[0])
        if name == "weibull":
            return log_hazard
        return float(ndtri(np.clip(-np.expm1(-np.exp(log_hazard)), *_FIRST_SHARES)))
