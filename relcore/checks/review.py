"""The checks that every posterior passes through before it is used."""

from collections.abc import Mapping

from relcore.checks.vagueness import warn_of_wide_bands
from relcore.checks.verdicts import Verdicts, judge_models
from relcore.fitting.fitted import Fitted
from relcore.models import Model
from relcore.records.fleet import Fleet


def reviewed(fitted: Fitted, fleet: Fleet, models: Mapping[str, Model]) -> Verdicts:
    """Warns of bands that vague ages keep wide, and of models that do not fit."""
    warn_of_wide_bands(fitted, fleet)
    return judge_models(fitted, fleet, models)
