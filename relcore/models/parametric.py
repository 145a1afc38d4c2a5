"""One prior on the parameters of a lifetime distribution (Aslett, Coolen and Wilson, section 5)."""

from functools import cached_property
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from relcore.arrays import Floats, hammersley
from relcore.errors import InputError
from relcore.memo import memo
from relcore.models.base import Case, Model, Observations, Posterior
from relcore.models.posteriors.draws import Drawn
from relcore.models.posteriors.mixture import Mixture, Nodes
from relcore.names import listed
from relcore.notices import Kind, warn
from relcore.numerics.families import FAMILIES, LOCATION, SHAPE, Family, Parameter
from relcore.numerics.likelihood import Likelihood
from relcore.numerics.maximum import maximum
from relcore.numerics.quadrature import LOCATIONS, SHAPES, LogDensity, Quadrature, Range
from relcore.records.frames import raw_table
from relcore.records.reduce import Need
from relcore.spec import Spec

_KEYS = {"uniform": ("low", "high"), "normal": ("mean", "sd"), "gamma": ("shape", "rate")}
# The default priors are normal in the log of the scale, about the records' mean life, and in the log of the shape.
DEFAULT_SD = {LOCATION: 5.0, SHAPE: 1.25}
_FINEST = 4


class Prior(Spec):
    """`uniform` (`low`, `high`), `normal` (`mean`, `sd`) or `gamma` (`shape`, `rate`), cut to the valid range."""

    dist: Literal["uniform", "normal", "gamma"]
    low: float = 0
    high: float = 1
    mean: float = 0
    sd: float = 1
    shape: float = 1
    rate: float = 1

    @model_validator(mode="after")
    def _proper(self) -> Self:
        if self.model_fields_set != {"dist", *_KEYS[self.dist]}:
            raise InputError(f"a {self.dist} prior takes {listed(_KEYS[self.dist])}")
        if self.low >= self.high or min(self.sd, self.shape, self.rate) <= 0:
            raise InputError("`low` must be below `high`, and `sd`, `shape` and `rate` above 0")
        return self

    def bounds(self, parameter: Parameter) -> Range:
        """The range of the parameter's coordinate."""
        ends = {"uniform": (self.low, self.high), "normal": (-np.inf, np.inf), "gamma": (0, np.inf)}[self.dist]
        low, high = np.sort(parameter.coordinate(np.array(ends, float))).clip(*(LOCATIONS, SHAPES)[parameter.axis])
        return low, high

    def log_density(self, parameter: Parameter, coordinate: Floats) -> Floats:
        """Of the coordinate, up to a constant."""
        value = np.minimum(parameter.value(coordinate), 1e100)
        log_value = parameter.power * coordinate if parameter.power else np.log(np.maximum(value, 1e-300))
        # Past the cap the density must still fall.
        jacobian = parameter.power * coordinate - 1e210 * np.maximum(log_value - 231, 0) * (self.dist != "uniform")
        if self.dist == "normal":
            return jacobian - ((value - self.mean) / self.sd).clip(-1e100, 1e100) ** 2 / 2
        return jacobian + ((self.shape - 1) * log_value - self.rate * value if self.dist == "gamma" else 0)


class Parametric(Model):
    """A `family` of lifetimes with one prior for each parameter, so its band has no width; read its credible limits.

    `priors` maps a parameter to a dict such as `{"dist": "uniform", "low": 0, "high": 10}`; those left out are weak
    and do not depend on the unit of time. Or `draws` is a frame of posterior draws, a column a parameter.
    """

    name: ClassVar[str] = "parametric"

    family: Literal["exponential", "weibull", "gamma", "lognormal"]
    priors: dict[str, Prior] = {}
    draws: Any = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        family = FAMILIES[self.family]
        family.names(self.priors, complete=False)
        if self.priors and self.draws is not None:
            raise InputError("give `priors` or `draws`, but not both")
        for name, prior in self.priors.items():
            low, high = prior.bounds(family.parameters[name])
            if low >= high:
                raise InputError(f"the prior of {name!r} lies outside the values that it can take")
        return self

    def _need(self) -> Need:
        return Need(sample=self.draws is None)

    def _fit(self, data: Observations) -> Posterior:
        family = FAMILIES[self.family]
        if self.draws is None:
            return Integrated(family, self.priors, data)
        return Drawn(family, raw_table(self.draws, "draws"), data)


class Integrated(Mixture):
    def __init__(self, family: Family, priors: dict[str, Prior], data: Observations) -> None:
        super().__init__(data.subject)
        self._family, self._priors, self._names = family, priors, family.names(priors, complete=False)
        self._likelihood = likelihood = Likelihood(family, data.evidence.sample)
        if self._names[LOCATION] not in priors and not likelihood.reference:
            raise InputError(f"it has no time on test to set a default prior by; give priors.{self._names[LOCATION]}")
        self._posterior = self._quadrature(self._log_posterior)
        if self._posterior.escapes():
            raise InputError(self._distrust("spreads over more orders of magnitude than can be integrated"))
        self._mle, self._results = maximum(likelihood), dict[tuple[Any, ...], Floats]()
        self.typical_life = self._typical(data.evidence.oldest)
        if self._mle is None and data.evidence.units:
            warn(
                Kind.MODEL,
                self.subject,
                "the likelihood has no maximum, so the result rests on the priors; `mle` is null.",
            )
        for name, prior in priors.items() if self._mle else ():
            low, high = prior.bounds(parameter := family.parameters[name])
            if self._mle and not low <= (best := self._mle[parameter.axis]) <= high:
                warn(
                    Kind.MODEL,
                    self.subject,
                    f"the records point to {name} = {parameter.value(best):.4g}, which its prior rules out. Check the "
                    "prior and its unit.",
                )

    @staticmethod
    def _distrust(reason: str) -> str:
        return f"the fit cannot be trusted: the posterior {reason}. Give narrower priors, or use a prior-set model."

    def _log_prior(self, *coordinates: Floats) -> Floats:
        total = np.zeros(np.broadcast_shapes(*(coordinate.shape for coordinate in coordinates)))
        for axis, name in enumerate(self._names):
            if name in self._priors:
                total += self._priors[name].log_density(self._family.parameters[name], coordinates[axis])
            else:
                centre = np.log(self._likelihood.reference) if axis == LOCATION else 0
                total -= ((coordinates[axis] - centre) / DEFAULT_SD[axis]) ** 2 / 2
        return total

    def _log_posterior(self, location: Floats, shape: Floats) -> Floats:
        return self._log_prior(location, shape) + self._likelihood(location, shape)

    def _quadrature(self, density: LogDensity) -> Quadrature:
        bounds = [
            self._priors[name].bounds(self._family.parameters[name]) if name in self._priors else whole
            for name, whole in zip(self._names, (LOCATIONS, SHAPES), strict=False)
        ]
        return Quadrature(density, bounds[0], bounds[1] if self._family.has_shape else None)

    @cached_property
    def _prior_nodes(self) -> Nodes | None:
        """A weak prior spans far too many lifetimes for an even grid, so its nodes are spaced by probability."""
        quadrature = self._quadrature(self._log_prior)
        if quadrature.escapes():
            return None
        return *quadrature.grid(2).draw(hammersley(4096)), np.full(4096, 1 / 4096)

    def _level(self, m: int, times: Floats) -> int:
        """The coarsest grid that agrees with the next finer one at a spread of the times."""
        probes = times[np.unique(np.linspace(0, len(times) - 1, 16).astype(int))]
        coarse = np.cumsum(self._mixed(self._posterior.grid(0).nodes, m, probes), axis=0)
        for level in range(_FINEST):
            fine = np.cumsum(self._mixed(self._posterior.grid(level + 1).nodes, m, probes), axis=0)
            if (error := float(np.abs(fine - coarse).max())) < 1e-5:
                break
            coarse = fine
        if error > 2e-3:
            raise InputError(self._distrust(f"gives curves that differ by {error:.1g} between the finest grids"))
        if error > 1e-4:
            warn(Kind.ACCURACY, self.subject, "its curve is accurate only to about 0.001.")
        return level

    @memo
    def _nodes(self, m: int) -> Nodes:
        return self._posterior.grid(self._level(m, (self.typical_life or 1) * np.geomspace(0.02, 2, 16))).nodes

    def _draw(self, uniforms: Floats) -> tuple[Floats, Floats]:
        return self._posterior.grid(1).draw(uniforms)

    def counts(self, m: int, times: Floats, case: Case) -> Floats:
        if (key := (m, times.tobytes(), case.prior)) not in self._results:
            nodes = self._prior_nodes if case.prior else self._posterior.grid(self._level(m, times) + 1).nodes
            chances = self._mixed(nodes, m, times) if nodes else np.full((m + 1, len(times)), np.nan)
            self._results[key] = chances[None, None]
        return self._results[key]
