"""A system's reliability in many draws of its types' parameters.

Draws are scrambled Sobol points with a fixed seed, so results repeat.
"""

from collections.abc import Iterator, Mapping
from functools import lru_cache

import numpy as np

from relcore.arrays import Floats, Ints, binomial, chunks, hammersley, safe_log
from relcore.bounds.credible.independent import by_chance_of_unit, has_few_nodes, node_by_node
from relcore.models.base import Case, Posteriors
from relcore.models.posteriors.common_cause import unshocked
from relcore.numerics.unit_counts.shocks import shocked_survivors
from relcore.structures.evaluators import Counts, evaluate
from relcore.structures.nesting import Module, nested_modules
from relcore.structures.structure import Structure

# Any fixed seed would do.
_SEED = 2015
# Points stay this far from 0 and 1, where quantile functions are infinite.
_EDGE = 1e-12
# A system with more types than this repays the ways of doing less for each.
FEW_TYPES = 8
# To find modules takes a time that grows with the square of the components, and past this many may not be repaid.
_MOST_COMPONENTS = 1000
# Columns are taken this many at once, which stay in the processor's cache, or fewer if their chances number more.
_COLUMNS_AT_ONCE = 2**15
_CHANCES_AT_ONCE = 1e6

# For each type, the candidate that is chosen at each of the times in hand.
Priors = dict[str, Ints]


@lru_cache(maxsize=8)
def uniforms(dimensions: int, size: int) -> Floats:
    """Evenly spread points as [dimension, draw]. `size` is a power of 2."""
    if dimensions <= 2:
        return hammersley(size)[:dimensions]
    from scipy.stats import qmc

    points = qmc.Sobol(dimensions, rng=np.random.default_rng(_SEED)).random(size)
    return np.ascontiguousarray(points.T).clip(_EDGE, 1 - _EDGE)


def priors_at(priors: Priors, times: Ints | slice) -> Priors:
    return {name: chosen[times] for name, chosen in priors.items()}


class Simulation:
    """Draws of each type under some of its priors. `which` always holds indexes of times.

    `points` are [dimension, draw]. A *column* is one draw at one time, and the draws of each time lie together.
    """

    def __init__(self, structure: Structure, posteriors: Posteriors, times: Floats, case: Case) -> None:
        uncertain = sum(not posterior.certain for posterior in posteriors.values())
        by_modules = uncertain > FEW_TYPES and len(structure.type_of) <= _MOST_COMPONENTS
        modules = nested_modules(structure) if by_modules else [Module(structure, {})]
        # Given a draw, only a common cause ties units together.
        independent = unshocked(posteriors)
        self._modules = [(module, module.structure.evaluator(independent)) for module in modules]
        self.samplers = {name: posterior.sampler(times, case) for name, posterior in posteriors.items()}
        self.undecided = [name for name, sampler in self.samplers.items() if sampler.candidates > 1]
        self.times = times
        self.every_time = np.arange(len(times))
        # Each type has dimensions of the points to itself.
        self._own_dimensions = {}
        self.dimensions = 0
        for name, sampler in self.samplers.items():
            self._own_dimensions[name] = slice(self.dimensions, self.dimensions + sampler.dimensions)
            self.dimensions += sampler.dimensions

    def points(self, draws: int) -> Floats:
        return uniforms(self.dimensions, draws)

    def first_priors(self) -> Priors:
        """The first candidate of each type, at every time."""
        return {name: np.zeros(len(self.times), int) for name in self.samplers}

    @property
    def has_one_rate(self) -> bool:
        """Whether all doubt, and all choice, lies in one type's rate. Reliability then falls as that rises."""
        open_types = [each for each in self.samplers.values() if each.dimensions or each.candidates > 1]
        return len(open_types) == 1 and open_types[0].falls

    def at_quantiles_of_rate(self, levels: Floats) -> Floats:
        """The quantiles of reliability if it `has_one_rate`, as [prior, time, level]. They need no other draws."""
        name = next(name for name, sampler in self.samplers.items() if sampler.falls)
        points = 1 - levels[None]
        by_prior = []
        for prior in range(self.samplers[name].candidates):
            priors = self.first_priors() | {name: np.full(len(self.times), prior)}
            by_prior.append(np.vstack(list(self.reliabilities(self.every_time, points, priors))))
        return np.array(by_prior)

    def reliabilities(self, which: Ints, points: Floats, priors: Priors) -> Iterator[Floats]:
        """The system's, as [time, draw], for a few of the times at once."""
        draws = points.shape[1]
        chances_per_draw = max(sum(m + 1 for m in evaluator.sizes.values()) for _, evaluator in self._modules)
        for part in chunks(len(which), min(_COLUMNS_AT_ONCE, _CHANCES_AT_ONCE / max(chances_per_draw, 1)) / draws):
            yield self._by_modules(which[part], points, priors_at(priors, part)).reshape(-1, draws)

    def counts(self, sizes: Mapping[str, int], which: Ints, points: Floats, priors: Priors) -> Counts:
        """For so many units of each type."""
        return {name: self.drawn(name, m, which, points, priors[name]) for name, m in sizes.items()}

    def drawn(self, name: str, m: int, which: Ints, points: Floats, chosen: Ints) -> Floats:
        """P(l of m units work) as [l, column], under the prior that is `chosen` for each of these times."""
        works = self._unit(name, which, points, chosen)
        if shares := self.samplers[name].shares:
            return shocked_survivors(m, -safe_log(works.clip(max=1)), np.take(shares, chosen).repeat(points.shape[1]))
        return binomial(m, works, 1 - works)

    def under_each_prior(self, name: str, given_count: Floats, which: Ints, points: Floats) -> Iterator[Floats]:
        """The system's reliability as [time, draw], from that given [units of this type that work, column]."""
        sampler, of_unit = self.samplers[name], by_chance_of_unit(given_count)
        for prior in range(sampler.candidates):
            chosen = np.full(len(which), prior)
            if sampler.shares:
                counts = self.drawn(name, len(given_count) - 1, which, points, chosen)
                works = np.einsum("lc,lc->c", given_count, counts)
            else:
                works = of_unit(self._unit(name, which, points, chosen))
            yield works.reshape(len(which), -1)

    def _unit(self, name: str, which: Ints, points: Floats, chosen: Ints) -> Floats:
        """One unit's chance of working, by column."""
        draw, own_points = self.samplers[name].draw, points[self._own_dimensions[name]]
        distinct, shape = set(chosen.tolist()), (len(which), points.shape[1])
        if len(distinct) == 1:
            return np.broadcast_to(draw(distinct.pop(), which, own_points), shape).ravel()
        works = np.empty(shape)
        for prior in distinct:
            works[chosen == prior] = draw(prior, which[chosen == prior], own_points)
        return works.ravel()

    def _by_modules(self, which: Ints, points: Floats, priors: Priors) -> Floats:
        """Inner modules come first. Each one's reliability waits for the module that has it as a unit."""
        columns = len(which) * points.shape[1]
        waiting: dict[int, Floats] = {}
        for place, (module, evaluator) in enumerate(self._modules):
            works = {name: waiting.pop(at) for name, at in module.inner.items()}
            own = {name: m for name, m in evaluator.sizes.items() if name not in works}
            diagram, type_of = module.structure.diagram, module.structure.type_of
            if diagram and has_few_nodes(diagram) and not any(self.samplers[name].shares for name in own):
                works |= {name: self._unit(name, which, points, priors[name]) for name in own}
                by_component = {component: works[type_of[component]] for component in diagram.components}
                waiting[place] = node_by_node(diagram, by_component, columns)
            else:
                counts = {name: binomial(1, chance, 1 - chance) for name, chance in works.items()}
                waiting[place], _ = evaluate(evaluator, counts | self.counts(own, which, points, priors), columns)
        return waiting[place]
