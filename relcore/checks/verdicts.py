"""Every type's model against its records, with a warning for each that does not fit."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from relcore.checks.advice import misfit_text
from relcore.checks.judge import Judge, Verdict
from relcore.fitting.fitted import Fitted, FittedType
from relcore.models import Known, Model
from relcore.names import fold
from relcore.notices import Kind, warn
from relcore.numerics.likelihood.best_fit import Fitter
from relcore.numerics.likelihood.lifetimes import FEWEST_IN_SPAN
from relcore.records.evidence import Evidence
from relcore.records.fleet import Fleet, Group

# By group, type and cut. What could not be judged is missing.
Verdicts = Mapping[tuple[Group, str, float], Verdict]


def with_records(fitted: Fitted, fleet: Fleet) -> Iterator[tuple[FittedType, Evidence]]:
    for kind in fitted.types():
        evidence = fleet.evidence.get(kind.group.key, {}).get(fold(kind.name))
        if evidence is not None and evidence.units_with_ages:
            yield kind, evidence


def judge_models(fitted: Fitted, fleet: Fleet, models: Mapping[str, Model]) -> Verdicts:
    declared = {fold(name): model for name, model in models.items()}
    verdicts = {}
    for kind, evidence in with_records(fitted, fleet):
        if model := declared.get(fold(kind.name)):
            subject = kind.group.subject("type", kind.name)
            for alpha, verdict in _by_cut(model, evidence, kind.posterior.fitter, fitted.settings.alphas, subject):
                verdicts[kind.group.key, kind.name, alpha] = verdict
    return verdicts | _of_wholes(fitted, verdicts)


def _of_wholes(fitted: Fitted, verdicts: Verdicts) -> dict[tuple[Group, str, float], Verdict]:
    """A type with modes fits as its worst mode does, allowing for the number that were judged (Bonferroni)."""
    by_whole = defaultdict(list)
    for (group, name, alpha), verdict in verdicts.items():
        if whole := fitted.wholes.get(fold(name)):
            by_whole[group, fitted.names[whole], alpha].append(verdict)
    found = {}
    for key, modes in by_whole.items():
        worst = min(modes, key=lambda verdict: (not verdict.misfit, verdict.p))
        found[key] = worst._replace(p=min(1.0, len(modes) * worst.p))
    return found


def _by_cut(
    model: Model, evidence: Evidence, fitter: Fitter | None, alphas: Sequence[float], subject: str
) -> Iterator[tuple[float, Verdict]]:
    """Only the widest cut can bring a warning, since it holds the forms of all the others."""
    forms = {alpha: form for alpha in alphas if (form := model._form(alpha)) is not None}
    if not forms or (evidence.failures_with_ages(0.0).greatest < FEWEST_IN_SPAN and not isinstance(model, Known)):
        return
    judge = Judge(fitter) if fitter else Judge.of_ages(evidence.ages)
    by_form = {form: judge.verdict(form) for form in set(forms.values())}
    for alpha, form in forms.items():
        if (verdict := by_form[form]) is not None:
            if verdict.misfit and alpha == alphas[0]:
                warn(Kind.MISFIT, subject, misfit_text(judge, form, verdict))
            yield alpha, verdict
