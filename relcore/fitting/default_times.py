"""The times of a study that gives none."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from relcore.arrays import Floats
from relcore.errors import InputError
from relcore.fitting.fitted import FittedGroup, event_posterior
from relcore.models.base import Posterior
from relcore.names import listed
from relcore.settings import points
from relcore.structures.structure import Structure

# The default times end at one of these, times a power of ten. Each gives round steps when split in 200.
_ROUND_STOPS = (1, 1.2, 1.6, 2, 3, 4, 5, 6, 8, 10, 12)
DEFAULT_TIMES = 201


def default_times(
    groups: Sequence[FittedGroup], structures: Mapping[str, Structure], names: Mapping[str, str], modes: Collection[str]
) -> Floats:
    """Even steps up to a round number past the longest typical life, or 0 alone if nothing ages."""
    posteriors = [posterior for group in groups for name, posterior in group.posteriors.items() if name not in modes]
    posteriors += _fastest_event(structures)
    lives = [posterior.typical_life for posterior in posteriors if posterior.typical_life]
    if lives:
        return np.array(points({"stop": _rounded_up(max(lives)), "steps": DEFAULT_TIMES}))
    if ageing := [names[name] for name, posterior in groups[0].posteriors.items() if not posterior.constant]:
        raise InputError(f"nothing suggests a range of times for {listed(ageing)}; set `times`")
    return np.zeros(1)


def _rounded_up(life: float) -> float:
    decade = 10 ** np.floor(np.log10(life))
    return float(next(stop * decade for stop in _ROUND_STOPS if stop * decade >= life))


def _fastest_event(structures: Mapping[str, Structure]) -> list[Posterior]:
    """Of all fault trees' events, the one with the shortest life, if any has one. The rarest would last for ever."""
    events = [item for structure in structures.values() for item in structure.events.items() if item[1].typical_life]
    if not events:
        return []
    name, event = min(events, key=lambda item: item[1].typical_life or 0)
    return [event_posterior(name, event)]
