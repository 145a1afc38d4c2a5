"""Where a forecast leaves the ages that were watched, for a model that says nothing of other ages."""

import numpy as np

from relcore.arrays import Floats
from relcore.bounds.bands import Band
from relcore.forecasts.bounds import FailureCounts
from relcore.forecasts.running import Running
from relcore.notices import Kind, warn

# Units that outgrow the records are worth a warning once they are this share of the most failures expected.
_MUCH = 0.25
# A lattice gives a life of no length about 1e9 renewals. No real position has anything near this many.
_ENDLESS_RENEWALS = 1e6
_REMEDY = 'A model with parameters, such as model = "weibull", can extrapolate.'


def warn_past_oldest(subject: str, running: Running, oldest: float, horizons: Floats, most_failures: Floats) -> None:
    """At the first horizon where much of the forecast rests on ages past the oldest record."""
    past = running.units @ (running.greatest[:, None] + horizons > oldest)
    much = np.flatnonzero((horizons > 0) & (past > 0) & (past >= _MUCH * most_failures))
    if much.size:
        warn(
            Kind.ACCURACY,
            subject,
            f"within the horizon {horizons[much[0]]:g}, {past[much[0]]:,.0f} of {running.total:,} running units may "
            f"pass the oldest record's age, {oldest:g}. The records say nothing of later ages, so the nonparametric "
            f"forecast is wide. {_REMEDY}",
        )


def opened_if_endless(subject: str, replacements: FailureCounts, failures: FailureCounts) -> FailureCounts:
    """If nothing says that a new unit lasts at all, replacements have no upper bound."""
    is_endless = replacements.expected.upper > _ENDLESS_RENEWALS * failures.expected.upper
    if not is_endless.any():
        return replacements
    warn(
        Kind.ACCURACY,
        subject,
        f"the records do not show that a new unit lasts, as when none was watched from age 0, so `replacements_upper` "
        f"and `spares` are infinite. {_REMEDY}",
    )
    return FailureCounts(*(Band(band.lower, np.where(is_endless, np.inf, band.upper)) for band in replacements))
