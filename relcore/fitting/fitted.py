"""Join models with evidence: a posterior for each component type in each group."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from relcore.arrays import Floats
from relcore.bounds.bands import Posteriors
from relcore.errors import InputError, located
from relcore.models import Known, Model, Nonparametric
from relcore.models.base import Observations, Posterior
from relcore.names import fold, listed, lookalikes, nearest, suggest
from relcore.records.evidence import Evidence, Fleet, Group
from relcore.records.reduce import Plan
from relcore.records.side_tables import Trials
from relcore.settings import Settings, points
from relcore.structures.layouts.fault_tree import Event
from relcore.structures.structure import Structure


def plan(models: Mapping[str, Model], settings: Settings, *, positions: bool) -> Plan:
    """What the reduction must keep for these models."""
    for name, model in models.items():
        if not isinstance(model, Model):
            raise InputError(f"the model of {name!r} is a {type(model).__name__}; use Weibull, Known or another model")
    if len(needs := {fold(name): model._need() for name, model in models.items()}) < len(models):
        twice = [name for name in models if sum(fold(name) == fold(other) for other in models) > 1]
        raise InputError(f"the types {listed(twice)} are one type, since case and spaces do not count; keep one")
    return Plan(settings.alphas, needs, positions)


def spellings(fleet: Fleet, models: Mapping[str, Model]) -> dict[str, str]:
    """Every type by folded name, spelt as its model is or else as most of its records are."""
    return fleet.types | {fold(name): name.strip() for name in models}


def _event(event: Event) -> Posterior:
    law: dict[str, Any] = {"family": "exponential", "parameters": {"rate": event.rate}}
    return Known(**(law if event.rate else {"unreliability": event.probability}))._fit(Observations())


@dataclass(frozen=True)
class FittedGroup:
    """One group of `by`. `posteriors` goes by folded type name, and `tests` holds each system's (trials, successes)."""

    key: Group
    labels: dict[str, str | None]
    posteriors: dict[str, Posterior]
    tests: dict[str, tuple[float, float]] = field(default_factory=dict)

    @property
    def prefix(self) -> str:
        return "".join(f"{column} = {value!r}, " for column, value in self.labels.items())

    def fits(self, structure: Structure) -> Posteriors:
        return {
            name: _event(structure.events[name]) if name in structure.events else self.posteriors[fold(name)]
            for name in structure.types
        }


@dataclass(frozen=True)
class Fitted:
    """`names` gives the published spelling of each folded type name, and `models` the name of its model."""

    settings: Settings
    times: Floats
    names: dict[str, str]
    models: dict[str, str]
    parts: list[FittedGroup]

    def level(self, fits: Iterable[Posterior]) -> float:
        """The credible level for something made of these types, or 0 for none."""
        chosen = self.settings.credible
        return 0.9 * any(fit.wants_credible for fit in fits) if chosen is None else chosen

    def only(self, structures: Iterable[Structure]) -> "Fitted":
        """With no more posteriors than these systems need, for sending to another process."""
        used = {fold(name) for structure in structures for name in structure.types}
        parts = [replace(p, posteriors={k: fit for k, fit in p.posteriors.items() if k in used}) for p in self.parts]
        return replace(self, parts=parts)

    def warnings(self) -> list[str]:
        return [
            f"{part.prefix}type {self.names[name]!r}: {warning}"
            for part in self.parts
            for name, fit in part.posteriors.items()
            for warning in fit.warnings
        ]

    def check(self, structures: Mapping[str, Structure]) -> list[str]:
        """Refuse systems that cannot be evaluated with these types, and warn of system tests that go no further."""
        users, warnings = defaultdict(list), []
        for system, structure in structures.items():
            for name in (name for name in structure.types if name not in structure.events):
                if fold(name) not in self.names:
                    raise InputError(
                        f"system {system!r}: the type {name!r} has neither records nor a model."
                        f"{suggest(name, self.names.values())} Correct the name, or add [types.{name}]."
                    )
                users[fold(name)].append(system)
        for system in dict.fromkeys(system for part in self.parts for system in part.tests):
            fits = self.parts[0].fits(structures[system])
            if ageing := [name for name, fit in fits.items() if not fit.constant]:
                raise InputError(
                    f"system {system!r} has pass/fail tests of the whole system, but {listed(ageing)} has a lifetime "
                    "model, and a test says nothing of the age at which it was made. Make every type `pass_fail` or "
                    "a constant `known`, or take the system's rows out of `tests`."
                )
            others = {other for name, fit in fits.items() if not fit.independent for other in users[fold(name)]} - {
                system
            }
            if others:
                warnings.append(
                    f"The tests of system {system!r} inform it alone. They do not update "
                    f"{listed(sorted(others))}, with the same types."
                )
        return warnings


def _default_times(fits: Sequence[Posterior]) -> Floats:
    """201 points up to a round number past the longest typical life."""
    if not (lives := [fit.typical_life for fit in fits if fit.typical_life]):
        return np.zeros(1)
    decade = 10 ** np.floor(np.log10(max(lives)))
    stop = next(step * decade for step in (1, 1.2, 1.6, 2, 3, 4, 5, 6, 8, 10, 12) if step * decade >= max(lives))
    return np.array(points({"stop": float(stop), "steps": 201}))


def _totals(rows: Iterable[tuple[str | None, Trials]], group: Group) -> dict[str, tuple[float, float]]:
    totals: dict[str, tuple[float, float]] = {}
    for name, row in rows:
        if name and row.trials and all(value in (None, own) for value, own in zip(row.group, group, strict=True)):
            trials, successes = totals.get(name, (0, 0))
            totals[name] = trials + row.trials, successes + row.successes
    return totals


def _misspelt(fleet: Fleet, names: Mapping[str, str], declared: Collection[str]) -> Iterator[tuple[str, str]]:
    """Types with records and no model that look like another type: their failures may belong to that one."""
    alike = {name: group for group in lookalikes(names) for name in group}
    for name in sorted(fleet.types.keys() - set(declared)):
        digits = re.findall(r"\d+", name)
        close = nearest(name, (other for other in declared if re.findall(r"\d+", other) == digits), cutoff=0.75)
        if others := [names[other] for other in alike.get(name) or close if other != name]:
            yield (
                name,
                f"it has no model and looks like {listed(others)}. If it is misspelt, its records are missing there.",
            )


def fit(
    fleet: Fleet,
    models: Mapping[str, Model],
    tests: Sequence[Trials],
    settings: Settings,
    structures: Mapping[str, Structure],
) -> Fitted:
    """Fit every type that has a model or records. The events of fault trees help to choose the default times."""
    names = spellings(fleet, models)
    declared = {fold(name): model for name, model in models.items()}
    chosen = {name: declared.get(name) or Nonparametric() for name in sorted(names)}
    groups = dict(fleet.groups) if fleet.types or not tests else {}
    groups |= {row.group: row.group for row in tests if None not in row.group and row.group not in groups}
    parts = []
    for group, values in (groups or fleet.groups).items():
        trials = _totals(((row.component_type and fold(row.component_type), row) for row in tests), group)
        part = FittedGroup(
            group, dict(zip(settings.by, values, strict=True)), {}, _totals(((r.system, r) for r in tests), group)
        )
        for name, model in chosen.items():
            with located(f"{part.prefix}type {names[name]!r}"):
                evidence = fleet.evidence.get(group, {}).get(name) or Evidence()
                part.posteriors[name] = model._fit(Observations(evidence, *trials.get(name, (0, 0))))
        parts.append(part)
    for name, warning in _misspelt(fleet, names, declared):
        parts[0].posteriors[name].warnings.append(warning)
    if settings.times is not None:
        times = np.array(settings.times)
    else:
        events = [event for structure in structures.values() for event in structure.events.values()]
        fastest = sorted((event for event in events if event.rate), key=lambda event: event.rate or 0)[-1:]
        times = _default_times([*(fit for part in parts for fit in part.posteriors.values()), *map(_event, fastest)])
        if len(times) == 1 and (ageing := [names[n] for n, fit in parts[0].posteriors.items() if not fit.constant]):
            raise InputError(f"nothing suggests a range of times for {listed(ageing)}; set `times`")
    return Fitted(settings, times, names, {name: model.name for name, model in chosen.items()}, parts)
