"""How the priors and the models stood up to the records, and which were not put to the test."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from pipelines.outputs.summary.screen import Lines, Passage
from pipelines.outputs.summary.wording import naming
from relcore.charts import labelled
from relcore.tables import CONFLICT_BELOW, conflicts, fit_checks, widest, without_conflict_check

_PLACE = "`posteriors`"


@dataclass(frozen=True)
class Check:
    """The labels of the types that `failed`, the worst first, and of those that are `unchecked` for want of `needs`."""

    title: str
    fault: str
    needs: str
    advice: str
    failed: Sequence[str]
    passed: int
    unchecked: Sequence[str]

    @property
    def tally(self) -> str:
        checked = len(self.failed) + self.passed
        if not checked:
            return f"{self.title}: no type could be checked"
        found = f"{self.fault} in {len(self.failed):,} of" if self.failed else f"no {self.fault} in"
        return f"{self.title}: {found} the {checked:,} checked"

    def coverage(self, *, in_full: bool = False) -> Lines:
        if not self.unchecked:
            return [self.tally]
        before = f"  Not checked (needs {self.needs}): "
        return [self.tally, naming(before, self.unchecked, None if in_full else _PLACE)]

    def passage(self) -> Passage:
        if not self.unchecked:
            return Passage([self.tally])
        return Passage([f"{self.tally}; {len(self.unchecked):,} not checked, null in {_PLACE}"], self.coverage())

    def finding(self, *, in_full: bool = False) -> Lines:
        """Nothing, if no type failed."""
        if not self.failed:
            return []
        return [naming(f"{self.advice} ", self.failed, None if in_full else _PLACE)]


@dataclass(frozen=True)
class Checks:
    priors: Check
    models: Check

    @classmethod
    def of(cls, posteriors: pl.DataFrame, statistics: pl.DataFrame, by: Sequence[str]) -> "Checks":
        in_conflict, untried = _labels(conflicts(posteriors)), _labels(without_conflict_check(posteriors, statistics))
        priors = Check(
            title="Priors",
            fault="conflict",
            needs="records and a prior",
            advice=f"Prior-data conflict (`conflict_p` < {CONFLICT_BELOW}): review the prior or the records of",
            failed=in_conflict,
            passed=widest(posteriors).height - len(in_conflict) - len(untried),
            unchecked=untried,
        )
        fits = fit_checks(posteriors, by)
        models = Check(
            title="Model fit",
            fault="misfit",
            needs="a family and enough failures",
            advice="Misfit: the records contradict the model, so do not rely on the band of",
            failed=_labels(fits.misfits),
            passed=fits.passed.height,
            unchecked=_labels(fits.unchecked),
        )
        return cls(priors, models)

    def passages(self) -> list[Passage]:
        return [self.priors.passage(), self.models.passage()]


def _labels(posteriors: pl.DataFrame) -> list[str]:
    return labelled(posteriors, "posteriors")["label"].to_list()
