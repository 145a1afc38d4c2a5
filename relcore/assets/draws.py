"""Draws of the chance that machines in service last a while longer.

Given a draw of each type's parameters, all units are independent, each with a chance that depends on its own age. A
position that is down has no chance, so one diagram serves every state of a system. A column is one state at one
horizon, and `columns` always holds indexes of them. A common cause is not drawn: the system is evaluated with its type
spared and with it struck, and the two are mixed.
"""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from relcore.arrays import Floats, Ints, chunks
from relcore.assets.shocks import Shock
from relcore.bounds.credible.simulation import uniforms
from relcore.models.ageing import AgeRanges, DrawnLaw, LawSampler, extreme_hazard
from relcore.models.base import Case, Posterior, Posteriors
from relcore.models.posteriors.common_cause import CommonCause
from relcore.structures.diagrams.diagram import UP
from relcore.structures.structure import Structure

# How many chances of units are held at once. Arrays of about this size stay in the processor's cache.
_CHANCES_AT_ONCE = 3e5
# Posteriors that differ at all differ in this many draws.
_FINGERPRINT_DRAWS = 4
# Work is counted in cells. For each draw, a node of the diagram takes one, and a Weibull hazard about this many.
_CELLS_PER_HAZARD = 8
# About how many hazards it takes to find the extreme over a range of ages, where that need not lie at an end.
_HAZARDS_IN_A_SEARCH = 50

# Each unit's chance of lasting, as [column, draw]. A type with a common cause adds its chance of being spared.
Chances = dict[str, Floats]


def _spared(kind: str) -> str:
    """Its key among the chances. The NUL keeps it apart from the names that users give."""
    return f"\0{kind}"


def is_certain(posterior: Posterior) -> bool:
    """Whether no uncertain parameter bears on a unit that is running."""
    return posterior.certain or posterior.constant


def _sampler(posterior: Posterior, case: Case) -> LawSampler:
    if not is_certain(posterior):
        return posterior.law_sampler(case)
    [ageing] = posterior.ageing(1, case)
    return LawSampler(candidates=1, dimensions=0, draw=lambda candidate, points: DrawnLaw(ageing))


class AssetDraws:
    """For one case. `ages` is [state, component], and `priors` has each type's chosen candidate by column."""

    def __init__(
        self, structure: Structure, posteriors: Posteriors, ages: AgeRanges, horizons: Floats, case: Case
    ) -> None:
        self.case = case
        self._structure = structure
        self._posteriors = posteriors
        self._ages = ages
        self._horizons = horizons
        self._diagram = diagram = structure.diagram_for("an asset")
        self._index_of = {name: index for index, name in enumerate(structure.type_of)}
        self._units: dict[str, list[str]] = defaultdict(list)
        for name in diagram.components:
            self._units[structure.type_of[name]].append(name)

        self.samplers = {kind: _sampler(posteriors[kind], case) for kind in self._units}
        # With a common cause, each of a type's own candidates comes with each share.
        self._shares: dict[str, list[float]] = {}
        for kind, own in self.samplers.items():
            if isinstance(posterior := posteriors[kind], CommonCause) and not posterior.constant:
                self._shares[kind] = posterior.simulated_shares(case.alpha)
                self.samplers[kind] = replace(own, candidates=own.candidates * len(self._shares[kind]))
        self.undecided = [kind for kind, sampler in self.samplers.items() if sampler.candidates > 1]
        self.dimensions = sum(sampler.dimensions for sampler in self.samplers.values())
        widths = [diagram.width(level) for level in range(len(diagram.components) + 1)]
        self._nodes = sum(widths)
        self.held_per_draw = len(diagram.components) + max(widths)
        self.every_column = np.arange(len(ages.least) * len(horizons))
        self.priors = {kind: np.zeros(len(self.every_column), int) for kind in self._units}
        self._laws: dict[tuple[str, int, int], DrawnLaw] = {}

    def cells_per_draw(self) -> float:
        """About how much work one draw takes, in an average column."""
        vague_shares = (self._ages.least != self._ages.greatest).mean(axis=0)
        hazards = 0.0
        for kind, names in self._units.items():
            if self.samplers[kind].dimensions:
                ageing = self._law(kind, 0, _FINGERPRINT_DRAWS).ageing
                more_if_vague = 1 if ageing.monotone else _HAZARDS_IN_A_SEARCH
                own = sum(1 + more_if_vague * vague_shares[self._index_of[name]] for name in names)
                hazards += self.samplers[kind].effort * own * (2 if kind in self._shares else 1)
        return self._nodes * 2 ** len(self._shares) + _CELLS_PER_HAZARD * hazards

    def batches(self, columns: Ints, size: int) -> list[Ints]:
        """The columns, in parts whose `size` draws fit in memory."""
        return [columns[part] for part in chunks(len(columns), _CHANCES_AT_ONCE / size / self.held_per_draw)]

    def chances(self, columns: Ints, size: int) -> Chances:
        """Of every unit, under the priors that are chosen."""
        found: Chances = {}
        for kind, priors in self.priors.items():
            found |= self.chances_of(kind, columns, size, priors[columns])
        return found

    def chances_of(self, kind: str, columns: Ints, size: int, priors: Ints) -> Chances:
        """The same for the units of one type, under the prior given for each column."""
        found: Chances = defaultdict(lambda: np.empty((len(columns), size)))
        for prior in np.unique(priors).tolist():
            own = priors == prior
            for name, lasts in self._lasting(kind, prior, columns[own], size).items():
                found[name][own] = lasts
        return dict(found)

    def reliability(self, chances: Chances) -> Floats:
        """As [column, draw]."""
        return self._over_shocks(chances, list(self._shares))

    def _over_shocks(self, chances: Chances, kinds: Sequence[str]) -> Floats:
        if not kinds:
            return self._if_independent(chances)
        kind, *others = kinds
        spared = chances[_spared(kind)]
        struck = chances | dict.fromkeys(self._units[kind], np.zeros_like(spared))
        return spared * self._over_shocks(chances, others) + (1 - spared) * self._over_shocks(struck, others)

    def _if_independent(self, chances: Chances) -> Floats:
        """Going up the diagram, a node mixes its two children by its unit's chance."""
        diagram = self._diagram
        works = np.zeros((2, 1, 1))
        works[UP] = 1
        for level in reversed(range(len(diagram.components))):
            if_failed, if_working = works[diagram.low[level]], works[diagram.high[level]]
            if_working -= if_failed
            works = if_working * chances[diagram.components[level]]
            works += if_failed
        return works[diagram.root]

    def fingerprint(self) -> bytes:
        """Cases that agree in it have the same draws. Where there is a choice of prior, they have the same side too."""
        digest = hashlib.sha256(b"upper" if self.undecided and self.case.upper else b"")
        for columns in self.batches(self.every_column, _FINGERPRINT_DRAWS):
            for kind, sampler in self.samplers.items():
                for prior in range(sampler.candidates):
                    for lasts in self._lasting(kind, prior, columns, _FINGERPRINT_DRAWS).values():
                        digest.update(lasts.tobytes())
        return digest.digest()

    def _lasting(self, kind: str, candidate: int, columns: Ints, size: int) -> Chances:
        """The chances of one type as [column, draw], or as [column, 1] if it is certain."""
        state, horizon = np.divmod(columns, len(self._horizons))
        ages = {name: self._ages.at((state, self._index_of[name])) for name in self._structure.components_of(kind)}
        if kind in self._structure.events:
            # An event of the fault tree itself has no age: its rate or probability holds from now.
            lasts = self._posteriors[kind].counts(1, self._horizons, self.case)[0, 0, 1, horizon, None]
            found = dict.fromkeys(self._units[kind], lasts)
        else:
            found = self._at_ages(kind, candidate, ages, self._horizons[horizon], size)
        for name in self._units[kind]:
            found[name][ages[name].down] = 0
        return found

    def _at_ages(self, kind: str, candidate: int, ages: dict[str, AgeRanges], horizons: Floats, size: int) -> Chances:
        shares, upper = self._shares.get(kind, [0]), self.case.upper
        prior, share = divmod(candidate, len(shares))
        ageing, nodes = self._law(kind, prior, size)
        hazards = {
            name: extreme_hazard(ageing, ages[name].new_if_down(), horizons, upper) for name in self._units[kind]
        }
        if kind in self._shares:
            shock = Shock.among(list(ages.values()), ageing, horizons, upper)._replace(share=shares[share])
            hazards = {name: shock.left_of(hazard) for name, hazard in hazards.items()} | {_spared(kind): shock.hazard}
        return {name: np.exp(-hazard)[:, nodes] for name, hazard in hazards.items()}

    def _law(self, kind: str, prior: int, size: int) -> DrawnLaw:
        if (kind, prior, size) not in self._laws:
            self._laws[kind, prior, size] = self.samplers[kind].draw(prior, self._points(kind, size))
        return self._laws[kind, prior, size]

    def _points(self, kind: str, size: int) -> Floats:
        """Each type has dimensions of the points to itself."""
        owners = np.repeat(list(self.samplers), [sampler.dimensions for sampler in self.samplers.values()])
        return uniforms(self.dimensions, size)[owners == kind]
