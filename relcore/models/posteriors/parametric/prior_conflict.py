"""Whether records contradict the priors that were given for a family's parameters.

Each prior is scaled to 1 at its top, so that a vague one costs nothing wherever the records point. The best that
likelihood × priors can reach is then compared with the best when the given priors are taken away. For a normal prior
and likelihood, twice the fall in the logarithm is the squared score of the records under the prior predictive
distribution, so it is referred to χ² with a degree of freedom for each given prior. With very few failures a likelihood
rises without end as the shape grows, so a shape with no given prior keeps its weak default.
"""

from functools import partial

import numpy as np
from scipy.special import chdtrc

from relcore.arrays import Floats
from relcore.models.base import CONFLICT_BELOW
from relcore.models.posteriors.parametric.joint_prior import JointPrior
from relcore.models.posteriors.parametric.parameter_prior import DEFAULT_SD
from relcore.numerics.extremes.brackets import location_brackets, shape_bracket
from relcore.numerics.extremes.newton import climb
from relcore.numerics.families import LOCATION, SHAPE
from relcore.numerics.likelihood.best_fit import Fitter
from relcore.numerics.likelihood.likelihood import Likelihood

# The searches stop within this of the top of a log density, which moves a tail probability by under 1 %.
_DEPTH = 0.05


def tail_probability(fitter: Fitter, prior: JointPrior) -> float:
    """The chance of records this far from the priors, if the parameters were drawn from them."""

    def tail(fall: float) -> float:
        return float(chdtrc(len(prior.given), 2 * max(fall, 0)))

    none_given = JointPrior(prior.family, ())
    free, held = _climbed(fitter, none_given), _climbed(fitter, prior)
    # A prior far from the records may have a higher peak of its own, so only the search may find a conflict.
    if free is not None and held is not None and tail(free - held) >= CONFLICT_BELOW:
        return tail(free - held)
    return tail(_searched(fitter.likelihood, none_given) - _searched(fitter.likelihood, prior))


def _log_product(likelihood: Likelihood, prior: JointPrior, location: Floats, log_shape: Floats) -> Floats:
    """The log of likelihood × scaled priors."""
    total = likelihood(location, log_shape)
    for parameter, own in prior.given:
        total = total + own.log_plausibility(parameter, parameter.own_coordinate(location, log_shape))
    if prior.is_given(SHAPE):
        return total
    return total - (log_shape / DEFAULT_SD[SHAPE]) ** 2 / 2


def _climbed(fitter: Fitter, prior: JointPrior) -> float | None:
    """The top of `_log_product` next to the likelihood's own, if both are sharp and the priors allow it."""
    name = prior.family.name
    if not fitter.has_sharp_top(name):
        return None

    def height(places: Floats) -> Floats:
        return _log_product(fitter.likelihood, prior, *fitter.coordinates(name, places))

    summit = climb(height, fitter.summit(name).place)
    is_allowed = fitter.coordinates(name, summit.place[None]).are_within(prior.bounds)
    return summit.height if summit.is_sharp and is_allowed else None


def _searched(likelihood: Likelihood, prior: JointPrior) -> float:
    """The top of `_log_product`, wherever it lies."""
    log_product, bounds = partial(_log_product, likelihood, prior), prior.bounds

    def profile(log_shapes: Floats) -> Floats:
        return location_brackets(log_product, log_shapes, bounds[LOCATION], _DEPTH).top

    if not prior.family.has_shape:
        return float(profile(np.zeros(1))[0])
    return float(shape_bracket(profile, bounds[SHAPE], _DEPTH).top[0])
