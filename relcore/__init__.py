"""Lower and upper system reliability from vague records and vague priors, on dataframes.

The names below are the public API. Modules inside the package may change from release to release.
"""

from relcore.charts import plot_assets, plot_bands, plot_conflicts, plot_fit, plot_width
from relcore.cuts import cut
from relcore.errors import DataWarning, InputError, TooLargeError
from relcore.models import Exponential, Known, Modes, Nonparametric, Parametric, PassFail, Weibull
from relcore.records.source import Source
from relcore.shortcuts import bands, signature, what_if
from relcore.structures.layouts.gates import k_of_n, parallel, series
from relcore.structures.layouts.system import System
from relcore.structures.signature import Signature
from relcore.study import Study

__all__ = [
    "DataWarning",
    "Exponential",
    "InputError",
    "Known",
    "Modes",
    "Nonparametric",
    "Parametric",
    "PassFail",
    "Signature",
    "Source",
    "Study",
    "System",
    "TooLargeError",
    "Weibull",
    "bands",
    "cut",
    "k_of_n",
    "parallel",
    "plot_assets",
    "plot_bands",
    "plot_conflicts",
    "plot_fit",
    "plot_width",
    "series",
    "signature",
    "what_if",
]
