"""Whether records contradict the priors that were given for a family's parameters.

Each prior is scaled to 1 at its top, so that a vague one costs nothing wherever the records point. The best that
likelihood × priors can reach is then compared with the best when the given priors are taken away. For a normal prior
and likelihood, twice the fall in the logarithm is the squared score of the records under the prior predictive
distribution, so it is referred to χ² with a degree of freedom for each given prior. With very few failures a likelihood
rises without end as the shape grows, so a shape with no given prior keeps its weak default.
"""

from collections.abc import Mapping

import numpy as np
from scipy.special import chdtrc

from relcore.arrays import Floats
from relcore.models.posteriors.parameter_prior import DEFAULT_SD, Prior
from relcore.numerics.families import LOCATION, SHAPE
from relcore.numerics.likelihood import Likelihood
from relcore.numerics.windows import SEARCHED, location_windows, shape_window

# The searches stop within this of the top of a log density, which moves a tail probability by under 1 %.
_DEPTH = 0.05


def tail_probability(likelihood: Likelihood, priors: Mapping[str, Prior]) -> float:
    """The chance of records this far from the priors, if the parameters were drawn from them."""
    fall = _best(likelihood, {}) - _best(likelihood, priors)
    return float(chdtrc(len(priors), 2 * max(fall, 0)))


def _best(likelihood: Likelihood, priors: Mapping[str, Prior]) -> float:
    """The top of the log of likelihood × scaled priors."""
    family = likelihood.family
    given = {family.parameters[name]: prior for name, prior in priors.items()}
    bounds = SEARCHED | {parameter.axis: prior.bounds(parameter) for parameter, prior in given.items()}
    shape_is_given = any(parameter.axis == SHAPE for parameter in given)

    def log_product(location: Floats, log_shape: Floats) -> Floats:
        total = likelihood(location, log_shape)
        for parameter, prior in given.items():
            total = total + prior.log_plausibility(parameter, parameter.own_coordinate(location, log_shape))
        if shape_is_given:
            return total
        return total - (log_shape / DEFAULT_SD[SHAPE]) ** 2 / 2

    def profile(log_shapes: Floats) -> Floats:
        return location_windows(log_product, log_shapes, bounds[LOCATION], _DEPTH).top

    if not family.has_shape:
        return float(profile(np.zeros(1))[0])
    return float(shape_window(profile, bounds[SHAPE], _DEPTH).top[0])
