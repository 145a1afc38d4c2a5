"""A parametric posterior, by quadrature."""

from functools import cached_property
from typing import Any

import numpy as np

from relcore.arrays import Floats, hammersley
from relcore.errors import InputError
from relcore.memo import memo
from relcore.models.base import Case, Observations
from relcore.models.posteriors.mixture import Mixture, Nodes
from relcore.models.posteriors.parameter_prior import Prior
from relcore.notices import Kind, warn
from relcore.numerics.families import LOCATION, SHAPE, Family
from relcore.numerics.likelihood import Likelihood
from relcore.numerics.maximum import maximum
from relcore.numerics.quadrature import LOCATIONS, SHAPES, LogDensity, Quadrature

# The default priors are normal in the log of the scale, about the records' mean life, and in the log of the shape.
DEFAULT_SD = {LOCATION: 5.0, SHAPE: 1.25}

_FINEST = 4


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
