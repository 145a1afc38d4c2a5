"""A layout says how components are connected. Compiling it gives a structure, which can be evaluated."""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

from relcore.cuts import Imprecise
from relcore.errors import InputError, TooLargeError
from relcore.structures import limits
from relcore.structures.diagrams.diagram import Diagram
from relcore.structures.diagrams.formula import Formula
from relcore.structures.diagrams.graph import Graph
from relcore.structures.diagrams.trees import diagram_of
from relcore.structures.evaluators import DiagramEvaluator, Evaluator, SignatureEvaluator
from relcore.structures.events import Event
from relcore.structures.signature import Signature, count_signature

# A table that costs fewer cells than this for each level of the diagram is used without costing the diagram.
_CHEAP_TABLE_CELLS = 30
# Other orders are tried only if at least this many types have several units, since only those stay open, and if the
# diagram costs at least this many cells for each component. Below either there is little to gain.
_FEWEST_TYPES_TO_REGROUP = 4
_FEWEST_CELLS_TO_REGROUP = 100
# Another order may take a step for each cell that it could save, up to this share of the steps for a first diagram.
_REGROUPING_SHARE = 1 / 8
# With no more types open at once than this, they are not what makes a diagram too costly.
_FEW_OPEN_TYPES = 2


@dataclass(frozen=True)
class Structure:
    """What is needed to evaluate a system: its diagram, its signature if that is within the limits, or both.

    `events` holds the types that exist only in this system's fault tree. `common_cause` has, for some types, the share
    of their hazard that strikes all their units at once.
    """

    types: tuple[str, ...]
    type_of: Mapping[str, str]
    diagram: Diagram | None
    signature: Signature | None
    events: Mapping[str, Event] = field(default_factory=dict)
    common_cause: Mapping[str, Imprecise] = field(default_factory=dict)

    @classmethod
    def stored(cls, signature: Signature) -> "Structure":
        return cls(signature.types, {}, None, signature)

    @classmethod
    def of(cls, diagram: Diagram, type_of: Mapping[str, str], events: Mapping[str, Event] | None = None) -> "Structure":
        types = tuple(dict.fromkeys(type_of.values()))
        return cls(types, type_of, diagram, count_signature(diagram, types, type_of), events or {})

    def components_of(self, kind: str) -> list[str]:
        return self._components_by_type[kind]

    @cached_property
    def _components_by_type(self) -> dict[str, list[str]]:
        by_type = defaultdict(list)
        for name, kind in self.type_of.items():
            by_type[kind].append(name)
        return by_type

    def diagram_for(self, purpose: str) -> Diagram:
        if self.diagram is None:
            raise InputError(f"{purpose} needs the layout, and a stored signature has none")
        return self.diagram

    def checked_evaluator(self, independent: Collection[str]) -> Evaluator:
        """For bands, which must predict how many units last of each type that is not `independent`."""
        evaluator = self.evaluator(independent)
        for name, units in evaluator.sizes.items():
            if units > limits.UNCERTAIN_UNITS and name not in independent:
                raise limits.too_large(
                    f"it has {units:,} units of the type {name!r}, and the limit is {limits.UNCERTAIN_UNITS:,} "
                    "for a type that is not `known`, or has a common cause"
                )
        return evaluator

    def evaluator(self, independent: Collection[str] = ()) -> Evaluator:
        """The cheaper of the table and the diagram."""
        if self.signature is None:
            by_diagram = DiagramEvaluator(self.diagram_for("evaluation"), self.type_of, independent)
            if not by_diagram.within_limits:
                raise self._too_costly(by_diagram)
            return by_diagram
        by_table = SignatureEvaluator(self.signature)
        # The table counts idle units too, and so may be past the limit where the diagram is not.
        is_crowded = max(by_table.sizes.values(), default=0) > limits.UNCERTAIN_UNITS
        if self.diagram is None:
            return by_table
        if not is_crowded and by_table.cost < _CHEAP_TABLE_CELLS * len(self.diagram.components):
            return by_table
        by_diagram = DiagramEvaluator(self.diagram, self.type_of, independent)
        if by_diagram.within_limits and (is_crowded or by_diagram.cost < by_table.cost):
            return by_diagram
        return by_table

    def _too_costly(self, evaluator: DiagramEvaluator) -> TooLargeError:
        work, limit = f"{evaluator.cost:.2g} cells for each time", limits.EVALUATION_CELLS
        if evaluator.cost <= limit:
            work, limit = f"{evaluator.peak:.2g} cells at one level", limits.EVALUATION_PEAK
        if evaluator.most_open > _FEW_OPEN_TYPES:
            work += f" with {evaluator.most_open} of its {len(self.types):,} types open at once"
        return limits.too_large(
            f"in the best order found, its {len(self.type_of):,} components take {work}, "
            f"and the limit is {limit:.0g} (`known` types cost far less)"
        )


@dataclass(frozen=True)
class Layout:
    """How components are connected, and their types."""

    form: Formula | Graph
    type_of: Mapping[str, str]
    events: Mapping[str, Event] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if len(self.type_of) > limits.COMPONENTS:
            raise limits.too_large(f"it has {len(self.type_of):,} components, and the limit is {limits.COMPONENTS:,}")
        if "probability" in self.type_of.values():
            raise InputError("a type cannot be named 'probability', which is a column of the signature")

    @property
    def fingerprint(self) -> str:
        """Of the form and the types. A form holds only plain values, so its repr leaves nothing out."""
        return hashlib.sha256(repr((self.form, list(self.type_of.items()))).encode()).hexdigest()[:32]

    def compile(self) -> Structure:
        diagram = self._diagram()
        structure = Structure.of(diagram, self.type_of, self.events)
        if structure.signature:
            return structure
        return Structure(structure.types, self.type_of, self._cheapest_to_evaluate(diagram), None, self.events)

    def _diagram(self) -> Diagram:
        if isinstance(self.form, Graph):
            return self.form.diagram()
        # A tree's own events are indifferent to the order. Units of one type are cheapest to evaluate side by side, as
        # they are usually written, and the draws for credible limits go by the order of the uncertain types.
        typed = sum(kind not in self.events for kind in self.type_of.values())
        return diagram_of(self.form, whole_first=typed > 1)

    def _cheapest_to_evaluate(self, diagram: Diagram) -> Diagram:
        """With no table, an order must also close each type soon after opening it. Try orders that aim at that."""
        members = defaultdict(list)
        for name in diagram.components:
            members[self.type_of[name]].append(name)
        together = [names for names in members.values() if len(names) > 1]
        if len(together) < _FEWEST_TYPES_TO_REGROUP:
            return diagram
        cost = DiagramEvaluator(diagram, self.type_of).cost
        if cost < _FEWEST_CELLS_TO_REGROUP * len(self.type_of):
            return diagram
        steps = int(min(cost, limits.BUILD_STEPS * _REGROUPING_SHARE))
        for build in self.form.regrouped(together, steps):
            with suppress(TooLargeError):
                other = build()
                other_cost = DiagramEvaluator(other, self.type_of).cost
                if other_cost < cost:
                    diagram, cost = other, other_cost
        return diagram
