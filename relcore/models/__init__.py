"""Component models: evidence and a prior in, sets of count distributions out. Nothing here knows about systems."""

from relcore.models.exponential import Exponential
from relcore.models.known import Known
from relcore.models.model import Model
from relcore.models.modes import Modes
from relcore.models.nonparametric import Nonparametric
from relcore.models.parametric import Parametric
from relcore.models.pass_fail import PassFail
from relcore.models.posteriors.parametric.draws import read_draws
from relcore.models.weibull import Weibull
from relcore.numerics.families import FAMILIES

MODELS: dict[str, type[Model]] = {
    model.name: model for model in (Weibull, Exponential, Nonparametric, Parametric, Known, PassFail)
}

__all__ = [
    "FAMILIES",
    "MODELS",
    "Exponential",
    "Known",
    "Model",
    "Modes",
    "Nonparametric",
    "Parametric",
    "PassFail",
    "Weibull",
    "read_draws",
]
