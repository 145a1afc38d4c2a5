"""A parametric posterior, integrated on a grid that is made finer until the curve stops changing."""

from functools import cached_property, partial

import numpy as np

from relcore.arrays import SAFE_EXPONENT, Floats, safe_log
from relcore.errors import InputError
from relcore.memo import memo
from relcore.models.base import CONFLICT_BELOW, Case, Conflict, Observations
from relcore.models.posteriors.parametric.joint_prior import JointPrior
from relcore.models.posteriors.parametric.likelihoods import likelihood_of
from relcore.models.posteriors.parametric.mixture import Mixture
from relcore.models.posteriors.parametric.parameter_prior import Prior
from relcore.models.posteriors.parametric.prior_conflict import tail_probability
from relcore.notices import Kind, warn
from relcore.numerics.coordinates import Coordinates
from relcore.numerics.extremes.newton import climb
from relcore.numerics.families import LOCATION, Family
from relcore.numerics.integration.bell import Bell
from relcore.numerics.integration.cornish_fisher import quantiles_by_moments
from relcore.numerics.integration.quadrature import TAILS, Quadrature, WeightedNodes
from relcore.numerics.likelihood.best_fit import Fitter
from relcore.numerics.likelihood.maximum import Peak

# Each level has four times the nodes of the last, so this one has over 200,000.
_FINEST_LEVEL = 4
# Neighbouring grids are compared at this many times. Their greatest difference in probability ends the refining if it
# is small enough. Otherwise, on the finest grid, it brings a warning or a refusal.
_PROBES = 16
_CONVERGED = 1e-5
_WARNED_ABOVE = 1e-4
_REFUSED_ABOVE = 2e-3
# A chance that few units work can owe most of its value to the posterior's far tail. Those below the first of these are
# integrated again over wider grids, until all above the second agree to the given share of themselves.
_SMALL_CHANCE = 1e-5
_LEAST_CHANCE = 1e-21
_TAILS_CONVERGED = 2e-3
# That is needless if the fringe of the usual grid, its nodes below this weight, gives under this share of each.
_FRINGE_WEIGHT = 1e-9
_FRINGE_SHARE = 1e-3
# Where no times are given, the probes are these multiples of the typical life.
_LIFE_PROBES = np.geomspace(0.02, 2, _PROBES)


def _probes(times: Floats) -> Floats:
    return times[np.unique(np.linspace(0, len(times) - 1, _PROBES).astype(int))]


def _distrust(reason: str) -> InputError:
    return InputError(
        f"the fit cannot be trusted: the posterior {reason}. Give narrower priors, or use a prior-set model."
    )


class Integrated(Mixture):
    def __init__(self, family: Family, priors: dict[str, Prior], data: Observations) -> None:
        super().__init__(data.subject, family, family.names(priors, complete=False))
        self._priors = priors
        self._counts: dict[tuple[int, bytes, bool, float], Floats] = {}
        self._likelihood = likelihood_of(data.evidence, family)
        fitter = Fitter(self._likelihood)
        if family.has_shape:
            # A constant rate may be fitted to totals and to failures at age 0, which the fit check reads otherwise.
            self.fitter = fitter
        if self._names[LOCATION] not in priors and not self._likelihood.reference:
            raise InputError(f"it has no time on test to set a default prior by; give priors.{self._names[LOCATION]}")
        self._prior = JointPrior.of(family, priors)
        self._centre = 0.0 if self._prior.is_given(LOCATION) else float(np.log(self._likelihood.reference))
        self._conflict: Conflict | None = None
        if priors and not data.evidence.is_empty:
            tail = tail_probability(fitter, self._prior)
            self._conflict = Conflict(tail < CONFLICT_BELOW, tail)
        self._posterior = self._bell(fitter) or self._searched()
        self._mle = fitter.peak(family.name)
        self.typical_life = self._typical_life(data.evidence.oldest)
        if self._conflict is not None:
            self._warn_of_priors(self._conflict)
        if not data.evidence.is_empty and not self._mle:
            warn(
                Kind.MODEL,
                self.subject,
                "the likelihood has no maximum, so the result rests on the priors; `mle` is null.",
            )

    def _warn_of_priors(self, conflict: Conflict) -> None:
        pointed_to, ruled_out = self._best_values(self._mle) if self._mle else ([], [])
        for value in ruled_out:
            text = f"the records point to {value}, which its prior rules out. Check the prior and its unit."
            warn(Kind.MODEL, self.subject, text)
        if conflict.flag and not ruled_out:
            own = f" Alone they point to {' and '.join(pointed_to)}." if pointed_to else ""
            text = (
                f"the records contradict the prior given for {' and '.join(self._priors)}, so do not rely on the fit."
            )
            warn(Kind.MODEL, self.subject, f"{text}{own} Check the prior and its unit, or leave it out.")

    def _best_values(self, mle: Peak) -> tuple[list[str], list[str]]:
        """As "name = value": the best fit of each parameter that has a prior, and those outside their prior."""
        every, ruled_out = [], []
        for name, prior in self._priors.items():
            parameter = self._family.parameters[name]
            allowed = prior.bounds(parameter)
            best = parameter.own_coordinate(mle.location, mle.log_shape)
            every.append(f"{name} = {parameter.value(best):.4g}")
            if not allowed.low <= best <= allowed.high:
                ruled_out.append(every[-1])
        return every, ruled_out

    def overall_conflict(self, times: Floats, alpha: float) -> Conflict | None:
        return self._conflict

    def _log_posterior(self, location: Floats, log_shape: Floats) -> Floats:
        return self._prior.log_density(location, log_shape, self._centre) + self._likelihood(location, log_shape)

    def _bell(self, fitter: Fitter) -> Bell | None:
        """A prior that the records contradict may have a peak of its own, which a climb from theirs would miss."""
        name = self._family.name
        if not fitter.has_sharp_top(name) or (self._conflict is not None and self._conflict.flag):
            return None
        chart = partial(fitter.coordinates, name)

        def log_density(places: Floats) -> Floats:
            return self._log_posterior(*chart(places))

        # The default priors are too weak to move the top of a bell by much.
        summit = fitter.summit(name)
        if self._priors:
            summit = climb(log_density, summit.place)
        return Bell.around(summit, log_density, chart, self._prior.bounds)

    def _searched(self) -> Quadrature:
        quadrature = self._prior.quadrature(self._log_posterior)
        if quadrature.escapes():
            raise _distrust("spreads over more orders of magnitude than can be integrated")
        return quadrature

    @cached_property
    def _with_tails(self) -> Quadrature:
        return self._prior.quadrature(self._log_posterior, TAILS)

    def _at_most_working(self, level: int, m: int, times: Floats) -> Floats:
        return np.cumsum(self._mixed(self._posterior.grid(level).nodes, m, times), axis=0)

    def _level(self, m: int, times: Floats) -> int:
        """The coarsest grid that agrees with the next finer one at a spread of the times."""
        probes = _probes(times)
        coarse = self._at_most_working(0, m, probes)
        for level in range(_FINEST_LEVEL):
            fine = self._at_most_working(level + 1, m, probes)
            error = float(np.abs(fine - coarse).max())
            if error < _CONVERGED:
                break
            coarse = fine
        if error > _REFUSED_ABOVE:
            raise _distrust(f"gives curves that differ by {error:.1g} between the finest grids")
        if error > _WARNED_ABOVE:
            warn(Kind.ACCURACY, self.subject, "its curve is accurate only to about 0.001.")
        return level

    def _tail_nodes(self, m: int, times: Floats, share: float) -> WeightedNodes:
        """The first wide grid whose small chances agree with those of the one before."""
        probes = _probes(times)
        coarse = np.cumsum(self._mixed(self._with_tails.grid(0).nodes, m, probes, share), axis=0)
        for level in range(1, _FINEST_LEVEL):
            nodes = self._with_tails.grid(level).nodes
            fine = np.cumsum(self._mixed(nodes, m, probes, share), axis=0)
            matters = (fine > _LEAST_CHANCE) & (fine < _SMALL_CHANCE)
            if np.allclose(coarse[matters], fine[matters], rtol=_TAILS_CONVERGED, atol=0):
                break
            coarse = fine
        return nodes

    def _rests_on_fringe(self, nodes: WeightedNodes, m: int, times: Floats, at_most: Floats, share: float) -> bool:
        """Whether the lightest nodes matter to any of the chances, as [l, time], that at most l units work."""
        is_light = nodes.weights < _FRINGE_WEIGHT
        if not is_light.any():
            return False
        fringe = WeightedNodes(nodes.location[is_light], nodes.log_shape[is_light], nodes.weights[is_light])
        from_fringe = np.cumsum(self._mixed(fringe, m, times, share), axis=0) * fringe.weights.sum()
        return bool((from_fringe >= _FRINGE_SHARE * at_most).any())

    def _posterior_counts(self, m: int, times: Floats, share: float) -> Floats:
        # One unit's chance is so smooth that on a bell the coarser of two grids that agree is as good as the finer.
        finer = 0 if m == 1 and isinstance(self._posterior, Bell) else 1
        nodes = self._posterior.grid(self._level(m, times) + finer).nodes
        chances = self._mixed(nodes, m, times, share)
        at_most = np.cumsum(chances, axis=0)
        is_small = (at_most < _SMALL_CHANCE) & (times > 0)
        early = is_small.any(axis=0)
        if early.any() and self._rests_on_fringe(nodes, m, times[early], at_most[:, early], share):
            with_tails = self._mixed(self._tail_nodes(m, times[early], share), m, times[early], share)
            chances[:, early] = np.where(is_small[:, early], with_tails, chances[:, early])
        return chances / chances.sum(axis=0)

    @memo
    def _nodes(self, m: int) -> WeightedNodes:
        probes = (self.typical_life or 1) * _LIFE_PROBES
        return self._posterior.grid(self._level(m, probes)).nodes

    def _draw(self, uniforms: Floats) -> Coordinates:
        return self._posterior.grid(self._posterior.level_for_draws).draw(uniforms)

    def _quantiles(self, levels: Floats) -> dict[str, Floats]:
        if not isinstance(self._posterior, Bell):
            return super()._quantiles(levels)
        ends = self._posterior.grid(Bell.level_for_draws).quantiles(levels)
        return {name: np.sort(each.value_at(*ends)) for name, each in self._family.parameters.items()}

    def unit_limits(self, times: Floats, level: float) -> Floats | None:
        """On a bell, the log of the hazard is nearly normal too."""
        if not isinstance(self._posterior, Bell):
            return None
        location, log_shape, weights = self._nodes(1)
        hazards = self._family.hazard(times, location, log_shape)
        levels = np.array([(1 + level) / 2, (1 - level) / 2])
        log_limits = quantiles_by_moments(safe_log(hazards), weights / weights.sum(), levels)
        return np.exp(-np.exp(np.minimum(log_limits, SAFE_EXPONENT)))

    def shocked_counts(self, m: int, times: Floats, case: Case, share: float) -> Floats:
        key = (m, times.tobytes(), case.prior, share)
        if key not in self._counts:
            if case.prior:
                chances = self._prior.counts(m, times, share, self._centre)
            else:
                chances = self._posterior_counts(m, times, share)
            self._counts[key] = chances[None, None]
        return self._counts[key]
