"""One type's posterior, and those of its modes."""

from collections.abc import Mapping

from relcore.errors import located
from relcore.fitting.fitted import Labels, subject_in
from relcore.models import Model
from relcore.models.base import Observations, Posterior
from relcore.models.modes import modes_of
from relcore.models.posteriors.first_failure import FirstFailure
from relcore.names import fold
from relcore.notices import Kind, warn
from relcore.records.evidence import Evidence
from relcore.records.side_tables import Score

# Past this share of a type's failures, those of no stated mode do much to shape each mode.
_MANY_UNSTATED = 0.2


def fit_type(
    name: str, model: Model, labels: Labels, evidence: Mapping[str, Evidence], tests: Score
) -> dict[str, Posterior]:
    """`evidence` is that of the whole group. Both it and the result go by folded name."""
    subject, own = subject_in(labels, "type", name), evidence.get(fold(name)) or Evidence()
    modes: dict[str, Posterior] = {}
    for mode, its_model in modes_of(name, model).items():
        modes |= fit_type(mode, its_model, labels, evidence, Score())
    if modes:
        _warn_of_unstated_modes(subject, own, [evidence.get(mode) or Evidence() for mode in modes])
        return modes | {fold(name): FirstFailure(subject, list(modes.values()))}
    with located(subject):
        return {fold(name): model._fit(Observations(subject, own, *tests))}


def _warn_of_unstated_modes(subject: str, whole: Evidence, modes: list[Evidence]) -> None:
    failures = whole.units_by_status["failed"]
    unstated = failures - sum(mode.units_by_status["failed"] for mode in modes)
    if unstated > _MANY_UNSTATED * failures:
        text = (
            f"{unstated:,} of its {failures:,} failures state no mode. Each is only suspected in every mode, so the "
            'results say little. Fill in `failure_mode`, name your column with columns = { failure_mode = "…" }, or '
            "give those failures a mode of their own."
        )
        warn(Kind.MODEL, subject, text)
