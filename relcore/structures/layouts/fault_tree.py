"""Fault trees in the Open-PSA Model Exchange Format. Only what the top gate reaches is worked out, or refused."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from xml.etree.ElementTree import Element

from relcore.errors import InputError, located
from relcore.names import listed, suggest
from relcore.notices import Kind, warn
from relcore.records.cells import units
from relcore.structures.events import Event
from relcore.structures.layouts.open_psa.common_cause import CauseGroups
from relcore.structures.layouts.open_psa.logic import Logic
from relcore.structures.layouts.open_psa.names import REFERENCES, Definition, Names, name_of
from relcore.structures.layouts.open_psa.values import HOURS_IN_YEAR, Value, Values
from relcore.structures.terms import Term, applied


class FaultTree:
    """The tree under one gate of a model, whose files have these `roots`."""

    def __init__(self, roots: Sequence[Element], top: str | None) -> None:
        self._names = Names(roots)
        self._values = Values(self._names)
        self._groups = CauseGroups(self._names, self._values)
        self._logic = Logic(self._names, self._groups)
        self.formula = self._logic.formula(self._only_top() if top is None else self._named_top(top))
        self._refuse_other_layers()

    def label(self, name: str) -> str:
        """The component that a project means, when it gives a basic event a type by its name or its path."""
        definition = self._names.from_outside(name, "basic-event")
        if definition is None:
            return name
        if definition.is_member:
            raise InputError(
                f"{name!r} is in the common-cause group {name_of(definition.element)!r}, which splits the file's own "
                "probability. Take it out of `components`, or take the group out of the file"
            )
        return self._names.label(definition)

    def events(self, labels: Sequence[str], subject: str, time_unit: str | None) -> dict[str, Event]:
        """What the file says of each of these components. `subject` is for the warnings."""
        chances = {}
        for label in labels:
            with located(f"the event {label!r}"):
                chances[label] = self._chance(label)
        hours = self._hours_in(time_unit, chances, subject)
        events = {}
        for label, chance in chances.items():
            with located(f"the event {label!r}"):
                events[label] = Event.of(chance.term, hours)
        for remark in self._remarks():
            warn(Kind.LAYOUT, subject, remark)
        return events

    def _chance(self, label: str) -> Value:
        try:
            if cause := self._groups.by_name.get(label):
                whole = self._values.of(cause.distribution, cause.scope)
                Event.of(whole.term, hours=1)  # A share could hide that the whole is no probability.
                return whole._replace(term=applied("mul", [cause.share, applied("min", [whole.term, 1.0])]))
            definition = self._logic.reached[label]
            if definition is None or definition.content is None:
                raise InputError("it has no probability in the file; give it one, or a type with `components`")
            return self._values.of(definition.content, definition.scope)
        except RecursionError:
            raise InputError("its expression is nested too deeply") from None

    def _hours_in(self, time_unit: str | None, chances: Mapping[str, Value], subject: str) -> float:
        """In one of the project's units of time. With no `time_unit`, that is the unit of the file's mission time."""
        timed = [chance for chance in chances.values() if isinstance(chance.term, Term)]
        if time_unit and timed:
            unit = units.spelt(time_unit)
            hours = HOURS_IN_YEAR if unit == "years" else units.factor(unit, "hours")
            if hours is None and units.named_in(unit) != "hours":
                warn(
                    Kind.LAYOUT, subject, f"its rates are per hour, and were taken as per {time_unit}, the `time_unit`."
                )
            return hours or 1.0
        if "years" not in self._values.mission_units:
            return 1.0
        if len(self._values.mission_units) > 1:
            raise InputError(
                'its mission time is in hours in one place and in years in another. Set time_unit = "hours"'
            )
        warn(Kind.LAYOUT, subject, "its mission time is in years, so `times` are too. Set `time_unit` to be sure.")
        # Rates with no unit then go with the mission time.
        return HOURS_IN_YEAR if any(chance.bases for chance in timed) else 1.0

    def _remarks(self) -> Iterator[str]:
        if deviates := sorted(self._values.deviates):
            yield f"each {listed(deviates)} was taken at its mean, so the results carry none of its uncertainty."
        if "histogram" in deviates:
            yield "the second number of a histogram's bin was taken as its value. SCRAM takes it as a weight."
        if self._values.has_bare_times:
            yield "a time with no unit stands beside a rate that is not per hour, and was taken as hours."
        if trees := self._event_trees():
            yield f"its event tree {listed(trees)} is not evaluated, nor are the values that it sets."

    def _event_trees(self) -> list[str]:
        return [name_of(element) for element, _ in self._names.other_layers if element.tag == "define-event-tree"]

    def _named_top(self, top: str) -> Definition:
        if found := self._names.from_outside(top, "gate"):
            return found
        if top in self._event_trees():
            raise InputError(f"{top!r} is an event tree, and those are not supported. Give a gate for `top`.")
        raise InputError(
            f"there is no gate {top!r} for `top`.{suggest(top, map(self._names.label, self._names.gates))}"
        )

    def _only_top(self) -> Definition:
        """The one gate that no other uses."""
        gates = self._names.gates
        if not gates:
            what = "only an event tree, and those are not supported" if self._event_trees() else "no <define-gate>"
            raise InputError(f"it has {what}; a fault tree must be in the Open-PSA format")
        used = {self._names.event(each, gate.scope) for gate in gates for each in _references(gate.element)}
        tops = [gate for gate in gates if gate not in used]
        if len(tops) > 1:
            raise InputError(
                f'it has several top gates, {listed(map(self._names.label, tops))}. Choose one with top = "…".'
            )
        if not tops:
            for gate in gates:
                Logic(self._names, self._groups).formula(gate)  # Every gate is used, so one of them reports a cycle.
        return tops[0]

    def _refuse_other_layers(self) -> None:
        """Skipping a substitution or an alignment that touches the tree would change the answer without a word."""
        for element, scope in self._names.other_layers:
            if element.tag == "define-event-tree":
                continue
            for reference in element.iter():
                if reference.tag in (*REFERENCES, "set-house-event"):
                    label = name_of(reference)
                    with suppress(InputError):
                        found = self._names.find(label, scope, ["basic-event", "house-event"])
                        label = self._names.label(found) if found else label
                    if label in self._logic.reached:
                        raise InputError(
                            f"<{element.tag}> {name_of(element)!r} bears on {label!r}, and is not supported; write "
                            "what it stands for as gates and events"
                        )


def _references(element: Element) -> Iterator[Element]:
    return (each for each in element.iter() if each.tag in REFERENCES)
