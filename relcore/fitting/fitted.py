"""The posteriors of a whole study, and the views of them that tables are filled from."""

from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from relcore.arrays import Floats
from relcore.cuts import Imprecise
from relcore.models import Known
from relcore.models.base import Observations, Posterior, Posteriors
from relcore.models.posteriors.common_cause import CommonCause
from relcore.models.posteriors.given import Given
from relcore.names import fold
from relcore.notices import Kind, warn
from relcore.records.fleet import Group
from relcore.records.side_tables import Score
from relcore.settings import USUAL_LEVEL, Settings
from relcore.structures.events import Event
from relcore.structures.structure import Structure

# A group's value in each `by` column, as it is published.
Labels = Mapping[str, str | None]
# Why a system is left out of the tables that study one type or component at a time.
TIED_BY_TESTS = "its own tests tie its types together"


def subject_in(labels: Labels, noun: str, name: str) -> str:
    """How messages name a type or a system of one group.

    >>> subject_in({"site": "north"}, "type", "pump")
    "site = 'north', type 'pump'"
    """
    group = "".join(f"{column} = {value!r}, " for column, value in labels.items())
    return f"{group}{noun} {name!r}"


def event_posterior(name: str, event: Event) -> Posterior:
    """An event that has its law from a fault tree is a `known` type."""
    if event.curve is not None:
        posterior = Given(f"event {name!r}", event.hazards, constant=False)
        posterior.typical_life = event.typical_life
        return posterior
    if event.rate:
        model = Known(family="exponential", parameters={"rate": Imprecise.of(event.rate)})
    else:
        model = Known(unreliability=Imprecise.of(event.probability))
    return model._fit(Observations(f"event {name!r}"))


def _event_posteriors(events: Mapping[str, Event]) -> dict[str, Posterior]:
    """Events with the same probability or rate share a posterior, whose chances are then worked out only once."""
    first_alike: dict[Event, str] = {}
    posteriors: dict[str, Posterior] = {}
    for name, event in events.items():
        first = first_alike.setdefault(event, name) if event.curve is None else name
        posteriors[name] = event_posterior(name, event) if first == name else posteriors[first]
    return posteriors


@dataclass(frozen=True)
class FittedGroup:
    """One group of `by`. `posteriors` goes by folded type name, and `tests` by system."""

    key: Group
    labels: Labels
    posteriors: Mapping[str, Posterior]
    tests: Mapping[str, Score]

    def subject(self, noun: str, name: str) -> str:
        return subject_in(self.labels, noun, name)

    def system(self, name: str, structure: Structure) -> "FittedSystem":
        posteriors, of_events = {}, _event_posteriors(structure.events)
        for kind in structure.types:
            if kind in of_events:
                posteriors[kind] = of_events[kind]
            else:
                posteriors[kind] = self.posteriors[fold(kind)]
        for kind, share in structure.common_cause.items():
            posteriors[kind] = CommonCause(posteriors[kind], share)
        return FittedSystem(self, name, structure, posteriors, self.tests.get(name))

    def systems(self, structures: Mapping[str, Structure]) -> Iterator["FittedSystem"]:
        return (self.system(name, structure) for name, structure in structures.items())


@dataclass(frozen=True)
class FittedType:
    """One type in one group, with the name of its model."""

    group: FittedGroup
    name: str
    model: str
    posterior: Posterior


@dataclass(frozen=True)
class FittedSystem:
    """One system in one group. `tests` are pass/fail tests of the system as a whole."""

    group: FittedGroup
    name: str
    structure: Structure
    posteriors: Posteriors
    tests: Score | None

    @property
    def subject(self) -> str:
        return self.group.subject("system", self.name)

    @property
    def ageing_types(self) -> list[str]:
        """The types whose reliability depends on time."""
        return [name for name, posterior in self.posteriors.items() if not posterior.constant]

    def leave_out(self, table: str, reason: str) -> None:
        """Warn that a table has no rows for this system."""
        warn(Kind.LEFT_OUT, self.subject, f"{self.subject} is left out of `{table}`: {reason}.", prefixed=False)


@dataclass(frozen=True)
class Fitted:
    """By folded type name, `names` gives the spelling to publish and `models` the name of the model.

    Failure modes are among the types, and `wholes` gives the type that each belongs to.
    """

    settings: Settings
    times: Floats
    names: Mapping[str, str]
    models: Mapping[str, str]
    groups: list[FittedGroup]
    wholes: Mapping[str, str] = field(default_factory=dict)

    def group(self, key: Group) -> FittedGroup:
        return next(group for group in self.groups if group.key == key)

    def types(self) -> Iterator[FittedType]:
        for group in self.groups:
            for folded, posterior in group.posteriors.items():
                yield FittedType(group, self.names[folded], self.models[folded], posterior)

    def systems(self, structures: Mapping[str, Structure]) -> Iterator[FittedSystem]:
        for group in self.groups:
            yield from group.systems(structures)

    def with_components(self, table: str, structures: Mapping[str, Structure]) -> Iterator[FittedSystem]:
        """The systems whose components can be studied one by one. The others are left out of `table`."""
        for system in self.systems(structures):
            if system.structure.diagram is None:
                system.leave_out(table, "a stored signature has no components")
            elif system.tests is not None:
                system.leave_out(table, TIED_BY_TESTS)
            else:
                yield system

    def credible_level(self, posteriors: Iterable[Posterior]) -> float:
        """The credible level for something made of these types, or 0 for no limits."""
        if self.settings.credible is not None:
            return self.settings.credible
        return USUAL_LEVEL if any(posterior.wants_credible for posterior in posteriors) else 0

    def only(self, structures: Iterable[Structure]) -> "Fitted":
        """With no more posteriors than these systems need, for sending to another process."""
        return self.of_types({fold(name) for structure in structures for name in structure.types})

    def of_types(self, names: Container[str]) -> "Fitted":
        """By folded name."""
        groups = []
        for group in self.groups:
            needed = {name: posterior for name, posterior in group.posteriors.items() if name in names}
            groups.append(replace(group, posteriors=needed))
        return replace(self, groups=groups)
