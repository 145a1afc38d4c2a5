"""Fit every type that has a model or records, in every group."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from relcore.conductor import Conductor
from relcore.errors import InputError
from relcore.fitting.default_times import default_times
from relcore.fitting.fitted import Fitted, FittedGroup, Labels
from relcore.fitting.modes import fit_type
from relcore.models import Model, Modes, Nonparametric
from relcore.models.base import Posterior
from relcore.models.modes import wholes_of
from relcore.names import fold, listed
from relcore.records.evidence import Evidence
from relcore.records.fleet import Fleet, Group
from relcore.records.plan import Plan
from relcore.records.side_tables import Score, Trials
from relcore.settings import Settings
from relcore.structures.structure import Structure

# A fit by likelihood takes about this share of the time of a system's band.
_SLOW_FIT = 0.3


def plan_for(models: Mapping[str, Model], settings: Settings, *, positions: bool) -> Plan:
    """What the reduction must keep of the records for these models, and for running assets if `positions`."""
    for name, model in models.items():
        if not isinstance(model, Model):
            raise InputError(f"the model of {name!r} is a {type(model).__name__}; use Weibull, Known or another model")
    needs = {fold(name): model._need() for name, model in models.items()}
    if len(needs) < len(models):
        folded = [fold(name) for name in models]
        twice = [name for name in models if folded.count(fold(name)) > 1]
        raise InputError(f"the types {listed(twice)} are one type, since case and spaces do not count; keep one")
    modes = {fold(name): tuple(model.modes) for name, model in models.items() if isinstance(model, Modes)}
    return Plan(settings.alphas, needs, positions, dates=bool(settings.backtest), modes=modes)


def type_names(fleet: Fleet, models: Mapping[str, Model]) -> dict[str, str]:
    """Every type by folded name, spelt as its model is or else as most of its records are."""
    return fleet.types | {fold(name): name.strip() for name in models}


class _FitJob(NamedTuple):
    """One type in one group."""

    group: Group
    name: str
    model: Model
    labels: Labels
    evidence: Mapping[str, Evidence]
    tests: Score

    def fitted(self) -> dict[str, Posterior]:
        return fit_type(self.name, self.model, self.labels, self.evidence, self.tests)

    def for_worker(self) -> "_FitJob":
        """Without the records of the group's other types."""
        name = fold(self.name)
        return self._replace(evidence={name: self.evidence[name]} if name in self.evidence else {})


def fit(
    fleet: Fleet,
    models: Mapping[str, Model],
    tests: Sequence[Trials],
    settings: Settings,
    structures: Mapping[str, Structure],
    conductor: Conductor,
) -> Fitted:
    """A type with no model is nonparametric. The `structures` only help to choose the default times."""
    names = type_names(fleet, models)
    declared = {fold(name): model for name, model in models.items()}
    chosen = {name: declared.get(name) or Nonparametric() for name in sorted(names)}
    wholes = wholes_of(models)
    unfitted, jobs = [], []
    for key, spelt in _groups(fleet, tests).items():
        labels: Labels = dict(zip(settings.by, spelt, strict=True))
        own_tests = [row for row in tests if row.trials and row.counts_in(key)]
        unfitted.append(FittedGroup(key, labels, {}, _scores(own_tests, lambda row: row.system)))
        type_scores = _scores(own_tests, lambda row: row.component_type and fold(row.component_type))
        jobs += [
            _FitJob(key, names[name], model, labels, fleet.evidence.get(key, {}), type_scores.get(name, Score()))
            for name, model in chosen.items()
            if name not in wholes
        ]
    by_likelihood = {names[name] for name, model in chosen.items() if model._need().intricate}
    found = _posteriors(jobs, by_likelihood, conductor)
    groups = [replace(group, posteriors={name: found[group.key][name] for name in chosen}) for group in unfitted]
    times = default_times(groups, structures, names, wholes) if settings.times is None else np.array(settings.times)
    return Fitted(settings, times, names, {name: model.name for name, model in chosen.items()}, groups, wholes)


def _posteriors(
    jobs: Sequence[_FitJob], by_likelihood: Collection[str], conductor: Conductor
) -> dict[Group, dict[str, Posterior]]:
    """Only the types that are fitted by their likelihood are worth sending to a worker."""
    found: dict[Group, dict[str, Posterior]] = defaultdict(dict)
    slow = []
    for job in jobs:
        if job.name in by_likelihood:
            slow.append(job.for_worker())
        else:
            found[job.group] |= job.fitted()
    for job, posteriors in zip(slow, conductor.each(_FitJob.fitted, slow, cost=_SLOW_FIT * len(slow)), strict=True):
        found[job.group] |= posteriors
    return found


def _groups(fleet: Fleet, tests: Sequence[Trials]) -> dict[Group, Group]:
    """The groups that the records or the tests name, with their spellings; failing those, the one blank group."""
    groups = dict(fleet.groups) if fleet.types else {}
    for row in tests:
        if None not in row.group:
            groups.setdefault(row.group, row.group)
    return groups or fleet.groups


def _scores(tests: Iterable[Trials], name_of: Callable[[Trials], str | None]) -> dict[str, Score]:
    """The tests added up by name, leaving out rows that have none."""
    scores: dict[str, Score] = {}
    for row in tests:
        if name := name_of(row):
            before = scores.get(name, Score())
            scores[name] = Score(before.trials + row.trials, before.successes + row.successes)
    return scores
