"""A layout, and the structure compiled from it."""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from relcore.errors import InputError, TooLargeError
from relcore.names import listed
from relcore.structures import limits
from relcore.structures.diagrams.diagram import Diagram
from relcore.structures.diagrams.formula import Formula
from relcore.structures.diagrams.graph import Graph
from relcore.structures.evaluators import DiagramEvaluator, Evaluator, SignatureEvaluator
from relcore.structures.signature import Signature, count_signature


@dataclass(frozen=True)
class Event:
    """What a fault tree says of a basic event: a constant probability of having failed, or a failure rate."""

    probability: float | None = None
    rate: float | None = None


@dataclass(frozen=True)
class Structure:
    """What is needed to evaluate a system: its diagram, its signature if that is within the limits, or both.

    `events` holds the types that exist only in this system's fault tree.
    """

    types: tuple[str, ...]
    type_of: Mapping[str, str]
    diagram: Diagram | None
    signature: Signature | None
    events: Mapping[str, Event] = field(default_factory=dict)

    @classmethod
    def stored(cls, signature: Signature) -> "Structure":
        return cls(signature.types, {}, None, signature)

    @classmethod
    def of(cls, diagram: Diagram, type_of: Mapping[str, str], events: Mapping[str, Event] | None = None) -> "Structure":
        types = tuple(dict.fromkeys(type_of.values()))
        return cls(types, type_of, diagram, count_signature(diagram, types, type_of), events or {})

    def diagram_for(self, purpose: str) -> Diagram:
        if self.diagram is None:
            raise InputError(f"{purpose} needs the layout, and a stored signature has none")
        return self.diagram

    def evaluator(self, independent: Collection[str] = ()) -> Evaluator:
        """The cheaper of the table and the diagram."""
        options: list[Evaluator] = [SignatureEvaluator(self.signature)] if self.signature else []
        if self.diagram is not None and not (options and options[0].cost < 30 * len(self.diagram.components)):
            chain = DiagramEvaluator(self.diagram, self.type_of, independent)
            if chain.within_limits:
                options.append(chain)
            elif not options:
                crowded = f" with {chain.most_open} of its {len(self.types):,} types open at once" * (
                    chain.most_open > 2
                )
                raise limits.too_large(
                    f"in the best order found, its {len(self.type_of):,} components take {chain.cost:.2g} cells for "
                    f"each time{crowded}, and the limit is {limits.EVALUATION_CELLS:.0g}"
                    " (`known` types cost far less)"
                )
        return min(options, key=lambda option: option.cost)


@dataclass(frozen=True)
class Layout:
    """How components are connected, and their types."""

    shape: Formula | Graph
    type_of: Mapping[str, str]
    events: Mapping[str, Event] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if len(self.type_of) > limits.COMPONENTS:
            raise limits.too_large(f"it has {len(self.type_of):,} components, and the limit is {limits.COMPONENTS:,}")
        if "probability" in self.type_of.values():
            raise InputError("a type cannot be named 'probability', which is a column of the signature")

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(repr((self.shape, list(self.type_of.items()))).encode()).hexdigest()[:32]

    def compile(self) -> Structure:
        structure = Structure.of(diagram := self.shape.diagram(), self.type_of, self.events)
        members = defaultdict(list)
        for name in diagram.components:
            members[self.type_of[name]].append(name)
        together = [names for names in members.values() if len(names) > 1]
        if (
            structure.signature
            or len(together) < 4
            or (cost := DiagramEvaluator(diagram, self.type_of).cost) < 100 * len(self.type_of)
        ):
            return structure
        # With no table, the order must also finish each type soon after beginning it.
        for build in self.shape.regrouped(together, steps=int(min(cost, limits.BUILD_STEPS / 8))):
            with suppress(TooLargeError):
                if (other := DiagramEvaluator(option := build(), self.type_of).cost) < cost:
                    diagram, cost = option, other
        return Structure(structure.types, self.type_of, diagram, None, self.events)


def idle_warning(structure: Structure) -> str | None:
    """Components that decide nothing are usual in a network, but a slip in a layout written by hand."""
    deciding = set(structure.diagram.components if structure.diagram else ())
    idle = [name for name in structure.type_of if name not in deciding]
    return f"whether {listed(idle)} works never matters; check the layout." if idle else None
