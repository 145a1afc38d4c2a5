"""What was read."""

from collections.abc import Mapping

from pipelines.outputs.figures import exact
from pipelines.outputs.manifest import SUMMED, Account, TypeEntry
from pipelines.outputs.summary.screen import Lines, Passage
from pipelines.outputs.summary.wording import counted, naming, short, table
from relcore.records import LogCounts, RowCounts

_STATUSES = ("failed", "running", "removed", "suspected")
# A longer table of types would be most of the screen.
_MOST_TYPES = 12


def counts_line(counts: RowCounts) -> str:
    line = (
        f"{counts.read:,} rows read = {counts.used:,} used + {counts.superseded:,} superseded + "
        f"{counts.rejected:,} rejected"
    )
    if counts.rejected:
        line += f" ({counts.rejected_failures:,} of them failures, or of unknown status)"
    if counts.left_out:
        line += f" + {counts.left_out:,} left out"
    return line


def log_line(log: LogCounts) -> str:
    line = f"{log.events:,} events of {log.assets:,} assets made {log.lives:,} lives"
    left_out = {
        "lives with no known start": log.lives_with_no_start,
        "lives that ended before `since`": log.lives_before_since,
        "events after `as_of`": log.events_after_as_of,
        "failures after their position had ended": log.failures_in_vacant_positions,
    }
    if told := [f"{count:,} {what}" for what, count in left_out.items() if count]:
        line += f"; left out: {', '.join(told)}"
    return line


def totals(account: Account) -> Lines:
    lines = []
    if account.readings:
        line = f"Records: {counts_line(account.counts)}, from {counted(len(account.readings), 'file')}"
        if account.reused.files:
            line += f", {account.reused.files:,} unchanged since the last run"
        if account.as_of:
            line += f", as of {account.as_of}"
        lines.append(line)
    if account.log:
        lines.append(f"Event log: {log_line(account.log)}")
    if account.trials:
        lines.append(f"Tests: {counted(account.trials, 'pass/fail trial')}")
    return lines


def unused(account: Account, *, in_full: bool = False) -> Lines:
    place = None if in_full else "manifest.json"
    lines = []
    if account.ignored_columns:
        lines.append(naming("Columns ignored: ", account.ignored_columns, place))
    if account.systems and (types := [name for name, kind in account.types.items() if not kind.used]):
        lines.append(naming("Types that no system uses: ", types, place))
    return lines


def units(types: Mapping[str, TypeEntry]) -> Passage:
    """Their sums, or the table of them."""
    if not any(kind.units for kind in types.values()):
        return Passage()
    sums = {status: sum(kind.units.get(status, 0) for kind in types.values()) for status in _STATUSES}
    sums["in summaries"] = sum(kind.units.get(SUMMED, 0) for kind in types.values())
    told = ", ".join(f"{count:,} {status}" for status, count in sums.items() if count)
    brief = [f"Units: {told}; {counted(len(types), 'type')} in manifest.json"]
    return Passage(brief, units_by_type(types)) if len(types) <= _MOST_TYPES else Passage(brief)


def units_by_type(types: Mapping[str, TypeEntry]) -> Lines:
    """The units of exposure summaries have no status, so they and their failures have columns of their own."""
    has_summaries = any(SUMMED in kind.rows for kind in types.values())
    headers = ["units by type", "model", *_STATUSES]
    if has_summaries:
        headers += ["in summaries", "their failures"]
    rows = []
    for name, kind in types.items():
        counts = [kind.units.get(status, 0) for status in _STATUSES]
        if has_summaries:
            counts += [kind.units.get(SUMMED, 0), kind.summed_failures]
        rows.append([short(name), kind.model, *map(exact, counts)])
    return table(headers, rows, text_columns=2)
