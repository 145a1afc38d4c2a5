"""A warning for a band that vague ages keep wide, however many more such records come.

A band holds every reading of the records, and so the one in which all failures sit at the early end of their windows.
A likelihood weighs the readings instead, and does close in.
"""

import numpy as np

from relcore.arrays import Floats
from relcore.checks.verdicts import with_records
from relcore.fitting.fitted import Fitted, FittedType
from relcore.models import Exponential, Nonparametric, Weibull
from relcore.models.base import MIDDLE, Case, Posterior
from relcore.notices import Kind, warn
from relcore.records.cells.status import FAILED
from relcore.records.evidence import Evidence
from relcore.records.fleet import Fleet
from relcore.threads import mapper

_HOLD_EVERY_READING = (Nonparametric.name, Weibull.name, Exponential.name)
# With this many vague failures a fit would give limits about half as wide as the width that is warned of.
_FEWEST_VAGUE = 100
# A band is worth a warning where vague ages add this much to its width.
_WIDE = 0.2


def warn_of_wide_bands(fitted: Fitted, fleet: Fleet) -> None:
    kinds = [(kind, evidence) for kind, evidence in with_records(fitted, fleet) if kind.model in _HOLD_EVERY_READING]
    texts = mapper(fleet.largest_sample)(lambda pair: _why_wide(fitted, *pair), kinds)
    for (kind, _), text in zip(kinds, texts, strict=True):
        if text:
            warn(Kind.ACCURACY, kind.group.subject("type", kind.name), text)


def _why_wide(fitted: Fitted, kind: FittedType, evidence: Evidence) -> str | None:
    if not _is_largely_vague(evidence):
        return None
    times, alpha = fitted.times, fitted.settings.alphas[0]
    lower, upper = _band(kind.posterior, times, alpha, records_at=None)
    if (upper - lower).max() < _WIDE:
        return None
    exact_lower, exact_upper = _band(kind.posterior, times, alpha, records_at=MIDDLE)
    added = (upper - lower) - (exact_upper - exact_lower)
    if added.max() < _WIDE:
        return None
    at = added.argmax()
    return (
        "its failures are known only within windows, which keep its band wide however many units there are: "
        f"{lower[at]:.2f} to {upper[at]:.2f} at time {times[at]:g}. The band allows for all of them at "
        'one end of their windows. Use model = "parametric", which weighs the readings, or see `observed`.'
    )


def _is_largely_vague(evidence: Evidence) -> bool:
    if evidence.failures(0.0).greatest < _FEWEST_VAGUE:
        return False
    ranges = evidence.ages.ranges
    vague = ranges.units[ranges.kind == FAILED].sum()
    # A smaller share of the failures cannot make that width at all.
    return bool(vague >= _FEWEST_VAGUE and vague > _WIDE * evidence.failures(0.0).greatest)


def _band(posterior: Posterior, times: Floats, alpha: float, records_at: float | None) -> Floats:
    """[side, time] for one unit, at the nodes of the grid of priors."""
    lower, upper = (posterior.counts(1, times, Case(alpha, side, records_at=records_at)) for side in (False, True))
    return np.array([lower[:, :, 1].min(axis=(0, 1)), upper[:, :, 1].max(axis=(0, 1))])
