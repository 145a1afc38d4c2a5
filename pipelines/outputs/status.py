"""The state of an output folder, for a person or a monitor."""

import json
from dataclasses import asdict, dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import polars as pl

from pipelines.outputs import store
from pipelines.outputs.attempts import Attempt, last_attempt
from pipelines.outputs.summary import counts_line
from pipelines.outputs.summary.attention import Attention
from pipelines.outputs.summary.checks import Checks
from pipelines.outputs.summary.screen import Passage, Screen
from pipelines.outputs.terminal import printable
from relcore.errors import InputError

# An age is told in the largest of these that it holds twice.
_SPANS = {"days": 86_400, "hours": 3600, "minutes": 60}


@dataclass(frozen=True)
class Status:
    """`run` is None if nothing has been published yet."""

    run: store.Run | None
    attempt: Attempt | None
    now: datetime
    max_age: timedelta | None

    @classmethod
    def of(cls, out: Path, max_age: timedelta | None = None) -> "Status":
        attempt = last_attempt(out)
        try:
            run = store.Run.latest(out)
        except InputError:
            if attempt is None or store.runs(out):
                raise
            run = None
        return cls(run, attempt, datetime.now(UTC), max_age)

    @property
    def age(self) -> timedelta | None:
        if self.run is None:
            return None
        return max(self.now - datetime.fromisoformat(self.run.manifest.created_at), timedelta())

    @property
    def is_stale(self) -> bool:
        return self.max_age is not None and (self.age is None or self.age > self.max_age)

    @property
    def last_attempt_failed(self) -> bool:
        return self.attempt is not None and self.attempt.state == "failed"

    @property
    def needs_attention(self) -> bool:
        has_alerts = self.run is not None and bool(self.run.manifest.tables.get("alerts"))
        return has_alerts or self.is_stale or self.last_attempt_failed

    def to_json(self) -> str:
        manifest, checks = self.run and self.run.manifest, self._checks()
        values = {
            "run_id": manifest and manifest.run_id,
            "created_at": manifest and manifest.created_at,
            "age_seconds": None if self.age is None else round(self.age.total_seconds()),
            "stale": self.is_stale if self.max_age else None,
            "counts": manifest and asdict(manifest.counts),
            "warnings": manifest.warnings if manifest else [],
            "conflicts": checks and checks.priors.failed,
            "misfits": checks and checks.models.failed,
            "alerts": self.run.table("alerts").to_dicts() if self.run else [],
            "last_attempt_failed": self.last_attempt_failed,
            "last_attempt": self.attempt and asdict(self.attempt),
        }
        return json.dumps(values, indent=1)

    def to_text(self) -> str:
        if self.run is None or self.age is None:
            return printable(f"Latest run: none\n{self._attempt_line()}")
        manifest = self.run.manifest
        stale = ", which is stale" if self.is_stale else ""
        heading = [
            f"Latest run: {manifest.run_id} of {manifest.project}, {_told(self.age)} old{stale}",
            f"Records: {counts_line(manifest.counts)}",
        ]
        checks, alerts = self._checks(), self.run.table("alerts")
        coverage = checks.passages() if checks else [Passage(["Priors and model fit: their tables cannot be read"])]
        all_clear = []
        if not manifest.warnings:
            all_clear.append("Warnings: none")
        if alerts.is_empty():
            all_clear.append("Alerts: none raised")
        attention = Attention(manifest, checks, alerts)
        # A failed attempt is graver than anything in the run before it.
        attempt = ["", self._attempt_line()]
        if not self.last_attempt_failed:
            heading.insert(1, self._attempt_line())
            attempt = []
        screen = Screen([Passage(heading), *coverage, Passage(all_clear), *attention.passages, Passage(attempt)])
        attention.claim(screen)
        screen.fill(coverage)
        screen.fill(attention.told)
        return screen.text()

    def _checks(self) -> Checks | None:
        """A damaged table must not keep a monitor from the rest."""
        if self.run is None:
            return None
        try:
            return Checks.of(self.run.table("posteriors"), self.run.table("statistics"), self.run.manifest.by)
        except (OSError, pl.exceptions.PolarsError):
            return None

    def _attempt_line(self) -> str:
        if self.attempt is None:
            return "Last attempt: not on record"
        started = datetime.fromisoformat(self.attempt.started_at)
        line = f"Last attempt: {self.attempt.state}, begun {_told(self.now - started)} ago"
        return f"{line}: {self.attempt.error}" if self.attempt.error else line


def _told(span: timedelta) -> str:
    seconds = max(span.total_seconds(), 0)
    for unit, length in _SPANS.items():
        if seconds >= 2 * length:
            return f"{seconds // length:,.0f} {unit}"
    return f"{seconds:.0f} s"
