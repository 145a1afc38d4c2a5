"""One quadrature over the parameters of several modes, for units that are already running."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial, reduce
from itertools import cycle

import numpy as np

from relcore.arrays import SAFE_EXPONENT, Floats, Ints, chunks
from relcore.errors import TooLargeError
from relcore.models.ageing import Ageing, AgeRanges, DrawnLaw, extreme_hazard

# The most combinations of the modes' priors that are tried: on the first grid axis, where each takes a quadrature of
# its own, and on the second. Even the two ends of each mode's range are refused past the last of these.
_MOST_QUADRATURES = 27
_MOST_PRIORS = 81
_MOST_COMBINATIONS = 1024
# Hazards of one mode that are held at once.
_CELLS_AT_ONCE = 1e6
# Any fixed seed would do.
_SEED = 2015

# From ages and horizons to one mode's hazard, as [column, node]: at the best ages if `upper`, else at the worst.
Hazard = Callable[[AgeRanges, Floats, bool], Floats]
# From each mode's hazard to that of the event that is counted.
Joiner = Callable[[Sequence[Hazard], AgeRanges, Floats, bool], Floats]
# One mode's quadratures, one for each node of its first grid axis.
ModeLaws = list[Ageing]


def combinations(sizes: Sequence[int], most: int) -> Ints:
    """A choice for each mode, as [combination, mode], in an order in which neighbours differ by one step of one mode.

    Where there would be over `most`, the longest ranges are walked in longer steps. Their ends are always among them.

    >>> combinations([2, 3], most=4).tolist()
    [[0, 0], [0, 2], [1, 2], [1, 0]]
    """
    kept = list(sizes)
    while math.prod(kept) > most and max(kept) > 2:
        kept[kept.index(max(kept))] -= 1
    if math.prod(kept) > _MOST_COMBINATIONS:
        raise TooLargeError(
            "too many of its modes have a set of priors. Merge some modes, or give `strength` and `shape` as numbers."
        )
    walk: list[list[int]] = [[]]
    for size, steps in zip(sizes, kept, strict=True):
        choices = np.linspace(0, size - 1, steps).round().astype(int).tolist()
        # This mode's choices go there and back, while those of the modes before it take one step.
        there_and_back = zip(walk, cycle([choices, list(reversed(choices))]))
        walk = [[*before, choice] for before, own in there_and_back for choice in own]
    return np.array(walk)


def total_hazard(hazards: Sequence[Hazard], ages: AgeRanges, horizons: Floats, upper: bool) -> Floats:
    return reduce(np.add, (hazard(ages, horizons, upper) for hazard in hazards))


def joint_laws(modes: Sequence[ModeLaws], joiner: Joiner, nodes: int) -> list[Ageing]:
    """With up to `nodes` nodes. With 0, each prior has one, which gives exactly a lone unit's mean chance."""
    modes = _on_both_axes(modes)
    found = []
    for choice in combinations([len(mode) for mode in modes], _MOST_QUADRATURES):
        ageings = [mode[index] for mode, index in zip(modes, choice, strict=True)]
        priors = combinations([len(ageing.weights) for ageing in ageings], _MOST_PRIORS)
        by_prior = [ageing.weights[own] for ageing, own in zip(ageings, priors.T, strict=True)]
        if nodes:
            picks = _picks(by_prior, nodes)
            weights = _weights(by_prior, picks)
            reducers = [partial(np.take, indices=own, axis=1) for own in picks]
        else:
            weights = np.eye(len(priors))
            reducers = [partial(_of_mean_chance, own) for own in by_prior]
        hazards = [partial(_mode_hazard, ageing, reducer) for ageing, reducer in zip(ageings, reducers, strict=True)]
        found.append(_joined(weights, partial(joiner, hazards), smooth=all(ageing.smooth for ageing in ageings)))
    return found


def _on_both_axes(modes: Sequence[ModeLaws]) -> Sequence[ModeLaws]:
    """If the first grid axis is free, one of several ranges of priors moves there.

    Two ranges on one axis make a kink, near which the search overshoots: outwards, by about 1 % of a band's width.
    """
    ranges = [index for index, mode in enumerate(modes) if len(mode[0].weights) > 1]
    if len(ranges) < 2 or any(len(mode) > 1 for mode in modes):
        return modes
    moved = list(modes)
    [ageing] = modes[ranges[0]]
    moved[ranges[0]] = [replace(ageing, weights=prior[None]) for prior in ageing.weights]
    return moved


def joint_draws(laws: Sequence[DrawnLaw], draws: int) -> DrawnLaw:
    """The first failure, from as many `draws` of each mode."""
    hazards = [partial(_mode_hazard, law.ageing, law.of_draws) for law in laws]
    smooth = all(law.ageing.smooth for law in laws)

    def hazard(ages: AgeRanges, horizons: Floats, upper: bool) -> Floats:
        return np.broadcast_to(total_hazard(hazards, ages, horizons, upper), (len(horizons), draws)).copy()

    return DrawnLaw(_joined(np.full((1, draws), 1 / draws), hazard, smooth=smooth))


def _joined(weights: Floats, hazard: Hazard, *, smooth: bool) -> Ageing:
    """Over a range of ages each mode takes its own extreme, which errs wide where one wears in as another wears out."""
    return Ageing(
        weights,
        # An exact age is its own best and worst.
        lambda age, horizon: hazard(AgeRanges(age, age), horizon, False),
        smooth=smooth,
        over_modes=lambda least, greatest, horizon, upper: hazard(AgeRanges(least, greatest), horizon, upper),
    )


def _mode_hazard(
    ageing: Ageing, reducer: Callable[[Floats], Floats], ages: AgeRanges, horizons: Floats, upper: bool
) -> Floats:
    def batches() -> Iterator[Floats]:
        for part in chunks(len(horizons), _CELLS_AT_ONCE / ageing.weights.shape[1]):
            own = AgeRanges(ages.least[part], ages.greatest[part])
            yield reducer(extreme_hazard(ageing, own, horizons[part], upper))

    return np.concatenate(list(batches()))


def _of_mean_chance(weights: Floats, hazard: Floats) -> Floats:
    """The hazard that gives the mean chance of lasting under each prior, from whichever of the two is the smaller."""
    fails, lasts = -np.expm1(-hazard) @ weights.T, np.exp(-hazard) @ weights.T
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.minimum(-np.where(fails < lasts, np.log1p(-fails), np.log(lasts)), SAFE_EXPONENT)


def _picks(weights: Sequence[Floats], most: int) -> list[Ints]:
    """Which of each mode's own nodes each joint node has: all combinations, or else evenly spread ones.

    Those are drawn by the square roots of the weights, so that they reach well into the tails.
    """
    sizes = [own.shape[1] for own in weights]
    if math.prod(sizes) <= most:
        return list(np.indices(sizes).reshape(len(sizes), -1))
    from scipy.stats import qmc

    points = qmc.Sobol(len(sizes), rng=np.random.default_rng(_SEED)).random(most).T
    edges = [np.sqrt(own.mean(axis=0)).cumsum() for own in weights]
    return [np.searchsorted(own[:-1], uniforms * own[-1]) for own, uniforms in zip(edges, points, strict=True)]


def _weights(weights: Sequence[Floats], picks: Sequence[Ints]) -> Floats:
    """[prior, node]. The weight of a mode's own node is shared among the joint nodes that have it."""
    joint = np.ones((len(weights[0]), len(picks[0])))
    for own, picked in zip(weights, picks, strict=True):
        joint *= own[:, picked] / np.bincount(picked)[picked]
        joint /= joint.sum(axis=1, keepdims=True)
    return joint
